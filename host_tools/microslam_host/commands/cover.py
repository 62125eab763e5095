"""Have the robot pass over all of a room's floor, or of the home's."""

import argparse

from microslam_host.commands.status import carry_out


def run(options: argparse.Namespace) -> int:
    return carry_out(options, lambda robot: robot.cover(" ".join(options.room), options.lane))
