"""Send the robot to where its map was begun."""

import argparse

from microslam_host.client import Robot
from microslam_host.commands.status import carry_out


def run(options: argparse.Namespace) -> int:
    return carry_out(options, Robot.go_home)
