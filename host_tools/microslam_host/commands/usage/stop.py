"""End the robot's task, whoever gave it, and stop its motors.

example:
  microslam stop
"""

import argparse

from microslam_host.commands.usage import add_running_robot


def configure(parser: argparse.ArgumentParser) -> None:
    add_running_robot(parser)
