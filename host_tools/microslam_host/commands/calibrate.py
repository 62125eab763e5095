"""Estimate the wheels' size, the track and the sensor's mount from a drive."""

import argparse
import json
import sys
from dataclasses import asdict
from pathlib import Path

from microslam_host import settings as robot_file
from microslam_host.errors import UserError, warn
from microslam_host.formats.logs import Topics, recorded
from microslam_host.formats.logs.source import Source
from microslam_host.paths import ROBOT_FILE
from microslam_host.progress import working
from microslam_host.runtimes import replay
from microslam_host.setup.calibration import Calibration, Estimate, calibrate, with_gyro

_FEWEST_STRETCHES = 2
_WANTED = {
    "mm_per_tick": "drive further",
    "right_scale": "drive further",
    "scale": "stand still for a second, then turn both ways",
    "yaw_deg": "drive straight for a metre or two",
}


def run(options: argparse.Namespace) -> None:
    robot = options.robot
    if robot is None and ROBOT_FILE.is_file() and recorded.recognises(Source(options.log)):
        robot = ROBOT_FILE
    if options.write and robot is None:
        raise UserError("--write needs a robot file to change; give --robot FILE")
    topics = Topics(options.scan_topic, options.odom_topic)
    with working("Reading the log"):
        log, settings = replay.prepare(options.log, robot, topics=topics)
    if log.origin and not options.json:
        print(f"Using {log.origin}.")
    warn(*log.warnings)
    with working("Matching the scans"):
        result = with_gyro(calibrate(log, settings), log, settings, replay.replay)
    shows_gyro = any(finding.table == "gyro" and finding.found for finding in result.findings)
    if result.stretches < _FEWEST_STRETCHES and not shows_gyro:
        raise UserError(
            f"{options.log}: too little motion could be matched between scans; calibration needs "
            "a LiDAR, and a drive of a few metres with some turns"
        )
    if options.json:
        print(json.dumps(asdict(result)))
    else:
        print("\n".join(_report(result, log.steps[0].ticks is not None)))
    if robot and result.changes and (options.write or (not options.json and _agreed(robot))):
        robot_file.update(robot, result.changes)
        print(f"{robot} is changed; `microslam flash` takes it to the board", file=sys.stderr)


def _report(result: Calibration, has_ticks: bool) -> list[str]:
    mirrored = {
        True: "yes: the beams go the other way round, or the left and right wheels are swapped",
        False: "no",
        None: "not shown; turn more",
    }
    lines = [
        f"From {result.stretches} stretches of the drive:",
        "",
        f"  {'':20}{'now':>10}{'found':>10}",
        *map(_row, result.findings),
        f"  {'mirrored':20}{mirrored[result.mirrored]}",
        "",
    ]
    if result.effective_track_mm and "mm_per_tick" in result.changes.get("wheels", {}):
        track_mm = result.effective_track_mm
        lines += [f"With mm_per_tick left as it is, the effective track is {track_mm:g} mm.", ""]
    if not has_ticks:
        factors = {"distances": result.distance_factor, "turns": result.turn_factor}
        lines.append("The log holds poses, not ticks, so the wheels are for its maker to mend.")
        lines += [f"True {name} are {by:.3f} times its own." for name, by in factors.items() if by]
        lines.append("")
    if not result.changes:
        return [*lines, "Nothing needs changing."]
    lines.append("For the robot file:")
    for title, table in result.changes.items():
        lines += ["", f"  [{title}]"]
        lines += [f"  {key} = {json.dumps(value)}" for key, value in table.items()]
    return lines


def _row(finding: Estimate) -> str:
    start = f"  {finding.table + '.' + finding.key:20}{finding.was:10.5g}"
    if finding.found is None:
        return f"{start}{'-':>10}  not shown; {_WANTED.get(finding.key, 'turn more')}"
    verdict = "" if finding.differs else "  (no clear difference)"
    return f"{start}{finding.found:10.5g}  +/- {finding.error:.2g}{verdict}"


def _agreed(robot: Path) -> bool:
    if not sys.stdin.isatty():
        print(f"\nAdd --write to put these in {robot}.")
        return False
    try:
        return input(f"\nWrite these to {robot}? [y/N] ").strip().lower() in ("y", "yes")
    except EOFError:
        return False
