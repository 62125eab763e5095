"""A map as a row of small records, for the link and for flash.

A page is 32 x 16 cells. Its number has a hex digit for each level of the tree, from the root:
two bits of row, then two of column. Its record lists the tiles that hold a wall, each as its
place in the page, a byte per row of cells with a bit set for each wall, and then those cells.
A record shows both layers, the near one on top.
"""

import micropython
from micropython import const

from microslam.buffers import ptr8, ptr16
from microslam.slam.maps.layout import SIDE_CELLS
from microslam.slam.maps.tiles import writable_tile

PAGE_COLUMNS = const(32)
PAGE_ROWS = const(16)
_PAGE_CELLS = const(PAGE_COLUMNS * PAGE_ROWS)
MAX_RECORD_BYTES = const(592)
END = const(0xFFFF)  # after the last page
FAR_PAGE = const(0x2000)  # in the number of a page of the far layer


def page_corner(page: int, halve: int = 0) -> "tuple[int, int]":
    """The page's first cell; with `halve` 1, where that lies once the cells have doubled."""
    column = row = 0
    for shift in (12, 8, 4, 0):
        column = column << 2 | page >> shift & 3
        row = row << 2 | page >> shift + 2 & 3
    margin = halve * SIDE_CELLS // 4  # The middle stays where it is.
    return (column * PAGE_COLUMNS >> halve) + margin, (row * PAGE_ROWS >> halve) + margin


@micropython.viper
def next_page(pool: ptr16, root: int, page: int) -> int:
    """The first page from `page` on that either layer has, or END."""
    while page < END and root:
        near = 0 if page & FAR_PAGE else root
        far = near
        shift = 16
        while shift and (near or far or shift == 16):
            shift -= 4
            near = pool[(near << 4) | ((page >> shift) & 15)]
            far = pool[(far << 4) | (((page | FAR_PAGE) >> shift) & 15)]
        if near or far:
            return page
        page = ((page >> shift) + 1) << shift
    return END


@micropython.viper
def _page_block(pool: ptr16, root: int, page: int) -> int:
    for level in range(4):
        root = pool[(root << 4) | ((page >> (12 - 4 * level)) & 15)]
    return root


@micropython.viper
def count_blocks(pool: ptr16, root: int) -> int:
    """How many pages and tiles one map takes."""
    count = 0
    page = int(next_page(pool, root, 0))
    while page < END:
        for layer in range(2):
            block = int(_page_block(pool, root, page | layer * FAR_PAGE))
            if block:
                count += 1
                for place in range(16):
                    if pool[(block << 4) | place]:
                        count += 1
        page = int(next_page(pool, root, page + 1))
    return count


@micropython.viper
def pack_page(pool: ptr16, record: ptr8, root: int, page: int) -> int:
    """Write the page's record. Returns its size."""
    near = int(_page_block(pool, root, page)) if page < END else 0
    far = int(_page_block(pool, root, page | FAR_PAGE)) if page < END else 0
    size = 0
    for place in range(16):
        tile = pool[(near << 4) | place] << 4
        under = pool[(far << 4) | place] << 4
        if (tile | under) == 0:
            continue
        record[size] = place
        out = size + 5
        for row in range(4):
            mask = 0
            for pair in range(4):
                word = pool[tile]
                below = pool[under]
                tile += 1
                under += 1
                if (word | below) & 255:
                    record[out] = word & 255 if word & 255 else below & 255
                    out += 1
                    mask |= 1 << (pair + pair)
                if (word | below) >> 8:
                    record[out] = word >> 8 if word >> 8 else below >> 8
                    out += 1
                    mask |= 2 << (pair + pair)
            record[size + 1 + row] = mask
        if out > size + 5:
            size = out
    return size


@micropython.viper
def unpack_page(record: ptr8, cells: ptr8, size: int) -> int:
    """Fill `cells`, row by row, from a record. Returns 0 if the record is malformed."""
    for i in range(_PAGE_CELLS):
        cells[i] = 0
    at = 0
    while at < size:
        if at + 5 > size or record[at] > 15:
            return 0
        corner = ((record[at] & 12) << 5) | ((record[at] & 3) << 3)
        masks = at + 1
        at += 5
        for i in range(32):
            if (record[masks + (i >> 3)] >> (i & 7)) & 1:
                if at == size:
                    return 0
                cells[corner + ((i >> 3) << 5) + (i & 7)] = record[at]
                at += 1
    return 1


@micropython.viper
def write_page(
    pool: ptr16, references: ptr8, cells: ptr8, root: int, x: int, y: int, halve: int
) -> int:
    """Put unpacked cells into a map with a private root, from cell (x, y) on.

    With `halve` 1, four cells become one, which takes the surest of them. Returns 0 if the pool
    ran out.
    """
    for i in range(_PAGE_CELLS):
        cell = cells[i]
        if cell < 0x40:
            continue
        if halve:
            far_half = (i >> 5) & 1 if cell & 0x10 else i & 1
            cell = (cell & 0xF0) | (far_half << 3) | ((cell & 15) >> 1)
        column = x + ((i & 31) >> halve)
        row = y + (i >> (5 + halve))
        tile = int(writable_tile(pool, references, root, column, row))
        if tile == 0:
            return 0
        at = (tile << 4) | ((row & 3) << 2) | ((column >> 1) & 3)
        shift = (column & 1) << 3
        present = (pool[at] >> shift) & 255
        if (cell >> 6) > (present >> 6):
            pool[at] ^= (present ^ cell) << shift
    return 1
