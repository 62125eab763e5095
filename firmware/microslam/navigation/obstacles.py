"""All that is in the way, as points: what the scan shows, areas, hazards, and the map's walls."""

import micropython
from micropython import const

from microslam.buffers import BIAS, ptr16, ptr32
from microslam.navigation.layout import (
    AREA_COUNT,
    AREA_LONGS,
    AREAS,
    CELL_MM,
    FELT,
    FIRM_COUNT,
    HAZARD_COUNT,
    HAZARDS,
    HEADING,
    MOST_NEAR,
    MOST_POINTS,
    NEAR_COUNT,
    PASSING,
    ROBOT_X,
    ROBOT_Y,
    ROOT,
    SURE_COUNT,
    WALLS,
    ZERO,
)
from microslam.slam.maps.layout import FAR, SIDE_CELLS
from microslam.slam.maps.tiles import find_tile

NEAR_MM = const(800)
_JUMP_MM = const(45)  # Neighbouring returns that differ by more are of different things.


@micropython.viper
def root_of(square: int) -> int:
    """The square root, rounded down, of a number under 2**30."""
    root = 0
    bit = 1 << 14 if square >> 20 else 1 << 9
    while bit:
        if (root + bit) * (root + bit) <= square:
            root += bit
        bit >>= 1
    return root


@micropython.viper
def wave(sine: ptr16, angle: int) -> int:
    """The Q14 sine of binary radians."""
    at = (angle >> 8) & 255
    return sine[at] + (((sine[at + 1] - sine[at]) * (angle & 255)) >> 8) - 16384


@micropython.viper
def _has_echo(scan: ptr16, sine: ptr16, state: ptr32, count: int, x: int, y: int) -> int:
    """Whether the scan has a point within two degrees of the way to (x, y), which is near."""
    s = int(wave(sine, state[HEADING]))
    c = int(wave(sine, state[HEADING] + 16384))
    ahead = (c * x + s * y) >> 14
    left = (c * y - s * x) >> 14
    for at in range(0, 2 * count, 2):
        x = scan[at] - BIAS
        y = scan[at + 1] - BIAS
        along = (x * ahead + y * left) >> 5
        across = y * ahead - x * left
        if across < along and -across < along:
            return 1
    return 0


