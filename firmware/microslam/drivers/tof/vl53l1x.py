"""ST VL53L1X. Its start-up table comes from drakxtwo/vl53l1x_pico, which `flash` installs.

That driver's class is not used: it puts the board into light sleep, and ignores the status.
"""

from micropython import const
from vl53l1x import VL51L1X_DEFAULT_CONFIGURATION

from microslam.drivers.tof.bus import WAKING_ADDRESS, BusRanger

_ADDRESS = const(0x0001)
_RANGE_OFFSET = const(0x001E)
_FACTORY_OFFSET = const(0x0022)
_TABLE = const(0x002D)
_PAD_VOLTAGE = const(0x002E)
_READY = const(0x0031)  # bit 0; the table makes it active high
_TIMEOUT_A = const(0x005E)
_TIMEOUT_B = const(0x0061)
_CLEAR_AND_START = const(0x0086)
_RESULT = const(0x0089)  # the status, and 13 bytes on the range
_IDENTITY = const(0x010F)
_VALID = const(9)


class VL53L1X(BusRanger):
    MEASURE_MS = 33
    RESULT_BYTES = 15

    def move(self, address: int) -> None:
        self.i2c.writeto_mem(WAKING_ADDRESS, _ADDRESS, bytes((address,)), addrsize=16)

    def set_up(self, sensor: int) -> None:
        if self.read(sensor, _IDENTITY, 2) != b"\xea\xcc":
            raise OSError("not a VL53L1X")
        # The table's last byte would start it ranging at its own pace.
        self.write(sensor, _TABLE, VL51L1X_DEFAULT_CONFIGURATION[:-1] + b"\x00")
        self.write(sensor, _PAD_VOLTAGE, b"\x01")  # The bus is pulled up to the supply.
        offset = int.from_bytes(self.read(sensor, _FACTORY_OFFSET, 2), "big")
        self.write(sensor, _RANGE_OFFSET, (offset * 4 & 0xFFFF).to_bytes(2, "big"))
        self.write(sensor, _TIMEOUT_A, b"\x00\x60")  # 33 ms in the table's long-distance mode
        self.write(sensor, _TIMEOUT_B, b"\x00\x6e")

    def start(self, sensor: int) -> None:
        self.write(sensor, _CLEAR_AND_START, b"\x01\x10")  # a single shot

    def fetch(self, sensor: int) -> "tuple[int] | None":
        if not self.read(sensor, _READY, 1)[0] & 1:
            return None
        result = self.read(sensor, _RESULT, self.RESULT_BYTES)
        # A failed measurement leaves a plausible range; only the status tells.
        return (result[13] << 8 | result[14] if result[0] & 31 == _VALID else 0,)
