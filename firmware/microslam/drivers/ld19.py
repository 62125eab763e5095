"""LDROBOT LD06, LD19 and STL-19P, which stream from power-up.

    54 2C speed:u16 first_angle:u16 12 x (mm:u16 strength:u8) last_angle:u16 clock:u16 crc:u8

Angles are in hundredths of a degree. Sunlight gives false readings that are near, weak and
scattered. Dark walls are as weak, so, as in LDROBOT's own filter, three that agree are believed.
"""

import micropython
from micropython import const

from microslam.buffers import ptr8, ptr16
from microslam.drivers.lidar import Lidar

_SIZE = const(47)
_WEAK = const(100)  # A light wall gives about 200, and sunlight under 50.
_NEAR_MM = const(3000)


def _crc_of(byte: int) -> int:
    for _ in range(8):
        byte = (byte << 1) ^ (0x14D if byte & 0x80 else 0)
    return byte


_CRC = bytes(map(_crc_of, range(256)))


class LD19(Lidar):
    BAUD = 230400
    BYTES_PER_S = 17625
    READINGS_PER_S = 4500
    PACKET_BYTES = _SIZE

    def decode(self, data: ptr8, size: int, readings: ptr16) -> int:
        return _decode(data, size, readings, _CRC)


@micropython.viper
def _believed(data: ptr8, first: int, i: int, distance: int) -> int:
    """A weak reading's range; or 1, which says nothing, if too few in its packet agree."""
    agreeing = 0
    slack = 15 + (distance >> 5)
    for other in range(i - 2 if i > 2 else 0, i + 3 if i < 9 else 12):
        gap = (data[first + 3 * other] | data[first + 3 * other + 1] << 8) - distance
        if gap < slack and -gap < slack:
            agreeing += 1
    return distance if agreeing >= 3 or distance > _NEAR_MM else 1


@micropython.viper
def _decode(data: ptr8, size: int, readings: ptr16, table: ptr8) -> int:
    at = 0
    out = 2
    skipped = 0
    while at + _SIZE <= size:
        crc = 1
        if data[at] == 0x54 and data[at + 1] == 0x2C:
            crc = 0
            for i in range(at, at + _SIZE):
                crc = table[crc ^ data[i]]
        if crc:
            # The header's bytes also occur inside packets, so the search moves by one.
            at += 1
            skipped += 1
            continue
        # 29826 / 2**14 is 65536 / 36000. With 16 bits of angle the product is under 2**31.
        first = ((data[at + 4] | data[at + 5] << 8) * 29826 + 8192) >> 14
        last = ((data[at + 42] | data[at + 43] << 8) * 29826 + 8192) >> 14
        step_q8 = (((last - first) & 0xFFFF) * 5958) >> 8  # 5958 / 2**16 is 1 / 11.
        for i in range(12):
            readings[out] = (first + ((i * step_q8 + 128) >> 8)) & 0xFFFF
            readings[out + 1] = data[at + 6 + 3 * i] | data[at + 7 + 3 * i] << 8
            if data[at + 8 + 3 * i] < _WEAK and readings[out + 1]:
                readings[out + 1] = int(_believed(data, at + 6, i, readings[out + 1]))
            out += 2
        at += _SIZE
    readings[0] = out
    readings[1] = skipped
    return at