@micropython.viper
def carry(
    scan: ptr16, near: ptr16, sine: ptr16, state: ptr32,
    echoes: int, moved_x: int, moved_y: int, within: int,
) -> int:  # fmt: skip
    """Of the points round the robot, keep the newest that the scan's `echoes` do not replace.

    A ranger is blind at close range, and often farther out than its maker says.
    """
    count = state[NEAR_COUNT]
    out = 0
    for i in range(count - MOST_NEAR // 2 if count > MOST_NEAR // 2 and within > 300 else 0, count):
        x = near[2 * i] - BIAS - moved_x
        y = near[2 * i + 1] - BIAS - moved_y
        if x * x + y * y >= within * within or out == MOST_NEAR:
            continue
        if int(_has_echo(scan, sine, state, echoes, x, y)) == 0:
            near[out] = x + BIAS
            near[out + 1] = y + BIAS
            out += 2
    state[NEAR_COUNT] = out >> 1
    return 0


@micropython.viper
def take_near(scan: ptr16, near: ptr16, sine: ptr16, state: ptr32, count: int) -> int:
    """Add a scan's close returns to the points round the robot.

    Those within some 25 mm are averaged: the nearest of many noisy ranges would close any door.
    """
    s = int(wave(sine, state[HEADING]))
    c = int(wave(sine, state[HEADING] + 16384))
    out = state[NEAR_COUNT]
    at = 0
    while at < count and out < MOST_NEAR:
        x = scan[2 * at] - BIAS
        y = scan[2 * at + 1] - BIAS
        at += 1
        if x > NEAR_MM or x < -NEAR_MM or y > NEAR_MM or y < -NEAR_MM:
            continue
        distance = int(root_of(x * x + y * y))
        width = (14 + (distance >> 4)) * distance
        sum_x = x
        sum_y = y
        members = 1
        while at < count:
            u = scan[2 * at] - BIAS - x
            v = scan[2 * at + 1] - BIAS - y
            if u * x + v * y > _JUMP_MM * distance or u * x + v * y < -_JUMP_MM * distance:
                break
            if v * x - u * y > width or v * x - u * y < -width:
                break
            sum_x += x + u
            sum_y += y + v
            members += 1
            at += 1
        x = sum_x // members
        y = sum_y // members
        near[2 * out] = ((c * x - s * y + 8192) >> 14) + BIAS
        near[2 * out + 1] = ((s * x + c * y + 8192) >> 14) + BIAS
        out += 1
    state[NEAR_COUNT] = out
    return 0


@micropython.viper
def _put(points: ptr16, count: int, x: int, y: int, reach: int) -> int:
    if x > reach or x < -reach or y > reach or y < -reach or count == MOST_POINTS:
        return count
    points[2 * count] = x + BIAS
    points[2 * count + 1] = y + BIAS
    return count + 1


@micropython.viper
def _put_firm(points: ptr16, state: ptr32, last: int) -> int:
    """Move a point in front of the walls that have been seen only from afar."""
    for axis in range(2):
        at = 2 * state[FIRM_COUNT] + axis
        other = points[at]
        points[at] = points[2 * last + axis]
        points[2 * last + axis] = other
    state[FIRM_COUNT] = state[FIRM_COUNT] + 1
    return 0


@micropython.viper
def _add_area(points: ptr16, state: ptr32, count: int, at: int, x: int, y: int, reach: int) -> int:
    """Its spots nearest to a lattice round (x, y). None if that is the robot, and inside."""
    length = state[at + 2]
    width = state[at + 3]
    c = state[at + 4] - BIAS
    s = state[at + 5] - BIAS
    is_robot = 1 if x == state[ROBOT_X] and y == state[ROBOT_Y] else 0
    x -= state[at]
    y -= state[at + 1]
    along = (c * x + s * y) >> 10
    side = (c * y - s * x) >> 10
    if along > length + reach or -along > length + reach:
        return count
    if side > width + reach or -side > width + reach:
        return count
    if is_robot and along < length and -along < length and side < width and -side < width:
        return count
    last_u = 1 << 29
    for column in range(-4, 5):
        u = along + column * 100
        u = (length if u > length else -length if u < -length else u) - along
        last_v = 1 << 29
        for row in range(-4, 5):
            v = side + row * 100
            v = (width if v > width else -width if v < -width else v) - side
            if u != last_u and v != last_v:
                x = (c * u - s * v) >> 10
                count = int(_put(points, count, x, (s * u + c * v) >> 10, reach))
            last_v = v
        last_u = u
    return count


@micropython.viper
def gather(
    pool: ptr16, points: ptr16, near: ptr16, state: ptr32, x: int, y: int, reach: int, kinds: int
) -> int:
    """List the obstacles of these `kinds` in a square round (x, y). Returns how many."""
    count = 0
    u = state[ROBOT_X] - x
    v = state[ROBOT_Y] - y
    size = reach + NEAR_MM
    if kinds & PASSING and u < size and -u < size and v < size and -v < size:
        for i in range(state[NEAR_COUNT]):
            size = near[2 * i] - BIAS + u
            count = int(_put(points, count, size, near[2 * i + 1] - BIAS + v, reach))
    for i in range(state[AREA_COUNT]):
        count = int(_add_area(points, state, count, AREAS + i * AREA_LONGS, x, y, reach))
    for i in range(state[HAZARD_COUNT] if kinds & FELT else 0):
        u = state[HAZARDS + 2 * i] - x
        count = int(_put(points, count, u, state[HAZARDS + 2 * i + 1] - y, reach))
    state[SURE_COUNT] = count
    state[FIRM_COUNT] = count
    if kinds & WALLS == 0:
        return count
    size = state[CELL_MM]
    x += size * (SIDE_CELLS // 2) - ZERO
    y += size * (SIDE_CELLS // 2) - ZERO
    first = ((x - reach) // size) & ~7
    last = (x + reach) // size
    for row in range(((y - reach) // size) & ~3, (y + reach) // size + 1, 4):
        for column in range(first, last + 1, 8):
            for layer in range(2):
                tile = int(find_tile(pool, state[ROOT], column + layer * FAR, row)) << 4
                for pair in range(16 if tile else 0):
                    cells = pool[tile | pair]
                    i = 2 * pair - 1
                    while cells:
                        cell = cells & 255
                        cells >>= 8
                        i += 1
                        if cell == 0:
                            continue
                        place = (((cell & 15) * 2 + 1) * size) >> 5
                        u = (column + (i & 7)) * size - x + (size >> 1 if cell & 0x10 else place)
                        v = (row + (i >> 3)) * size - y + (place if cell & 0x10 else size >> 1)
                        if int(_put(points, count, u, v, reach)) > count:
                            if cell >= 0xC0:
                                _put_firm(points, state, count)
                            count += 1
    return count


@micropython.viper
def list_for_host(points: ptr16, near: ptr16, state: ptr32, passing: int) -> int:
    """The edges, the bumps and so many points of `near`, in centimetres. Returns the edges."""
    out = 0
    edges = 0
    for kind in range(2):
        edges = out >> 1
        for at in range(HAZARDS, HAZARDS + 2 * state[HAZARD_COUNT], 2):
            if state[at] & 1 != kind:
                points[out] = (state[at] - ZERO) // 10 + BIAS
                points[out + 1] = (state[at + 1] - ZERO) // 10 + BIAS
                out += 2
    for at in range(2 * passing):
        points[out + at] = (near[at] - BIAS + state[ROBOT_X + (at & 1)] - ZERO) // 10 + BIAS
    return edges


@micropython.viper
def gap_at(points: ptr16, count: int, x: int, y: int, least: int, most: int) -> int:
    """The squared distance from (x, y) to the nearest point, sought between two such squares."""
    for i in range(count):
        u = points[2 * i] - BIAS - x
        v = points[2 * i + 1] - BIAS - y
        if u * u + v * v < most:
            most = u * u + v * v
            if most <= least:
                break
    return most


@micropython.viper
def gap_along(points: ptr16, count: int, x0: int, y0: int, x: int, y: int, most: int) -> int:
    """How close a straight way to (x, y) comes to any point that it does not lead away from."""
    x -= x0
    y -= y0
    length = int(root_of(x * x + y * y)) + 1
    x = (x << 10) // length
    y = (y << 10) // length
    least = most * most
    for i in range(count):
        u = points[2 * i] - BIAS - x0
        v = points[2 * i + 1] - BIAS - y0
        along = (u * x + v * y) >> 10
        if along > 0:
            v = (v * x - u * y) >> 10
            u = along - length if along > length else 0
            if u * u + v * v < least:
                least = u * u + v * v
    return most if least == most * most else int(root_of(least))
