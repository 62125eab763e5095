"""Map a log with the firmware, within a board's memory.

LOG is a CARMEN log, a tick CSV, a time-of-flight CSV, a ROS bag, an MRCLAM folder or a recording.
DIR receives trajectory.tum, map.pgm, map.yaml, map.png, map.msm, run.mcap and summary.json. An
earlier replay's files there are replaced; a robot's own recording is kept under another name.

examples:
  microslam replay intel.clf.gz --cell 0.1 --out out
  microslam replay ticks.csv --robot robot.toml --out out
  microslam replay run.mcap --particles 30 --board pico2 --out out
  microslam replay later.mcap --map out/map.msm --mode extend --out later
"""

import argparse
import math
from pathlib import Path

from microslam_host import settings as robot_file
from microslam_host.errors import UserError
from microslam_host.settings import boards

RUNTIMES = ("host", "micropython", "pico", "pico2", "esp32")


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("log", type=Path, metavar="LOG")
    add("--out", type=Path, required=True, metavar="DIR")
    add("--board", choices=boards.NAMES, help="whose memory and settings to use; default: pico")
    add("--robot", type=Path, metavar="FILE", help="the robot's geometry, if the log lacks it")
    add("--map", type=Path, metavar="FILE", help="a saved map to start in")
    add(
        "--mode",
        choices=("localise", "extend"),
        help="what to do in --map; default: the robot file's slam.mode, or else localise",
    )
    add_topics(parser)
    add("--seed", type=int, metavar="N")
    add("--particles", type=int, metavar="N", help="default: the board's")
    add("--cell", type=_cell_mm, metavar="METRES", help="default: 0.05, doubled when it must be")
    add("--filter", help="grid (default), candidates or landmarks")
    add("--resampler", help="gespir (default), gespir_literal, systematic, sir, partial or sharing")
    add("--runtime", choices=RUNTIMES, default="host", help="where the firmware runs")
    add("--json", action="store_true", help="print the summary as JSON")


def add_topics(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--scan-topic", metavar="TOPIC", help="a bag's LaserScans; default: chosen by content")
    add("--odom-topic", metavar="TOPIC", help="a bag's Odometry, or /tf; default: the scans' own")


def check(options: argparse.Namespace) -> None:
    if options.mode and not options.map:
        raise UserError(f"--mode {options.mode} needs a saved map; add --map FILE")
    robot_file.load(None, overrides={"slam": slam_keys(options)})


def slam_keys(options: argparse.Namespace) -> dict[str, object]:
    """The flags that are keys of a robot file's [slam] too."""
    return {key: getattr(options, key) for key in ("seed", "particles", "filter", "resampler")}


def _cell_mm(text: str) -> int:
    try:
        metres = float(text.replace(",", "."))
    except ValueError:
        metres = math.nan
    if not 0.01 <= metres <= 0.5:
        raise argparse.ArgumentTypeError(f"{text!r} is not from 0.01 to 0.5 metres")
    return round(metres * 1000)
