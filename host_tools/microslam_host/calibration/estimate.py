"""The fine fit: six numbers that make odometry agree with the scans."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import least_squares

from microslam.geometry import wrap
from microslam_host.calibration.mount import Changes, mirror_changes, vote
from microslam_host.calibration.moves import Moves, carried, measure
from microslam_host.logs import Log

_STRETCHES = 400
_SHIFT_NOISE_M, _TURN_NOISE_RAD = 0.01, 0.015  # of one stretch, wheels and scans together
# The unknowns: factors on odometry's distances and turns, its drift in rad/m, and the sensor's
# x_m, y_m and yaw_rad. This is how far each is expected to lie from the settings.
_PRIOR_SPREAD = np.array([0.3, 0.5, 0.3, 0.05, 0.05, 1.0])
# A setting's decimals, and the largest standard error at which it counts as found.
_PRECISION = {
    "mm_per_tick": (5, 0.03),
    "right_scale": (4, 0.01),
    "track_mm": (1, 0.03),
    "x_mm": (0, 10.0),
    "y_mm": (0, 10.0),
    "yaw_deg": (1, 3.0),
}
_RELATIVE = ("mm_per_tick", "track_mm")
# Smaller differences are within the method's own bias.
_LEAST_CHANGE = {"mm_per_tick": 0.005, "right_scale": 0.001, "track_mm": 0.005}
_LEAST_CHANGE |= {"x_mm": 15.0, "y_mm": 15.0, "yaw_deg": 0.5}


@dataclass(frozen=True)
class Finding:
    """One key of a robot file. `found` is None if the drive does not show it."""

    table: str
    key: str
    was: float
    found: float | None
    error: float  # one standard error
    differs: bool


@dataclass(frozen=True)
class Calibration:
    stretches: int
    mirrored: bool | None  # whether the settings had the beams going the wrong way round
    findings: list[Finding]
    # True distance and turn over odometry's. All that a log of poses can say about the wheels.
    distance_factor: float | None
    turn_factor: float | None
    changes: Changes  # for `robot_file.update`


def calibrate(log: Log, settings: dict[str, Any]) -> Calibration:
    verdict = vote(measure(log, settings, _STRETCHES // 4, trust_mount=False), settings["ranger"])
    ranger = dict(settings["ranger"])
    ranger["upside_down"] ^= bool(verdict.mirrored)
    if verdict.yaw_deg is not None:
        ranger["yaw_deg"] = verdict.yaw_deg
    moves = measure(log, {**settings, "ranger": ranger}, _STRETCHES, trust_mount=True)
    values, covariance = _fit(moves, ranger)
    errors = np.sqrt(np.diag(covariance))

    findings = _mount_findings(settings["ranger"], values, errors, verdict.yaw_deg is not None)
    if log.steps[0].ticks is not None:
        findings[:0] = _wheel_findings(settings["wheels"], values, errors)
    changes = mirror_changes(log, settings) if verdict.mirrored else {}
    for finding in findings:
        if finding.differs:
            changes.setdefault(finding.table, {})[finding.key] = finding.found
    distance, turn = (float(values[i]) if errors[i] < 0.03 else None for i in (0, 1))
    return Calibration(len(moves.pinned), verdict.mirrored, findings, distance, turn, changes)


def _fit(moves: Moves, ranger: dict[str, Any]) -> tuple[NDArray[Any], NDArray[Any]]:
    mount = ranger["x_mm"] / 1000, ranger["y_mm"] / 1000, math.radians(ranger["yaw_deg"])
    prior = np.array([1.0, 1.0, 0.0, *mount])

    def misfit(values: NDArray[Any]) -> NDArray[Any]:
        distance, turn, drift, x_m, y_m, yaw_rad = values
        turn_rad = turn * moves.wheel_turn_rad + drift * moves.wheel_shift_m.real
        shift_m = distance * moves.wheel_shift_m * np.exp(0.5j * (turn_rad - moves.wheel_turn_rad))
        seen_m = carried(complex(x_m, y_m), shift_m, turn_rad) * np.exp(-1j * yaw_rad)
        miss = (seen_m - moves.sensor_shift_m)[moves.pinned] / _SHIFT_NOISE_M
        turn_miss = (turn_rad - moves.sensor_turn_rad) / _TURN_NOISE_RAD
        return np.concatenate([miss.real, miss.imag, turn_miss, (values - prior) / _PRIOR_SPREAD])

    # The convex loss finds the valley; the other then all but ignores slips and bad matches.
    rough = least_squares(misfit, prior, loss="soft_l1")
    fine = least_squares(misfit, rough.x, loss="cauchy", f_scale=2.0)
    information = fine.jac.T @ fine.jac + np.diag(0.01 / _PRIOR_SPREAD**2)
    return fine.x, np.linalg.inv(information)


def _wheel_findings(
    wheels: dict[str, Any], values: NDArray[Any], errors: NDArray[Any]
) -> list[Finding]:
    """A spin shows only the track over the wheels' size, so then the size is taken as given."""
    distance, turn, drift = values[:3]
    distance_error = errors[0]
    if distance_error > _PRECISION["mm_per_tick"][1]:
        distance, distance_error = 1.0, 0.0
    track_mm = wheels["track_mm"] * distance / turn
    imbalance = drift * track_mm / 2000
    left, right = distance - imbalance, distance + imbalance
    track_error = math.hypot(distance_error / distance, errors[1] / turn) * track_mm
    tick_mm = wheels["mm_per_tick"]
    estimates = {
        "mm_per_tick": (tick_mm * left, tick_mm * errors[0]),
        "right_scale": (wheels["right_scale"] * right / left, errors[2] * track_mm / 1000),
        "track_mm": (track_mm, track_error),
    }
    return [_finding("wheels", key, wheels[key], *estimate) for key, estimate in estimates.items()]


def _mount_findings(
    ranger: dict[str, Any], values: NDArray[Any], errors: NDArray[Any], voted: bool
) -> list[Finding]:
    yaw_deg = math.degrees(wrap(values[5]))
    return [
        _finding("ranger", "x_mm", ranger["x_mm"], values[3] * 1000, errors[3] * 1000),
        _finding("ranger", "y_mm", ranger["y_mm"], values[4] * 1000, errors[4] * 1000),
        _finding(
            "ranger",
            "yaw_deg",
            ranger["yaw_deg"],
            yaw_deg,
            math.degrees(errors[5]) if voted else 180,
        ),
    ]


def _finding(table: str, key: str, was: float, found: float, error: float) -> Finding:
    decimals, largest_error = _PRECISION[key]
    unit = was if key in _RELATIVE else 1.0
    change = abs((found - was + 180) % 360 - 180 if key == "yaw_deg" else found - was)
    differs = change > max(3 * error, _LEAST_CHANGE[key] * unit)
    # A gross mistake is worth mending even with a rough figure.
    if not (0 < error <= largest_error * unit or (differs and change > 5 * error)):
        return Finding(table, key, was, None, float(error), False)
    rounded = round(float(found), decimals) if decimals else round(found)
    return Finding(table, key, was, rounded, float(error), bool(differs))
