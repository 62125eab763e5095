"""Gyros as their bus or their wire shows them. Each sends only what its registers ask for."""

import math
import random
import struct
from collections import deque

from microslam_host.simulator.body import Flaws

_CLOCK_ERROR = 1.02  # A chip samples faster than it is told to.


class VirtualGyro:
    """`scale` is what the robot file should say, but for the chip's own flaws."""

    ADDRESS = 0
    ADDRESS_BITS = 8
    IDENTITY: tuple[int, int] = (0, 0)  # a register, and what it holds
    BIASED = True  # The others take their bias away themselves, but for a little.

    def __init__(self, address: int | None, scale: float, flaws: Flaws, seed: int) -> None:
        self.address = address or self.ADDRESS + 1
        self.dead = False  # It does not answer.
        self.frozen = False  # It repeats its last sample.
        self._random = random.Random(f"gyro {seed}")
        self._gain = (1 + self._random.choice((-1, 1)) * flaws.gyro_scale_error) / scale
        self._flaws = flaws
        self.bias_deg_s = flaws.gyro_bias_deg_s * (1 if self.BIASED else 0.01)
        self._rate_deg_s = self._filtered_deg_s = self._due = 0.0
        self.reset()

    def reset(self) -> None:
        """As after a dip in its supply."""
        self.memory = bytearray(256)
        self.memory[self.IDENTITY[0]] = self.IDENTITY[1]
        self.fifo: deque[int] = deque(maxlen=4092)
        self.heading_deg = 0.0

    def sense(self, turn_rad: float, step_s: float) -> None:
        flaws, gauss = self._flaws, self._random.gauss
        self.bias_deg_s += gauss(0, flaws.gyro_wander_deg_s * math.sqrt(step_s / 60))
        true_deg_s = math.degrees(turn_rad) / step_s * self._gain + self.bias_deg_s
        if not self.frozen:
            self.heading_deg += true_deg_s * step_s
        share = 1 - math.exp(-math.tau * self.bandwidth_hz() * step_s)
        self._filtered_deg_s = share * true_deg_s + (1 - share) * self._filtered_deg_s
        self._due += self.rate_hz() * _CLOCK_ERROR * step_s
        while self._due >= 1:
            self._due -= 1
            if not self.frozen:
                self._rate_deg_s = gauss(self._filtered_deg_s, flaws.gyro_noise_deg_s)
            self.sample()

    def rate_hz(self) -> float:
        raise NotImplementedError

    def bandwidth_hz(self) -> float:
        """Of a low-pass filter, taken as of first order. It matters where samples are skipped."""
        return math.inf

    def sample(self) -> None:
        raise NotImplementedError

    def read(self, register: int, size: int) -> bytes:
        return bytes(self.memory[register : register + size])

    def write(self, register: int, data: bytes) -> None:
        self.memory[register : register + len(data)] = data

    def pop(self, size: int) -> bytes:
        return bytes(self.fifo.popleft() if self.fifo else 0 for _ in range(size))

    def _z(self, deg_s_per_count: float) -> int:
        return max(-32768, min(32767, round(self._rate_deg_s / deg_s_per_count)))


class Mpu6050(VirtualGyro):
    ADDRESS, IDENTITY = 0x68, (0x75, 0x68)

    def reset(self) -> None:
        super().reset()
        self.memory[0x6B] = 0x40  # asleep

    def rate_hz(self) -> float:
        base_hz = 1000 if 0 < self.memory[0x1A] & 7 < 7 else 8000
        return 0 if self.memory[0x6B] & 0x40 else base_hz / (1 + self.memory[0x19])

    def sample(self) -> None:
        z = self._z(2 ** (self.memory[0x1B] >> 3 & 3) / 131)
        for bit, value in ((0x40, 11), (0x20, -7), (0x10, z)):
            if self.memory[0x6A] & 0x40 and self.memory[0x23] & bit:
                self.fifo.extend(struct.pack(">h", value))

    def read(self, register: int, size: int) -> bytes:
        self.memory[0x72:0x74] = struct.pack(">H", len(self.fifo))
        return self.pop(size) if register == 0x74 else super().read(register, size)

    def write(self, register: int, data: bytes) -> None:
        super().write(register, data)
        if register == 0x6A and data[0] & 0x44 == 0x04:
            self.fifo.clear()


