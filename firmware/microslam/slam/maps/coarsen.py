"""A map with cells twice the size, for when it outgrows the pool or nears its edge."""

from microslam.slam.maps import pages
from microslam.slam.maps.layout import FAR, TO_PAGE
from microslam.slam.maps.tiles import Maps, cut

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

_ROOM_BLOCKS = 24  # The coarse map is never further ahead than this of what the fine one frees.
# They are made as this is borrowed, while the room that was set aside is still to be had.
_record = bytearray(pages.MAX_RECORD_BYTES)
_cells = bytearray(pages.PAGE_COLUMNS * pages.PAGE_ROWS)


def coarsen(maps: Maps, yield_cpu: "Callable[[], None]") -> bool:
    """Replace the first map, and every other, by a coarse one.

    False, with no change, if there is no room.
    """
    if maps.free_blocks() < _ROOM_BLOCKS:
        return False
    pool, references, fine = maps.pool, maps.references, maps.hold(maps.roots[0])
    maps.share(0)
    coarse, page = maps.create(), pages.next_page(pool, fine, 0)
    while page != pages.END:
        (x, y), (left, low) = pages.page_corner(page), pages.page_corner(page, 1)
        for layer, number in ((FAR, page | pages.FAR_PAGE), (0, page)):
            if owners := maps.owners(fine, x + layer, y):
                pages.unpack_page(_record, _cells, pages.pack_page(pool, _record, fine, number))
                maps.sign(owners[len(owners) // 2])
                cut(pool, references, fine, x + layer, y, TO_PAGE)
                pages.write_page(pool, references, _cells, coarse, left + layer, low, 1)
        page = pages.next_page(pool, fine, page + 1)
        yield_cpu()
    maps.share(coarse)
    maps.release(coarse)
    maps.release(fine)
    return True
