"""Send the robot on to its charger.

The exit status is 0 if the task succeeded, and 1 if not. Ctrl-C stops the robot.

example:
  microslam dock
"""

import argparse

from microslam_host.commands.usage import add_task


def configure(parser: argparse.ArgumentParser) -> None:
    add_task(parser)
