"""A battery's voltage, through a divider, and whether it is being charged."""

from machine import Pin
from micropython import const

from microslam.drivers.adc import open_adc

TYPE_CHECKING = False
if TYPE_CHECKING:
    from microslam.settings import BatterySettings

_LOW_S = const(5)  # Starting motors pull it down for a moment.
_SETTLE_S = const(3)  # for the voltage to recover from them


class Battery:
    """`low` lasts until it has been charged to a quarter of the way from low to full.

    With no `pin`, it is `charging` from when it rises over its `rest_mv` until it falls again.
    """

    def __init__(self, battery: "BatterySettings") -> None:
        self._read, self._divider = open_adc(battery["pin"]), battery["divider"]
        self.low_mv, self.full_mv = int(1000 * battery["low_v"]), int(1000 * battery["full_v"])
        self.pin, self._high = None, battery.get("charge_high")
        if "charge_pin" in battery:
            pull = Pin.PULL_DOWN if self._high else Pin.PULL_UP
            self.pin = Pin(battery["charge_pin"], Pin.IN, pull)
        self.mv = self._low_s = 0
        self.low = False
        self.forget()
        self.sense()

    def forget(self) -> None:
        """Take the voltage at rest anew."""
        self.charging = False
        self.rest_mv = self._peak_mv = self._still_s = self._driven_s = 0

    def sense(self) -> bool:
        """Whether it is charging now."""
        self.mv = mv = min(0xFFFF, int(sum(self._read() for _ in range(8)) * self._divider / 8))
        step_mv = self.full_mv >> 7
        if self.pin:
            self.charging = self.pin.value() == self._high
        elif self.charging:
            self._peak_mv = max(self._peak_mv, mv)
            if mv < self._peak_mv - step_mv or self._driven_s >= _SETTLE_S:
                self.forget()
        else:
            self.charging = self.low_mv // 2 < self.rest_mv < mv - step_mv
        return self.charging

    def measure(self, driving: bool = False) -> bool:
        """Call it every second. True if it has just become low."""
        self._still_s = 0 if driving else self._still_s + 1
        self._driven_s = self._driven_s + 1 if driving and self.charging else 0
        self.sense()
        if self._still_s >= _SETTLE_S:
            anew = self._still_s == _SETTLE_S or self.rest_mv <= self.low_mv // 2
            # It follows a slow drain, and not the troughs of the noise.
            self.rest_mv = self.mv if anew else self.rest_mv - (self.mv < self.rest_mv)
        # At under half of that, it is switched off, and the board runs from USB.
        self._low_s = self._low_s + 1 if self.low_mv // 2 < self.mv < self.low_mv else 0
        was_low, enough_mv = self.low, (3 * self.low_mv + self.full_mv) // 4
        self.low = self._low_s >= _LOW_S or (was_low and self.mv < enough_mv)
        return self.low and not was_low
