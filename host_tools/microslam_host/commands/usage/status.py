"""Say where the robot is, and what it is doing.

example:
  microslam status --json
"""

import argparse

from microslam_host.commands.usage import add_running_robot


def configure(parser: argparse.ArgumentParser) -> None:
    add_running_robot(parser)
