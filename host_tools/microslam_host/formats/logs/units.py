"""The units that a log is really in, which are not always those that it names."""

import math

import numpy as np

from microslam_host.arrays import Floats
from microslam_host.formats.logs.source import Source
from microslam_host.formats.logs.strays import FEWEST_ROWS, change
from microslam_host.formats.logs.travel import USUAL_RANGE_M

POSSIBLE_RANGES_M = (0.03, 40.0)  # for the median of a whole log
_SLOWEST_M_S, _USUAL_M_S, _BRISK_M_S, _FASTEST_M_S = 0.005, 0.3, 5.0, 15.0
_POWERS = range(-3, 4)
_CLEAR_LEAD = 0.3  # of one reading's oddness over the next
_SLOWEST_PERIOD_S, _FASTEST_PERIOD_S, _LEAST_MENDED_PERIOD_S = 5.0, 0.001, 0.02
_LEAST_PROGRESS = 0.25  # of a clock, as a share of its ticks; two drives in one log make more
FASTEST_RAD_S = 8.0  # kept up for much of a drive


def usual_step(lengths: Floats) -> float:
    """A step at the robot's cruising speed, however long it stood."""
    moving = lengths[lengths > 0]
    return float(np.percentile(moving, 80, method="lower")) if len(moving) else 0.0


def usual_period_s(stamps_s: Floats) -> float:
    periods_s = np.diff(stamps_s)
    return float(np.median(periods_s[periods_s > 0])) if (periods_s > 0).any() else 0.0


def decade(wanted: float, found: float) -> float:
    """The power of ten that brings `found` nearest to `wanted`."""
    return 10.0 ** round(math.log10(wanted / found)) if wanted and found else 1.0


def seconds(source: Source, stamps_s: Floats, travel_m: Floats, name: str) -> Floats:
    """The stamps as they were meant. `travel_m` is the length of each step between them."""
    if len(stamps_s) < FEWEST_ROWS:
        return stamps_s
    period_s, step_m = usual_period_s(stamps_s), usual_step(travel_m)
    low_s, high_s = np.percentile(stamps_s, [10, 90])
    if high_s - low_s <= _LEAST_PROGRESS * period_s * np.sum(np.diff(stamps_s) > 0):
        if _FASTEST_PERIOD_S < low_s <= high_s < min(3 * low_s, _SLOWEST_PERIOD_S):
            source.warn(f"{name} holds the time since the row before, and was added up")
            return np.cumsum(stamps_s)
        period_s = round(min(max(step_m / _USUAL_M_S, 0.1), 1.0), 1)
        source.warn(
            f"{name} is from a clock that stands still or keeps starting again; the rows were "
            f"taken in their order, {period_s:g} s apart"
        )
        return np.arange(len(stamps_s)) * period_s
    if period_s > _SLOWEST_PERIOD_S and step_m < _SLOWEST_M_S * period_s:
        divisor = 1000 if period_s < 1000 * _SLOWEST_PERIOD_S else 1_000_000
        source.warn(
            f"{name} puts the rows {period_s:.0f} s apart; its unit was taken to be "
            f"{divisor:,} times smaller, as microseconds are than milliseconds"
        )
        return stamps_s / divisor
    if 0 < period_s < _FASTEST_PERIOD_S and step_m > _FASTEST_M_S * period_s:
        if period_s * 1000 < _LEAST_MENDED_PERIOD_S:
            raise source.error(f"{name} gives over 1000 rows a second; is its unit right?")
        source.warn(
            f"{name} gives {1 / period_s:.0f} rows a second; its unit was taken to be "
            "1,000 times larger, as seconds are than milliseconds"
        )
        return stamps_s * 1000
    return stamps_s


