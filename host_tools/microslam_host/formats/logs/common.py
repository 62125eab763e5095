"""What the readers share: numbers, valid ranges, time order and the sensor's mount."""

import math
from collections.abc import Sequence
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from microslam.geometry import Pose
from microslam.sensing.scan import MAX_RANGE_MM
from microslam_host.arrays import Floats
from microslam_host.formats.logs import strays, travel, units
from microslam_host.formats.logs.log import Step
from microslam_host.formats.logs.source import Source

MAX_BEAMS = 2048
MAX_DISORDER_S = 10.0
MAX_SPAN_S = 2**30 / 1000  # The board counts a run's milliseconds in a small integer.
MAX_COORDINATE_M = 1e8  # Odometry may be in UTM.
_LONGEST_RANGE_M = 65.535  # what a sweep can hold
_NO_VALUE = {"", "-", "na", "n/a", "#n/a", "none", "null", "-nan(ind)"}


def numbers(words: Sequence[str]) -> NDArray[np.float64]:
    """The words' values, with NaN for the ways of writing "no value"."""
    try:
        return np.array(words, float)
    except ValueError:
        return np.array([_number(word) for word in words])


def _number(word: str) -> float:
    if word.strip().lower() in _NO_VALUE:
        return math.nan
    try:
        return float(word.replace("\N{MINUS SIGN}", "-"))
    except ValueError:
        raise ValueError(f"{word.strip()[:40]!r} is not a number") from None


def check_beams(count: int) -> None:
    if count > MAX_BEAMS:
        raise ValueError(f"{count} beams in a scan, and the limit is {MAX_BEAMS}; keep fewer")


def valid_ranges(ranges_m: Floats, farthest_m: float = math.inf) -> Floats:
    """The ranges with 0 for every kind of no return."""
    valid = (ranges_m >= 0) & (ranges_m < min(farthest_m, _LONGEST_RANGE_M))
    return np.where(valid, ranges_m, 0.0)


def valid_scans(source: Source, scans: list[Floats], farthest_m: float = math.inf) -> list[Floats]:
    """The same for a whole log. Ranges that cannot be metres are kept, for `sanity` to correct."""
    readings = travel.sample(scans)
    enough = len(scans) >= strays.FEWEST_ROWS and len(readings)
    if enough and np.median(readings) >= units.POSSIBLE_RANGES_M[1]:
        # The stated reach may be in either unit. Codes for no return lie beyond all that is seen.
        reach = farthest_m if farthest_m > np.median(readings) else math.inf
        limit = min(reach, 1.1 * readings.max())
        scans = [np.where((scan > 0) & (scan < limit), scan, 0.0) for scan in scans]
    else:
        scans = [valid_ranges(scan, farthest_m) for scan in scans]
    if enough and (code := travel.no_echo(scans)):
        source.warn(f"a range of exactly {code:g} is so common that it was taken for no return")
        return [np.where(scan == code, 0.0, scan) for scan in scans]
    return scans


def in_time_order(source: Source, steps: list[Step], lines: Sequence[int] = ()) -> list[Step]:
    """Mend slight disorder and wild stamps. A clock that starts again is an error."""
    if not steps:
        raise source.error("it holds no complete scan")
    stamps_s = np.array([step.stamp_s for step in steps])
    stray = strays.in_clock(stamps_s)
    if not lines:  # A bag may well begin or end with a lone scan.
        stray[[0, -1]] = False
    if stray.any():
        if lines:
            source.left_out(
                "its time is far from its neighbours'", np.compress(stray, lines).tolist()
            )
            lines = np.compress(~stray, lines).tolist()
        else:
            source.warn(f"{stray.sum()} scans with wild stamps were left out")
        steps, stamps_s = list(compress(steps, ~stray)), stamps_s[~stray]
    behind_s = np.maximum.accumulate(stamps_s) - stamps_s
    if behind_s.max() > MAX_DISORDER_S:
        at = int(np.argmax(behind_s > MAX_DISORDER_S))
        raise source.error(
            f"time goes back by {behind_s[at]:.6g} s; if these are two drives, split the log here",
            lines[at] if lines else None,
        )
    if np.ptp(stamps_s) > MAX_SPAN_S:
        at = int(np.argmax(np.diff(stamps_s))) + 1
        raise source.error(
            f"the stamps span more than {MAX_SPAN_S // 86400:.0f} days; check their unit and clock",
            lines[at] if lines else None,
        )
    return [steps[index] for index in np.argsort(stamps_s, kind="stable")]


def poses_at(track: Floats, stamps_s: Floats) -> list[Pose]:
    """Interpolate rows of stamp, x, y and heading."""
    times_s, x_m, y_m, heading_rad = track[np.argsort(track[:, 0], kind="stable")].T
    columns = [np.interp(stamps_s, times_s, part) for part in (x_m, y_m, np.unwrap(heading_rad))]
    return [(x, y, heading) for x, y, heading in np.column_stack(columns).tolist()]


def ranger_table(steps: list[Step], mount: Pose, farthest_m: float) -> dict[str, object]:
    """The `[ranger]` table of a robot file for a log that carries its own geometry."""
    return {
        "beams": max(len(step.ranges_m) for step in steps),
        "x_mm": round(mount[0] * 1000, 1) + 0.0,
        "y_mm": round(mount[1] * 1000, 1) + 0.0,
        "yaw_deg": round(math.degrees(mount[2]), 2) + 0.0,
        "max_range_mm": round(min(farthest_m * 1000, MAX_RANGE_MM)),
    }
