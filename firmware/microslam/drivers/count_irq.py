"""Counts an encoder's edges by interrupt, on a chip with nothing better.

An ESP32 runs these handlers between bytecodes, and never inside a kernel. An edge is lost if the
next comes before its handler has run, so keep each wheel under about 200 edges a second.
"""

from machine import Pin

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable


def open_counter(pins: "list[Pin]") -> "Callable[[], int]":
    first, second = pins[0], pins[-1]

    def phase() -> int:
        """0 to 3, growing when the first pin leads."""
        level = second.value()
        return level << 1 | (level ^ first.value())

    last, step, total = phase(), 1, 0

    def on_edge(_: Pin) -> None:
        nonlocal last, step, total
        moved = 1
        if first is not second:
            now = phase()
            moved, last = (now - last) & 3, now
            if moved & 1:  # Two phases could be either way: take the wheel not to have reversed.
                moved, step = 1, 2 - moved
        total = (total + moved * step) & 0xFFFF

    for pin in pins:
        pin.irq(on_edge, Pin.IRQ_RISING | Pin.IRQ_FALLING)
    return lambda: total
