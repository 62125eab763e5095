"""Closing long loops: recognising a mapped corridor that lies beyond a match's reach."""

from math import cos, sin, sqrt

from microslam.geometry import Pose
from microslam.slam.maps.matcher import Matcher

_SPREAD_M2_PER_M = 0.02  # how the position's variance grows while no mapped wall is in sight
_SPREAD_BY_GYRO = 0.004  # Most of that comes of the heading.
_LEAST_M, _MOST_M = 0.6, 2.2  # the search goes two standard deviations aside, within these
_HELD_FIT = 0.4
_REACH_CELLS = 6


class Loops:
    """Keeps the position's covariance relative to the mapped walls, in the map's frame."""

    def __init__(self, matcher: Matcher) -> None:
        self._matcher = matcher
        self._xx = self._xy = self._yy = 0.0

    def travel(self, distance_m: float, by_gyro: bool) -> None:
        growth = distance_m * (_SPREAD_BY_GYRO if by_gyro else _SPREAD_M2_PER_M)
        self._xx += growth
        self._yy += growth

    def shift(
        self, root: int, pose: Pose, normal_rad: float, cell_m: float
    ) -> "tuple[float, float]":
        """How far to move so that the corridor in the cloud lies on a mapped one, if any does."""
        matcher, c, s = self._matcher, cos(normal_rad), sin(normal_rad)
        link_x, link_y = c * self._xx + s * self._xy, c * self._xy + s * self._yy
        variance = max(1e-6, c * link_x + s * link_y)
        reach_m, step_m = min(_MOST_M, 2 * sqrt(variance)), _REACH_CELLS * cell_m
        matcher.trust(step_m, 0.01)
        for step in range(2 * int(reach_m / step_m) + 1 if reach_m > _LEAST_M else 1):
            aside_m = step_m * ((step + 1) // 2 if step & 1 else -step // 2)  # nearest first
            start = (pose[0] + c * aside_m, pose[1] + s * aside_m, pose[2])
            x_m, y_m, _ = matcher.match(root, start, _REACH_CELLS, 3)
            if matcher.fit() > _HELD_FIT:
                self._xx -= link_x * link_x / variance
                self._xy -= link_x * link_y / variance
                self._yy -= link_y * link_y / variance
                return (x_m - pose[0], y_m - pose[1]) if reach_m > _LEAST_M else (0.0, 0.0)
        return 0.0, 0.0
