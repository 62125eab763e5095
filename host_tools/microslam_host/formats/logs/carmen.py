"""CARMEN logs. A logger often wrote each scan in several forms; the richest one is used."""

import math
import re
from dataclasses import dataclass
from functools import lru_cache
from itertools import groupby
from operator import attrgetter

import numpy as np

from microslam.geometry import ORIGIN, Pose, between, wrap
from microslam.settings import Settings
from microslam_host.arrays import Floats
from microslam_host.formats.logs import common, units
from microslam_host.formats.logs.log import Log, Step
from microslam_host.formats.logs.source import Source

_SCAN_KINDS = ("ROBOTLASER1", "FLASER", "RAWLASER1")  # best first
_KNOWN_LINE = re.compile(
    r"^[ \t\"]*((FLASER|ROBOTLASER1|RAWLASER1|ODOM)[ \t;,]+-?\d|PARAM[ \t]+robot_)", re.I | re.M
)
_FLASER_FARTHEST_M = 50.0
_FLASER_USUAL_BEAMS = (180, 181, 360, 361)
_RIGID_M = 0.05  # Laser and robot poses are rounded, and may be a few milliseconds apart.


@dataclass
class _Scan:
    kind: str
    stamp_s: float
    ranges_m: Floats
    fan_rad: tuple[float, float] | None  # first angle and step; FLASER does not say
    farthest_m: float
    laser: Pose = ORIGIN
    robot: Pose = ORIGIN


def recognises(source: Source) -> bool:
    return _KNOWN_LINE.search(source.head_text) is not None


def read(source: Source, settings: Settings | None) -> Log:
    parser = _Parser()
    found: dict[str, list[tuple[int, _Scan]]] = {kind: [] for kind in _SCAN_KINDS}
    for line, scan in source.parse(parser.parse):
        found[scan.kind].append((line, scan))
    most = max(map(len, found.values()))
    if not most:
        raise source.error(f"a CARMEN log with no complete {' or '.join(_SCAN_KINDS)} line")
    chosen = next(scans for scans in found.values() if 2 * len(scans) > most)
    lines, scans = [line for line, _ in chosen], [scan for _, scan in chosen]

    step_deg = parser.parameters.get("laser_front_laser_resolution")
    counts = {len(scan.ranges_m) for scan in scans}
    if scans[0].kind == "FLASER" and not step_deg and counts.isdisjoint(_FLASER_USUAL_BEAMS):
        source.warn(f"FLASER does not give its angles; {max(counts)} beams were spread over 180°")
    track = _in_radians(source, scans, np.array(parser.odometry))
    poses = _odometry(source, scans, track)
    travel_m = np.hypot(*np.diff(poses, axis=0).T[:2])
    stamps_s = units.seconds(source, np.array([s.stamp_s for s in scans]), travel_m, "the stamp")
    reach = attrgetter("farthest_m")
    for farthest_m, group in groupby(sorted(scans, key=reach), reach):
        alike = list(group)
        valid = common.valid_scans(source, [scan.ranges_m for scan in alike], farthest_m)
        for scan, ranges_m in zip(alike, valid, strict=True):
            scan.ranges_m = ranges_m
    steps = [
        Step(stamp_s, pose=pose, angles_rad=_angles(scan, step_deg), ranges_m=scan.ranges_m)
        for stamp_s, scan, pose in zip(stamps_s.tolist(), scans, poses, strict=True)
    ]
    mount = _mount(source, scans, parser.parameters.get("robot_frontlaser_offset", 0.0))
    ranger = common.ranger_table(steps, mount, max(scan.farthest_m for scan in scans))
    moves = bool(len(track)) or any(pose != ORIGIN for pose in poses)  # If not, that has been said.
    return Log(common.in_time_order(source, steps, lines), {"ranger": ranger}, has_wheels=moves)


class _Parser:
    """Gives back scans, and keeps the ODOM and PARAM lines."""

    def __init__(self) -> None:
        self.odometry: list[tuple[float, ...]] = []
        self.parameters: dict[str, float] = {}

    def parse(self, line: str) -> _Scan | None:
        kind, *words = _words(line) or [""]
        kind = kind.upper()
        if kind == "FLASER":
            ranges_m, rest = _counted(words, 0, "ranges")
            poses, stamp_s = _ending(rest, 6)
            return _Scan(kind, stamp_s, ranges_m, None, _FLASER_FARTHEST_M, *_two_poses(poses))
        if kind in _SCAN_KINDS:
            return _laser(kind, words)
        if kind == "ODOM":
            values, stamp_s = _ending(words, 6)
            self.odometry.append((stamp_s, *_pose(values[:3])))
        elif kind == "PARAM" and len(words) > 1 and re.fullmatch(r"-?\d{1,3}(\.\d*)?", words[1]):
            self.parameters[words[0].lower()] = float(words[1])
        elif len(words) > 8 and re.fullmatch(r"[-.\d]+", kind):
            raise ValueError("the line has lost its start")
        return None


def _words(line: str) -> list[str]:
    line = line.partition("#")[0].replace('"', "")
    if re.match(r"\w+,", line):
        return line.replace(",", " ").split()
    return line.replace(";", " ").replace(",", ".").split()


