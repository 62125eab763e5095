"""The port to the host, which is also the REPL's, used so that the loop never waits for it.

USB output goes through a 256-byte FIFO that drains in packets of 64, and a write that does not
fit stalls for 500 ms if the host has stopped reading. Polling promises one free byte only. But
while nothing except whole packets goes in, one free byte means a free packet.

A suspended bus (a pulled cable, a host asleep) polls as writable and takes nothing, and before
MicroPython 1.26.1 that write never returns. But the host's frames, one a millisecond, stop too.
"""

import micropython
import uselect
import usys
from machine import mem32
from micropython import const
from utime import ticks_diff, ticks_ms

from microslam.buffers import ptr8
from microslam.drivers.watchdog import chip
from microslam.link.frames import FLAG

_PACKET_BYTES = const(64)
_UART_BYTES_PER_S = const(11520)
_UART_FIFO_BYTES = const(128)
_STALL_MS = const(100)
_REST_MS = const(5000)


class Console:
    def __init__(self, bytes_per_s: int) -> None:
        self._input, self._output = usys.stdin.buffer, usys.stdout.buffer
        self._readable, self._writable = uselect.poll(), uselect.poll()
        self._readable.register(usys.stdin, uselect.POLLIN)
        self._writable.register(usys.stdout, uselect.POLLOUT)
        self._byte = bytearray(1)
        self._packet = bytearray(_PACKET_BYTES)
        self._fill = 0
        # The allowance is in thousandths of a byte. An ESP32's UART blocks once its FIFO is full.
        self._bytes_per_s = bytes_per_s
        self.slow = bytes_per_s <= _UART_BYTES_PER_S
        # A slow link has no padding, and never 64 bytes, which a C3's USB holds back before 1.27.
        self._packet_bytes = _PACKET_BYTES - self.slow
        self._burst = self._allowance = _UART_FIFO_BYTES * 1000 if self.slow else bytes_per_s * 50
        self._then_ms = ticks_ms()
        self._rest_ms = self._missed = 0
        # The register that has the frame's number, and where in it.
        self._register, self._shift, self._frame = 0, 0, -1
        self._may_stall = usys.platform != "rp2"
        self._packets = 1 if self._may_stall else 6  # in about a millisecond
        if usys.platform == "rp2":
            self._register = 0x50110048
        elif chip() == "ESP32S3":
            self._register, self._shift = 0x60080808, 8

    def readinto(self, buffer: "bytearray | memoryview") -> int:
        """Take what has arrived. Call it often: USB misses a Ctrl-C behind a full buffer."""
        count = 0
        while True:
            for _ in self._readable.ipoll(0):  # Unlike `poll` and `any`, this allocates nothing.
                self._input.readinto(self._byte)
                buffer[count] = self._byte[0]
                count += 1
                self._rest_ms = 0
                if count == len(buffer):
                    return count
                break
            else:
                return count

    def write(self, data: memoryview) -> int:
        """Send as much of a stream of frames as can go at once. Returns the bytes taken."""
        taken, size = 0, len(data)
        while taken < size:
            now_ms = ticks_ms()
            if now_ms != self._then_ms:
                self._catch_up(now_ms)
            if self._rest_ms or self._missed > 1 or not (sent := self._write_some(data, taken)):
                break
            taken += sent
            # An ESP32 always polls as writable, so only a stall shows that nobody is reading.
            if self._may_stall and ticks_diff(ticks_ms(), now_ms) > _STALL_MS:
                self._catch_up(ticks_ms())
                self._rest_ms = _REST_MS
        return taken

    def _write_some(self, data: memoryview, first: int) -> int:
        """As much as may go between two looks at the clock. Returns the bytes taken."""
        at, step, poll, write = first, self._packet_bytes, self._writable.ipoll, self._output.write
        last = -1 if self._fill else len(data) - step
        for _ in range(min(self._packets, self._allowance // (_PACKET_BYTES * 1000))):
            for _ in poll(0):
                break
            else:
                break
            if at > last:
                self._allowance -= (at - first) * 1000
                return at - first + self._write_rest(data, at, len(data))
            write(data, at, step)
            at += step
        self._allowance -= (at - first) * 1000
        return at - first

    def _write_rest(self, data: memoryview, at: int, size: int) -> int:
        """Less than a packet, or what completes one. Returns the bytes taken."""
        if at == size:
            return 0
        if self.slow:
            self._allowance -= (size - at) * 1000
            self._output.write(data, at, size - at)
            return size - at
        taken = _copy(data, self._packet, at, size, self._fill)
        self._fill += taken
        # Flags can pad only next to a flag. Otherwise the rest of the frame is on its way.
        if self._fill == _PACKET_BYTES or self._packet[self._fill - 1] == FLAG:
            self._fill = 0
            self._allowance -= _PACKET_BYTES * 1000
            self._output.write(self._packet)
        return taken

    def _catch_up(self, now_ms: int) -> None:
        elapsed_ms = ticks_diff(now_ms, self._then_ms)
        if not 0 < elapsed_ms < _REST_MS:
            elapsed_ms = _REST_MS
        self._then_ms = now_ms
        if self._rest_ms:
            self._rest_ms = max(0, self._rest_ms - elapsed_ms)
        allowance = self._allowance + elapsed_ms * self._bytes_per_s
        self._allowance = allowance if allowance < self._burst else self._burst
        frame = self._register and mem32[self._register] >> self._shift & 2047
        if frame or self._frame >= 0:  # A port that has never seen a host takes anything.
            # The bus is suspended after three missed frames; one is only the clocks' jitter.
            frames, self._frame = (frame - self._frame) & 2047, frame
            missed = self._missed + elapsed_ms - frames
            if missed < 0 or (self._missed > 1 and frames and elapsed_ms - frames < 2):
                missed = 0
            self._missed = missed if missed < 9 else 9


@micropython.viper
def _copy(data: ptr8, packet: ptr8, at: int, size: int, fill: int) -> int:
    """Fill the packet from `fill` on with data from `at` on, then flags. Returns the data taken."""
    count = size - at if size - at < _PACKET_BYTES - fill else _PACKET_BYTES - fill
    for i in range(count):
        packet[fill + i] = data[at + i]
    for i in range(fill + count, _PACKET_BYTES):
        packet[i] = FLAG
    return count
