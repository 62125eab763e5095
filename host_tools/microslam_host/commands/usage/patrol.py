"""Have the robot visit named places in turn.

The exit status is 0 if the task succeeded, and 1 if not. Ctrl-C stops the robot.

example:
  microslam patrol kitchen hall --every 3600 --no-wait
"""

import argparse

from microslam_host.commands.usage import add_task, positive


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("places", nargs="+", metavar="NAME")
    words = "seconds from one round's start to the next; default: one round"
    parser.add_argument("--every", type=positive, default=0.0, metavar="S", help=words)
    add_task(parser)