def heading_scale(source: Source, track: Floats, name: str) -> float:
    """What turns the headings into radians. `track` has rows of stamp, x, y and heading."""
    if len(track) < FEWEST_ROWS:
        return 1.0
    headings, shifts = track[:, 3], np.diff(track[:, 1] + 1j * track[:, 2])
    weights = np.minimum(abs(shifts), usual_step(abs(shifts)))

    def agreement(scale: float) -> float:
        """1 if the robot always moves along its heading, forward or back, as wheels make it."""
        sideways = np.exp(2j * (np.angle(shifts) - headings[1:] * scale))
        return float(abs(weights @ sideways) / (weights.sum() or 1))

    def follows_path(scale: float) -> bool:
        return agreement(scale) > max(0.8, agreement(1) + 0.25)

    span, turns = np.ptp(headings), abs(change(np.diff(headings), 360))
    too_fast = usual_step(turns) > FASTEST_RAD_S * usual_period_s(track[:, 0]) > 0
    if span > 7 and (follows_path(math.radians(1)) or (too_fast and agreement(1) < 0.8)):
        source.warn(f"{name} is in degrees, not radians, and was read so")
        return math.radians(1)
    wraps = span < math.radians(6.3) and turns.max() > max(math.radians(6), 5 * usual_step(turns))
    if follows_path(math.degrees(1)) or wraps:
        source.warn(f"{name} is in radians, not degrees, and was read so")
        return math.degrees(1)
    if follows_path(-1):
        source.warn(
            f"{name} turns against the path, so the map will be wrong; "
            "x is forward, y is left, and angles grow counter-clockwise"
        )
    return 1.0


def rate_scale(track: Floats, times_s: Floats, rates: Floats) -> float:
    """What turns a gyro's rates into radians a second. `track` has rows of stamp and heading."""
    track = track[np.append(True, np.diff(track[:, 0]) > 0)]
    known = abs(rates) < 1e6
    if min(len(track), known.sum()) < FEWEST_ROWS:
        return 1.0
    order = np.argsort(times_s[known])
    gyro = np.interp(track[:, 0], times_s[known][order], rates[known][order])
    wheels = np.gradient(np.unwrap(track[:, 1]), track[:, 0])
    both = abs(gyro @ wheels)
    if both <= 0.6 * np.linalg.norm(gyro) * np.linalg.norm(wheels):
        return 1.0
    slips = (math.radians(1), math.degrees(1))
    return next((scale for scale in slips if 0.4 < scale * both / (wheels @ wheels) < 2.5), 1.0)


def length_scales(
    source: Source, typical: float | None, speed: float, ratio: float | None
) -> tuple[float, float]:
    """What turns the ranges into metres, and what turns the odometry.

    `typical` is the median range, and `ratio` the ranges' travel over the odometry's. That ties
    one scale to the other; of the pairs that are left, one must make much the most usual robot.
    """
    low, high = POSSIBLE_RANGES_M
    apart = round(math.log10(ratio)) if ratio else 0
    if ratio and abs(math.log(ratio / 10**apart)) > math.log(2):
        source.warn(
            f"the ranges show {ratio:.3g} times the travel that the odometry does; check the unit "
            "of each, and the wheels' size and ticks (`microslam calibrate` finds them)"
        )
        apart, ratio = 0, None
    ranges_fit = typical is None or low < typical < high
    outdoors = ratio and typical and low < typical < 2 * high and speed < _BRISK_M_S
    if not apart and (outdoors or (ranges_fit and (ratio or speed < _FASTEST_M_S))):
        if not ratio and speed > _BRISK_M_S:
            source.warn(f"the robot does {speed:.3g} m/s; check the unit of its odometry and time")
        return 1.0, 1.0

    def oddness(powers: tuple[int, int]) -> float:
        size = math.log10(typical / USUAL_RANGE_M) + powers[0] if typical else powers[0]
        pace = math.log10(speed / _USUAL_M_S) + powers[1] if speed else powers[1]
        return size**2 + pace**2 / 2 + 0.5 * len(set(powers) - {0})

    if ratio:
        readings = [(power, power + apart) for power in _POWERS]
    else:
        for_ranges = [0] if ranges_fit else _POWERS
        for_odometry = [0] if speed < _FASTEST_M_S else [-2, -3]
        readings = [(a, b) for a in for_ranges for b in for_odometry]
    best, second, *_ = sorted(readings, key=oddness)
    if oddness(second) - oddness(best) < _CLEAR_LEAD or oddness(best) > 4:
        raise source.error(
            f"as it stands, walls are {typical or 0:.3g} m away and the robot does {speed:.3g} m/s"
            + (f", but {speed * ratio:.3g} m/s by its ranges" if ratio and apart else "")
            + "; correct the unit of its ranges or of its odometry"
        )
    return 10.0 ** best[0], 10.0 ** best[1]


def misread(scale: float) -> str:
    """The usual slip that `scale` undoes."""
    small, large = {1: ("millimetres", "centimetres"), 2: ("centimetres", "metres")}.get(
        abs(round(math.log10(scale))), ("millimetres", "metres")
    )
    if scale > 1:
        return f"{scale:g} times too small, as when the unit is {large} and not {small}"
    return f"{1 / scale:g} times too large, as when the unit is {small} and not {large}"
