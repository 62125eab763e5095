"""A classic ESP32's flash MMU. Each core has its own table and cache; Python stays on one."""

import machine
import micropython
from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from microslam.buffers import ptr32

TOPS = (0x3F7F0000, 0x403F0000)  # the last of 64 pages, on the data bus and the instruction bus
_APP_CLOCK = const(0x3FF00030)
# The cache's control register, its state and the table, for the first core and for the second.
_CORES = ((0x3FF00040, 0x3FF003F0, 0x3FF10000), (0x3FF00058, 0x3FF00418, 0x3FF12000))
_IDLE = const(1)
_ENABLE = const(8)
_FLUSH = const(16)
_FLUSHED = const(32)


def map_page(address: int, page: int, first_page: int) -> int:
    control, state, table = _CORES[machine.mem32[_APP_CLOCK] & 1]
    entry = table + 4 * (64 * (address >> 30) + (address >> 16 & 63))
    return _map(control, state, entry, page, first_page)  # type: ignore[arg-type]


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
