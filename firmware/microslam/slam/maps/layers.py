"""The map's two layers: what the robot can be sure of from where it is, and the rest.

A wall that was last passed a long way round may be drawn a metre from where it now appears.
Matching against it would drag the pose, and drawing beside it would double it. So each tile
belongs to the closest node that has seen it, and lies in the far layer unless that node is
familiar. Scans are matched and drawn in the near layer; a loop closes when the two layers fit.
"""

import micropython
from micropython import const

from microslam.buffers import BIAS, ptr8, ptr16
from microslam.slam.maps.layout import (
    BLOCKS,
    FAMILIAR,
    FAR,
    FOUND_WORDS,
    MAX_POINTS,
    POINT_WORDS,
    TO_TILE,
)
from microslam.slam.maps.pages import END, next_page
from microslam.slam.maps.tiles import cut, find_tile, writable_tile

ANY_OWNER = const(256)


@micropython.viper
def claim(
    pool: ptr16,
    references: ptr8,
    found: ptr16,
    spots: ptr16,
    familiarity: ptr8,
    root: int,
    count: int,
    node: int,
) -> int:
    """Give `node` the tile of each located point, unless its owner is familiar and closer to it.

    `spots` has the cell of each node.
    """
    last = -1
    for i in range(count):
        x = (found[i * FOUND_WORDS + 1] & ~7) + 4
        y = (found[i * FOUND_WORDS + 2] & ~3) + 2
        if ((y << 13) | x) == last or x == 4:
            continue
        last = (y << 13) | x
        at = int(find_tile(pool, root, x, y))
        owner = references[pool[BLOCKS] + at] if at else 0
        if owner and owner != node:
            x &= FAR - 1
            old_x = spots[2 * owner] - x
            old_y = spots[2 * owner + 1] - y
            x -= spots[2 * node]
            y -= spots[2 * node + 1]
            nearer = familiarity[owner] < familiarity[node]
            if x * x + y * y < old_x * old_x + old_y * old_y or nearer:
                references[pool[BLOCKS] + at] = node
    return 0


@micropython.viper
def vote(
    pool: ptr16,
    references: ptr8,
    found: ptr16,
    familiarity: ptr8,
    root: int,
    count: int,
    least: int,
) -> int:
    """Of the nodes that are not familiar, the owner of most located walls (Boyer and Moore).

    0 if such nodes own fewer than `least` of them.
    """
    winner = 0
    lead = 0
    for i in range(count):
        at = i * FOUND_WORDS
        if found[at]:
            at = int(find_tile(pool, root, found[at + 1], found[at + 2]))
            owner = references[pool[BLOCKS] + at]
            if at and familiarity[owner] != FAMILIAR:
                least -= 1
                if lead == 0:
                    winner = owner
                lead += 1 if owner == winner else -1
    return winner if least <= 0 else 0


@micropython.viper
def sort(pool: ptr16, references: ptr8, familiarity: ptr8, root: int, page: int, pages: int) -> int:
    """Put each tile of so many pages of a private map in its owner's layer. Returns the next."""
    page = int(next_page(pool, root, page))
    while page < END and pages:
        pages -= 1
        left = 0
        low = 0
        near = root
        far = root
        for level in range(4):
            digit = (page >> (12 - 4 * level)) & 15
            left = (left << 2) | (digit & 3)
            low = (low << 2) | (digit >> 2)
            near = pool[(near << 4) | digit]
            far = pool[(far << 4) | (digit if level else digit | 2)]
        sinking = 0
        rising = 0
        for at in range(16):
            tile = pool[(far << 4) | at]
            if tile and familiarity[references[pool[BLOCKS] + tile]] == FAMILIAR:
                rising |= 1 << at
            tile = pool[(near << 4) | at]
            known = familiarity[references[pool[BLOCKS] + tile]]
            if tile and ((rising >> at) & 1 or known != FAMILIAR):
                sinking |= 1 << at  # Where two tiles meet, the older one has the say.
        for at in range(16):
            x = (left << 5) | ((at & 3) << 3)
            y = (low << 4) | (at & 12)
            if (sinking >> at) & 1:
                _move(pool, references, root, x, y)
            if (rising >> at) & 1:
                _move(pool, references, root, x | FAR, y)
        page = int(next_page(pool, root, page + 1))
    return page


@micropython.viper
def copy_page(
    pool: ptr16, references: ptr8, source: int, root: int, x: int, y: int, owner: int, layer: int
) -> int:
    """Copy one owner's tiles, of the page that starts at cell (x, y), to a layer of another map."""
    for at in range(16):
        left = x + ((at & 3) << 3)
        tile = int(find_tile(pool, source, left, y + (at & 12)))
        if tile and references[pool[BLOCKS] + tile] == owner:
            _merge(pool, references, tile, root, (left & (FAR - 1)) + layer, y + (at & 12))
    return 0


