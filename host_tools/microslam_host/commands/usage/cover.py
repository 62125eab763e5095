"""Have the robot pass over all of a room's floor, or of the home's.

The exit status is 0 if the task succeeded, and 1 if not. Ctrl-C stops the robot.

example:
  microslam cover kitchen --lane 0.15
"""

import argparse

from microslam_host.commands.usage import add_task, positive


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("room", nargs="*", metavar="ROOM", help="default: all the floor")
    words = "metres between lanes; default: the robot's width"
    parser.add_argument("--lane", type=positive, default=0.0, metavar="M", help=words)
    add_task(parser)