def _laser(kind: str, words: list[str]) -> _Scan:
    ranges_m, rest = _counted(words, 7, "ranges")
    _, rest = _counted(rest, 0, "remissions")
    _, first_rad, _, step_rad, farthest_m = common.numbers(words[:5]).tolist()
    if not (abs(first_rad) < 7 and 0 < abs(step_rad) * max(1, len(ranges_m) - 1) < 7):
        raise ValueError("the start angle and step do not describe one turn, in radians")
    if not farthest_m > 0:
        raise ValueError("the maximum range is not positive")
    if kind == "RAWLASER1":
        return _Scan(kind, _ending(rest, 0)[1], ranges_m, (first_rad, step_rad), farthest_m)
    # Early loggers wrote no turn axis. Then the host's name comes one word sooner.
    early = len(rest) == 13 and rest[11][0].isalpha()
    values, stamp_s = _ending(rest, 10 if early else 11)
    return _Scan(kind, stamp_s, ranges_m, (first_rad, step_rad), farthest_m, *_two_poses(values))


def _counted(words: list[str], at: int, name: str) -> tuple[Floats, list[str]]:
    """The list whose length stands at `at`, and the words after it."""
    if len(words) <= at or not re.fullmatch(r"[0-9]{1,9}", words[at]):
        raise ValueError(f"the number of {name} is missing")
    count, rest = int(words[at]), words[at + 1 :]
    common.check_beams(count)
    if len(rest) < count:
        raise ValueError(f"{count} {name} are announced, but the line ends after {len(rest)}")
    return common.numbers(rest[:count]), rest[count:]


def _ending(words: list[str], count: int) -> tuple[list[float], float]:
    """A line ends in `count` numbers, a stamp, a host's name and the logger's time."""
    if len(words) != count + 3:
        surplus = len(words) - count - 3
        raise ValueError(f"{abs(surplus)} too {'many' if surplus > 0 else 'few'} values")
    *values, stamp_s = common.numbers(words[: count + 1]).tolist()
    if not abs(stamp_s) < 1e11:
        raise ValueError(f"the stamp {words[count][:40]} is not a time in seconds")
    return values, stamp_s


def _two_poses(values: list[float]) -> tuple[Pose, Pose]:
    return _pose(values[:3]), _pose(values[3:6])


def _pose(values: list[float]) -> Pose:
    if not all(abs(value) < common.MAX_COORDINATE_M for value in values):
        raise ValueError(f"({', '.join(f'{value:g}' for value in values)}) is not a pose")
    return values[0], values[1], values[2]


def _angles(scan: _Scan, step_deg: float | None) -> Floats:
    count = len(scan.ranges_m)
    if scan.fan_rad:
        return _fan(*scan.fan_rad, count)
    gaps = max(2, count - count % 2)
    stated = step_deg and count not in _FLASER_USUAL_BEAMS and 0 < step_deg * gaps <= 360
    step_rad = math.radians(step_deg) if step_deg and stated else math.pi / gaps
    return _fan(-step_rad * gaps / 2, step_rad, count)


@lru_cache(maxsize=256)
def _fan(first_rad: float, step_rad: float, count: int) -> Floats:
    angles_rad = first_rad + step_rad * np.arange(count)
    angles_rad.flags.writeable = False  # Steps share it.
    return angles_rad


def _in_radians(source: Source, scans: list[_Scan], track: Floats) -> Floats:
    """Correct the scans' headings if they are degrees, and give the ODOM lines' likewise."""
    own = np.array([(scan.stamp_s, *scan.robot) for scan in scans])
    if not own[:, 1:].any():
        own = track if len(track) else np.array([(scan.stamp_s, *scan.laser) for scan in scans])
    scale = units.heading_scale(source, own, "the heading")
    for scan in scans if scale != 1 else []:
        scan.robot, scan.laser = ((x, y, turn * scale) for x, y, turn in (scan.robot, scan.laser))
    return track.reshape(-1, 4) * [1, 1, 1, scale]


def _odometry(source: Source, scans: list[_Scan], track: Floats) -> list[Pose]:
    """The scans' own robot poses; where a logger left those at zero, ODOM or the laser's."""
    if any(scan.robot != ORIGIN for scan in scans):
        return [scan.robot for scan in scans]
    if len(track):
        return common.poses_at(track, np.array([scan.stamp_s for scan in scans]))
    if len({scan.laser for scan in scans}) > 1:
        return [scan.laser for scan in scans]
    if len(scans) > 1:
        source.warn("it holds no odometry, or the robot never moved")
    return [ORIGIN] * len(scans)


def _mount(source: Source, scans: list[_Scan], offset_m: float) -> Pose:
    """The laser's pose on the robot, from the two poses on each line or else from PARAM."""
    mounts = np.array([between(scan.robot, scan.laser) for scan in scans])
    mounts[:, 2] = np.unwrap(mounts[:, 2])
    x_m, y_m, yaw_rad = median = np.median(mounts, axis=0)
    if np.percentile(abs(mounts - median), 75, axis=0).max() > _RIGID_M:
        source.warn("its laser poses do not move with its odometry, and were not used as the mount")
    elif abs(median).max() > 1e-4:
        return float(x_m), float(y_m), wrap(float(yaw_rad))
    return offset_m, 0.0, 0.0
