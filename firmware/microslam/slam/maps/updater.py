"""Writes a scan into a map: adds the walls that it saw, and fades those it saw through."""

import micropython
from micropython import const

from microslam.buffers import BIAS, ptr8, ptr16, words
from microslam.geometry import Pose, compose
from microslam.sine import SINE
from microslam.slam.maps.layout import (
    CELL_X,
    CELL_Y,
    CELLS,
    FOUND_WORDS,
    GAP,
    LONE,
    MAX_GHOSTS,
    POINT_WORDS,
)
from microslam.slam.maps.matcher import Matcher
from microslam.slam.maps.rays import count_telling, drop_echoing, trace
from microslam.slam.maps.tiles import Maps, read_cell, writable_tile
from microslam.slam.maps.walls import locate

_RAYS = const(32)
_DRAW_REACH = 1
_GLIMPSE_BYTES = const(512)


class MapUpdater:
    def __init__(self, maps: Maps, matcher: Matcher) -> None:
        self.maps = maps
        self.matcher = matcher
        self._ghosts = words(3 * MAX_GHOSTS)  # x, y and the cell
        self._turns = 0
        self._glimpses = bytearray(_GLIMPSE_BYTES)  # see `_glimpse`
        self._ghost_count = 0

    def find_ghosts(self, root: int, pose: Pose) -> int:
        """List the walls of one map that beams passed through on their way to a known one.

        One that this scan has too is no ghost: beams pass beside a leg or a post within its cell.
        Returns the evidence of change: 1 for each inside a wall, 2 for a lone glimpse such as
        glass gives, and none for a corner, which a beam may merely have clipped.
        """
        matcher, cloud, count = self.matcher, self.matcher.cloud, self._cast(root, pose, _RAYS, 0)
        if count:
            matcher.place(pose)
            count = drop_echoing(
                self._ghosts, cloud.points, SINE, matcher.state, count, cloud.count
            )
        self._ghost_count = count
        self._turns = (self._turns + 1) % 720
        return count_telling(self.maps.pool, self._ghosts, root, count)

    def conflict(self, root: int, pose: Pose) -> float:
        """The share of the beams that, from `pose`, pass through a wall or stop short of one."""
        self.matcher.budget -= _RAYS
        return self._cast(root, pose, _RAYS, 1) / (3 * _RAYS)

    def next_scan(self) -> None:
        _age(self._glimpses)

    def insert(self, index: int, pose: Pose) -> int:
        """Write into map `index`. Returns how many points found no room, or fell off the edge."""
        maps, root = self.maps, self.maps.own(index)
        if not root:
            return self.matcher.cloud.count
        _fade(maps.pool, self._ghosts, maps.references, root, self._ghost_count)
        return self.draw(root, pose)

    def draw(self, root: int, pose: Pose, copied: int = 0) -> int:
        """Add the point cloud to a private map. Points `copied` from a map stay as sure."""
        maps, cloud, found = self.maps, self.matcher.cloud, self.matcher.found
        self._locate(root, pose, 0, 1, cloud.count)
        return _draw(
            maps.pool,
            found,
            cloud.points,
            maps.references,
            self._glimpses,
            root,
            cloud.count,
            copied,
            cloud.close(),
        )

    def _cast(self, root: int, pose: Pose, rays: int, testing: int) -> int:
        matcher, cloud = self.matcher, self.matcher.cloud
        step = (cloud.count + rays - 1) // rays or 1
        first = (self._turns + 1) % 720 % step
        rays = (cloud.count - first + step - 1) // step
        cloud.orient(first, step)
        self._locate(root, pose, first, step, rays)
        x_mm, y_mm = cloud.sensor_mm
        matcher.place(compose(pose, (x_mm / 1000, y_mm / 1000, 0.0)))
        pool = self.maps.pool
        return trace(pool, matcher.found, self._ghosts, matcher.state, root, rays, testing)

    def _locate(self, root: int, pose: Pose, first: int, step: int, count: int) -> None:
        matcher = self.matcher
        matcher.place(pose)
        locate(
            self.maps.pool, self.matcher.cloud.points, matcher.found, SINE, matcher.state,
            root, first, step, count, _DRAW_REACH, 1,
        )  # fmt: skip


@micropython.viper
def _draw(
    pool: ptr16,
    found: ptr16,
    points: ptr16,
    references: ptr8,
    glimpses: ptr8,
    root: int,
    count: int,
    copied: int,
    close: int,
) -> int:
    """Add the located points to a map with a private root. Returns how many did not fit."""
    refused = 0
    for i in range(count):
        at = i * FOUND_WORDS
        x = found[at + CELL_X]
        if x == 0:
            refused += 1
            continue
        old = found[at + CELLS] >> 8
        if old >= 0xC0:
            continue
        y = found[at + CELL_Y]
        cell = found[at + CELLS] & 255
        trust = points[i * POINT_WORDS + 5]
        if old == 0:
            if copied:
                cell |= (trust - 4) << 4
            elif trust & LONE and int(_glimpse(glimpses, x, y)) == 0:
                continue
            else:
                cell |= 0x40
            if int(_swap(pool, references, root, x, y, 0, cell)) < 0:
                refused += 1
            continue
        # The running mean of where the wall was seen. Only a close look can make it sure.
        gap = found[at + GAP] - BIAS
        if (cell & 0x20) == 0:
            gap = -gap
        if (old & 0x30) != (cell & 0x30) or gap > 256 or gap < -256:
            continue
        place = (old & 15) + ((gap * (8 if old < 0x80 else 5) + 128) >> 8)
        u = points[i * POINT_WORDS] - BIAS
        v = points[i * POINT_WORDS + 1] - BIAS
        cell = (old + 0x40 if old < 0x80 or u * u + v * v < close * close else old) & 0xF0
        if place >> 4 == 0:
            _swap(pool, references, root, x, y, old, cell | place)
        elif int(_swap(pool, references, root, x, y, old, 0)) > 0:
            if cell & 0x10:
                y += place >> 4
            else:
                x += place >> 4
            _swap(pool, references, root, x, y, 0, cell | (place & 15))
    return refused


@micropython.viper
def _swap(pool: ptr16, references: ptr8, root: int, x: int, y: int, old: int, new: int) -> int:
    """Write a cell if it still holds `old`. Returns 1 if it did, and -1 if the pool is full."""
    tile = int(writable_tile(pool, references, root, x, y))
    if tile == 0:
        return -1
    at = (tile << 4) | ((y & 3) << 2) | ((x >> 1) & 3)
    shift = (x & 1) << 3
    if (pool[at] >> shift) & 255 != old:
        return 0
    pool[at] ^= (old ^ new) << shift
    return 1


@micropython.viper
def _glimpse(glimpses: ptr8, x: int, y: int) -> int:
    """Note a lone point. Returns whether one of the two scans before had one there.

    A stray reading or a walking leg never has. Each hashed spot has a bit for each of the scans.
    """
    key = ((x >> 1) * 1237 + (y >> 1) * 3541) & 1023
    shift = (key & 1) << 2
    glimpses[key >> 1] |= 1 << shift
    return int(glimpses[key >> 1] >> shift) & 6


@micropython.viper
def _age(glimpses: ptr8) -> int:
    for at in range(_GLIMPSE_BYTES):
        glimpses[at] = (glimpses[at] << 1) & 0xEE
    return 0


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
