"""Gives the files of a classic ESP32 addresses, through pages of its flash MMU that are unused.

Each core has its own table and cache, and Python stays on one. A lookup must not collide with a
change, so that is made as ESP-IDF makes it: from RAM, with interrupts and the cache off.
"""

import machine
import micropython
from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from microslam.buffers import ptr32

_STARTS = (0x3F400000, 0x40000000)  # of the data bus and the instruction bus, 64 pages each
_PAGES = const(32)  # from the top, because the image's own begin at the bottom
_APP_CLOCK = const(0x3FF00030)
# The cache's control register, its state and the table, for the first core and for the second.
_CORES = ((0x3FF00040, 0x3FF003F0, 0x3FF10000), (0x3FF00058, 0x3FF00418, 0x3FF12000))
_IDLE = const(1)
_ENABLE = const(8)
_FLUSH = const(16)
_FLUSHED = const(32)
_pages: tuple[list[int], list[int]] = [], []


def address(start: int, offset: int, bus: int) -> int:
    """Where to read, or to run, a byte of the file system, which begins at `start` in the chip."""
    page, pages = start + offset >> 16, _pages[bus]
    if page not in pages:
        control, state, table = _CORES[machine.mem32[_APP_CLOCK] & 1]
        entry = table + 4 * (64 * bus + 63 - len(pages))
        interrupts = machine.disable_irq()  # type: ignore[attr-defined]
        mapped = len(pages) < _PAGES and _map(control, state, entry, page, start >> 16)  # type: ignore[arg-type]
        machine.enable_irq(interrupts)  # type: ignore[attr-defined]
        if not mapped:
            raise OSError("the files are scattered; erase the board and flash again")
        pages.append(page)
    return _STARTS[bus] + (63 - pages.index(page) << 16) + (start + offset & 0xFFFF)


@micropython.viper
def _map(control: ptr32, state: ptr32, entry: ptr32, page: int, first_page: int) -> int:
    """0 if the entry is the image's, which lies before `first_page`. An unused one holds 256."""
    usual = 0
    cache_state = 0
    flushed = 0
    mapped = 0
    while usual != control[0]:  # On early chips the other core can spoil a read.
        usual = control[0]
    off = usual & (0x7FFFFFF - _ENABLE - _FLUSH)
    while cache_state != _IDLE:
        cache_state = state[0] >> 7 & 0xFFF
    control[0] = off
    if entry[0] >= first_page:
        entry[0] = page
        mapped = 1
    control[0] = off | _FLUSH
    while flushed == 0:
        flushed = control[0] & _FLUSHED
    control[0] = off
    control[0] = usual
    return mapped
