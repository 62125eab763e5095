"""LaserScans as steps. Their ranges' unit is settled later, as any log's is."""

import math
from dataclasses import dataclass, field

import numpy as np

from microslam_host.arrays import Floats
from microslam_host.formats.logs import common, travel, units
from microslam_host.formats.logs.bags import clocks
from microslam_host.formats.logs.bags.contents import Scan
from microslam_host.formats.logs.log import Step
from microslam_host.formats.logs.source import Source

_WIDEST_RAD = 1.1 * math.tau
_FEWEST_READINGS = 20


@dataclass
class Sweeps:
    """One topic's scans in the order received. The steps have no poses yet."""

    steps: list[Step] = field(default_factory=list)
    durations_s: list[float] = field(default_factory=list)
    ahead_s: float = 0.0  # of the recorder's clock
    farthest_m: float = 0.0

    @property
    def middles_s(self) -> Floats:
        return np.asarray([step.stamp_s for step in self.steps] + np.array(self.durations_s) / 2)


def sweeps(source: Source, topic: str, scans: list[Scan]) -> Sweeps:
    scans = sorted(scans, key=lambda scan: scan.received_s)
    found, remarks = Sweeps(), list[str]()
    times_s = np.array([(scan.stamp_s, scan.received_s) for scan in scans])
    stamps_s, found.ahead_s = clocks.steady(topic, times_s, remarks)
    most = max(len(scan.ranges_m) for scan in scans)
    stride = math.ceil(most / common.MAX_BEAMS) or 1
    if stride > 1:
        remarks.append(f"scans have up to {most} beams; one in {stride} was kept")
    with np.errstate(invalid="ignore"):  # Damage can make a signalling NaN.
        ranges, found.farthest_m = _within_limits(source, topic, scans)
    for stamp_s, scan, ranges_m in zip(stamps_s.tolist(), scans, ranges, strict=True):
        try:
            first_rad, step_rad, remark = _fan(scan)
        except ValueError as error:
            cause = f"in {topic}, {error}"
            remarks.append(f"{cause}; such scans were left out")
            continue
        remarks += [f"in {topic}, {remark}"] * bool(remark)
        angles_rad = first_rad + step_rad * np.arange(0, len(ranges_m), stride)
        found.steps.append(Step(stamp_s, angles_rad=angles_rad, ranges_m=ranges_m[::stride]))
        found.durations_s.append(scan.duration_s)
    if not found.steps:
        raise source.error(f"{cause}; mend the sensor's driver")
    for remark in dict.fromkeys(remarks):
        source.warn(remark)
    return found


def _within_limits(source: Source, topic: str, scans: list[Scan]) -> tuple[list[Floats], float]:
    """The ranges and their reach. Limits that allow next to no range are in another unit."""
    ranges = [scan.ranges_m for scan in scans]
    reaches = [scan.farthest_m if scan.farthest_m > 0 else math.inf for scan in scans]
    limited = [
        np.where((scan.ranges_m < scan.nearest_m) | (scan.ranges_m >= reach), 0, scan.ranges_m)
        for scan, reach in zip(scans, reaches, strict=True)
    ]
    readings, kept = travel.sample(ranges), travel.sample(limited)
    if len(readings) < _FEWEST_READINGS or len(kept) > 0.02 * len(readings):
        ranges = limited
    elif np.median(readings) < units.POSSIBLE_RANGES_M[1]:
        source.warn(f"range_min and range_max of {topic} allow no range, and were ignored")
        reaches = [math.inf]
    return common.valid_scans(source, ranges), max(reaches)


def _fan(scan: Scan) -> tuple[float, float, str]:
    """The first angle, the step, and what was wrong. Raises ValueError if they cannot be told."""
    gaps = len(scan.ranges_m) - 1
    first, span, step, remark = scan.first_rad, scan.last_rad - scan.first_rad, scan.step_rad, ""
    if gaps < 0:
        raise ValueError("ranges is empty")
    if 2 * _WIDEST_RAD < max(abs(first), abs(first + span)) <= 720:
        first, span = math.radians(first), math.radians(span)
        step = math.radians(step) if abs(step) * gaps > _WIDEST_RAD else step
        remark = "the angles are in degrees, and were converted"
    if not abs(first) < 2 * _WIDEST_RAD:
        raise ValueError("angle_min is not in radians")
    stated, slack, has_span = abs(step) * gaps, 2 * abs(step), 0 < abs(span) < _WIDEST_RAD
    possible = not gaps or 0 < stated < min(math.tau + slack, 2 * _WIDEST_RAD)
    if possible and not (has_span and abs(stated - abs(span)) > 0.1 * abs(span) + slack):
        return first, step, remark
    if possible and not math.isclose(abs(span), math.tau, rel_tol=0.02):
        return first, step, "angle_increment does not lead to angle_max; the increment was used"
    if not has_span:
        raise ValueError("neither angle_increment nor angle_max gives the angles in radians")
    # The last beam of a whole turn is not the first again.
    step = span / max(1, gaps + math.isclose(abs(span), math.tau, rel_tol=1e-4))
    return (
        first,
        step,
        "angle_increment does not fit a full turn; angle_min and angle_max were used",
    )
