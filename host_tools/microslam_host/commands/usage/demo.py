"""Map a virtual flat with the real firmware; no hardware is needed.

A simulated robot feeds LD19 bytes and encoder counts to the firmware, and the logger records what
comes over the serial link. If there is a screen, the viewer opens on the run. Earlier recordings
in the folder are kept; the other files are replaced.

With --explore, --cover or --go-to the firmware drives by itself, within its board's memory. The
folder also receives truth.tum, the true path. The exit status is 0 if the task succeeded, else 1.
--start and --go-to are in the world's frame. All that is written is in the map's frame, which
begins where the robot does. In a map resumed from --storage, --go-to is in that map's frame.

With --main the board runs your own code, until it ends or for --seconds. The exit status is 1 if
it raises an exception, or the robot falls.

examples:
  microslam demo
  microslam demo --no-browser --seed 2 --json
  microslam demo --go-to 5.5 3.5
  microslam demo --world home.yaml --explore --no-browser
  microslam demo --explore --physics --flaws all --robot robot.toml
  microslam demo --main main.py --storage flash --seconds 120
"""

import argparse
import math
from pathlib import Path

from microslam_host.commands.usage import positive
from microslam_host.errors import UserError

_FARTHEST_M = 10_000


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--world",
        type=Path,
        metavar="MAP.yaml",
        help="a Nav2 map in place of the flat, solid wherever it is not free; alone, it explores",
    )
    configure_robot(parser)
    task = parser.add_mutually_exclusive_group().add_argument
    task("--explore", action="store_true", help="see all the floor, and come home")
    task("--cover", action="store_true", help="explore, and then pass over all the floor")
    task("--go-to", type=_metres, nargs=2, metavar=("X", "Y"), help="drive there, in metres")
    add(
        "--seconds",
        type=positive,
        metavar="S",
        help="the most simulated time; default: 600, and 15 a square metre (90 with --cover)",
    )
    add("--out", type=Path, default=Path("out/demo"), metavar="DIR", help="default: out/demo")
    add("--seed", type=_seed, default=1, metavar="N", help="for the wheels' slip and range noise")
    add("--no-browser", action="store_true", help="run at full speed, without the viewer")
    add("--json", action="store_true", help="print the summary as JSON")


def configure_robot(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--robot", type=Path, metavar="FILE", help="a robot file; default: the reference robot")
    add(
        "--start",
        type=_metres,
        nargs=3,
        metavar=("X", "Y", "DEG"),
        help="where in the world it starts, and its heading; default: 0 0 0",
    )
    add(
        "--flaws",
        metavar="NAME,...",
        help="all, none, or some of weak_motors, rough_wheels, late_scans, noisy_scans, tilt and "
        "posts; default: mild ones",
    )
    add("--physics", action="store_true", help="give it a body in MuJoCo, with mass and tyres")
    add("--main", type=Path, metavar="FILE", help="your own main.py, for the virtual board to run")
    add("--storage", type=Path, metavar="DIR", help="the board's flash, which outlives the run")


def check(options: argparse.Namespace) -> None:
    if options.main and (options.explore or options.cover or options.go_to):
        raise UserError("--main gives the orders itself; leave out --explore, --cover and --go-to")


def _metres(text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not abs(value) <= _FARTHEST_M:
        raise argparse.ArgumentTypeError(f"{text!r} is not metres from the start, such as -1.5")
    return value


def _seed(text: str) -> int:
    if not text.isdecimal():
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 0 up")
    return int(text)
