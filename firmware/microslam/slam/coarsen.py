"""A map with cells twice the size, for when it outgrows the pool or nears its edge."""

from microslam.slam import pages
from microslam.slam.tiles import Maps
from microslam.slam.walls import SIDE_CELLS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable


def coarsen(maps: Maps, breathe: "Callable[[], None]") -> bool:
    """Replace the one map that all particles share. False, with no change, if there is no room."""
    record = bytearray(pages.MAX_RECORD_BYTES)
    cells = bytearray(pages.PAGE_COLUMNS * pages.PAGE_ROWS)
    pool, fine, coarse = maps.pool, maps.roots[0], maps.create()
    page = pages.next_page(pool, fine, 0)
    while coarse and page != pages.END:
        pages.unpack_page(record, cells, pages.pack_page(pool, record, fine, page))
        x, y = (corner // 2 + SIDE_CELLS // 4 for corner in pages.page_corner(page))
        if not pages.write_page(pool, maps.references, cells, coarse, x, y, 1):
            break
        page = pages.next_page(pool, fine, page + 1)
        breathe()
    maps.note_peak()
    if page == pages.END:
        maps.share(coarse)
    maps.release(coarse)
    return page == pages.END
