"""Gives the files of an ESP32, a C3 or an S3 addresses, through unused pages of its flash MMU.

A lookup must not collide with a change, so that is made as ESP-IDF makes it: from RAM, with
interrupts and the cache stopped.
"""

import sys

import machine
from micropython import const

_PAGES = const(32)  # for each bus, from the top, because the image's own begin at the bottom
_RISC_V = const(11)
if sys.implementation._mpy >> 10 & 15 == _RISC_V:
    from microslam.drivers.mmu_esp32c3 import TOPS, map_page
elif id(len) >> 24 == 0x3C:  # where an S3 has its image's constants
    from microslam.drivers.mmu_esp32s3 import TOPS, map_page
else:
    from microslam.drivers.mmu_esp32 import TOPS, map_page
_pages: tuple[list[int], list[int]] = [], []


def address(start: int, offset: int, bus: int) -> int:
    """Where to read, or to run, a byte of the file system, which begins at `start` in the chip."""
    page, pages = start + offset >> 16, _pages[bus]
    if page not in pages:
        at = TOPS[bus] - (len(pages) << 16)
        interrupts = machine.disable_irq()  # type: ignore[attr-defined]
        try:
            mapped = len(pages) < _PAGES and map_page(at, page, start >> 16)
        finally:
            machine.enable_irq(interrupts)  # type: ignore[attr-defined]
        if not mapped:
            raise OSError("the files are scattered; erase the board and flash again")
        pages.append(page)
    return TOPS[bus] - (pages.index(page) << 16) + (start + offset & 0xFFFF)
