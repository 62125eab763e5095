"""Wheel encoders. A tick is an edge, rising or falling, on either channel."""

import machine
import usys
from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_MASK = const(0x3FFFFFFF)
_FILTER_NS = const(2000)


class Encoders:
    """`directions` holds 1 or -1 for each wheel; a single-channel encoder counts that way."""

    def __init__(self, encoders: "dict[str, Any]", directions: "list[int]") -> None:
        self._counters = []
        self._signs = []
        for wheel, side in enumerate(("left", "right")):
            pins = encoders[side + "_pins"]
            self._counters.append(_open_counter(wheel, pins))
            self._signs.append(0 if len(pins) == 1 else -1 if encoders[side + "_reversed"] else 1)
        self._directions = directions
        self._raw = [counter() & 0xFFFF for counter in self._counters]
        self._counts = [0, 0]

    def read(self) -> "tuple[int, int]":
        """Left and right counts, forward positive, wrapping at 2**30.

        Call it before either wheel has moved by another 16,000 ticks.
        """
        return self._count(0), self._count(1)

    def _count(self, wheel: int) -> int:
        # 16 bits are all that some counters have.
        raw = self._counters[wheel]() & 0xFFFF
        change = ((raw - self._raw[wheel] + 0x8000) & 0xFFFF) - 0x8000
        self._raw[wheel] = raw
        change *= self._signs[wheel] or self._directions[wheel]
        self._counts[wheel] = (self._counts[wheel] + change) & _MASK
        return self._counts[wheel]


def _open_counter(wheel: int, numbers: "list[int]") -> "Callable[[], int]":
    """The best counter that this chip has. With two pins it counts up when the first leads."""
    pins = [machine.Pin(number, machine.Pin.IN, machine.Pin.PULL_UP) for number in numbers]
    if usys.platform == "rp2":
        from microslam.drivers import count_pio

        return count_pio.open_counter(wheel, numbers)
    if hasattr(machine, "Encoder"):
        if len(pins) == 2:
            return machine.Encoder(wheel, pins[0], pins[1], phases=4, filter_ns=_FILTER_NS).value
        edges = machine.Counter.RISING | machine.Counter.FALLING
        return machine.Counter(wheel, pins[0], edge=edges, filter_ns=_FILTER_NS).value
    from microslam.drivers import count_pcnt

    if counter := count_pcnt.open_counter(wheel, numbers):
        return counter
    from microslam.drivers import count_irq

    return count_irq.open_counter(pins)
