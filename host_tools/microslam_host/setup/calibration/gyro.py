"""A gyro's sign and scale, from how its turns compare with those of the mapped path."""

import copy
import math
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise

import numpy as np
import scipy

from microslam.geometry import ORIGIN
from microslam.sensing.heading import Heading
from microslam.settings import Settings
from microslam_host.arrays import Floats
from microslam_host.formats.logs import Log, Step
from microslam_host.mapping import Run
from microslam_host.setup.calibration.estimate import Calibration, judged
from microslam_host.setup.calibration.moves import wheel_motions

_ROUNDS = 4  # A path leans towards the scale that it was mapped with.
_STRETCH_S = 3.0
_LEAST_TURNING_RAD = 1.5
_FEWEST_STRETCHES = 3
_NOISE_RAD = 0.02  # of a stretch's turn; a greater miss counts for less


def with_gyro(
    result: Calibration, log: Log, settings: Settings, map_log: Callable[[Log, Settings], Run]
) -> Calibration:
    """`result`, and gyro.scale if the log has a gyro. The robot is mapped as `result` mends it."""
    mended = copy.deepcopy(settings)
    if not (gyro := mended.get("gyro")) or not any(step.gyro for step in log.steps):
        return result
    for title, table in mended.items():
        if isinstance(table, dict):
            table.update(result.changes.get(title, {}))
    was, turns_rad = gyro["scale"], _turns_rad(log.steps, mended)
    scale, error = was, math.inf
    if "log" not in result.changes:  # Otherwise the scans are mirrored until they are read again.
        sign, _ = _fit(log, turns_rad, map_log(log, {**mended, "gyro": None}))
        scale = math.copysign(was, sign)
        for _ in range(_ROUNDS):
            gyro["scale"] = scale
            scale, error = _fit(log, turns_rad, map_log(log, mended))
            if abs(scale - gyro["scale"]) < error or not 0.5 <= abs(scale) <= 2:
                break
    estimate = judged("gyro", "scale", was, scale, error if 0.5 <= abs(scale) <= 2 else math.inf)
    changes = dict(result.changes)
    if estimate.differs and estimate.found is not None:
        changes["gyro"] = {"scale": estimate.found}
    return replace(result, findings=[*result.findings, estimate], changes=changes)


def _turns_rad(steps: list[Step], settings: Settings) -> Floats:
    """Each step's by the chip, less its bias; NaN where it did not say."""
    heading, turns_rad = Heading(1.0, counted=True), []
    for step, motion in zip(steps, wheel_motions(steps, settings["wheels"]), strict=True):
        heading.correct(motion, 0, step.gyro or (0, 0), ORIGIN)
        turns_rad.append(heading.turn_rad if step.gyro else None)
    return np.array(turns_rad, float)


def _fit(log: Log, turns_rad: Floats, run: Run) -> tuple[float, float]:
    """The path's turns over the gyro's, and the standard error of that."""
    stamps_s, path = np.array([step.stamp_s for step in log.steps]), run.path()
    marks = np.unique(np.searchsorted(stamps_s, np.arange(stamps_s[0], stamps_s[-1], _STRETCH_S)))
    if len(marks) <= _FEWEST_STRETCHES or not len(path):
        return 1.0, math.inf
    # A stretch ends where the robot turns least, so that a scan's lateness counts for nothing.
    rates = np.convolve(abs(np.nan_to_num(turns_rad, nan=1)), np.ones(5), "same")
    marks = np.array([first + rates[first:last].argmin() for first, last in pairwise(marks)])
    mapped = np.diff(np.interp(stamps_s[marks], path[:, 0], np.unwrap(path[:, 3])))
    sensed = np.add.reduceat(np.append(turns_rad, 0), marks + 1)[:-1]
    mapped, sensed = mapped[~np.isnan(sensed)], sensed[~np.isnan(sensed)]
    if len(sensed) < _FEWEST_STRETCHES or abs(sensed).sum() < _LEAST_TURNING_RAD:
        return 1.0, math.inf
    # The second unknown is what is left of the bias.
    slopes = np.column_stack([sensed, np.ones(len(sensed))])
    fit = scipy.optimize.least_squares(
        lambda unknowns: slopes @ unknowns - mapped, [0.0, 0.0], loss="soft_l1", f_scale=_NOISE_RAD
    )
    noise_rad = max(_NOISE_RAD / 4, float(np.median(abs(fit.fun))) * 1.5)
    return float(fit.x[0]), noise_rad / max(1e-9, float(np.linalg.norm(sensed - sensed.mean())))
