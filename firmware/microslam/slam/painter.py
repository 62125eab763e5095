"""Writes a scan into a map: adds the walls that it saw, and fades those it saw through."""

import micropython
from micropython import const

from microslam.buffers import ptr8, ptr16, ptr32, words
from microslam.geometry import Pose
from microslam.sine import SINE
from microslam.slam.matcher import Matcher
from microslam.slam.outline import Outline
from microslam.slam.tiles import Maps, read_cell, writable_tile
from microslam.slam.walls import locate

# What `locate` leaves for each point.
_FOUND_WORDS = const(4)
_GAP = const(0)
_CELL_X = const(1)
_CELL_Y = const(2)
_CELLS = const(3)
_BIAS = const(32768)

_RAYS = const(32)
_RAY_CELLS = const(60)
_CLEAR_CELLS = const(4)  # A wall this close before a beam's end may be the very one it hit.
_SQUARELY = const(128)  # Q8 cells across a wall, in a step of about one cell
_MAX_GHOSTS = const(24)
_DRAW_REACH = 1


class Painter:
    def __init__(self, maps: Maps, outline: Outline, matcher: Matcher) -> None:
        self._maps = maps
        self._outline = outline
        self._matcher = matcher
        self._ghosts = words(3 * _MAX_GHOSTS)  # x, y and the cell
        self._turns = 0
        self._ghost_count = 0

    def find_ghosts(self, root: int, pose: Pose, sensor: Pose) -> int:
        """List the walls of one map that beams passed through; tracing every map costs too much.

        Returns the evidence of change: 1 for each inside a wall, 2 for a lone glimpse such as
        glass gives, and none for a corner, which a beam may merely have clipped.
        """
        matcher, count = self._matcher, self._outline.count
        step = (count + _RAYS - 1) // _RAYS or 1
        self._turns = (self._turns + 1) % 720
        first = self._turns % step
        rays = (count - first + step - 1) // step
        self._locate(root, pose, first, step, rays)
        matcher.place(sensor)
        self._ghost_count = _trace(
            self._maps.pool, matcher.found, self._ghosts, matcher.state, root, rays
        )
        return _count_telling(self._maps.pool, self._ghosts, root, self._ghost_count)

    def paint(self, index: int, pose: Pose) -> int:
        """Write into map `index`. Returns how many points found no room, or fell off the edge."""
        maps, count = self._maps, self._outline.count
        root = maps.own(index)
        if not root:
            return count
        _fade(maps.pool, self._ghosts, maps.references, root, self._ghost_count)
        self._locate(root, pose, 0, 1, count)
        return _draw(maps.pool, self._matcher.found, maps.references, root, count)

    def _locate(self, root: int, pose: Pose, first: int, step: int, count: int) -> None:
        matcher = self._matcher
        matcher.place(pose)
        locate(
            self._maps.pool, self._outline.points, matcher.found, SINE, matcher.state,
            root, first, step, count, _DRAW_REACH, 1,
        )  # fmt: skip


@micropython.viper
def _draw(pool: ptr16, found: ptr16, references: ptr8, root: int, count: int) -> int:
    """Add the located points to a map with a private root. Returns how many did not fit."""
    tile = 0
    tile_key = -1
    refused = 0
    for i in range(count):
        at = i * _FOUND_WORDS
        x = found[at + _CELL_X]
        if x == 0:
            refused += 1
            continue
        old = found[at + _CELLS] >> 8
        if old >= 0xC0:
            continue
        y = found[at + _CELL_Y]
        cell = found[at + _CELLS] & 255
        if old:
            if (old & 0x30) != (cell & 0x30):
                continue
            # The running mean of where the wall was seen, kept inside its cell.
            gap = found[at + _GAP] - _BIAS
            if (cell & 0x20) == 0:
                gap = -gap
            if gap > 192 or gap < -192:
                continue
            place = (old & 15) + ((gap * (8 if old < 0x80 else 5) + 128) >> 8)
            cell = ((old + 0x40) & 0xF0) | (0 if place < 0 else 15 if place > 15 else place)
        else:
            cell |= 0x40
        key = ((y >> 2) << 9) | (x >> 3)
        if key != tile_key:
            tile = int(writable_tile(pool, references, root, x, y))
            tile_key = key
        if tile == 0:
            refused += 1
            continue
        at = (tile << 4) | ((y & 3) << 2) | ((x >> 1) & 3)
        shift = (x & 1) << 3
        present = (pool[at] >> shift) & 255
        if present == old:
            pool[at] ^= (present ^ cell) << shift
    return refused


@micropython.viper
def _trace(pool: ptr16, found: ptr16, ghosts: ptr16, sensor: ptr32, root: int, rays: int) -> int:
    """Walk from the sensor to each point that met a known wall. Returns the number of ghosts.

    Only a wall that the beam crosses squarely counts: a grazing beam clips true walls.
    """
    out = 0
    for i in range(rays):
        if found[i * _FOUND_WORDS + _GAP] == 0 or (sensor[0] | sensor[1]) >> 20:
            continue
        x = sensor[0]
        y = sensor[1]
        dx = (found[i * _FOUND_WORDS + _CELL_X] << 8) + 128 - x
        dy = (found[i * _FOUND_WORDS + _CELL_Y] << 8) + 128 - y
        steps = dx if dx > 0 else -dx
        if dy > steps or -dy > steps:
            steps = dy if dy > 0 else -dy
        steps = (steps >> 8) + 1
        dx //= steps
        dy //= steps
        steps -= _CLEAR_CELLS
        if steps > _RAY_CELLS:
            steps = _RAY_CELLS
        while steps > 0 and out < 3 * _MAX_GHOSTS:
            steps -= 1
            x += dx
            y += dy
            cell = int(read_cell(pool, root, x >> 8, y >> 8))
            across = dy if cell & 0x10 else dx
            if cell and (across > _SQUARELY or across < -_SQUARELY):
                ghosts[out] = x >> 8
                ghosts[out + 1] = y >> 8
                ghosts[out + 2] = cell
                out += 3
    return out // 3


@micropython.viper
def _count_telling(pool: ptr16, ghosts: ptr16, root: int, count: int) -> int:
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


@micropython.viper
def _fade(pool: ptr16, ghosts: ptr16, references: ptr8, root: int, count: int) -> int:
    """Remove each ghost that this map has too, or, if it is sure, count it as seen once."""
    for i in range(count):
        x = ghosts[3 * i]
        y = ghosts[3 * i + 1]
        cell = int(read_cell(pool, root, x, y))
        if cell and ((cell ^ ghosts[3 * i + 2]) & 0x30) == 0:
            tile = int(writable_tile(pool, references, root, x, y))
            if tile:
                faded = cell - 0x80 if cell >= 0xC0 else 0
                at = (tile << 4) | ((y & 3) << 2) | ((x >> 1) & 3)
                pool[at] ^= (cell ^ faded) << ((x & 1) << 3)
    return 0
