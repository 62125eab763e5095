"""Write the map and path of a recording or a saved map for other tools.

formats:
  nav2   map.pgm and map.yaml, for ROS map_server and Nav2; keepout.* for no-go areas
  png    map.png, with the path and a scale
  svg    map.svg, which prints at 1:100
  tum    trajectory.tum, for evo
  csv    trajectory.csv, odometry.csv, walls.csv, a recording's live.csv and any landmarks.csv
  rooms  rooms.png, a room's number for each pixel of map.pgm, and rooms.json
  msm    map.msm, for a board to resume in; --square does not turn it
  bag    bag/, a ROS 2 bag

examples:
  microslam export run.mcap --out flat
  microslam export run.mcap --out flat --format nav2 bag
  microslam export maps/map-1.msm --square
"""

import argparse
from pathlib import Path

FORMATS = ("tum", "nav2", "png", "svg", "csv", "rooms", "msm", "bag")


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("recording", type=Path, metavar="RECORDING", help="an .mcap or .msm file")
    parser.add_argument(
        "--out", type=Path, metavar="DIR", help="default: a folder named after the recording"
    )
    parser.add_argument(
        "--format",
        nargs="+",
        action="extend",
        type=str.lower,
        choices=FORMATS,
        metavar="FORMAT",
        help="default: all but msm and bag",
    )
    parser.add_argument(
        "--square", action="store_true", help="turn the map and the path square to the walls"
    )
    parser.add_argument("--json", action="store_true", help="list the files as JSON")
