"""YDLIDAR X2, which streams from power-up, and X4.

    AA 55 kind:u8 count:u8 first_angle:u16 last_angle:u16 xor:u16 count x quarter_mm:u16

Angles are in 64ths of a degree, shifted left over a bit that is always set.
"""

import micropython
from micropython import const

from microslam.buffers import ptr8, ptr16
from microslam.drivers.commanded import CommandedLidar
from microslam.drivers.lidar import Lidar

_HEADER = const(10)
_MAX_COUNT = const(100)  # Units send up to 40 or 80. A packet must fit the base class's buffer.
_NEAREST_MM = const(100)


class X2(Lidar):
    BAUD = 115200
    BYTES_PER_S = 6820
    READINGS_PER_S = 3000
    PACKET_BYTES = 90

    def decode(self, data: ptr8, size: int, readings: ptr16) -> int:
        return _decode(data, size, readings)


class X4(CommandedLidar):
    BAUD = 128000
    BYTES_PER_S = 11330
    READINGS_PER_S = 5000
    PACKET_BYTES = 90
    SCAN, STOP, RESET = b"\xa5\x60", b"\xa5\x65", b"\xa5\x80"

    def decode(self, data: ptr8, size: int, readings: ptr16) -> int:
        return _decode(data, size, readings)


@micropython.viper
def _decode(data: ptr8, size: int, readings: ptr16) -> int:
    at = 0
    out = 2
    skipped = 0
    while at + _HEADER <= size:
        count = data[at + 3]
        end = at + _HEADER + 2 * count
        xor = 1
        if data[at] == 0xAA and data[at + 1] == 0x55 and count > 0 and count <= _MAX_COUNT:
            if end > size:
                break
            xor = 0
            for i in range(at, end, 2):
                xor ^= data[i] | data[i + 1] << 8
        if xor:
            at += 1
            skipped += 1
            continue
        # 46603 / 2**14 is 65536 / 23040. With 15 bits of angle the product is under 2**31.
        first = ((data[at + 4] >> 1 | data[at + 5] << 7) * 46603) >> 14
        last = ((data[at + 6] >> 1 | data[at + 7] << 7) * 46603) >> 14
        step_q8 = (((last - first) & 0xFFFF) << 8) // (count - 1) if count > 1 else 0
        for i in range(count):
            angle = first + ((i * step_q8) >> 8)
            distance = data[at + _HEADER + 2 * i] >> 2 | data[at + _HEADER + 2 * i + 1] << 6
            if distance < _NEAREST_MM:
                distance = 0
            else:
                # The vendor's parallax, atan(21.8 / mm - 21.8 / 155.3), as x - x**3 / 3.
                x = 227383 // distance - 1464
                angle += x - ((((x * x) >> 8) * x * 13) >> 24)
            readings[out] = angle & 0xFFFF
            readings[out + 1] = distance
            out += 2
        at = end
    readings[0] = out
    readings[1] = skipped
    return at
