"""Send the robot on to its charger."""

import argparse

from microslam_host.commands.status import carry_out


def run(options: argparse.Namespace) -> int:
    return carry_out(options, lambda robot: robot.dock())
