"""Bumper switches and cliff sensors. A robot with neither does not load it."""

from math import atan2, degrees

from machine import Pin
from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from microslam.settings import Settings

CLIFF_SHIFT = const(8)
_CASTER_MM = 14  # by which a sensor at the back may lead a caster


class Contacts:
    """A bit for each sensor: the bumper's, and from `first_cliff` up the cliff sensors'.

    `ahead` has the bits of those before the axle. `lead_mm` is how far the cliff sensors lie
    ahead of the wheels and behind them, at the least, or 0 where there are none.
    """

    first_cliff = 1 << CLIFF_SHIFT  # here, so that its users need not import this module

    def __init__(self, settings: "Settings") -> None:
        self._sensors: list[tuple[int, Callable[[], int], int, bool]] = []
        self.bearings_deg: dict[int, float] = {}
        self.ahead, self.lead_mm = 0, [0, 0]
        if bumper := settings.get("bumper"):
            for at, number in enumerate(bumper["pins"]):
                high = bumper["pressed_high"]
                pin = Pin(number, Pin.IN, Pin.PULL_DOWN if high else Pin.PULL_UP)
                self._add(1 << at, bumper["bearings_deg"][at], pin.value, 0, high)
        if cliff := settings.get("cliff"):
            for at, number in enumerate(cliff["pins"]):
                (x_mm, y_mm), high = cliff["places_mm"][at], not cliff["floor_high"]
                volts, bearing_deg = cliff["threshold_v"], degrees(atan2(y_mm, x_mm))
                read = _analogue(number) if volts else None
                # Pulled after the ADC has taken the pin, so that a loose wire reads as a cliff.
                # Giving a mode would take it back.
                pull = Pin.PULL_UP if high else Pin.PULL_DOWN
                pin = Pin(number, pull=pull) if read else Pin(number, Pin.IN, pull)
                level = int((volts or 0) * 1000)
                self._add(self.first_cliff << at, bearing_deg, read or pin.value, level, high)
                lead_mm = max(30, int(x_mm)) if x_mm >= 0 else _CASTER_MM
                self.lead_mm[x_mm < 0] = min(self.lead_mm[x_mm < 0] or lead_mm, lead_mm)

    def read(self) -> int:
        """The bits of those that are triggered. It allocates nothing."""
        bits = 0
        for bit, read, level, high in self._sensors:
            if (read() > level) == high:
                bits |= bit
        return bits

    def _add(
        self, bit: int, bearing_deg: float, read: "Callable[[], int]", level: int, high: bool
    ) -> None:
        self._sensors.append((bit, read, level, high))
        self.bearings_deg[bit] = bearing_deg
        self.ahead |= bit * ((bearing_deg + 90) % 360 <= 180)


def _analogue(number: int) -> "Callable[[], int]":
    from microslam.drivers.adc import open_adc

    return open_adc(number)
