"""Counts an encoder's edges in an ESP32's pulse counter, through its registers.

MicroPython has no driver for it before 1.26. The addresses are those of ESP-IDF's `soc` headers.
"""

from machine import mem32
from micropython import const

from microslam.drivers.watchdog import chip

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

# Clock enable, reset, the GPIO matrix's entry for unit 0, CONF0 and CNT of unit 0, and CTRL.
_REGISTERS = {
    "ESP32": (0x3FF000C0, 0x3FF000C4, 0x3FF44130 + 4 * 39, 0x3FF57000, 0x3FF57060, 0x3FF570B0),
    "ESP32S3": (0x600C0018, 0x600C0020, 0x60004154 + 4 * 33, 0x60017000, 0x60017030, 0x60017060),
}
_PCNT_BIT = const(1 << 10)
_THROUGH_MATRIX = const(1 << 7)
_LIMIT = const(32000)  # At plus or minus this, the counter goes back to 0.

# CONF0's low half: both limits on, and pulses under 2 us (160 cycles) ignored. Its high half has a
# byte for each channel: what a falling edge does, a rising edge (1 up, 2 down), and whether a
# high and a low control pin swap them.
_LIMITS_AND_FILTER = const(3 << 12 | 1 << 10 | 160)
_QUADRATURE = const(0b01_00_01_10_01_00_10_01)
_EVERY_EDGE = const(0b00_00_01_01)


def open_counter(wheel: int, numbers: "list[int]") -> "Callable[[], int] | None":
    """None on a chip that has no pulse counter, or whose registers are not listed here."""
    if chip() not in _REGISTERS:
        return None
    clock, reset, matrix, conf0, cnt, ctrl = _REGISTERS[chip()]
    mem32[clock] |= _PCNT_BIT
    mem32[reset] &= ~_PCNT_BIT
    # Channel 0's pulse, channel 1's pulse, and then their control pins.
    for i, number in enumerate((numbers[0], numbers[-1], numbers[-1], numbers[0])):
        mem32[matrix + 16 * wheel + 4 * i] = _THROUGH_MATRIX | number
    modes = _QUADRATURE if len(numbers) == 2 else _EVERY_EDGE
    mem32[conf0 + 12 * wheel] = modes << 16 | _LIMITS_AND_FILTER
    mem32[conf0 + 12 * wheel + 8] = (0x10000 - _LIMIT) << 16 | _LIMIT
    mem32[ctrl] |= 1 << 2 * wheel  # Clearing the count also makes the limits take effect.
    mem32[ctrl] &= ~(3 << 2 * wheel)  # neither cleared nor paused
    cnt += 4 * wheel
    last = total = 0

    def count() -> int:
        nonlocal last, total
        now = ((mem32[cnt] & 0xFFFF) ^ 0x8000) - 0x8000
        total = (total + (now - last + _LIMIT // 2) % _LIMIT - _LIMIT // 2) & 0xFFFF
        last = now
        return total

    return count