@micropython.viper
def _move(pool: ptr16, references: ptr8, root: int, x: int, y: int) -> int:
    """Move a tile to the other layer."""
    if int(_merge(pool, references, int(find_tile(pool, root, x, y)), root, x ^ FAR, y)):
        cut(pool, references, root, x, y, TO_TILE)
    return 0


@micropython.viper
def _merge(pool: ptr16, references: ptr8, source: int, root: int, x: int, y: int) -> int:
    """Add a tile's walls to a map, but for those that it has within a cell. 0 if it is full."""
    there = int(find_tile(pool, root, x, y))
    target = int(writable_tile(pool, references, root, x, y)) if source else 0
    if target == 0:
        return 0
    if there == 0:
        references[pool[BLOCKS] + target] = references[pool[BLOCKS] + source]
    for at in range(32):
        cell = (pool[(source << 4) | (at >> 1)] >> ((at & 1) << 3)) & 255
        if cell and there:
            for side in range(3):
                other = at + (side - 1) * (8 if cell & 0x10 else 1)
                if other >> 5 == 0:
                    other = (pool[(target << 4) | (other >> 1)] >> ((other & 1) << 3)) & 255
                    if other and (side == 1 or (other ^ cell) & 0x30 == 0):
                        cell = 0
                        break
        if cell:
            pool[(target << 4) | (at >> 1)] |= cell << ((at & 1) << 3)
    return 1


@micropython.viper
def harvest(
    pool: ptr16,
    references: ptr8,
    points: ptr16,
    root: int,
    x: int,
    y: int,
    half_columns: int,
    half_rows: int,
    owner: int,
    stride: int,
) -> int:
    """Make a point cloud of every `stride`th wall of one owner, as seen from the corner of a tile.

    It takes so many tiles to each side, 24 columns at most. A point's trust is 8, 12 or 16, by
    how sure its cell is. Returns the number of points.
    """
    out = 0
    due = 1
    for at in range(4 * half_columns * half_rows):
        left = (at % (2 * half_columns) - half_columns) << 3
        low = (at // (2 * half_columns) - half_rows) << 2
        tile = int(find_tile(pool, root, x + left, y + low))
        if tile == 0 or (owner != ANY_OWNER and references[pool[BLOCKS] + tile] != owner):
            continue
        for i in range(32):
            cell = (pool[(tile << 4) | (i >> 1)] >> ((i & 1) << 3)) & 255
            if cell == 0 or out == MAX_POINTS * POINT_WORDS:
                continue
            due -= 1
            if due:
                continue
            due = stride
            # The normal, along the axis that the cell faces and across it.
            slope = int(_slope(pool, tile, i))
            along = 128 - ((slope * slope * (112 - ((slope * slope * 39) >> 14))) >> 15)
            along = -along if cell & 0x20 else along
            across = (64 - slope * along) >> 7
            place = ((cell & 15) << 3) + 4
            u = ((left + (i & 7)) << 7) + (64 if cell & 0x10 else place)
            v = ((low + (i >> 3)) << 7) + (place if cell & 0x10 else 64)
            nx = across if cell & 0x10 else along
            ny = along if cell & 0x10 else across
            points[out] = u + BIAS
            points[out + 1] = v + BIAS
            points[out + 2] = nx + BIAS
            points[out + 3] = ny + BIAS
            points[out + 4] = ((u * ny - v * nx + 2048) >> 12) + BIAS
            points[out + 5] = 4 + ((cell >> 6) << 2)
            out += POINT_WORDS
    return out // POINT_WORDS


@micropython.viper
def _slope(pool: ptr16, tile: int, at: int) -> int:
    """Q7; how far a cell's wall advances from row to row, by its neighbours in the tile."""
    cell = (pool[(tile << 4) | (at >> 1)] >> ((at & 1) << 3)) & 255
    rise = 0
    runs = 0
    for side in range(-1, 2, 2):
        for turn in range(3):
            ahead = -1 if turn == 2 else turn
            x = (at & 7) + (side if cell & 0x10 else ahead)
            y = (at >> 3) + (ahead if cell & 0x10 else side)
            if (x >> 3) | (y >> 2) == 0:
                other = (pool[(tile << 4) | (y << 2) | (x >> 1)] >> ((x & 1) << 3)) & 255
                if other and (other ^ cell) & 0x30 == 0:
                    rise += side * ((ahead << 4) + (other & 15) - (cell & 15))
                    runs += 1
                    break
    rise = rise << (2 if runs == 2 else 3)
    return 116 if rise > 116 else -116 if rise < -116 else rise
