"""The port to the host, which is also the REPL's, used so that the loop never waits for it.

USB output goes through a 256-byte FIFO that drains in packets of 64, and a write that does not
fit stalls for 500 ms if the host has stopped reading. Polling promises one free byte only. But
while nothing except whole packets goes in, one free byte means a free packet.
"""

import micropython
import uselect
import usys
from micropython import const
from utime import ticks_diff, ticks_ms

from microslam.buffers import ptr8

_FLAG = const(0xFA)  # as in `frames`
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
        slow = bytes_per_s <= _UART_BYTES_PER_S
        self._burst = self._allowance = _UART_FIFO_BYTES * 1000 if slow else bytes_per_s * 50
        self._then_ms = ticks_ms()
        self._rest_ms = 0

    def readinto(self, buffer: "bytearray | memoryview") -> int:
        """Take what has arrived. Call it often: USB misses a Ctrl-C behind a full buffer."""
        count = 0
        while count < len(buffer) and _ready(self._readable):
            self._input.readinto(self._byte)
            buffer[count] = self._byte[0]
            count += 1
        if count:
            self._rest_ms = 0
        return count

    def write(self, data: memoryview) -> int:
        """Send as much of a stream of frames as can go at once. Returns the bytes taken."""
        now_ms = ticks_ms()
        elapsed_ms = min(abs(ticks_diff(now_ms, self._then_ms)), _REST_MS)
        self._then_ms = now_ms
        self._rest_ms = max(0, self._rest_ms - elapsed_ms)
        earned = min(elapsed_ms, 100) * self._bytes_per_s
        self._allowance = min(self._burst, self._allowance + earned)
        taken, size, packet = 0, len(data), self._packet
        while taken < size and self._allowance >= _PACKET_BYTES * 1000:
            if self._rest_ms or not _ready(self._writable):
                break
            count = _copy(data, packet, taken, size, self._fill)
            taken += count
            self._fill += count
            # Flags can pad only next to a flag. Otherwise the rest of the frame is on its way.
            if self._fill < _PACKET_BYTES and packet[self._fill - 1] != _FLAG:
                break
            self._fill = 0
            self._allowance -= _PACKET_BYTES * 1000
            start_ms = ticks_ms()
            self._output.write(packet)
            # An ESP32 always polls as writable, so only a stall shows that nobody is reading.
            if ticks_diff(ticks_ms(), start_ms) > _STALL_MS:
                self._rest_ms = _REST_MS
        return taken


@micropython.viper
def _copy(data: ptr8, packet: ptr8, at: int, size: int, fill: int) -> int:
    """Fill the packet from `fill` on with data from `at` on, then flags. Returns the data taken."""
    count = size - at if size - at < _PACKET_BYTES - fill else _PACKET_BYTES - fill
    for i in range(count):
        packet[fill + i] = data[at + i]
    for i in range(fill + count, _PACKET_BYTES):
        packet[i] = _FLAG
    return count


def _ready(poller: "uselect.poll") -> bool:
    for _ in poller.ipoll(0):  # Unlike `poll` and `any`, this allocates nothing.
        return True
    return False
