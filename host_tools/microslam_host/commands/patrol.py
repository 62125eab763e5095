"""Have the robot visit named places in turn."""

import argparse

from microslam_host.commands.status import carry_out


def run(options: argparse.Namespace) -> int:
    return carry_out(options, lambda robot: robot.patrol(options.places, options.every))
