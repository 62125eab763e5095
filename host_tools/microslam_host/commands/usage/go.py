"""Send the robot to a point or a named place of its map.

The exit status is 0 if the task succeeded, and 1 if not. Ctrl-C stops the robot.

examples:
  microslam go 2 1
  microslam go kitchen
  microslam go -1.5 0.5 90 --port wifi://microslam.local
"""

import argparse
import math
from contextlib import suppress

from microslam_host.commands.usage import add_task
from microslam_host.errors import UserError


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("goal", nargs="+", metavar="NAME | X Y [DEG]", help="metres, and a heading")
    add_task(parser)


def check(options: argparse.Namespace) -> None:
    """Words that are not two or three numbers are a name."""
    words, options.goal = options.goal, [" ".join(options.goal)]
    with suppress(ValueError):
        numbers = [float(word) for word in words]
        if len(numbers) not in (2, 3) or not all(abs(number) < 1e4 for number in numbers):
            raise UserError(f"{' '.join(words)!r} is not X Y [DEG], such as 2 -1.5 90")
        options.goal = numbers[:2] + [math.radians(degrees) for degrees in numbers[2:]]
