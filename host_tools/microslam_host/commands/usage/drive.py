"""Drive the robot with the keyboard, and record the run.

keys:
  arrows or w a s d   drive while held
  space               stop
  + and -             faster and slower
  q or Ctrl-C         quit

The board stops by itself half a second after the last command that reaches it.

examples:
  microslam drive
  microslam drive /dev/ttyACM0 --speed 0.1 --out calibration.mcap
"""

import argparse

from microslam_host.commands import usage
from microslam_host.errors import UserError


def configure(parser: argparse.ArgumentParser) -> None:
    usage.add_recording(parser, optional=True)
    parser.add_argument(
        "--speed", type=usage.positive, default=0.2, metavar="M_S", help="default: 0.2 m/s"
    )


def check(options: argparse.Namespace) -> None:
    if options.speed > 5:
        raise UserError(f"--speed is {options.speed:g}; metres a second are expected (0.2?)")
