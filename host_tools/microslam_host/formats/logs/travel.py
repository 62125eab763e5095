"""How far the ranges say that the robot went, for each metre that its odometry says."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from microslam_host.arrays import Floats
from microslam_host.formats.logs.log import Step
from microslam_host.formats.logs.matching import Match, match

USUAL_RANGE_M = 1.8
FEWEST_BEAMS = 60  # of a scan that can be matched
_SAMPLE = 200
_SENTINEL_SHARE, _CODE_LEAD = 0.05, 5
_STRETCH_M, _LONGEST_M = 0.25, 1.2  # among walls at the usual range
_PAIRS, _FEWEST_VOTES = 10, 5
_VOTES_AS_STATED = 3  # What the log itself says needs less proof.
_GUESSES = np.append(0, np.exp(0.25j * np.pi * np.arange(8)))  # The mount may face any way.
_RATIOS = [10 ** (sign * k / 2) for k in range(1, 8) for sign in (-1, 1)]
_NEAR, _AGREEING = 1.9, 1.3  # as factors
_BEAM_ROWS, _FEWEST_BEAM_VOTES = 5, 20


def sample(scans: list[Floats]) -> Floats:
    """Positive readings from all over a log, less any value so common that it may be a code."""
    values, counts = _tally(scans)
    plain = counts < _SENTINEL_SHARE * counts.sum()
    return np.repeat(values[plain], counts[plain])


def no_echo(scans: list[Floats]) -> float | None:
    """A value far commoner than any other. A few beams at rest may give one honestly."""
    values, counts = _tally(scans)
    if len(values) < FEWEST_BEAMS or max(map(len, scans)) < FEWEST_BEAMS:
        return None
    second, first = np.argsort(counts)[-2:]
    return float(values[first]) if counts[first] > _CODE_LEAD * counts[second] else None


def _tally(scans: list[Floats]) -> tuple[Floats, NDArray[np.intp]]:
    readings = np.concatenate(scans[:: 1 + len(scans) // _SAMPLE])
    return np.unique(readings[(readings > 0) & (readings < 1e9)], return_counts=True)


def typical_range(steps: list[Step]) -> float | None:
    readings = sample([step.ranges_m for step in steps])
    return float(np.median(readings)) if len(readings) else None


def ratio(steps: list[Step], track: Floats, typical: float, search: bool = True) -> float | None:
    """None if the drive does not show it. Without `search`, only one near 1 is looked for.

    `track` has a row of x, y and heading for each step. Neither need be in metres.
    """
    if max(len(step.ranges_m) for step in steps) < FEWEST_BEAMS:
        return _along_beams(steps, track)
    zoom = USUAL_RANGE_M / typical
    for guess in [1.0, *(_RATIOS if search else [])]:
        found = near = np.empty(0)
        for vote in _by_matching(steps, track * [guess * zoom, guess * zoom, 1], zoom):
            found = np.append(found, vote)
            near = found[abs(np.log(found)) < np.log(_NEAR)]
            if guess == 1 and search and len(near) >= max(_VOTES_AS_STATED, len(found) / 2):
                return float(np.median(near))
        if len(near) >= _FEWEST_VOTES:
            middle = float(np.median(near))
            if np.mean(abs(np.log(found / middle)) < np.log(_AGREEING)) >= 0.7:
                return guess * middle
    return None


def between_scans(
    before: Step, after: Step, length_m: float, turn_rad: float, zoom: float = 1.0
) -> Match | None:
    """The sensor's motion, looked for at rest and `length_m` away, turning either way or not."""
    turns_rad = np.append(np.zeros(len(_GUESSES)), [turn_rad, -turn_rad])
    shifts_m = np.append(_GUESSES * length_m, [0, 0])
    return match(before.points() * zoom, after.points() * zoom, shifts_m, turns_rad)


def _by_matching(steps: list[Step], track: Floats, zoom: float) -> Iterator[float]:
    """The ratios on the straightest stretch of each part of the drive."""
    places, headings_rad = track[:, 0] + 1j * track[:, 1], np.unwrap(track[:, 2])
    driven_m = np.append(0, np.cumsum(abs(np.diff(places))))
    if driven_m[-1] < 4 * _STRETCH_M:  # Its stretches would all be one, right or wrong together.
        return
    ends = np.searchsorted(driven_m, driven_m + _STRETCH_M).clip(max=len(steps) - 1)
    lengths_m, turns_rad = abs(places[ends] - places), headings_rad[ends] - headings_rad
    moving = np.diff(driven_m, append=0) > 0
    starts = np.flatnonzero(moving & (lengths_m > 0.8 * _STRETCH_M) & (lengths_m < _LONGEST_M))
    for part in filter(len, np.array_split(starts, _PAIRS)):
        at = part[np.argmin(abs(turns_rad[part]))]
        found = between_scans(steps[at], steps[ends[at]], lengths_m[at], turns_rad[at], zoom)
        if found and found.pinned:
            yield max(abs(found.shift_m), 1e-6) / lengths_m[at]


def _along_beams(steps: list[Step], track: Floats) -> float | None:
    """A beam that points the way the robot goes shortens by as much as it has gone."""
    if len({len(step.ranges_m) for step in steps}) > 1 or len(steps) <= _BEAM_ROWS:
        return None
    ranges = np.array([step.ranges_m for step in steps])
    angles_rad = np.array([step.angles_rad for step in steps])
    before, after = np.s_[:-_BEAM_ROWS], np.s_[_BEAM_ROWS:]
    places, facing = track[:, :1] + 1j * track[:, 1:2], np.exp(1j * track[:, 2:])
    shifts = (places[after] - places[before]) / facing[before] / np.exp(1j * angles_rad[before])
    usable = (abs(shifts.imag) < 0.4 * abs(shifts.real)) & (ranges[before] > 0)
    usable &= (ranges[after] > 0) & (abs(np.angle(facing[after] / facing[before])) < 0.05)
    usable &= abs(shifts) > 0.3 * np.percentile(abs(shifts), 95)
    ratios = (ranges[before] - ranges[after])[usable] / shifts.real[usable]
    if len(ratios) < _FEWEST_BEAM_VOTES or (middle := float(np.median(ratios))) <= 0:
        return None
    return middle if np.mean(abs(ratios / middle - 1) < 0.4) > 0.5 else None
