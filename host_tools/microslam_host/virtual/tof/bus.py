"""MicroPython's `machine.I2C`, wired to the virtual robot's sensors."""

import errno
from typing import Any

from microslam_host.virtual import current


class I2C:
    def __init__(self, id: int, *, scl: Any, sda: Any, freq: int) -> None:
        robot = current.board().robot
        self._rig: Any = robot.lidar
        ranger = robot.settings["ranger"]
        self._wired = (id, scl.id, sda.id) == (ranger["i2c"], ranger["scl_pin"], ranger["sda_pin"])

    def scan(self) -> list[int]:
        return sorted({chip.address for chip in self._rig.awake() if self._wired})

    def readfrom_mem(self, address: int, register: int, size: int, *, addrsize: int = 8) -> bytes:
        return bytes(self._chip(address, addrsize).read(register, size))

    def writeto_mem(self, address: int, register: int, data: bytes, *, addrsize: int = 8) -> None:
        self._chip(address, addrsize).write(register, data)

    def _chip(self, address: int, address_bits: int) -> Any:
        """The one sensor that takes a transfer. Two at one address garble it."""
        chips = [chip for chip in self._rig.awake() if chip.address == address]
        if not self._wired or len(chips) != 1 or address_bits != chips[0].ADDRESS_BITS:
            raise OSError(errno.EIO)
        return chips[0]
