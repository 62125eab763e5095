"""Orders from the link and from the owner's code, which wait until the loop is between steps."""

from struct import pack, unpack_from

from micropython import const
from utime import ticks_add, ticks_diff, ticks_ms

from microslam.link import messages
from microslam.link.frames import HEADER_BYTES, VERSION, Inbox

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from microslam.drivers.console import Console
    from microslam.drivers.wifi import WifiConsole

_MOST_ORDERS = const(12)
_LONGEST_ORDER_BYTES = const(240)
_LONGEST_SILENCE_MS = const(60_000)


class Orders:
    """Each of `waiting` is a message's kind, then its fields. Stop and drive never wait."""

    def __init__(
        self, cancel: "Callable[[], None]", drive: "Callable[[float, float, bool], None]"
    ) -> None:
        self._cancel, self._drive = cancel, drive
        self.waiting: list[bytes] = []
        self._input, self._inbox = bytearray(64), Inbox(_LONGEST_ORDER_BYTES)
        self._heard_ms = self._commander_ms = ticks_add(ticks_ms(), -1000)
        self._commander = 0  # the sender of the last task

    def add(self, message: messages.Message, *fields: float, tail: bytes = b"") -> bool:
        """False if too many are waiting."""
        return self._add(bytes((message.kind,)) + pack(message.layout, *fields) + tail)

    def commander_silent_ms(self) -> int:
        """How long ago the host that gave the last task was heard. Others may share its cable."""
        return ticks_diff(ticks_ms(), self._commander_ms)

    def silent_ms(self) -> int:
        """How long ago a host was last heard, up to a minute."""
        now_ms = ticks_ms()
        silent_ms = min(ticks_diff(now_ms, self._heard_ms), _LONGEST_SILENCE_MS)
        self._heard_ms = ticks_add(now_ms, -silent_ms)
        return silent_ms

    def listen(self, console: "Console | WifiConsole") -> None:
        """Drain the input, or Ctrl-C would be stuck behind it."""
        for _ in range(16):
            if not (size := console.readinto(self._input)):
                return
            for sound, frame in self._inbox.feed(self._input, size):
                if not sound or frame[0] != VERSION:
                    continue
                self._heard_ms, kind, sender = ticks_ms(), frame[1], frame[2] | frame[3] << 8
                if messages.starts_task(kind):
                    self._commander = sender
                if self._commander == sender:
                    self._commander_ms = self._heard_ms
                guarded = kind == messages.DRIVE_GUARDED.kind
                if kind == messages.CANCEL.kind:
                    self._cancel()
                elif kind != messages.DRIVE.kind and not guarded:
                    self._add(bytes(frame[1:2]) + bytes(frame[HEADER_BYTES:]))
                elif len(frame) >= HEADER_BYTES + messages.DRIVE.size:
                    speed_m_s, turn_rad_s = unpack_from(messages.DRIVE.layout, frame, HEADER_BYTES)
                    self._drive(speed_m_s, turn_rad_s, guarded)

    def _add(self, order: bytes) -> bool:
        if order in self.waiting:
            self.waiting.remove(order)  # The last word counts.
        if room := len(self.waiting) < _MOST_ORDERS:
            self.waiting.append(order)
        return room
