"""A battery's voltage, through a divider."""

from micropython import const

from microslam.drivers.adc import open_adc

TYPE_CHECKING = False
if TYPE_CHECKING:
    from microslam.settings import BatterySettings

_LOW_S = const(5)  # Starting motors pull it down for a moment.


class Battery:
    """`low` lasts until it has been charged to a quarter of the way from low to full."""

    def __init__(self, battery: "BatterySettings") -> None:
        self._read, self._divider = open_adc(battery["pin"]), battery["divider"]
        self._low_mv = int(1000 * battery["low_v"])
        self._enough_mv = int(750 * battery["low_v"] + 250 * battery["full_v"])
        self.mv = self._low_s = 0
        self.low = False

    def measure(self) -> bool:
        """Call it every second. True if it has just become low."""
        self.mv = min(0xFFFF, int(sum(self._read() for _ in range(8)) * self._divider / 8))
        # At under half of that, it is switched off, and the board runs from USB.
        self._low_s = self._low_s + 1 if self._low_mv // 2 < self.mv < self._low_mv else 0
        was_low = self.low
        self.low = self._low_s >= _LOW_S or (was_low and self.mv < self._enough_mv)
        return self.low and not was_low
