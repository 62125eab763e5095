"""Sets the clocks of a bag's topics against each other, by the motion that each reports."""

import math
from typing import NamedTuple

import numpy as np

from microslam_host.arrays import Floats
from microslam_host.formats.logs import travel, units
from microslam_host.formats.logs.log import Step
from microslam_host.formats.logs.matching import match

_LEAP_S, _PAUSE_S = 5.0, 1.0
_APART_S, _FARTHEST_APART_S = 0.4, 1.5
_MOST_PAIRS, _FEWEST_PAIRS = 64, 10
_TURNS_RAD_S = np.array([0.0, -0.8, 0.8])  # first guesses
_NEAR_S = np.arange(-30, 30, 0.05)  # round each likely offset
_FINE_S = np.arange(-0.05, 0.051, 0.005)
_GAINS = 0.7, 1.4  # how wrong the wheels' size and track may be
_LEAST_MOTION = 0.01  # in metres and radians, for the average pair
_WORST_ERROR = 0.3  # likewise, for one pair
AGREEING = 0.3  # the most misfit that odometry of the same drive has
_CLEAR_GAIN = 1.5
_LEAST_SHARE = 0.8  # of the pairs; a short piece of any drive is like some piece of another
_LEAST_OFFSET_S = 0.2  # Less is a sensor's lag, which is found for logs of every kind.


class Fit(NamedTuple):
    offset_s: float  # by which the scans' clock is ahead of the odometry's
    misfit: float  # as a share of the motion; NaN if the scans show too little
    measured: bool = False  # whether the drive shows this offset, and no other


