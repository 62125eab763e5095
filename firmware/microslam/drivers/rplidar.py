"""Slamtec RPLIDAR A1 and C1, in the plain scan mode that every model has.

    quality:6 not_start:1 start:1   angle:15 one:1   quarter_mm:u16

Angles are in 64ths of a degree. There is no checksum, and a quarter of all misaligned nodes
pass the check bits. So a node counts only once those after it have carried the angle on.
"""

import micropython
from micropython import const

from microslam.buffers import ptr8, ptr16
from microslam.drivers.commanded import CommandedLidar

_SIZE = const(5)
_WITNESS_BYTES = const(20)
_TURN = const(23040)
_MAX_STEP = const(768)  # 12 degrees: a node with no return lacks the correction for parallax.


class A1(CommandedLidar):
    BAUD = 115200
    BYTES_PER_S = 10000
    READINGS_PER_S = 2000
    PACKET_BYTES = _SIZE
    SCAN, STOP, RESET = b"\xa5\x20", b"\xa5\x25", b"\xa5\x40"

    def decode(self, data: ptr8, size: int, readings: ptr16) -> int:
        return _decode(data, size, readings)


class C1(A1):
    BAUD = 460800
    BYTES_PER_S = 25000
    READINGS_PER_S = 5000


@micropython.viper
def _decode(data: ptr8, size: int, readings: ptr16) -> int:
    at = 0
    ahead = 0  # The nodes from `at` up to here are sound.
    last = 0
    out = 2
    skipped = 0
    while ahead + _SIZE <= size:
        angle = data[ahead + 1] >> 1 | data[ahead + 2] << 7
        step = angle - last if angle > last else last - angle
        checks = (data[ahead] ^ data[ahead] >> 1) & data[ahead + 1] & 1
        jumps = ahead > at and step > _MAX_STEP and step < _TURN - _MAX_STEP
        if checks == 0 or angle > _TURN + _MAX_STEP or jumps:
            at += 1
            ahead = at
            skipped += 1
            continue
        last = angle
        if ahead - at == _WITNESS_BYTES:
            # 46603 / 2**14 is 65536 / 23040.
            readings[out] = (((data[at + 1] >> 1 | data[at + 2] << 7) * 46603) >> 14) & 0xFFFF
            readings[out + 1] = data[at + 3] >> 2 | data[at + 4] << 6
            out += 2
            at += _SIZE
        ahead += _SIZE
    readings[0] = out
    readings[1] = skipped
    return at
