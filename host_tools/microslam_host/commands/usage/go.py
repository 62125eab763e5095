"""Send the robot to a point of its map.

The exit status is 0 if the task succeeded, and 1 if not. Ctrl-C stops the robot.

examples:
  microslam go 2 1
  microslam go -1.5 0.5 90 --port wifi://microslam.local
"""

import argparse
from contextlib import suppress

from microslam_host.commands.usage import add_task
from microslam_host.errors import UserError


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("goal", nargs="+", metavar="X Y [DEG]", help="metres, and a heading")
    add_task(parser)


def check(options: argparse.Namespace) -> None:
    with suppress(ValueError):
        numbers = [float(word) for word in options.goal]
        if len(numbers) in (2, 3) and all(abs(number) < 1e4 for number in numbers):
            options.goal = numbers
            return
    raise UserError(f"{' '.join(options.goal)!r} is not X Y [DEG], such as 2 -1.5 90")