def steady(topic: str, times_s: Floats, remarks: list[str]) -> tuple[Floats, float]:
    """Stamps without a clock's leaps, and how far they are ahead of the recorder's clock.

    `times_s` are rows of a stamp and the time received, in the order received.
    """
    stamps_s, received_s = times_s.T
    if len(stamps_s) > 2 and np.median(np.diff(stamps_s)) == 0 < np.median(np.diff(received_s)):
        remarks.append(f"the stamps of {topic} stand still, so the recorder's were used")
        return received_s, 0.0
    slips_s = np.diff(stamps_s - received_s)
    leaps = (abs(slips_s) > _LEAP_S) & (np.diff(received_s) < _PAUSE_S)
    if leaps.any() and np.ptp(received_s) > _PAUSE_S:
        at = int(np.argmax(leaps))
        remarks.append(
            f"the clock of {topic} leaps by {slips_s[at]:.1f} s, "
            f"{received_s[at] - received_s[0]:.1f} s into the bag; its stamps were joined up"
        )
        shifts_s = np.cumsum([0, *slips_s * leaps])
        stamps_s = stamps_s - shifts_s + np.sort(shifts_s)[len(shifts_s) // 2]
    return stamps_s, float(np.median(stamps_s - received_s))


class Motions:
    """How far the sensor moved and turned between pairs of scans, by the scans alone."""

    def __init__(self, steps: list[Step], times_s: Floats) -> None:
        self._first_s, self._times_s = times_s.min(), times_s
        period_s = float(np.median(np.diff(times_s))) if len(steps) > 1 else 0.0
        apart = max(1, round(_APART_S / period_s)) if period_s > 0 else len(steps)
        rows, typical = [], travel.typical_range(steps) or 0.0
        zoom = (
            1
            if typical < units.POSSIBLE_RANGES_M[1]
            else units.decade(travel.USUAL_RANGE_M, typical)
        )
        count = max(0, min(_MOST_PAIRS, len(steps) - apart))
        for at in np.linspace(0, len(steps) - apart - 1, count).astype(int):
            start_s, end_s = times_s[at], times_s[at + apart]
            if 0 < end_s - start_s < _FARTHEST_APART_S:
                scans = steps[at].points() * zoom, steps[at + apart].points() * zoom
                turns_rad = _TURNS_RAD_S * (end_s - start_s)
                if found := match(*scans, np.zeros(len(turns_rad), complex), turns_rad):
                    rows.append([start_s, end_s, abs(found.shift_m), found.turn_rad, found.pinned])
        table = np.array(rows).reshape(-1, 5)
        self._spans_s, self._pinned = table[:, :2].T, table[:, 4]
        self._moves_m, self._turns_rad = table[:, 2] * self._pinned, table[:, 3]

    def fit(self, track: Floats, sensor_m: complex, by_arrival_s: float) -> Fit:
        """`track` is in time order. `by_arrival_s` is the offset by the recorder's clock."""
        plain_s = max((0.0, by_arrival_s), key=lambda offset_s: self._covered(track, offset_s))
        plain_s = 0.0 if self._covered(track, 0.0) > 0.5 else plain_s
        motion = self._moves_m + abs(self._turns_rad)
        if len(motion) < _FEWEST_PAIRS or motion.mean() < _LEAST_MOTION:
            return Fit(plain_s, math.nan)
        headings_rad = np.unwrap(track[:, 3])
        places_m = track[:, 1] + 1j * track[:, 2] + sensor_m * np.exp(1j * headings_rad)
        # A wrong unit does not make it another drive, and `sanity` corrects that.
        spans_s = self._spans_s - self._first_s + track[0, 0]
        reckoned_m = abs(np.subtract(*np.interp(spans_s, track[:, 0], places_m)))
        places_m *= units.decade(units.usual_step(self._moves_m), units.usual_step(reckoned_m))

        def misfits(offsets_s: Floats) -> Floats:
            times_s = self._spans_s[:, None] - offsets_s[:, None]
            inside = (times_s[0] >= track[0, 0]) & (times_s[1] <= track[-1, 0])
            moves_m = abs(np.subtract(*np.interp(times_s, track[:, 0], places_m))) * self._pinned
            turns_rad = np.subtract(*np.interp(times_s[::-1], track[:, 0], headings_rad))
            errors = _errors(self._moves_m, moves_m, inside) + _errors(
                self._turns_rad, turns_rad, inside
            )
            shares = errors / np.maximum((motion * inside).sum(axis=1), 1e-9)
            least = max(_FEWEST_PAIRS, _LEAST_SHARE * self._most_covered(track) * len(motion))
            return np.where((inside.sum(axis=1) >= least) & (shares > 0), shares, np.inf)

        likely_s = [0.0, by_arrival_s, self._first_s - track[0, 0]]
        offsets_s = np.add.outer(likely_s, _NEAR_S).ravel()
        coarse = misfits(offsets_s)
        fine_s = offsets_s[np.argmin(coarse)] + _FINE_S
        fine = misfits(fine_s)
        best_s, best = float(fine_s[np.argmin(fine)]), float(fine.min())
        plain = float(misfits(plain_s + np.arange(-1, 1.1, 0.1) * _LEAST_OFFSET_S).min())
        rival = coarse[abs(offsets_s - best_s) > 1].min()
        if best < AGREEING and _CLEAR_GAIN * best < rival:
            return Fit(best_s * (abs(best_s) > _LEAST_OFFSET_S), best, True)
        # A drive that repeats itself fits several offsets, and the recorder's clock can choose.
        arrived = float(misfits(np.array([by_arrival_s]))[0])
        if arrived < AGREEING and _CLEAR_GAIN * arrived < plain:
            return Fit(by_arrival_s, arrived)
        return Fit(plain_s, plain if math.isfinite(plain) else math.nan)

    def _covered(self, track: Floats, offset_s: float) -> float:
        times_s = self._times_s - offset_s
        return float(np.mean((times_s >= track[0, 0]) & (times_s <= track[-1, 0])))

    def _most_covered(self, track: Floats) -> float:
        return min(1.0, float(np.ptp(track[:, 0]) / np.ptp(self._times_s)))


def _errors(seen: Floats, reckoned: Floats, inside: Floats) -> Floats:
    """For each row of `reckoned`, at its best gain. An upside-down sensor's gain is negative."""
    seen, reckoned = seen * inside, reckoned * inside
    fair = reckoned * (abs(abs(reckoned) - abs(seen)) < _WORST_ERROR)
    gains = (seen * fair).sum(axis=1) / np.maximum((fair**2).sum(axis=1), 1e-12)
    gains = np.copysign(np.clip(abs(gains), *_GAINS), gains)
    return np.asarray(np.minimum(abs(seen - gains[:, None] * reckoned), _WORST_ERROR).sum(axis=1))
