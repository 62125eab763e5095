"""Each LiDAR model's packets, commands and motor."""

import math
import struct
from collections.abc import Sequence
from functools import reduce
from operator import xor

import numpy as np
from numba import njit
from numpy.typing import NDArray

from microslam_host.arrays import Floats
from microslam_host.simulator.scanner import STRENGTH, VirtualLidar


def _crc8_table() -> list[int]:
    table = list(range(256))
    for _ in range(8):
        table = [((value << 1) & 0xFF) ^ (0x4D * (value >> 7)) for value in table]
    return table


_CRC8 = np.array(_crc8_table())
_LD19_BYTES = 47


@njit(cache=True)
def _ld19_packets(readings: Floats, speed: int) -> NDArray[np.uint8]:
    packets = np.empty((len(readings) // 12, _LD19_BYTES), np.uint8)
    for i in range(len(packets)):
        packet, rows = packets[i], readings[12 * i : 12 * i + 12]
        first, last = round(rows[0, 1] * 100) % 36000, round(rows[11, 1] * 100) % 36000
        clock = int(rows[11, 0] * 1000) % 30000
        for at, word in ((0, 0x2C54), (2, speed), (4, first), (42, last), (44, clock)):
            packet[at], packet[at + 1] = word & 0xFF, word >> 8
        for j in range(12):
            packet[6 + 3 * j], packet[7 + 3 * j] = int(rows[j, 2]) & 0xFF, int(rows[j, 2]) >> 8
            packet[8 + 3 * j] = int(rows[j, 3])
        crc = 0
        for at in range(_LD19_BYTES - 1):
            crc = _CRC8[crc ^ packet[at]]
        packet[-1] = crc
    return packets


class LD19(VirtualLidar):
    BAUD = 230400
    READINGS_PER_S = 4500
    TURNS_PER_S = 9.97
    RANGE_MM = (20, 12000)
    PACKET_READINGS = 12

    def packet(self, angles_deg: Sequence[float], ranges_mm: Sequence[int]) -> bytes:
        rows = np.column_stack([[self._time_s] * 12, angles_deg, ranges_mm, [STRENGTH] * 12])
        return self.packets(rows)[0]

    def packets(self, readings: Floats) -> list[bytes]:
        data = _ld19_packets(readings, round(self.turns_per_s * 360)).tobytes()
        return [data[at : at + _LD19_BYTES] for at in range(0, len(data), _LD19_BYTES)]


class STL19P(LD19):
    READINGS_PER_S = 5000


class LD14P(LD19):
    READINGS_PER_S = 4000
    TURNS_PER_S = 6.02
    RANGE_MM = (100, 8000)
    PARALLAX = (19.5, -math.atan(0.11923))


class _Commanded(VirtualLidar):
    """Deaf to all but "stop" while it streams, and to all but "reset" once it has `tripped`."""

    SCAN: int
    STOP: int
    RESET: int | None = None
    PREFIX = b"\xa5"  # of every command
    HAS_MOTOR_PIN = True
    REPLY = bytes.fromhex("A5 5A 05 00 00 40 81")

    def __init__(self) -> None:
        super().__init__()
        self.streaming = self.tripped = False
        self._heard = b""

    def receive(self, data: bytes) -> None:
        for byte in data:
            command = byte if self._heard.endswith(self.PREFIX) else -1
            self._heard = self._heard[-1:] + bytes([byte])
            if command == self.STOP:
                self.streaming = False
            elif command == self.RESET:
                self.streaming = self.tripped = False
                self.send(b"LIDAR System.\r\n")
            elif command == self.SCAN and not (self.streaming or self.tripped):
                self.streaming = True
                self.send(self.REPLY)

    def power(self, level: float | None, step_s: float) -> None:
        self.spinning = bool(level) or not self.HAS_MOTOR_PIN


class _Spun(VirtualLidar):
    """A bare motor turns it."""

    TURNS_PER_S = 0.0
    rpm_at_full_duty = 560.0
    _LAG_S = 0.6

    def power(self, level: float | None, step_s: float) -> None:
        wanted = (level or 0) * self.rpm_at_full_duty / 60
        self.turns_per_s += (wanted - self.turns_per_s) * step_s / self._LAG_S
        self.spinning = self.turns_per_s > 0


class _Sectored(VirtualLidar):
    """It takes its readings at fixed angles, and each packet holds one sector of them."""

    SECTORS: int
    READINGS_PER_S = 0

    def __init__(self) -> None:
        super().__init__()
        self._step_deg = 360 / (self.SECTORS * self.PACKET_READINGS)
        self._angle_deg -= self._angle_deg % self._step_deg

    def spin(self, step_s: float) -> tuple[Floats, Floats]:
        self.readings_per_s = self.turns_per_s * 360 / self._step_deg
        return super().spin(step_s)

    def report(self, times_s: Floats, angles: Floats, ranges_mm: Floats, strengths: Floats) -> None:
        early = 0 if len(self._readings) else -round(angles[0] / self._step_deg)
        early %= self.PACKET_READINGS
        super().report(times_s[early:], angles[early:], ranges_mm[early:], strengths[early:])

    def sector(self, angle_deg: float) -> int:
        return round(angle_deg / self._step_deg) // self.PACKET_READINGS % self.SECTORS


def _with_folded_sum(body: bytes) -> bytes:
    words = struct.unpack(f"<{len(body) // 2}H", body)
    total = reduce(lambda total, word: 2 * total + word, words)
    return body + struct.pack("<H", ((total & 0x7FFF) + (total >> 15)) & 0x7FFF)


class RplidarA1(_Commanded):
    BAUD = 115200
    READINGS_PER_S = 1970
    TURNS_PER_S = 5.6
    RANGE_MM = (150, 12000)
    PACKET_READINGS = 1
    SCAN, STOP, RESET = 0x20, 0x25, 0x40
    _last_deg = 0.0

    def packet(self, angles_deg: Sequence[float], ranges_mm: Sequence[int]) -> bytes:
        start, self._last_deg = angles_deg[0] < self._last_deg, angles_deg[0]
        flags = (15 if ranges_mm[0] else 0) << 2 | (1 if start else 2)
        return struct.pack("<BHH", flags, _angle_q6(angles_deg[0]), 4 * ranges_mm[0])


class RplidarC1(RplidarA1):
    BAUD = 460800
    READINGS_PER_S = 5000
    TURNS_PER_S = 10.03
    RANGE_MM = (50, 12000)
    HAS_MOTOR_PIN = False


def _angle_q6(angle_deg: float) -> int:
    return round(angle_deg * 64) % 23040 << 1 | 1


class YdlidarX2(VirtualLidar):
    BAUD = 115200
    READINGS_PER_S = 3000
    TURNS_PER_S = 6.1
    RANGE_MM = (100, 8000)
    PACKET_READINGS = 40
    PARALLAX = (21.8, -math.atan(21.8 / 155.3))
    STRENGTH = b""  # before each range

    def packet(self, angles_deg: Sequence[float], ranges_mm: Sequence[int]) -> bytes:
        """The first reading of a turn travels in a packet of its own."""
        turn = next((i for i in range(1, len(angles_deg)) if angles_deg[i] < angles_deg[i - 1]), 0)
        cuts = [(0, turn, 0), (turn, turn + 1, 1), (turn + 1, None, 0)] if turn else [(0, None, 0)]
        data = b""
        for start, end, kind in cuts:
            if angles := angles_deg[start:end]:
                head = [
                    0x55AA,
                    kind | len(angles) << 8,
                    _angle_q6(angles[0]),
                    _angle_q6(angles[-1]),
                ]
                samples = [4 * range_mm for range_mm in ranges_mm[start:end]]
                check = reduce(xor, [*head, *samples, *self.STRENGTH * len(samples)])
                data += struct.pack("<5H", *head, check)
                data += b"".join(self.STRENGTH + struct.pack("<H", word) for word in samples)
        return data


class YdlidarX3Pro(YdlidarX2):
    READINGS_PER_S = 4000


class YdlidarX4Pro(YdlidarX2):
    BAUD = 128000
    READINGS_PER_S = 5000
    RANGE_MM = (120, 10000)


class YdlidarX4(_Commanded, YdlidarX4Pro):
    TURNS_PER_S = 7.1
    SCAN, STOP, RESET = 0x60, 0x65, 0x80


class YdlidarScl(_Spun, YdlidarX2):
    PARALLAX = (17.8, 0.0)
    STRENGTH = b"\xc8"
    rpm_at_full_duty = 1100.0


class YdlidarTmini(_Commanded, YdlidarX2):
    BAUD = 230400
    READINGS_PER_S = 4000
    RANGE_MM = (50, 12000)
    PARALLAX = (0.0, 0.0)
    STRENGTH = b"\xc8"
    HAS_MOTOR_PIN = False
    SCAN, STOP = 0x60, 0x65
    RESET: int | None = 0x80


class CoinD4(YdlidarTmini):
    TURNS_PER_S = 10.04
    PACKET_READINGS = 25
    PREFIX = b"\xaa\x55"
    SCAN, STOP, RESET = 0xF0, 0xF5, None


class XV11(_Spun, _Sectored):
    BAUD = 115200
    RANGE_MM = (150, 6000)
    PACKET_READINGS = 4
    SECTORS = 90
    CLOCKWISE = False

    def packet(self, angles_deg: Sequence[float], ranges_mm: Sequence[int]) -> bytes:
        index = 0xA0 + self.sector(angles_deg[0])
        fields = [0xFA | index << 8, round(self.turns_per_s * 60 * 64)]
        for range_mm in ranges_mm:
            fields += [range_mm, 200] if range_mm and self._in_tune else [0x8035, 0]
        return _with_folded_sum(struct.pack("<10H", *fields))

    @property
    def _in_tune(self) -> bool:
        return 180 <= self.turns_per_s * 60 < 350


class LDS02RR(XV11):
    CLOCKWISE = True


class LDS01(_Commanded, _Sectored):
    """Its checksum is the one that `lds2d` expects."""

    BAUD = 230400
    TURNS_PER_S = 5.01
    RANGE_MM = (120, 3500)
    PACKET_READINGS = 6
    SECTORS = 60
    HAS_MOTOR_PIN = False
    PREFIX = REPLY = b""
    SCAN, STOP = ord("b"), ord("e")

    def packet(self, angles_deg: Sequence[float], ranges_mm: Sequence[int]) -> bytes:
        index, speed = 0xA0 + self.sector(angles_deg[0]), round(self.turns_per_s * 600)
        samples = b"".join(struct.pack("<3H", 2000, range_mm, 0) for range_mm in ranges_mm)
        return _with_folded_sum(struct.pack("<BBH", 0xFA, index, speed) + samples)


class Delta2A(_Spun, _Sectored):
    """Far from its speed, it sends only that."""

    BAUD = 115200
    RANGE_MM = (150, 8000)
    PACKET_READINGS = 21
    SECTORS = 16

    def packet(self, angles_deg: Sequence[float], ranges_mm: Sequence[int]) -> bytes:
        kind, payload = 0xAE, bytes([min(255, round(self.turns_per_s * 20))])
        if 4 <= self.turns_per_s <= 8:
            kind = 0xAD
            payload += struct.pack(">hH", 0, self.sector(angles_deg[0]) * 36000 // self.SECTORS)
            payload += b"".join(struct.pack(">BH", 200, 4 * range_mm) for range_mm in ranges_mm)
        body = struct.pack(">BHBBBH", 0xAA, 8 + len(payload), 1, 0x61, kind, len(payload)) + payload
        return body + struct.pack(">H", sum(body) & 0xFFFF)


class Delta2B(Delta2A):
    BAUD = 230400
    PACKET_READINGS = 52


class Delta2G(Delta2A):
    SECTORS = 15


class CamsenseX1(VirtualLidar):
    BAUD = 115200
    READINGS_PER_S = 2080
    TURNS_PER_S = 5.21
    RANGE_MM = (120, 8000)
    PACKET_READINGS = 8
    PARALLAX = (20.0, math.radians(11))
    KIND, SAMPLE = 3, "<HB"

    def packet(self, angles_deg: Sequence[float], ranges_mm: Sequence[int]) -> bytes:
        first, last = (0xA000 + round(angles_deg[i] * 64) for i in (0, -1))
        speed = round(self.turns_per_s * 60 * 64)
        body = struct.pack("<4B2H", 0x55, 0xAA, self.KIND, len(ranges_mm), speed, first)
        body += b"".join(struct.pack(self.SAMPLE, mm or 0x8000, 50) for mm in ranges_mm)
        return _with_folded_sum(body + struct.pack("<H", last))


class CamsenseLDS08RR(CamsenseX1):
    READINGS_PER_S = 1800
    TURNS_PER_S = 5.04
    PACKET_READINGS = 12
    PARALLAX = (0.0, 0.0)
    KIND, SAMPLE = 7, "<HH"


LIDARS: dict[str, type[VirtualLidar]] = {
    "ld06": LD19,
    "ld19": LD19,
    "stl19p": STL19P,
    "ld14p": LD14P,
    "rplidar_a1": RplidarA1,
    "rplidar_c1": RplidarC1,
    "ydlidar_x2": YdlidarX2,
    "ydlidar_x3": YdlidarX2,
    "ydlidar_x3_pro": YdlidarX3Pro,
    "ydlidar_x4": YdlidarX4,
    "ydlidar_x4_pro": YdlidarX4Pro,
    "ydlidar_scl": YdlidarScl,
    "ydlidar_tmini": YdlidarTmini,
    "coin_d4": CoinD4,
    "xv11": XV11,
    "lds01rr": XV11,
    "lds02rr": LDS02RR,
    "delta_2a": Delta2A,
    "delta_2b": Delta2B,
    "delta_2d": Delta2A,
    "delta_2g": Delta2G,
    "lds08rr": Delta2A,
    "lds08rr_camsense": CamsenseLDS08RR,
    "camsense_x1": CamsenseX1,
    "lds01": LDS01,
}
