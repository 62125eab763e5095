"""A scan as the filter uses it: points spread evenly along the walls, each with its normal."""

import micropython
from micropython import const

from microslam.buffers import ptr16, words
from microslam.sensing.scan import Scan

CAPACITY = const(400)
MAX_REACH_CELLS = const(250)  # keeps a coordinate within 16 bits

# A point is six words, in the robot's frame. All but the last are stored plus _BIAS.
POINT_WORDS = const(6)
_X = const(0)  # Q7 cells
_Y = const(1)
_NORMAL_X = const(2)  # Q7; the unit normal on the sensor's side
_NORMAL_Y = const(3)
_LEVER = const(4)  # Q7; how far a turn moves the point along its normal, per 32 cells
_TRUST = const(5)  # 1 to 16
_BIAS = const(32768)

_ON_A_WALL = const(16)
_AT_AN_EDGE = const(10)
_ALONE = const(5)


class Outline:
    """Averaging neighbours lowers the noise, and keeps near walls from outvoting far ones."""

    def __init__(self) -> None:
        self.points = words(POINT_WORDS * CAPACITY)
        self.count = 0
        self.sensor_q7 = (0, 0)
        self._spacing_mm = 0

    def trace(self, scan: Scan, cell_mm: int) -> None:
        """Take the points from a scan, most of a cell apart if there is room for so many."""
        finest_mm = cell_mm * 3 // 4
        spacing_mm = max(finest_mm, self._spacing_mm)
        while True:
            self.count = _gather(scan.points, self.points, scan.count, cell_mm, spacing_mm)
            if self.count < CAPACITY:
                break
            spacing_mm += 1 + spacing_mm // 4
        self._spacing_mm = spacing_mm * 7 // 8 if self.count < CAPACITY * 3 // 4 else spacing_mm
        x, y = self.sensor_q7 = (
            scan.sensor_mm[0] * 128 // cell_mm,
            scan.sensor_mm[1] * 128 // cell_mm,
        )
        _find_normals(self.points, self.count, x + _BIAS, y + _BIAS)


@micropython.viper
def _gather(scan: ptr16, points: ptr16, count: int, cell_mm: int, spacing_mm: int) -> int:
    """Average each run of returns that spans `spacing_mm`. Returns the number of runs."""
    limit = MAX_REACH_CELLS << 7
    out = 0
    at = 0
    end = count << 1
    while at < end and out < CAPACITY:
        first_x = scan[at]
        first_y = scan[at + 1]
        sum_x = 0
        sum_y = 0
        members = 0
        while at < end and members < 64:
            dx = scan[at] - first_x
            dy = scan[at + 1] - first_y
            if dx > spacing_mm or dx < -spacing_mm or dy > spacing_mm or dy < -spacing_mm:
                break
            sum_x += dx
            sum_y += dy
            members += 1
            at += 2
        # 64 members of 15 bits, in Q7, stay under 2**29.
        x = (((first_x - _BIAS) * members + sum_x) << 7) // (members * cell_mm)
        y = (((first_y - _BIAS) * members + sum_y) << 7) // (members * cell_mm)
        if x > limit or x < -limit or y > limit or y < -limit:
            continue
        if x * x + y * y < limit * limit:
            points[out * POINT_WORDS + _X] = x + _BIAS
            points[out * POINT_WORDS + _Y] = y + _BIAS
            out += 1
    return out


@micropython.viper
def _find_normals(points: ptr16, count: int, sensor_x: int, sensor_y: int) -> int:
    """Give each point the normal of the chord between its neighbours on the same surface."""
    end = count * POINT_WORDS
    # First mark, in _TRUST, each point that lies on one surface with the next.
    at = 0
    while at < end:
        joined = 0
        if at + POINT_WORDS < end:
            dx = points[at + POINT_WORDS] - points[at]
            dy = points[at + POINT_WORDS + _Y] - points[at + _Y]
            rx = points[at] - sensor_x
            ry = points[at + _Y] - sensor_y
            gap = (dx if dx > 0 else -dx) + (dy if dy > 0 else -dy)
            distance = (rx if rx > 0 else -rx) + (ry if ry > 0 else -ry)
            if gap < 256 + (distance >> 3):
                joined = 1
        points[at + _TRUST] = joined
        at += POINT_WORDS
    at = 0
    behind = 0
    while at < end:
        ahead = 0
        if points[at + _TRUST]:
            ahead = POINT_WORDS + POINT_WORDS * points[at + POINT_WORDS + _TRUST]
        x = points[at]
        y = points[at + _Y]
        first = at - behind
        nx = points[first + _Y] - points[at + ahead + _Y]
        ny = points[at + ahead] - points[first]
        trust = _ON_A_WALL if ahead and behind else _AT_AN_EDGE
        if nx == 0 and ny == 0:
            nx = (sensor_x - x) | 1
            ny = sensor_y - y
            trust = _ALONE
        # The length, to 4 %, then to 0.1 % by a step of Newton's method.
        a = nx if nx > 0 else -nx
        b = ny if ny > 0 else -ny
        length = (a * 123 + b * 51) if a > b else (b * 123 + a * 51)
        scale = (1 << 29) // length
        nx = (nx * scale) >> 12
        ny = (ny * scale) >> 12
        scale = (3 << 10) - ((nx * nx + ny * ny) >> 10)
        nx = (nx * scale + 8192) >> 14
        ny = (ny * scale + 8192) >> 14
        if nx * (sensor_x - x) + ny * (sensor_y - y) < 0:
            nx = -nx
            ny = -ny
        bulge = (nx * (x - points[first]) + ny * (y - points[first + _Y])) >> 7
        if bulge > 48 or bulge < -48:
            trust = _ALONE
        points[at + _NORMAL_X] = nx + _BIAS
        points[at + _NORMAL_Y] = ny + _BIAS
        points[at + _LEVER] = (((x - _BIAS) * ny - (y - _BIAS) * nx + 2048) >> 12) + _BIAS
        points[at + _TRUST] = trust
        if ahead == 0:
            behind = 0
        elif behind < 2 * POINT_WORDS:
            behind += POINT_WORDS
        at += POINT_WORDS
    return 0
