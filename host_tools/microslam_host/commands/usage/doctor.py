"""Check a robot's link, memory, sensors, battery and motors.

It listens for a few seconds, and says what the robot has learnt of its body. At a terminal it then
asks you to try any bumper and cliff sensors and to turn each wheel by hand, to find what is dead,
reversed or swapped. It runs the motors only with --motors. The exit status is 1 if it finds a
fault.

With --identify it names an unknown LiDAR instead. The board listens on the robot file's rx_pin,
whatever model that names, and tries any motor_pin and tx_pin to wake a silent sensor.

examples:
  microslam doctor
  microslam doctor --motors
  microslam doctor /dev/ttyUSB0 --json
  microslam doctor --identify
  microslam doctor /dev/ttyUSB0 --identify --adapter
"""

import argparse
from pathlib import Path

from microslam_host.commands import usage


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    usage.add_port(parser)
    add("--robot", type=Path, metavar="FILE", help="compare with this; default: any robot.toml")
    add(
        "--wheels",
        action=argparse.BooleanOptionalAction,
        help="ask for the checks by hand; default: at a terminal, without --json",
    )
    add("--motors", action="store_true", help="after the wheels, run each motor for a moment")
    add("--identify", action="store_true", help="only tell which model the LiDAR is")
    add("--adapter", action="store_true", help="identify a LiDAR on the USB serial adapter at PORT")
    add("--json", action="store_true", help="print the findings as JSON")
