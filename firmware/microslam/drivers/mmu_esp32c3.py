"""An ESP32-C3's flash MMU, whose one table of 128 pages serves both buses.

Its cache is worked by routines in the ROM, which viper cannot call, and the official image has no
inline assembler. The addresses are those of ESP-IDF's `soc` headers and of `esp32c3.rom.ld`.
"""

from array import array

import micropython
from machine import mem32
from micropython import const
from uctypes import addressof

TOPS = (0x3C7E0000, 0x425E0000)  # pages 126 and 94; the bootloader keeps 127
_TABLE = const(0x600C5000)
_CODE = const(12)  # where a function object points at its code
_AS_CODE = const(0x700000)  # from an address of SRAM to the one at which it runs; RTC RAM has one
_words = array(
    "I",
    (
        0xFF010113,  # addi sp, sp, -16
        0x00112623,  # sw ra, 12(sp)
        0x400002B7,  # lui t0, 0x40000
        0x524280E7,  # jalr 0x524(t0): Cache_Suspend_ICache()
        0x00A12423,  # sw a0, 8(sp)
        0x00000297,  # auipc t0, 0
        0x03C2A303,  # lw t1, entry
        0x0402A383,  # lw t2, page
        0x00732023,  # sw t2, 0(t1)
        0x0442A503,  # lw a0, address
        0x000105B7,  # lui a1, 0x10
        0x400002B7,  # lui t0, 0x40000
        0x4D4280E7,  # jalr 0x4D4(t0): Cache_Invalidate_Addr(address, 64 kB)
        0x00812503,  # lw a0, 8(sp)
        0x400002B7,  # lui t0, 0x40000
        0x528280E7,  # jalr 0x528(t0): Cache_Resume_ICache(what the first returned)
        0x00C12083,  # lw ra, 12(sp)
        0x01010113,  # addi sp, sp, 16
        0x00100513,  # li a0, 1, which is Python's 0
        0x00008067,  # ret
        0,  # entry
        0,  # page
        0,  # address
    ),
)


@micropython.viper
def _run_words() -> int:
    return 0


def map_page(address: int, page: int, first_page: int) -> int:
    """0 if the entry is the image's, which lies before `first_page`. An unused one has bit 8."""
    entry, words = _TABLE + 4 * (address >> 16 & 127), addressof(_words)
    if mem32[entry] < first_page:
        return 0
    _words[-3], _words[-2], _words[-1] = entry, page, address
    mem32[id(_run_words) + _CODE] = words + (_AS_CODE if words < 0x40000000 else 0)
    _run_words()
    return 1
