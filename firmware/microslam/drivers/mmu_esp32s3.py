"""An ESP32-S3's flash MMU, whose one table of 512 pages serves both buses and both cores.

While the caches are frozen, the other core waits at its first miss. The registers are those of
ESP-IDF's `extmem_reg.h`. No chip or emulator has run this, so `flash` tries it on the board first.
"""

import micropython
from machine import mem32
from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from microslam.buffers import ptr32

TOPS = (0x3DFE0000, 0x43DE0000)  # pages 510 and 478; the bootloader keeps 511
_TABLE = const(0x600C5000)
# For the data cache and the instruction cache: the control register, and the first for a sync.
_CACHES = ((0x600C4000, 0x600C4028), (0x600C4060, 0x600C4088))
_FREEZE = const(0x600C4150)  # the data cache's, and then the other's
_FROZEN = const(4)
_INVALIDATE = const(1)


def map_page(address: int, page: int, first_page: int) -> int:
    """0 if the entry is the image's, which lies before `first_page`. An unused one has bit 14."""
    entry, is_code = _TABLE + 4 * (address >> 16 & 511), address >> 30
    if mem32[entry] < first_page:
        return 0
    control, sync = _CACHES[is_code]
    line_bytes = 16 << (mem32[control] >> 3 & (1 if is_code else 3))
    mem32[sync + 4], mem32[sync + 8] = address, 0x10000 // line_bytes
    return _map(_FREEZE, sync, entry, page, 2 if is_code else 8)  # type: ignore[arg-type]


@micropython.viper
def _map(freeze: ptr32, sync: ptr32, entry: ptr32, page: int, done: int) -> int:
    """Lines that were cached before a soft reset may be of files that have since changed."""
    state = 0
    freeze[1] = 1
    freeze[0] = 1
    while state == 0:
        state = freeze[0] & freeze[1] & _FROZEN
    entry[0] = page
    sync[0] = _INVALIDATE
    state = 0
    while state == 0:
        state = sync[0] & done
    freeze[0] = 0
    freeze[1] = 0
    while state != 0:
        state = (freeze[0] | freeze[1]) & _FROZEN
    return 1
