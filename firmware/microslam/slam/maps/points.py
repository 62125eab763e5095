"""A scan as the filter uses it: points spread evenly along the walls, each with its normal."""

from math import cos, sin

import micropython
from micropython import const

from microslam.buffers import BIAS, ptr16, words
from microslam.geometry import Pose
from microslam.sensing.scan import Scan
from microslam.slam.maps.layout import (
    MAX_POINTS,
    NORMAL_X,
    NORMAL_Y,
    POINT_WORDS,
    SIDEWAYS,
    TRUST,
    X,
    Y,
)
from microslam.slam.maps.normals import find_normals

MAX_REACH_CELLS = const(250)  # keeps a coordinate within 16 bits


_THIN_Q7 = const(72)

# A look is close if it is within this range, and its noise is within this.
_CLOSE_MM = 1500
_CLOSE_NOISE_MM = 13

_QUIET = 450  # Less noise than this is within _STRAIGHT_MM.
_RUN_NOISES = 3
_SPACING_MM = 35
_STRAIGHT_MM = 15
_HALF_TRUST_MM = 3000  # of lever; so that the few far points do not decide the heading alone


class PointCloud:
    """Averaging neighbours lowers the noise, and keeps near walls from outvoting far ones."""

    def __init__(self) -> None:
        self.points = words(POINT_WORDS * MAX_POINTS)
        self.count = 0
        self.sensor_mm = (0, 0)
        self._cell_mm = 50
        self._spacing_mm, self._way = 0, -1
        self.noise = 0  # Q16 share of a range; about 1.7 standard deviations

    def trace(self, scan: Scan, cell_mm: int) -> None:
        """Take the points from a scan, under a cell apart if there is room for so many."""
        spacing_mm = max(min(_SPACING_MM, cell_mm * 3 // 4), self._spacing_mm)
        noise = _RUN_NOISES * max(0, self.noise - _QUIET)
        # Grouping noisy returns always in one order would turn the map always one way.
        way = self._way = -self._way
        while True:
            self.count = _gather(
                scan.points, self.points, scan.count, way, cell_mm, spacing_mm, noise
            )
            if self.count < MAX_POINTS:
                break
            spacing_mm += 1 + spacing_mm // 4
        self._spacing_mm = spacing_mm * 7 // 8 if self.count < MAX_POINTS * 3 // 4 else spacing_mm
        self.sensor_mm, self._cell_mm = scan.sensor_mm, cell_mm
        self.noise = _gauge(scan.points, scan.count, self.noise)

    def close(self) -> int:
        """How far, in Q7 cells, a point can be placed well enough to make a wall sure."""
        return min(_CLOSE_MM, (_CLOSE_NOISE_MM << 16) // (self.noise + 1)) * 128 // self._cell_mm

    def thin(self) -> None:
        """Keep about a point to a cell, which is all that drawing can use, facing the sensor."""
        self.count = _thin(self.points, self.count)

    def clear(self, cell_mm: int) -> None:
        self.count, self._cell_mm = 0, cell_mm

    def add(self, point: Pose, trust: int) -> None:
        """Take a point whose normal is known already, as a pose that faces along it."""
        scale = 128_000 / self._cell_mm
        x, y = round(point[0] * scale), round(point[1] * scale)
        if self.count < MAX_POINTS and abs(x) + abs(y) < MAX_REACH_CELLS << 7:
            nx, ny = round(cos(point[2]) * 128), round(sin(point[2]) * 128)
            values = (x, y, nx, ny, (x * ny - y * nx + 2048) >> 12, trust - BIAS)
            for at, value in enumerate(values, self.count * POINT_WORDS):
                self.points[at] = value + BIAS
            self.count += 1

    def orient(self, first: int = 0, step: int = 1) -> None:
        """Find the normals of these points. Tracking needs only a few of them."""
        (x_mm, y_mm), cell_mm = self.sensor_mm, self._cell_mm
        find_normals(
            self.points, self.count, first, step,
            x_mm * 128 // cell_mm + BIAS, y_mm * 128 // cell_mm + BIAS,
            _STRAIGHT_MM * 128 // cell_mm + 2, _HALF_TRUST_MM * 4 // cell_mm,
            max(0, self.noise - _QUIET),
        )  # fmt: skip


@micropython.viper
def _gather(
    scan: ptr16, points: ptr16, count: int, way: int, cell_mm: int, least_mm: int, noise: int
) -> int:
    """Average each run of returns that spans `least_mm`, backwards if `way` is -1. Counts them.

    Two returns make a run if they are within the Q16 share `noise` of their range.
    """
    limit = MAX_REACH_CELLS << 7
    out = 0
    at = 0 if way > 0 else 2 * count - 2
    while count and out < MAX_POINTS:
        first_x = scan[at]
        first_y = scan[at + 1]
        dx = first_x - BIAS
        dy = first_y - BIAS
        spacing_mm = (((dx if dx > 0 else -dx) + (dy if dy > 0 else -dy)) * noise) >> 16
        if spacing_mm < least_mm:
            spacing_mm = least_mm
        sum_x = 0
        sum_y = 0
        members = 0
        while count and members < 64:
            dx = scan[at] - first_x
            dy = scan[at + 1] - first_y
            if dx > spacing_mm or dx < -spacing_mm or dy > spacing_mm or dy < -spacing_mm:
                break
            sum_x += dx
            sum_y += dy
            members += 1
            if members == 2:
                spacing_mm = least_mm
            at += way + way
            count -= 1
        # 64 members of 15 bits, in Q7, stay under 2**29.
        x = (((first_x - BIAS) * members + sum_x) << 7) // (members * cell_mm)
        y = (((first_y - BIAS) * members + sum_y) << 7) // (members * cell_mm)
        if x > limit or x < -limit or y > limit or y < -limit:
            continue
        if x * x + y * y < limit * limit:
            points[out * POINT_WORDS + X] = x + BIAS
            points[out * POINT_WORDS + Y] = y + BIAS
            points[out * POINT_WORDS + TRUST] = 0
            out += 1
    return out


@micropython.viper
def _gauge(scan: ptr16, count: int, noise: int) -> int:
    """Move `noise` towards the median of the returns' bulges, as Q16 shares of their ranges."""
    at = 2
    while at < 2 * count - 2:
        x = (scan[at] - BIAS) >> 4
        y = (scan[at + 1] - BIAS) >> 4
        square = x * x + y * y
        u = scan[at - 2] + scan[at + 2] - 2 * scan[at]
        v = scan[at - 1] + scan[at + 3] - 2 * scan[at + 1]
        if square > 6000 and u < 400 and u > -400 and v < 400 and v > -400:
            bulge = u * x + v * y
            if ((bulge if bulge > 0 else -bulge) << 6) > noise * (square >> 6):
                noise += 4 if noise < 2000 else 0
            elif noise:
                noise -= 4
        at += 14
    return noise


@micropython.viper
def _thin(points: ptr16, count: int) -> int:
    out = 0
    for i in range(count):
        at = i * POINT_WORDS
        if points[at + TRUST] & SIDEWAYS:
            points[at + TRUST] -= SIDEWAYS
            x = points[at + NORMAL_X]
            points[at + NORMAL_X] = points[at + NORMAL_Y]
            points[at + NORMAL_Y] = 2 * BIAS - x
        x = points[at] - points[out]
        y = points[at + Y] - points[out + Y]
        if x > _THIN_Q7 or x < -_THIN_Q7 or y > _THIN_Q7 or y < -_THIN_Q7:
            out += POINT_WORDS
            for word in range(POINT_WORDS):
                points[out + word] = points[at + word]
    return out // POINT_WORDS + 1 if count else 0
