"""How each command is typed: a module for each, and here the flags that several have.

A module has `configure(parser)`, and `check(options)` if there is more to refuse. The first
paragraph of its docstring is the summary; the rest ends its `--help`. All are imported at every
start, so none may import NumPy or another library that is slow to load.
"""

import argparse
from contextlib import suppress
from pathlib import Path

from microslam_host.paths import ROBOT_FILE


def add_port(parser: argparse.ArgumentParser) -> None:
    words = "a device or a pyserial URL; default: find it"
    parser.add_argument("port", nargs="?", metavar="PORT", help=words)


def add_robot(parser: argparse.ArgumentParser) -> None:
    words = f"default: {ROBOT_FILE}"
    parser.add_argument("--robot", type=Path, default=ROBOT_FILE, metavar="FILE", help=words)


def add_out(parser: argparse.ArgumentParser, optional: bool) -> None:
    """With --no-record, `out` is None."""
    group = parser.add_mutually_exclusive_group()
    words = "where to record: a folder or an .mcap file; default: run-DATE-TIME.mcap here"
    group.add_argument("--out", type=Path, default=Path(), metavar="PATH", help=words)
    if optional:
        group.add_argument(
            "--no-record", dest="out", action="store_const", const=None, help="write no file"
        )


def add_recording(parser: argparse.ArgumentParser, optional: bool = False) -> None:
    add_port(parser)
    add_out(parser, optional)
    parser.add_argument("--wait", action="store_true", help="wait for a board to be plugged in")
    parser.add_argument("--json", action="store_true", help="list the recordings as JSON")


def positive(text: str) -> float:
    with suppress(ValueError):
        if float(text) > 0:
            return float(text)
    raise argparse.ArgumentTypeError(f"{text!r} is not a positive number")


def add_running_robot(parser: argparse.ArgumentParser) -> None:
    words = "a device, a pyserial URL, wifi://NAME or a viewer's address; default: find the board"
    parser.add_argument("--port", metavar="PORT", help=words)
    parser.add_argument("--json", action="store_true", help="print the outcome as JSON")


def add_task(parser: argparse.ArgumentParser) -> None:
    add_running_robot(parser)
    words = "return at once, and let the robot carry on by itself"
    parser.add_argument("--no-wait", action="store_true", help=words)
