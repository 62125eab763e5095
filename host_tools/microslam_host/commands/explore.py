"""Have the robot see all the floor, come home and save its map."""

import argparse

from microslam_host.client import Robot
from microslam_host.commands.status import carry_out


def run(options: argparse.Namespace) -> int:
    return carry_out(options, Robot.explore, save=True)
