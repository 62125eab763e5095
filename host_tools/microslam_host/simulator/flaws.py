"""How a real robot differs from its robot file."""

from dataclasses import dataclass, replace
from typing import Any

from microslam_host.errors import UserError


@dataclass(frozen=True)
class Flaws:
    """The defaults are a careful hobby build's."""

    left_scale: float = 1.007  # true travel over nominal: 0.5 mm on a 65 mm wheel
    right_scale: float = 1.0
    track_scale: float = 1.03
    slip_m: float = 0.004  # each wheel's random slip over one metre, as a standard deviation
    range_noise_m: float = 0.01
    missed_returns: float = 0.02
    wobble_deg: float = 0.0  # of a ranger in a walker's hand, to each side about every axis
    turn_slip: float = 0.0  # the share of every turn that is lost, as tracks lose it
    gyro_bias_deg_s: float = 1.5
    gyro_wander_deg_s: float = 0.02  # of the bias, over a minute
    gyro_noise_deg_s: float = 0.15  # of a sample
    gyro_scale_error: float = 0.015  # one way or the other
    dead_band: float = 0.08  # the duty that a motor's friction takes
    lag_s: float = 0.08
    strengths: tuple[float, float] = (1.15, 1.05)  # each motor's top speed over `max_speed_mm_s`
    sag: float = 0.0  # the share of the battery's voltage that two stalled motors take
    late_s: float = 0.0  # of a LiDAR's bytes
    range_noise_share: float = 0.0
    blind_m: float = 0.0  # Nothing nearer gives an echo.
    tilt_deg: float = 0.0  # of a LiDAR on its mount, in a direction that the seed picks
    height_m: float = 0.1  # of its beams
    posts: bool = False


FLAWLESS = Flaws(1.0, 1.0, 1.0, 0.0, 0.0, 0.0, gyro_wander_deg_s=0.0, gyro_scale_error=0.0)

NAMED: dict[str, dict[str, Any]] = {
    "weak_motors": {"dead_band": 0.35, "lag_s": 0.3, "strengths": (1.15, 1.0), "sag": 0.15},
    "rough_wheels": {"left_scale": 1.03, "track_scale": 1.1},
    "late_scans": {"late_s": 0.1},
    "noisy_scans": {"range_noise_share": 0.02, "missed_returns": 0.05, "blind_m": 0.15},
    "tilt": {"tilt_deg": 2.0},
    "posts": {"posts": True},
}


def named_flaws(names: str) -> Flaws:
    """Of `none`, `all`, or names with commas between, which add to the default flaws."""
    if names == "none":
        return FLAWLESS
    flaws = Flaws()
    for name in NAMED if names == "all" else map(str.strip, names.split(",")):
        if name not in NAMED:
            raise UserError(
                f"--flaws: {name!r} is not a flaw; give all, none, or some of {','.join(NAMED)}"
            )
        flaws = replace(flaws, **NAMED[name])
    return flaws
