"""End the robot's task, whoever gave it, and stop its motors."""

import argparse

from microslam_host.client import connect
from microslam_host.commands.status import tell


def run(options: argparse.Namespace) -> None:
    with connect(options.port) as robot:
        robot.cancel()
        tell(robot, options.json)
