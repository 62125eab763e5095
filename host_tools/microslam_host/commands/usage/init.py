"""Write a robot.toml, and print its wiring and what the robot can do.

It asks for whatever is not given as an option. Parts go by the names on their boxes, lengths may
be in mm, cm or inches, and counts may be products. Given an existing file and no --force, it
changes nothing; --wiring prints that file's wiring again.

examples:
  microslam init
  microslam init --kit xrp --sensor ld19
  microslam init --outline 60,120,150 --bumper 2 --cliff 3 --battery 2S
  microslam init --board "Pico 2 W" --sensor ld19 --bridge L298N --gyro MPU-6050 \\
      --diameter-mm 4.3cm --ticks-per-turn 7x4x50 --track-mm 5.5in
  microslam init --board pico --sensor ld19 --bridge none --encoders none    carried by hand
"""

import argparse

from microslam_host.commands import usage
from microslam_host.settings import boards, parts


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    usage.add_robot(parser)
    for option, words in {
        "--kit": f"fills in the board, pins, wheels and gyro: {parts.kit_names()}",
        "--board": ", ".join(boards.NAMES),
        "--sensor": str(parts.sensor_names()),
        "--bridge": f"the motor driver: {parts.bridge_names()}",
        "--encoders": f"the channels of each: {parts.encoder_names()}; default: two",
        "--diameter-mm": "of a wheel",
        "--ticks-per-turn": "counts in a turn of the wheel: pulses x 4 x gear ratio",
        "--track-mm": "between the middles of the tyres",
        "--gyro": f"{parts.gyro_names()}; default: the kit's, or none",
        "--outline": "a radius, or AHEAD,BEHIND,WIDTH from the axle; default: by the track",
        "--bumper": "how many switches; default: none",
        "--cliff": "how many sensors, as 3 or '3 analogue'; default: none",
        "--battery": "its cells, as 2S, '4 AA' or '6 NiMH', to measure it; default: none",
        "--wifi": "the name of a 2.4 GHz network to join; default: none",
        "--wifi-password": "that network's",
    }.items():
        add(option, metavar="VALUE", help=words)
    add("--psram", action="store_true", help="the board has PSRAM, as `flash` will be told")
    add("--force", action="store_true", help="replace the file if it exists")
    add("--wiring", action="store_true", help="only print the wiring of the existing file")
