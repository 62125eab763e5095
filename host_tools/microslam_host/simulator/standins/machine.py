"""Stands in for MicroPython's `machine`, wired to this thread's virtual board."""

from collections.abc import Callable

from microslam_host.simulator.board import current_board
from microslam_host.simulator.bus import I2C as I2C
from microslam_host.simulator.gyros import Bno08xRvc
from microslam_host.simulator.sensors import SUPPLY_V

mem32: dict[int, int] = {}  # A virtual board has no registers.
mem16: dict[int, int] = {}
PWRON_RESET, HARD_RESET, WDT_RESET = 1, 2, 3


def reset_cause() -> int:
    return WDT_RESET if current_board().bitten else PWRON_RESET


class WDT:
    def __init__(self, *, timeout: int) -> None:
        self._board = current_board()
        self._timeout_s = timeout / 1000
        self.feed()

    def feed(self) -> None:
        self._board.bite_s = self._board.time_s + self._timeout_s


class RTC:
    def memory(self, data: bytes | None = None) -> bytes:
        board = current_board()
        if data is not None:
            board.rtc_memory = data
        return board.rtc_memory


class Pin:
    IN, OUT, PULL_UP, PULL_DOWN = 0, 1, 1, 2
    IRQ_FALLING, IRQ_RISING = 4, 8

    def __init__(self, id: int, mode: int = -1, pull: int = 0, *, value: int | None = None) -> None:
        self.id = id
        self._board = current_board()
        if mode >= 0 or pull:
            self._board.pulls_v[id] = SUPPLY_V * (pull == self.PULL_UP)
        self.value(value)

    def value(self, level: int | None = None) -> int:
        if level is not None:
            self._board.levels[self.id] = float(bool(level))
        return round(self._board.volts(self.id) / SUPPLY_V)

    def irq(self, handler: Callable[["Pin"], None], trigger: int) -> None:
        raise NotImplementedError("a virtual board counts edges with `Encoder` and `Counter`")


class ADC:
    """Of 12 bits. Like a real one, it takes the pin's pull off."""

    ATTN_11DB = 3

    def __init__(self, pin: Pin, *, atten: int = ATTN_11DB) -> None:
        self._board, self._pin = current_board(), pin.id
        self._board.pulls_v.pop(pin.id, None)

    def read_u16(self) -> int:
        return round(self._board.volts(self._pin) / SUPPLY_V * 4095) * 65535 // 4095

    def read_uv(self) -> int:
        return round(self.read_u16() / 65535 * SUPPLY_V * 1000) * 1000


class PWM:
    def __init__(self, pin: Pin, *, freq: int, duty_u16: int) -> None:
        self._pin = pin.id
        self._levels = current_board().levels
        self.duty_u16(duty_u16)

    def duty_u16(self, duty: int) -> None:
        if not 0 <= duty <= 65535:
            raise ValueError("duty_u16 must be from 0 to 65535")
        self._levels[self._pin] = duty / 65535


class UART:
    """Like an RP2's, it keeps the old bytes when full and loses the new without a word."""

    def __init__(
        self, id: int, baudrate: int, *, rxbuf: int, timeout_char: int, **pins: Pin
    ) -> None:
        self._lidar = current_board().robot.lidar
        self._arrived = current_board().ranger_bytes
        self._capacity = rxbuf
        self._buffer = bytearray()
        self._garbled = baudrate != self._lidar.BAUD
        wired_tx = current_board().robot.settings["ranger"]["tx_pin"]
        self._can_send = "tx" in pins and pins["tx"].id == wired_tx
        robot = current_board().robot
        gyro = robot.settings.get("gyro")
        if gyro and isinstance(robot.gyro, Bno08xRvc) and id == gyro["uart"]:
            self._arrived = robot.gyro.sent if pins["rx"].id == gyro["rx_pin"] else bytes
            self._garbled = baudrate != robot.gyro.BAUD
        self._arrived()

    def any(self) -> int:
        data = self._arrived()[: self._capacity - len(self._buffer)]
        self._buffer += bytes(len(data)) if self._garbled else data
        return len(self._buffer)

    def readinto(self, buffer: bytearray | memoryview, size: int) -> int | None:
        count = min(size, len(buffer), self.any())
        buffer[:count] = self._buffer[:count]
        del self._buffer[:count]
        return count or None

    def write(self, data: bytes) -> int:
        if self._can_send and not self._garbled:
            self._lidar.receive(data)
        return len(data)


class Encoder:
    def __init__(self, id: int, phase_a: Pin, phase_b: Pin, *, phases: int, filter_ns: int) -> None:
        self._board = current_board()
        self._pin = phase_a.id

    def value(self) -> int:
        return self._board.count(self._pin)


class Counter:
    RISING, FALLING = 1, 2

    def __init__(self, id: int, src: Pin, *, edge: int, filter_ns: int) -> None:
        self._board = current_board()
        self._pin = src.id

    def value(self) -> int:
        return self._board.count(self._pin)


class Timer:
    PERIODIC = 1

    def __init__(self, id: int) -> None:
        self._board = current_board()
        self._id = id

    def init(
        self, *, mode: int = PERIODIC, period: int, callback: Callable[["Timer"], None]
    ) -> None:
        def fire() -> None:
            if self._board.timers.get(self._id) is fire:
                self._board.at(self._board.time_s + period / 1000, fire)
                callback(self)

        self._board.timers[self._id] = fire
        self._board.at(self._board.time_s + period / 1000, fire)
