"""What a map's cells mean, and the kernel that finds walls among them.

A cell holds a piece of wall, not a probability:

    bits 7-6  how sure we are of it, 1 to 3; the whole byte is 0 where there is no wall
    bits 5-4  the way it faces: +x, +y, -x or -y, whichever is nearest
    bits 3-0  where it crosses the cell's centre line along that axis, in sixteenths

So a wall is known far finer than a cell, its two faces are never confused, and finding it takes
a look along one row. A cell that is sure stops changing, which keeps its tile shared.

A kernel's pose is x and y in Q8 cells from the map's corner, and a heading in binary radians.
The layer that it looks in is part of x.
"""

import micropython
from micropython import const

from microslam.buffers import BIAS, ptr16, ptr32
from microslam.slam.maps.layout import (
    CELL_X,
    CELL_Y,
    CELLS,
    FOUND_WORDS,
    LAYER,
    LOOSE,
    POINT_WORDS,
)

_MARGIN = const(16)  # more than any search reaches


_SLANT_Q7 = const(80)  # the sine of 39 degrees


@micropython.viper
def locate(
    pool: ptr16,
    points: ptr16,
    found: ptr16,
    sine: ptr16,
    pose: ptr32,
    root: int,
    first: int,
    step: int,
    count: int,
    reach: int,
    rows: int,
) -> int:
    """Find the wall nearest to each of `count` points of a point cloud, `step` points apart.

    It looks up to `reach` cells each way (at most 8) along the axis that the point faces, in
    the point's own row and, if `rows` is 2, the nearer one beside it. Returns how many it found.
    """
    at = (pose[2] >> 8) & 255
    part = pose[2] & 255
    sin = sine[at] + (((sine[at + 1] - sine[at]) * part) >> 8) - 16384
    cos = sine[at + 64] + (((sine[at + 65] - sine[at + 64]) * part) >> 8) - 16384
    origin_x = pose[0]
    origin_y = pose[1]
    at = first * POINT_WORDS
    step *= POINT_WORDS
    first = pose[LAYER] + _MARGIN  # from here on, the first column that is safe
    out = 0
    end = count * FOUND_WORDS
    hits = 0
    page = 0
    page_key = -1
    while out < end:
        a = points[at] - BIAS
        b = points[at + 1] - BIAS
        # Q14 times a 15-bit length stays under 2**30.
        u = origin_x + ((cos * a - sin * b) >> 13)
        v = origin_y + ((sin * a + cos * b) >> 13)
        a = points[at + 2] - BIAS
        b = points[at + 3] - BIAS
        normal_u = (cos * a - sin * b) >> 14
        normal_v = (sin * a + cos * b) >> 14
        sides = 0 if points[at + 5] & LOOSE else 0x30  # the bits of a facing that must agree
        at += step
        a = (u >> 8) - first
        b = (v >> 8) - _MARGIN
        if (a | b | (a + 2 * _MARGIN) | (b + 2 * _MARGIN)) >> 12:
            found[out] = 0
            found[out + CELL_X] = 0
            out += FOUND_WORDS
            continue
        # From here on, u runs along the axis that the point faces and v across it.
        facing = 0
        if normal_v * normal_v > normal_u * normal_u:
            facing = 0x10
            a = u
            u = v
            v = a
            a = normal_u
            normal_u = normal_v
            normal_v = a
        # A slanting wall may have been stored under the other axis, so that facing counts too.
        also = -1
        if normal_v > _SLANT_Q7:
            also = facing ^ 0x10
        elif normal_v < -_SLANT_Q7:
            also = facing ^ 0x30
        if normal_u < 0:
            facing |= 0x20
        row = v >> 8
        crossing = u + ((v & 255) - 128) * normal_v // normal_u
        column = crossing >> 8
        side = 1 if crossing & 128 else -1
        tries = rows
        offset = 0
        x = 0
        y = 0
        while True:
            if facing & 0x10:
                x = row
                y = column + offset
            else:
                x = column + offset
                y = row
            a = ((y >> 4) << 8) | (x >> 5)
            if a != page_key:
                page_key = a
                page = pool[(root << 4) | ((y >> 8) & 12) | (x >> 11)]
                page = pool[(page << 4) | ((y >> 6) & 12) | ((x >> 9) & 3)]
                page = pool[(page << 4) | ((y >> 4) & 12) | ((x >> 7) & 3)]
                page = pool[(page << 4) | ((y >> 2) & 12) | ((x >> 5) & 3)] << 4
            cell = pool[page | (y & 12) | ((x >> 3) & 3)]
            if cell:
                cell = pool[(cell << 4) | ((y & 3) << 2) | ((x >> 1) & 3)]
                cell = cell >> 8 if x & 1 else cell & 255
                if cell and (((cell ^ facing) & sides) == 0 or (cell & 0x30) == also):
                    break
            # Outwards, the nearer side first: 0, 1, -1, 2, -2 ...
            offset = side - offset if offset * side <= 0 else -offset
            if offset * side > reach:
                tries -= 1
                offset = 0
                if tries == 0:
                    cell = 0
                    break
                row += 1 if v & 128 else -1
        a = 0
        if cell:
            hits += 1
            a = ((column + offset) << 8) + 128 - u
            b = (row << 8) + 128 - v
            if ((cell ^ facing) & 0x10) == 0:
                a += ((cell & 15) << 4) - 120
            else:
                b += ((cell & 15) << 4) - 120
            a = ((normal_u * a + normal_v * b + 64) >> 7) + BIAS
        elif facing & 0x10:
            y = column
        else:
            x = column
        found[out] = a
        found[out + CELL_X] = x
        found[out + CELL_Y] = y
        found[out + CELLS] = (cell << 8) | facing | ((crossing >> 4) & 15)
        out += FOUND_WORDS
    return hits
