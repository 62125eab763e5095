"""Send the robot to a point or a named place of its map."""

import argparse

from microslam_host.commands.status import carry_out


def run(options: argparse.Namespace) -> int:
    return carry_out(options, lambda robot: robot.go_to(*options.goal))
