"""Poles and corners in a scan."""

from math import atan2, sqrt

import micropython
from micropython import const

from microslam.buffers import ptr16, words
from microslam.sensing.scan import Scan

POLE = const(-1)  # identities: negative, because neither tells which landmark it is
CORNER = const(-2)

_BIAS = const(32768)  # as in a scan
_CAPACITY = const(32)
_POLE_MM = const(250)  # the widest pole
_POLE_POINTS = const(3)
_ARM_MM = const(200)  # the straight wall that a corner needs on each side
_BEND_MM = const(25)


class Features:
    def __init__(self) -> None:
        self._found = words(3 * _CAPACITY)  # biased x and y, and a pole's width or 0

    def extract(self, scan: Scan) -> "list[tuple[int, float, float]]":
        """Rows of POLE or CORNER, range_m and bearing_rad from the robot's origin."""
        found, (sensor_x, sensor_y) = self._found, scan.sensor_mm
        rows = []
        used = _extract(scan.points, scan.count, sensor_x + _BIAS, sensor_y + _BIAS, found)
        for at in range(0, used, 3):
            x, y, width = found[at] - _BIAS, found[at + 1] - _BIAS, found[at + 2]
            dx, dy = x - sensor_x, y - sensor_y
            # A cylinder's centre lies pi/8 of its width behind the mean of its visible side.
            behind = 0.39 * width / sqrt(dx * dx + dy * dy + 1)
            x_m, y_m = (x + dx * behind) / 1000, (y + dy * behind) / 1000
            rows.append((POLE if width else CORNER, sqrt(x_m * x_m + y_m * y_m), atan2(y_m, x_m)))
        return rows


def sees_through(scan: Scan, x_m: float, y_m: float) -> bool:
    """Whether the scan shows free space at a place in the robot's frame."""
    sensor_x, sensor_y = scan.sensor_mm
    dx, dy = x_m * 1000 - sensor_x, y_m * 1000 - sensor_y
    distance = sqrt(dx * dx + dy * dy)
    if not _POLE_MM < distance < 30000:
        return False
    c, s = round(4096 * dx / distance), round(4096 * dy / distance)
    origin = c * (sensor_x + _BIAS) + s * (sensor_y + _BIAS)
    side = c * (sensor_y + _BIAS) - s * (sensor_x + _BIAS)
    return _passing(scan.points, scan.count, c, s, origin, side, round(distance)) >= _POLE_POINTS


@micropython.viper
def _passing(points: ptr16, count: int, c: int, s: int, origin: int, side: int, mm: int) -> int:
    """How many beams pass the place `mm` along a Q12 direction; 0 if any ends at or before it."""
    passing = 0
    for i in range(count):
        along = (c * points[2 * i] + s * points[2 * i + 1] - origin) >> 12
        across = (c * points[2 * i + 1] - s * points[2 * i] - side) >> 12
        if across < 0:
            across = 0 - across
        # A 17-bit distance times a 14-bit one fits.
        if across * (mm >> 1) < along * (_POLE_MM >> 2):
            if along < mm + _POLE_MM:
                return 0
            passing += 1
    return passing


@micropython.viper
def _length(dx: int, dy: int) -> int:
    """A vector's length, to 3 %."""
    if dx < 0:
        dx = 0 - dx
    if dy < 0:
        dy = 0 - dy
    longer = dx if dx > dy else dy
    blend = (7 * longer + 4 * (dx + dy - longer)) >> 3
    return blend if blend > longer else longer


@micropython.viper
def _apart(points: ptr16, a: int, b: int) -> int:
    return int(_length(points[2 * a] - points[2 * b], points[2 * a + 1] - points[2 * b + 1]))


@micropython.viper
def _extract(points: ptr16, count: int, sensor_x: int, sensor_y: int, found: ptr16) -> int:
    """Cut the point cloud at its gaps and search each piece. Returns the words used in `found`."""
    used = 0
    first = 0
    for last in range(count):
        distance = int(_length(points[2 * last] - sensor_x, points[2 * last + 1] - sensor_y))
        if last + 1 < count and int(_apart(points, last, last + 1)) < 60 + (distance >> 5):
            continue
        width = int(_apart(points, first, last))
        size = last - first + 1
        if width > _POLE_MM or size > 255:
            used = int(_corners(points, first, last, found, used))
        elif size >= _POLE_POINTS and first > 0 and last + 1 < count and used < 3 * _CAPACITY:
            before = int(_stands_out(points, first, first - 1, sensor_x, sensor_y))
            if before and int(_stands_out(points, last, last + 1, sensor_x, sensor_y)):
                x = 0
                y = 0
                for i in range(first, last + 1):
                    x += points[2 * i]
                    y += points[2 * i + 1]
                found[used] = x // size
                found[used + 1] = y // size
                found[used + 2] = width + 1
                used += 3
        first = last + 1
    return used


@micropython.viper
def _stands_out(points: ptr16, edge: int, beside: int, sensor_x: int, sensor_y: int) -> int:
    """1 if the point beside an edge lies behind it, or too far aside to be hiding more of it."""
    near = int(_length(points[2 * edge] - sensor_x, points[2 * edge + 1] - sensor_y))
    far = int(_length(points[2 * beside] - sensor_x, points[2 * beside + 1] - sensor_y))
    gap = int(_apart(points, edge, beside))
    if 2 * (far - near) > gap or (far > near and gap > _POLE_MM):
        return 1
    return 1 if far <= near and gap > near - far + _POLE_MM else 0


@micropython.viper
def _corners(points: ptr16, first: int, last: int, found: ptr16, used: int) -> int:
    """Append the places where an unbroken cloud turns by 60 to 120 degrees between two walls."""
    behind = first
    ahead = first
    sharpest = -128  # the cosine of the angle between the arms, in Q8
    corner = -1
    for i in range(first, last + 1):
        while ahead < last and int(_apart(points, i, ahead)) < _ARM_MM:
            ahead += 1
        while behind < i and int(_apart(points, i, behind + 1)) >= _ARM_MM:
            behind += 1
        back = int(_apart(points, i, behind))
        forth = int(_apart(points, i, ahead))
        cosine = -256
        if back >= _ARM_MM and forth >= _ARM_MM and back + forth < 4 * _ARM_MM:
            dot = (points[2 * behind] - points[2 * i]) * (points[2 * ahead] - points[2 * i])
            y = points[2 * i + 1]
            dot += (points[2 * behind + 1] - y) * (points[2 * ahead + 1] - y)
            cosine = (dot << 8) // (back * forth)
        if cosine > sharpest:
            sharpest = cosine
            straight = int(_straight(points, behind, i)) + int(_straight(points, i, ahead))
            corner = i if straight == 2 and cosine < 128 else -1
        elif cosine <= -128:
            if corner >= 0 and used < 3 * _CAPACITY:
                found[used] = points[2 * corner]
                found[used + 1] = points[2 * corner + 1]
                found[used + 2] = 0
                used += 3
            sharpest = -128
            corner = -1
    return used


@micropython.viper
def _straight(points: ptr16, first: int, last: int) -> int:
    """1 if there are points between two that are under a metre apart, and all near their line."""
    dx = points[2 * last] - points[2 * first]
    dy = points[2 * last + 1] - points[2 * first + 1]
    limit = _BEND_MM * int(_length(dx, dy))
    for i in range(first + 1, last):
        cross = dx * (points[2 * i + 1] - points[2 * first + 1])
        cross -= dy * (points[2 * i] - points[2 * first])
        if cross > limit or cross + limit < 0:
            return 0
    return 1 if last > first + 1 else 0
