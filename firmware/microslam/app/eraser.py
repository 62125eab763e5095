"""Rubs a false wall out of the map. It is borrowed for the occasion."""

from math import cos, sin

from micropython import const

from microslam.slam.maps.layout import FAR, SIDE_CELLS, TO_TILE
from microslam.slam.maps.tiles import cut, find_tile, writable_tile

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from microslam.slam.grid.base import GridBase

_LONGEST_M = const(5)


def rub_out(grid: "GridBase", area: "tuple[float, ...]", yield_cpu: "Callable[[], None]") -> str:
    """Empty the cells that reach into a rectangle, in both layers. Returns a notice."""
    scale = 1000 / grid.cell_mm
    x, y = area[0] * scale + SIDE_CELLS // 2, area[1] * scale + SIDE_CELLS // 2
    sane = 0 < area[3] <= _LONGEST_M and 0 < area[4] <= _LONGEST_M and abs(area[2]) < 7
    # A correction draws the map anew from a copy, and a lost robot has two maps in two frames.
    if grid.mode or grid.correction or not (sane and 0 < x < SIDE_CELLS and 0 < y < SIDE_CELLS):
        return "rub_out_refused"
    c, s = cos(area[2]), sin(area[2])
    along, aside = (area[3] * scale + 1) / 2, (area[4] * scale + 1) / 2
    wide, high = abs(c) * along + abs(s) * aside, abs(s) * along + abs(c) * aside

    def inside(column: int, row: int) -> bool:
        u, v = column % FAR + 0.5 - x, row + 0.5 - y
        return abs(u * c + v * s) < along and abs(v * c - u * s) < aside

    for low in range(max(0, int(y - high)) & ~3, min(SIDE_CELLS, int(y + high) + 1), 4):
        for left in range(max(0, int(x - wide)) & ~7, min(SIDE_CELLS, int(x + wide) + 1), 8):
            for index in range(len(grid.maps.roots)):
                for layer in (0, FAR):
                    if not _rub_tile(grid, index, left + layer, low, inside):
                        return "rub_out_refused"
            yield_cpu()
    return "rubbed_out %.3f %.3f %.3f %.3f %.3f" % area


def _rub_tile(
    grid: "GridBase", index: int, left: int, low: int, inside: "Callable[[int, int], bool]"
) -> bool:
    """False if the tile is shared, and there is no room for a copy."""
    maps = grid.maps
    pool, references = maps.pool, maps.references
    if not find_tile(pool, maps.roots[index], left, low):
        return True
    root = maps.own(index)
    if not (tile := root and writable_tile(pool, references, root, left, low)):
        return False
    kept = 0
    for at in range(32):
        word, mask = tile << 4 | at >> 1, 0xFF00 if at & 1 else 0xFF
        if pool[word] & mask and inside(left + (at & 7), low + (at >> 3)):
            pool[word] &= 0xFFFF ^ mask
        kept |= pool[word] & mask
    if not kept:
        cut(pool, references, root, left, low, TO_TILE)
    return True
