"""The wires between the emulated ESP32 and the virtual robot.

QEMU has no pulse counter, and the chip panics at any access to one. So the board gets a `machine`
module whose `Encoder` asks the host for its count, over UART 2. Each question carries the board's
time, and that paces the virtual robot, whose LiDAR is on UART 1. It also carries each PWM's duty,
so a `two_pwm` bridge drives the robot. Plain pins lead nowhere.
"""

import struct
from collections.abc import Sequence

from microslam_host.runtimes.qemu.process import UartPipe
from microslam_host.setup.compiler.build import compile_source
from microslam_host.simulator.robot import STEP_S, VirtualRobot

# It uses the UART's registers, because a driver would take memory that a real board keeps.
_MACHINE = """
import umachine, utime
_FIFO = const(0x3FF6E000)
_STATUS = const(0x3FF6E01C)
_counts = [0, 0, False]
_duties = bytearray(b"\\xff" * 12)  # a pin and its duty, for each PWM

def __getattr__(name):
    return getattr(umachine, name)

class PWM:
    def __init__(self, pin, **options):
        self.pwm = umachine.PWM(pin, **options)
        number = int(str(pin)[4:6].strip(",)"))
        self.at = next(at for at in range(0, 12, 2) if _duties[at] in (number, 255))
        _duties[self.at], _duties[self.at + 1] = number, options.get("duty_u16", 0) >> 8

    def duty_u16(self, duty):
        _duties[self.at + 1] = duty >> 8
        self.pwm.duty_u16(duty)

    def __getattr__(self, name):
        return getattr(self.pwm, name)

class Encoder:
    def __init__(self, wheel, *pins, **options):
        self.wheel = wheel

    def value(self):
        memory = umachine.mem32
        if self.wheel == 0:
            while _counts[2] and memory[_STATUS] & 255 < 4:
                utime.sleep_ms(10)
            while memory[_STATUS] & 255 >= 4:
                for wheel in (0, 1):
                    _counts[wheel] = memory[_FIFO] | memory[_FIFO] << 8
            now_ms, _counts[2] = utime.ticks_ms(), True
            memory[_FIFO] = now_ms & 255
            memory[_FIFO] = now_ms >> 8 & 255
            for byte in _duties:
                memory[_FIFO] = byte
        return _counts[self.wheel]
"""
_QUESTION, _ANSWER = struct.Struct("<H12s"), struct.Struct("<HH")
_BACKLOG_BYTES = 2000  # Beyond this they are lost, as on a real UART; QEMU would hold them all.
_LONGEST_STEP_MS = 1000  # The world stands still while the firmware does not run.


def board_files() -> dict[str, bytes]:
    """What the board needs before a rig can be wired to it."""
    return {"machine.mpy": compile_source(_MACHINE, "machine.py", None)}


class Esp32Rig:
    """From now on `robot` feeds the board's LiDAR and encoders, from a thread of its own."""

    def __init__(self, uarts: Sequence[UartPipe], robot: VirtualRobot) -> None:
        self.robot = robot
        self.time_s = 0.0
        _, self._ranger, self._counters = uarts
        if (motor_pin := robot.settings["ranger"]["motor_pin"]) is not None:
            robot.levels[motor_pin] = 1.0  # as if it were tied high
        robot.advance(STEP_S)  # The first step is slow, and the board would wait for it.
        self._heard = b""
        self._board_ms: int | None = None
        self._counters.listen(self._hear)
        self._ranger.listen(robot.lidar.receive)

    def _hear(self, data: bytes) -> None:
        self._heard += data
        while len(self._heard) >= _QUESTION.size:
            board_ms, duties = _QUESTION.unpack_from(self._heard)
            self._heard = self._heard[_QUESTION.size :]
            step_ms = 0 if self._board_ms is None else (board_ms - self._board_ms) & 0xFFFF
            self._board_ms = board_ms
            self.time_s += step_ms / 1000 if step_ms <= _LONGEST_STEP_MS else 0
            readings = self.robot.ranger_bytes(self.time_s)
            if self._ranger.backlog() < _BACKLOG_BYTES:
                self._ranger.write(readings)
            for pin, duty in zip(duties[::2], duties[1::2], strict=True):
                if pin not in (255, self.robot.settings["ranger"]["motor_pin"]):
                    self.robot.levels[pin] = duty / 255
            counts = (self.robot.edges(wheel, self.time_s) & 0xFFFF for wheel in (0, 1))
            self._counters.write(_ANSWER.pack(*counts))