class Lsm6ds3(VirtualGyro):
    ADDRESS, IDENTITY = 0x6A, (0x0F, 0x69)

    def rate_hz(self) -> float:
        code = self.memory[0x11] >> 4
        return 6.5 * 2.0**code if code else 0

    def sample(self) -> None:
        if self.memory[0x0A] == (self.memory[0x11] >> 4) << 3 | 6 and self.memory[0x08] >> 3 == 1:
            self.fifo.extend(self._axes())

    def read(self, register: int, size: int) -> bytes:
        words = len(self.fifo) // 2
        self.memory[0x3A:0x3E] = struct.pack("<HH", words, -words % 3)
        return self.pop(size) if register == 0x3E else super().read(register, size)

    def write(self, register: int, data: bytes) -> None:
        super().write(register, data)
        if not self.memory[0x0A] & 7:
            self.fifo.clear()

    def _axes(self) -> bytes:
        return struct.pack("<3h", 11, -7, self._z(0.00875 * 2 ** (self.memory[0x11] >> 2 & 3)))


class Lsm6dso(Lsm6ds3):
    IDENTITY = (0x0F, 0x6C)

    def sample(self) -> None:
        batched = self.memory[0x09] >> 4 == self.memory[0x11] >> 4
        if self.memory[0x0A] & 7 == 6 and batched and len(self.fifo) < 7 * 512:
            self.fifo.extend(b"\x08" + self._axes())

    def read(self, register: int, size: int) -> bytes:
        self.memory[0x3A:0x3C] = struct.pack("<H", len(self.fifo) // 7)
        return self.pop(size) if register == 0x78 else VirtualGyro.read(self, register, size)


class Qmi8658(VirtualGyro):
    ADDRESS, IDENTITY = 0x6A, (0x00, 0x05)

    def rate_hz(self) -> float:
        return 7174.4 / 2.0 ** (self.memory[0x04] & 15) if self.memory[0x08] & 2 else 0

    def bandwidth_hz(self) -> float:
        share = (0.0266, 0.0363, 0.0539, 0.1337)[self.memory[0x06] >> 5 & 3]
        return share * self.rate_hz() if self.memory[0x06] & 0x10 else math.inf

    def sample(self) -> None:
        z = self._z(16 * 2 ** (self.memory[0x04] >> 4 & 7) / 32768)
        self.memory[0x3B:0x41], self.memory[0x2E] = struct.pack("<3h", 11, -7, z), 2

    def read(self, register: int, size: int) -> bytes:
        counts_up = self.memory[0x02] & 0x40
        data = super().read(register, size) if counts_up else super().read(register, 1) * size
        self.memory[0x2E] *= register != 0x3B
        return data


class Bno055(VirtualGyro):
    ADDRESS, IDENTITY, BIASED = 0x28, (0x00, 0xA0), False

    def __init__(self, address: int | None, scale: float, flaws: Flaws, seed: int) -> None:
        super().__init__(address or self.ADDRESS, scale, flaws, seed)

    def rate_hz(self) -> float:
        return 100 if self.memory[0x3D] >= 8 else 0

    def sample(self) -> None:
        self.memory[0x1A:0x1C] = struct.pack("<H", round(-self.heading_deg * 16) % 5760)


class Bno08xRvc(VirtualGyro):
    BAUD, BIASED = 115200, False
    _index = 0

    def rate_hz(self) -> float:
        return 0 if self.dead else 100

    def sample(self) -> None:
        self._index = (self._index + 1) % 256
        yaw = (round(-self.heading_deg * 100) + 18000) % 36000 - 18000
        body = struct.pack("<B6h3x", self._index, yaw, 12, -30, 4, -9, 1000)
        self.fifo.extend(b"\xaa\xaa" + body + bytes([sum(body) & 255]))

    def sent(self) -> bytes:
        return self.pop(len(self.fifo))


GYROS: dict[str, type[VirtualGyro]] = {
    "mpu6050": Mpu6050,
    "lsm6ds3": Lsm6ds3,
    "lsm6dso": Lsm6dso,
    "qmi8658": Qmi8658,
    "bno055": Bno055,
    "bno08x_rvc": Bno08xRvc,
}
