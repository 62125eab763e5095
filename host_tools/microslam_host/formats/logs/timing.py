"""How long a log's sweeps took, which way they ran and how late they came, from the drive itself.

Turning stretches or squeezes a sweep, so scans from the start or the end of a turn agree with their
neighbours only under the true duration. And they show each turn later than odometry, by the lag.
Drivers of clockwise sensors reverse the ranges without saying so, so no bag is trusted for the way.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.interpolate import PchipInterpolator

from microslam.geometry import ORIGIN, between, compose
from microslam.sensing.odometry import Odometry, count_change
from microslam.settings import Settings
from microslam_host.arrays import Complexes, Floats
from microslam_host.formats.logs.log import Log, Step
from microslam_host.formats.logs.matching import match

_SLOWEST_S = 0.45  # Scans farther apart are a selection, and tell nothing of their own time.
_APART_S = 0.35
_MOST_PAIRS, _FEWEST_PAIRS = 24, 8
_CLEAR_SKEW_RAD = math.radians(2.5)
_CLEAR_GAIN = 1.03  # in the overlap of scans
_LAGS_S = np.arange(-0.2, 0.401, 0.005)
_CLEAR_LAG_S, _CLEAR_LAG_GAIN = 0.02, 1.5
_COUNTER_BITS = 29


@dataclass(frozen=True)
class Timing:
    duration_s: float  # negative if the last range was measured first
    lag_s: float  # from the middle of a sweep to its stamp
    overlap: float = 0.0


def correct(log: Log, settings: Settings) -> None:
    """Give each step its duration, and the odometry of its sweep's end. Says what it finds."""
    steps = log.steps
    if len(steps) < 3 * _FEWEST_PAIRS or "cone_deg" in settings["ranger"]:
        return
    period_s = float(np.median(np.diff([step.stamp_s for step in steps])))
    if not 0 < period_s < _SLOWEST_S:
        return
    drive, stated_s = _Drive(steps, settings, period_s), steps[len(steps) // 2].duration_s
    timing = drive.find(stated_s, log.sweep_s) if len(drive.pairs) >= _FEWEST_PAIRS else None
    if timing is None:
        return
    late_s = timing.lag_s - stated_s / 2
    if abs(timing.duration_s) not in (stated_s, log.sweep_s):
        order = "first range to its last" if timing.duration_s > 0 else "last range to its first"
        log.warnings.append(
            f"a sweep seems to take {abs(timing.duration_s):.2f} s, from its {order}; "
            "the scans were corrected for the motion meanwhile"
        )
    if abs(late_s) >= _CLEAR_LAG_S:
        log.warnings.append(
            f"the scans seem to be stamped {abs(late_s):.2f} s {'late' if late_s > 0 else 'early'} "
            "against the odometry; that was allowed for"
        )
    log.steps = drive.retimed(timing, bool(stated_s))


class _Drive:
    def __init__(self, steps: list[Step], settings: Settings, period_s: float) -> None:
        self._steps, self._settings, self._period_s = steps, settings, period_s
        # A head spins more evenly than its scans are stamped.
        turns = np.rint(np.diff([step.stamp_s for step in steps]) / period_s).clip(1)
        self._times_s = np.concatenate([[0], np.cumsum(turns)]) * period_s
        self._track = self._curve(_poses(steps, settings))
        self._apart = max(1, round(_APART_S / period_s))
        self.pairs = self._telling_pairs()

    def find(self, stated_s: float, sweep_s: float) -> Timing | None:
        """None if the log is right as it stands. A `sweep_s` that fits, either way, is believed."""
        best = plain = self._fit(stated_s, stated_s / 2)
        if sweep_s:
            best = self._best(plain, [sweep_s, -sweep_s])
        if not stated_s and best.overlap <= _CLEAR_GAIN * plain.overlap:
            best = plain
            for shares in ((-1, -0.5, 0.5, 1), (-0.25, 0.25), (-0.125, 0.125)):
                tried_s = [best.duration_s + share * self._period_s for share in shares]
                best = self._best(best, [d for d in tried_s if abs(d) < 1.01 * self._period_s])
                if best is plain:
                    break
            best = best if best.overlap > _CLEAR_GAIN * plain.overlap else plain
        return None if best is plain and abs(best.lag_s - stated_s / 2) < _CLEAR_LAG_S else best

    def retimed(self, timing: Timing, stated: bool) -> list[Step]:
        half_s, order = abs(timing.duration_s) / 2, -1 if timing.duration_s < 0 else 1
        ends_s, back_s = self._times_s - timing.lag_s + half_s, 0 if stated else half_s
        ends, middles, share = self._at(ends_s), self._at(ends_s - back_s), back_s / self._period_s
        bits = min(self._settings["wheels"]["counter_bits"], _COUNTER_BITS)
        ticks = self._counts([step.ticks for step in self._steps], bits, ends_s)
        gyros = self._counts([step.gyro for step in self._steps], _COUNTER_BITS, ends_s)
        return [
            replace(
                step,
                ticks=ticks[at],
                gyro=gyros[at],
                pose=step.pose and tuple(ends[at].tolist()),
                angles_rad=step.angles_rad[::order],
                ranges_m=step.ranges_m[::order],
                duration_s=abs(timing.duration_s),
                stamped=(*between(ends[at].tolist(), middles[at].tolist()), share),
            )
            for at, step in enumerate(self._steps)
        ]

    def _best(self, known: Timing, durations_s: list[float]) -> Timing:
        tried = (self._fit(duration_s, known.lag_s) for duration_s in durations_s)
        return max([known, *tried], key=lambda timing: timing.overlap)

    def _curve(self, rows: Floats) -> PchipInterpolator:
        return PchipInterpolator(self._times_s, rows)

    def _at(self, times_s: Floats) -> Floats:
        return np.asarray(self._track(np.clip(times_s, 0, self._times_s[-1])))

    def _counts(
        self, counters: list[tuple[int, int] | None], bits: int, times_s: Floats
    ) -> list[tuple[int, int] | None]:
        if None in counters:
            return counters
        raw = np.array(counters, dtype=np.int64)
        changes = np.vectorize(count_change)(raw[1:], raw[:-1], bits)
        unwrapped = np.cumsum(np.concatenate([raw[:1], changes]), axis=0)
        counts = np.rint(
            self._curve(unwrapped.astype(float))(np.clip(times_s, 0, self._times_s[-1]))
        )
        return [(int(one), int(other)) for one, other in counts]

    def _telling_pairs(self) -> list[int]:
        """The first scans of pairs between which the turn changes most, but by no jump."""
        times_s, half_s, apart = self._times_s, self._period_s / 2, self._apart
        skews_rad = (self._at(times_s + half_s) - self._at(times_s - half_s))[:, 2]
        contrast_rad = abs(skews_rad[apart:] - skews_rad[:-apart])
        unbroken = times_s[apart:] - times_s[:-apart] < (apart + 0.5) * self._period_s
        usable = np.flatnonzero(unbroken & (contrast_rad > _CLEAR_SKEW_RAD) & (contrast_rad < 1))
        strongest = np.sort(usable[np.argsort(-contrast_rad[usable])[: 3 * _MOST_PAIRS]])
        return [int(at) for at in strongest[:: -(-len(strongest) // _MOST_PAIRS) or 1]]

    def _fit(self, duration_s: float, lag_s: float) -> Timing:
        """The lag that goes with a duration, and how well the pairs then overlap."""
        for _ in range(2):
            turns_rad, overlap = self._match(duration_s, lag_s)
            found_s = self._lag(turns_rad, lag_s)
            if not duration_s or abs(found_s - lag_s) < _CLEAR_LAG_S:
                break
            lag_s = found_s
        return Timing(duration_s, found_s, overlap)

    def _match(self, duration_s: float, lag_s: float) -> tuple[dict[int, float], float]:
        turns_rad, overlap = {}, 0.0
        for first in self.pairs:
            both = [first, first + self._apart]
            start, end = self._at(self._times_s[both] - lag_s).tolist()
            x_m, y_m, turn_rad = between(start, end)
            before, after = (self._points(at, duration_s, lag_s) for at in both)
            guesses_rad = turn_rad + np.array([0, -0.2, 0.2])
            if fit := match(before, after, np.full(3, complex(x_m, y_m)), guesses_rad):
                turns_rad[first], overlap = fit.turn_rad, overlap + fit.overlap
        return turns_rad, overlap

    def _lag(self, turns_rad: dict[int, float], usual_s: float) -> float:
        """That at which odometry, with its scale left free, turns as the scans do."""
        if len(turns_rad) < _FEWEST_PAIRS:
            return usual_s
        firsts, seen = np.array(list(turns_rad)), np.array(list(turns_rad.values()))
        lags_s = np.append(_LAGS_S, usual_s)[:, None]
        ends, starts = (self._at(self._times_s[firsts + on] - lags_s) for on in (self._apart, 0))
        turned = (ends - starts)[..., 2]
        misfits = [
            np.mean(np.minimum(abs(seen - k * turned), 0.2), axis=1)
            for k in np.arange(0.7, 1.31, 0.02)
        ]
        misfit = np.min(misfits, axis=0)
        best = int(np.argmin(misfit))
        return float(lags_s[best, 0]) if misfit[best] * _CLEAR_LAG_GAIN < misfit[-1] else usual_s

    def _points(self, at: int, duration_s: float, lag_s: float) -> Complexes:
        """A scan as seen from the middle of its sweep, in the robot's frame."""
        step, ranger = self._steps[at], self._settings["ranger"]
        offsets_s = np.append(np.linspace(-0.5, 0.5, len(step.ranges_m)) * duration_s, 0)
        x_m, y_m, heading_rad = self._at(self._times_s[at] - lag_s + offsets_s).T
        angles_rad = (
            math.radians(ranger["yaw_deg"]) + step.angles_rad * (-1) ** ranger["upside_down"]
        )
        points = (
            step.ranges_m * np.exp(1j * angles_rad) + complex(ranger["x_mm"], ranger["y_mm"]) / 1000
        )
        places = x_m + 1j * y_m
        points = points * np.exp(1j * heading_rad[:-1]) + places[:-1] - places[-1]
        valid = (step.ranges_m * 1000 > ranger["min_range_mm"]) & (
            step.ranges_m * 1000 < ranger["max_range_mm"]
        )
        return np.asarray(points[valid] * np.exp(-1j * heading_rad[-1]))


def _poses(steps: list[Step], settings: Settings) -> Floats:
    """By odometry, with the heading unwrapped."""
    odometry, poses = Odometry(settings["wheels"]), [ORIGIN]
    for step in steps:
        poses.append(
            compose(poses[-1], odometry.advance(*step.ticks)) if step.ticks else step.pose or ORIGIN
        )
    rows = np.array(poses[1:])
    rows[:, 2] = np.unwrap(rows[:, 2])
    return rows
