"""Walks beams through a map, to find the walls that they contradict."""

import micropython
from micropython import const

from microslam.buffers import BIAS, ptr16, ptr32
from microslam.slam.maps.layout import (
    CELL_X,
    CELL_Y,
    FOUND_WORDS,
    GAP,
    LAYER,
    MAX_GHOSTS,
    POINT_WORDS,
)
from microslam.slam.maps.tiles import read_cell

_RAY_CELLS = const(60)
_CLEAR_CELLS = const(4)  # A wall this close before a beam's end may be the very one it hit.
_BEHIND_CELLS = const(24)  # how far beyond its end a beam is followed
_BESIDE_Q7 = const(160)  # from a cell's middle
_SQUARELY = const(128)  # Q8 cells across a wall, in a step of about one cell


@micropython.viper
def trace(
    pool: ptr16, found: ptr16, ghosts: ptr16, sensor: ptr32, root: int, rays: int, testing: int
) -> int:
    """Walk from the sensor to each point that met a known wall. Returns the number of ghosts.

    Only a wall that the beam crosses squarely counts: a grazing beam clips true walls.

    When `testing` a pose it lists nothing, and walks every beam to its first wall, even beyond a
    point that met none. It returns the sum of how sure those walls are, but for a point's own.
    """
    out = 0
    page = 0
    page_key = -1
    if ((sensor[0] - (sensor[LAYER] << 8)) | sensor[1]) >> 20:
        return 0
    for i in range(rays):
        at = i * FOUND_WORDS
        if found[at + (CELL_X if testing else GAP)] == 0:
            continue
        x = sensor[0]
        y = sensor[1]
        dx = (found[at + CELL_X] << 8) + 128 - x
        dy = (found[at + CELL_Y] << 8) + 128 - y
        steps = dx if dx > 0 else -dx
        if dy > steps or -dy > steps:
            steps = dy if dy > 0 else -dy
        steps = (steps >> 8) + 1
        dx //= steps
        dy //= steps
        last = -_BEHIND_CELLS if testing and found[at + GAP] == 0 else _CLEAR_CELLS
        if last < steps - _RAY_CELLS:
            last = steps - _RAY_CELLS
        while steps > last:
            steps -= 1
            x += dx
            y += dy
            cell = ((y >> 12) << 8) | (x >> 13)
            if cell != page_key:
                page_key = cell
                page = pool[(root << 4) | ((y >> 16) & 12) | ((x >> 19) & 3)]
                page = pool[(page << 4) | ((y >> 14) & 12) | ((x >> 17) & 3)]
                page = pool[(page << 4) | ((y >> 12) & 12) | ((x >> 15) & 3)]
                page = pool[(page << 4) | ((y >> 10) & 12) | ((x >> 13) & 3)] << 4
            cell = pool[page | ((y >> 8) & 12) | ((x >> 11) & 3)]
            if cell == 0:
                continue
            cell = pool[(cell << 4) | ((y >> 6) & 12) | ((x >> 9) & 3)]
            cell = cell >> 8 if x & 256 else cell & 255
            if cell == 0:
                continue
            across = dy if cell & 0x10 else dx
            if testing and steps < _CLEAR_CELLS:
                if steps < -1 and (across > 0 if cell & 0x20 else across < 0):
                    out += cell >> 6
                break
            if across > _SQUARELY or across < -_SQUARELY:
                if testing:
                    out += cell >> 6
                    break
                if out < MAX_GHOSTS:
                    ghosts[3 * out] = x >> 8
                    ghosts[3 * out + 1] = y >> 8
                    ghosts[3 * out + 2] = cell
                    out += 1
    return out


@micropython.viper
def drop_echoing(
    ghosts: ptr16, points: ptr16, sine: ptr16, pose: ptr32, count: int, echoes: int
) -> int:
    """Keep the ghosts that have no point by them, seen from `pose`. Returns how many those are."""
    at = (pose[2] >> 8) & 255
    part = pose[2] & 255
    sin = sine[at] + (((sine[at + 1] - sine[at]) * part) >> 8) - 16384
    cos = sine[at + 64] + (((sine[at + 65] - sine[at + 64]) * part) >> 8) - 16384
    kept = 0
    for ghost in range(count):
        x = ((ghosts[3 * ghost] << 8) + 128 - pose[0]) >> 1
        y = ((ghosts[3 * ghost + 1] << 8) + 128 - pose[1]) >> 1
        ahead = ((cos * x + sin * y) >> 14) + BIAS
        left = ((cos * y - sin * x) >> 14) + BIAS
        at = echoes * POINT_WORDS
        while at:
            x = points[at - POINT_WORDS] - ahead
            y = points[at - POINT_WORDS + 1] - left
            if x < _BESIDE_Q7 and -x < _BESIDE_Q7 and y < _BESIDE_Q7 and -y < _BESIDE_Q7:
                break
            at -= POINT_WORDS
        if at == 0:
            for word in range(3):
                ghosts[3 * kept + word] = ghosts[3 * ghost + word]
            kept += 1
    return kept


@micropython.viper
def count_telling(pool: ptr16, ghosts: ptr16, root: int, count: int) -> int:
    telling = 0
    for i in range(count):
        x = ghosts[3 * i]
        y = ghosts[3 * i + 1]
        facing = ghosts[3 * i + 2] & 0x30
        sides = 0
        surest = 0
        for near in range(9):
            along = near % 3 - 1
            across = near // 3 - 1
            if facing & 0x10:
                cell = int(read_cell(pool, root, x + along, y + across))
            else:
                cell = int(read_cell(pool, root, x + across, y + along))
            if cell > surest:
                surest = cell
            if cell and (cell & 0x30) == facing:
                sides |= 2 << along if along >= 0 else 1
        telling += 2 if surest < 0x80 else 1 if sides == 7 else 0
    return telling
