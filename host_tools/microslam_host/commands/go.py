"""Send the robot to a point of its map."""

import argparse
import math

from microslam_host.commands.status import carry_out


def run(options: argparse.Namespace) -> int:
    x_m, y_m, *heading_deg = options.goal
    return carry_out(options, lambda robot: robot.go_to(x_m, y_m, *map(math.radians, heading_deg)))
