"""Gives a point cloud's points their normals, and says how far each can be trusted."""

import micropython
from micropython import const

from microslam.buffers import BIAS, ptr16
from microslam.slam.maps.layout import (
    LEVER,
    LONE,
    LOOSE,
    NORMAL_X,
    NORMAL_Y,
    POINT_WORDS,
    SIDEWAYS,
    TRUST,
    Y,
)

_ON_A_WALL = const(16)
_AT_AN_EDGE = const(10)
_IN_A_PAIR = const(8)
_ALONE = const(6)


@micropython.viper
def _straight(points: ptr16, first: int, step: int, end: int, tolerance: int) -> int:
    """Whether three points `step` words apart lie on a line, the second between the others."""
    last = first + step + step
    if first < 0 or last >= end:
        return 0
    x = points[last] - points[first]
    y = points[last + Y] - points[first + Y]
    u = points[first + step] - points[first]
    v = points[first + step + Y] - points[first + Y]
    a = x if x > 0 else -x
    b = y if y > 0 else -y
    if (a | b | (u if u > 0 else -u) | (v if v > 0 else -v)) >> 12:
        return 0
    along = (u * x + v * y) << 2
    length = x * x + y * y
    if along + along < length or along + along > 7 * length:
        return 0
    tolerance *= a + (b >> 1) if a > b else b + (a >> 1)
    bulge = u * y - v * x
    return 1 if bulge < tolerance and bulge > -tolerance else 0


@micropython.viper
def find_normals(
    points: ptr16,
    count: int,
    first: int,
    step: int,
    sensor_x: int,
    sensor_y: int,
    least: int,
    half_trust: int,
    noise: int,
) -> int:
    """Give each point the normal of the longest straight chord that it lies on."""
    end = count * POINT_WORDS
    at = (first - step) * POINT_WORDS
    step *= POINT_WORDS
    while at + step < end:
        at += step
        if points[at + TRUST]:
            continue
        x = points[at]
        y = points[at + Y]
        first = at - POINT_WORDS
        last = at + POINT_WORDS
        a = x - sensor_x
        b = y - sensor_y
        length = (a if a > 0 else -a) + (b if b > 0 else -b)
        tolerance = (length * noise) >> 15
        if tolerance < least:
            tolerance = least
        trust = _ON_A_WALL
        if int(_straight(points, first - POINT_WORDS, 2 * POINT_WORDS, end, tolerance)):
            first -= POINT_WORDS
            last += POINT_WORDS
        elif int(_straight(points, first, POINT_WORDS, end, tolerance)) == 0:
            trust = _AT_AN_EDGE
            if int(_straight(points, at, POINT_WORDS, end, tolerance)):
                first = at
                last += POINT_WORDS
            elif int(_straight(points, first - POINT_WORDS, POINT_WORDS, end, tolerance)):
                first -= POINT_WORDS
                last = at
            else:
                # A rough surface: whichever neighbours are close, for their distance.
                trust = _IN_A_PAIR
                near = 12 * least + (length >> 5)
                if first < 0 or int(_apart(points, first, at)) > near:
                    first = at
                if last >= end or int(_apart(points, last, at)) > near:
                    last = at
        nx = points[first + Y] - points[last + Y]
        ny = points[last] - points[first]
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
        marks = LOOSE + LONE if trust == _ALONE else LOOSE if trust == _IN_A_PAIR else 0
        if trust == _ALONE and (x ^ y) & 1:
            marks += SIDEWAYS
            a = nx
            nx = -ny
            ny = a
        a = ((x - BIAS) * ny - (y - BIAS) * nx + 2048) >> 12
        points[at + NORMAL_X] = nx + BIAS
        points[at + NORMAL_Y] = ny + BIAS
        points[at + LEVER] = a + BIAS
        b = half_trust + (a if a > 0 else -a)
        points[at + TRUST] = (trust * half_trust + b - 1) // b + marks
    return 0


@micropython.viper
def _apart(points: ptr16, one: int, other: int) -> int:
    x = points[one] - points[other]
    y = points[one + Y] - points[other + Y]
    return (x if x > 0 else -x) + (y if y > 0 else -y)
