"""What a LiDAR's beams find on a real robot: the floor, the robot's own posts, sunlight, noise."""

import cmath
import math

import numpy as np
from numba import njit

from microslam.geometry import Pose, compose
from microslam.settings import RangerSettings
from microslam_host.arrays import Floats
from microslam_host.simulator.body import Body
from microslam_host.simulator.flaws import Flaws
from microslam_host.simulator.scanner import STRENGTH, VirtualLidar

Post = tuple[float, float, float]  # first and last degree in the robot's frame, and metres

_POSTS = [(at - 2.5, at + 2.5, 0.08) for at in (45, 135, 225, 315)]
_HAND_HEIGHT_M, _CEILING_M = 1.0, 2.0
_SUN_HALF_RAD, _SUN_SHARE = math.radians(30), 0.3
_SUN_RANGES_MM, _SUN_STRENGTHS = (150, 800), (5, 30)
_WINDOW_DEPTH_M = 0.2  # A window's box may lie this far inside its wall.


class Optics:
    def __init__(self, ranger: RangerSettings, body: Body, flaws: Flaws, seed: int) -> None:
        self.posts: list[Post] = [*_POSTS] if flaws.posts else []
        self._ranger, self._body, self._flaws = ranger, body, flaws
        self._random = np.random.default_rng(seed)
        lowest_rad = np.random.default_rng([seed, 1]).uniform(-math.pi, math.pi)
        self.lean = cmath.rect(-math.radians(flaws.tilt_deg), lowest_rad)  # as the body's

    def measure(self, lidar: VirtualLidar, start: Pose, time_s: float, step_s: float) -> None:
        """Cast a step's beams, each from the pose at its own time."""
        ranger, body, flaws = self._ranger, self._body, self._flaws
        parts, angles_deg = lidar.spin(step_s)
        if not len(parts):
            return
        sign, end = -1 if ranger["upside_down"] != lidar.CLOCKWISE else 1, body.pose
        aside_m, toe_rad = sign * lidar.PARALLAX[0] / 1000, sign * lidar.PARALLAX[1]
        headings = _aim(parts, angles_deg, ranger["yaw_deg"], sign, start[2], end[2], toe_rad)
        mount = (ranger["x_mm"] / 1000, ranger["y_mm"] / 1000, 0.0)
        (x0, y0, _), (x1, y1, _) = compose(start, mount), compose(end, mount)
        first, last = [
            (x0 + p * (x1 - x0), y0 + p * (y1 - y0)) for p in (parts.item(0), parts.item(-1))
        ]
        ranges_m = body.world.cast(first, last, headings, time_s, aside_m)
        if lean := self.lean + body.lean:
            height_m = _HAND_HEIGHT_M if flaws.wobble_deg else flaws.height_m
            _slant(ranges_m, headings, end[2] + cmath.phase(lean), abs(lean), height_m)
        for post in self.posts:
            _shade(ranges_m, angles_deg, float(ranger["yaw_deg"]), sign, *map(float, post))
        noise, luck = self._random.standard_normal(len(parts)), self._random.random(len(parts))
        ranges_mm = _blur(
            ranges_m, noise, flaws.range_noise_m, flaws.range_noise_share,
            luck, flaws.missed_returns, flaws.blind_m,
        )  # fmt: skip
        strengths = np.full(len(parts), STRENGTH)
        if "sun" in body.world.kinds:
            self._dazzle(last, headings, time_s, ranges_mm, strengths)
        lidar.report(time_s + parts * step_s, angles_deg, ranges_mm, strengths)

    def _dazzle(
        self, at: tuple[float, float], headings: Floats, time_s: float,
        ranges_mm: Floats, strengths: Floats,
    ) -> None:  # fmt: skip
        """Towards a window that is in sight, some readings are false, near and weak."""
        world, dice = self._body.world, self._random
        for window in world.of_kind("sun"):
            away_m, bearing = cmath.polar(window.centre - complex(*at))
            facing = np.cos(headings - bearing) > math.cos(_SUN_HALF_RAD)
            near_m = away_m - min(window.halves) - _WINDOW_DEPTH_M
            if facing.any() and world.cast(at, at, np.array([bearing]), time_s)[0] > near_m:
                false = facing & (dice.random(len(headings)) < _SUN_SHARE)
                ranges_mm[false] = dice.uniform(*_SUN_RANGES_MM, false.sum())
                strengths[false] = dice.uniform(*_SUN_STRENGTHS, false.sum())


# Compiled, because NumPy's overhead on a step's few beams would be most of a drive's cost.


@njit(cache=True)
def _aim(
    parts: Floats, angles_deg: Floats, yaw_deg: float, sign: int,
    start_rad: float, end_rad: float, toe_rad: float,
) -> Floats:  # fmt: skip
    headings = np.empty(len(parts))
    for i in range(len(parts)):
        body_rad = start_rad + parts[i] * (end_rad - start_rad)
        headings[i] = math.radians(yaw_deg + sign * angles_deg[i]) + body_rad + toe_rad
    return headings


@njit(cache=True)
def _slant(ranges_m: Floats, headings: Floats, up: float, tilt: float, height_m: float) -> None:
    """Walls are met aslant, and far off the floor or the ceiling is."""
    for i in range(len(ranges_m)):
        rise = tilt * math.cos(headings[i] - up)
        room_m = _CEILING_M - height_m if rise > 0 else height_m
        ranges_m[i] = min(ranges_m[i] / abs(math.cos(rise)), room_m / (abs(math.sin(rise)) + 1e-9))


@njit(cache=True)
def _shade(
    ranges_m: Floats, angles_deg: Floats, yaw_deg: float, sign: int,
    first_deg: float, last_deg: float, range_m: float,
) -> None:  # fmt: skip
    for i in range(len(ranges_m)):
        if (yaw_deg + sign * angles_deg[i] - first_deg) % 360 <= (last_deg - first_deg) % 360:
            ranges_m[i] = range_m


@njit(cache=True)
def _blur(
    ranges_m: Floats, noise: Floats, noise_m: float, share: float,
    luck: Floats, missed: float, blind_m: float,
) -> Floats:  # fmt: skip
    ranges_mm = np.zeros(len(ranges_m))
    for i, range_m in enumerate(ranges_m):
        if luck[i] >= missed and blind_m <= range_m < math.inf:
            ranges_mm[i] = (range_m + noise[i] * max(noise_m, share * range_m)) * 1000
    return ranges_mm
