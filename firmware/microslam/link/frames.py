"""Frames: messages made safe for a channel that also carries text.

    FLAG  version kind run:u16 sequence:u16  fields tail  crc32  FLAG

Between the flags, FLAG and ESCAPE are sent as ESCAPE and the byte XOR 0x20. Neither occurs in
UTF-8, so boot text and tracebacks simply fall between frames.
"""

from binascii import crc32
from struct import pack, unpack_from

import micropython
from micropython import const

from microslam.buffers import longs, ptr8, ptr32
from microslam.link.messages import Message

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator, Sequence

VERSION = const(1)
FLAG = const(0xFA)
_ESCAPE = const(0xFB)
HEADER = "<BBHH"
HEADER_BYTES = const(6)
_CRC_BYTES = const(4)
MAX_FRAME_BYTES = const(8448)  # a sweep of 2048 readings fits

# Towards the board these are escaped too, a bit each: Ctrl-A to Ctrl-E, LF and CR. So a command
# never interrupts the program, and one that finds only the REPL cannot make it run anything.
CONTROL_KEYS = const(0b0010_0100_0011_1110)
# Beside those bits: a flag goes before the bytes, or after them.
_OPENING = const(1 << 16)
_CLOSING = const(1 << 17)

_FILL = const(0)
_ESCAPED = const(1)
_CAPACITY = const(2)


class Outbox:
    """Frames waiting to be sent, in a ring. A frame that does not fit is dropped whole."""

    def __init__(self, capacity: int, escaped_keys: int = 0) -> None:
        self._ring = bytearray(capacity)
        self._view = memoryview(self._ring)
        self._keys = escaped_keys
        self._start = 0
        self._sequence = 0
        self.run = 0  # changes whenever a new map starts
        self.waiting = 0
        self.dropped = 0

    def room(self) -> int:
        return len(self._ring) - self.waiting

    def send(
        self, message: Message, fields: "Sequence[float]" = (), *tail: "tuple[ptr8, int]"
    ) -> bool:
        """Queue a message. Each part of the tail is a pair: a buffer and its size in bytes."""
        head = pack(HEADER, VERSION, message.kind, self.run, self._sequence)
        head += pack(message.layout, *fields)
        self._sequence = (self._sequence + 1) & 0xFFFF
        ring, start, keys, crc = self._ring, self._start, self._keys, crc32(head)
        room = len(ring)
        used = _stuff(ring, head, len(head), room, start, self.waiting, keys | _OPENING)
        for part, size in tail:
            crc = crc32(part, crc)
            used = _stuff(ring, part, size, room, start, used, keys)
        used = _stuff(ring, pack("<I", crc), _CRC_BYTES, room, start, used, keys | _CLOSING)
        if used < 0:
            self.dropped += 1
            return False
        self.waiting = used
        return True

    def peek(self) -> memoryview:
        """The oldest waiting bytes that lie in one piece."""
        return self._view[self._start : self._start + self.waiting]

    def consume(self, count: int) -> None:
        self.waiting -= count
        self._start = (self._start + count) % len(self._ring) if self.waiting else 0


class Inbox:
    """Splits a byte stream at the flags, in constant memory."""

    def __init__(self, capacity: int = MAX_FRAME_BYTES) -> None:
        self._body = bytearray(capacity)
        self._view = memoryview(self._body)
        self._state = longs(3)
        self._state[_CAPACITY] = capacity

    def feed(self, data: ptr8, size: int) -> "Iterator[tuple[bool, memoryview]]":
        """Yield (True, header and message) for a sound frame and (False, bytes) for all else.

        The bytes are overwritten by the next ones.
        """
        at = 0
        while at < size:
            at = _unstuff(data, self._body, self._state, at, size)
            if at < size:
                at += data[at] == FLAG
                piece = self.flush()
                end = len(piece) - _CRC_BYTES
                if end >= HEADER_BYTES and crc32(piece[:end]) == unpack_from("<I", piece, end)[0]:
                    yield True, piece[:end]
                elif piece:
                    yield False, piece

    def flush(self) -> memoryview:
        """Give up what has come since the last flag."""
        fill = self._state[_FILL]
        self._state[_FILL] = self._state[_ESCAPED] = 0
        return self._view[:fill]


@micropython.viper
def _flag(ring: ptr8, capacity: int, start: int, used: int) -> int:
    """Append a flag, as `_stuff` does other bytes."""
    if used < 0 or used >= capacity:
        return -1
    at = start + used
    ring[at if at < capacity else at - capacity] = FLAG
    return used + 1


@micropython.viper
def _stuff(
    ring: ptr8, data: ptr8, size: int, capacity: int, start: int, used: int, keys: int
) -> int:
    """Append escaped bytes after the `used` ones. Returns the new `used`, or -1 for no room."""
    if keys & _OPENING:
        used = int(_flag(ring, capacity, start, used))
    if used < 0:
        return -1
    at = start + used
    for i in range(size):
        if used + 2 > capacity:
            return -1
        if at >= capacity:
            at -= capacity
        byte = data[i]
        if (byte | 1) == _ESCAPE or (byte < 16 and ((keys >> byte) & 1) == 1):
            ring[at] = _ESCAPE
            at = at + 1 if at + 1 < capacity else 0
            used += 1
            byte ^= 0x20
        ring[at] = byte
        at += 1
        used += 1
    return int(_flag(ring, capacity, start, used)) if keys & _CLOSING else used


@micropython.viper
def _unstuff(data: ptr8, body: ptr8, state: ptr32, at: int, size: int) -> int:
    """Append to `body` until a flag, a full body or the data's end. Returns where it stopped."""
    fill = state[_FILL]
    escaped = state[_ESCAPED]
    capacity = state[_CAPACITY]
    while at < size:
        byte = data[at]
        if byte == FLAG or fill == capacity:
            break
        if byte == _ESCAPE:
            escaped = 0x20
        else:
            body[fill] = byte ^ escaped
            fill += 1
            escaped = 0
        at += 1
    state[_FILL] = fill
    state[_ESCAPED] = escaped
    return at
