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

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

PAGE_COLUMNS = const(32)
PAGE_ROWS = const(16)
MAX_RECORD_BYTES = const(592)
END = const(0xFFFF)  # after the last page
FAR_PAGE = const(0x2000)  # in the number of a page of the far layer


def __getattr__(name: str) -> "Callable[..., int]":
    """`unpack_page` and `write_page` are loaded when they are first used, as most runs never do."""
    if name not in ("unpack_page", "write_page"):
        raise AttributeError(name)
    from microslam.slam.maps import unpacking

    return unpacking.unpack_page if name == "unpack_page" else unpacking.write_page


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
