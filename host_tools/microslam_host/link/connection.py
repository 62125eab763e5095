"""A board at the end of a cable that may be pulled: packets and text in, commands out."""

import re
import secrets
import threading
import time
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Self

import serial

from microslam.link import messages
from microslam.link.messages import Message
from microslam_host.errors import UserError
from microslam_host.link import ports, sharing
from microslam_host.link.guest import GuestLine
from microslam_host.link.relay import Relay
from microslam_host.mapping.packets import Decoder, Packet, encode

_REOPEN_S = 0.25
_RESEND_S = 2.0  # A whole map takes seconds on a slow link; asking sooner would only hold it up.
_PRESENT_S = 0.25  # A simulated board may run at several times its speed.
_READ_BYTES = 1 << 16
_PRINTABLE = rb"[\t\x1b -~]"
_TEXT_ENDING = re.compile(rb"(?:%s{4}(?:\r\n)+|%s{12}\n|\n>>> )\Z" % (_PRINTABLE, _PRINTABLE))
_LINE_AMONG_NOISE = re.compile(rb"(?<!%s)(%s{4,})\r\n" % (_PRINTABLE, _PRINTABLE))
_COLOUR = re.compile(r"\x1b\[[0-9;]*[A-Za-z]")


@dataclass(frozen=True)
class Text:
    """A line that the board printed: boot messages, a traceback. It holds no control codes."""

    line: str


@dataclass(frozen=True)
class Status:
    """The port came or went."""

    connected: bool
    line: str


Event = Packet | Text | Status


class Connection:
    """One thread calls `poll` in a loop; any thread may `send`.

    A port that is missing at the start is an error unless `wait` is set. One that goes away
    later is waited for. The board is asked for its settings and its whole map on joining and
    after every lost frame, until it answers.

    `port` may be a viewer's address. A port that another connection of this user holds is shared
    with it, and taken over when that one ends, unless this one must have it `alone`.
    """

    def __init__(self, port: str | None = None, *, wait: bool = False, alone: bool = False) -> None:
        self.port = port
        self.relay = Relay(self._write)
        self._alone = alone
        self._held = ExitStack()
        self._sender = 1 + secrets.randbelow(0xFFFF)
        self._line: serial.SerialBase | None = None
        self._writing = threading.Lock()
        self._events: list[Event] = []
        self._identity: str | None = None
        self._ever_open = False
        self._trouble = ""
        self._reopen_at_s = self._resend_at_s = 0.0
        self._present_at_s = time.monotonic() + _PRESENT_S
        self._decoder, self._recent = Decoder(), b""
        self._last: Packet | None = None
        self._in_step = self._asked = False
        try:
            self._open()
        except ports.PortMissing:
            if not wait:
                raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    @property
    def connected(self) -> bool:
        return self._line is not None

    @property
    def takes_orders(self) -> bool:
        """False behind a viewer that only watches."""
        return self.relay.takes_orders

    def poll(self) -> list[Event]:
        """What has happened since the last call. It waits about 20 ms."""
        if self._line is None:
            self._reopen()
        else:
            if time.monotonic() >= self._present_at_s:
                self._present_at_s = time.monotonic() + _PRESENT_S
                self.send(messages.PRESENT)
            try:
                self.relay.publish(data := self._line.read(_READ_BYTES))
                self._receive(data)
            except OSError:
                self.close()
                self._events += _text(self._decoder.flush())
                self._events.append(Status(False, f"{self.port} has gone; waiting for it"))
        events, self._events = self._events, []
        return events

    def send(self, message: Message, *fields: float, tail: bytes = b"") -> bool:
        """Whether the command went out. None is kept for later: a late one could be dangerous."""
        return self._write(encode(message, *fields, tail=tail, sender=self._sender))

    def close(self) -> None:
        with self._writing:
            if self._line is not None:
                ports.close_port(self._line)
            self._line = None
        self.relay.close()
        self._held.close()

    def _write(self, frame: bytes) -> bool:
        with self._writing:
            if self._line is None:
                return False
            try:
                self._line.write(frame)
            except OSError:
                return False
        return True

    def _open(self) -> None:
        port = ports.find(self.port)
        if self._ever_open:
            port = ports.find_again(port, self._identity)
        if self._alone:
            self._line = ports.open_port(port)
        else:
            self._line = sharing.open_line(port, self.relay, self._held)
        self.relay.open(not isinstance(self._line, GuestLine) or self._line.takes_orders)
        self.port, self._identity, self._ever_open = port, ports.identity(port), True
        self._decoder, self._recent, self._trouble = Decoder(), b"", ""
        self._events.append(Status(True, f"connected to {port}"))
        self._in_step = False
        self._ask()

    def _reopen(self) -> None:
        time.sleep(ports.READ_TIMEOUT_S)
        if time.monotonic() < self._reopen_at_s:
            return
        self._reopen_at_s = time.monotonic() + _REOPEN_S
        try:
            self._open()
        except UserError as error:
            # A new device is busy or forbidden for a moment, while the system looks it over.
            expected = self._ever_open and isinstance(error, ports.PortMissing)
            if not expected and str(error) != self._trouble:
                self._trouble = str(error)
                self._events.append(Status(False, f"{error} (waiting)"))

    def _receive(self, data: bytes) -> None:
        if not data:
            return
        for piece in self._decoder.feed(data):
            if isinstance(piece, Packet):
                self._follow(piece)
                self._events.append(piece)
            else:
                self._events += _text(piece)
        # No frame follows a traceback. Silence cannot tell one from a frame that is held up.
        self._recent = (self._recent + data)[-16:]
        if _TEXT_ENDING.search(self._recent):
            self._events += _text(self._decoder.flush())

    def _follow(self, packet: Packet) -> None:
        last, self._last = self._last, packet
        if last and packet.run != last.run:
            self._in_step = self._asked = False
            self._resend_at_s = 0.0
        elif last and packet.sequence != (last.sequence + 1) & 0xFFFF:
            self._in_step = self._asked = False
        fresh = packet.sequence == 0 or (last is not None and packet.run != last.run)
        if packet.message is messages.HELLO and (self._asked or fresh):
            self._in_step = True
        if not self._in_step and time.monotonic() >= self._resend_at_s:
            self._ask()

    def _ask(self) -> None:
        self._asked = self.send(messages.RESEND)
        self._resend_at_s = time.monotonic() + _RESEND_S


def _text(noise: bytes) -> list[Text]:
    """The lines among what lay between frames, less the remains of damaged frames."""
    text = _COLOUR.sub("", noise.decode(errors="replace"))
    if "\ufffd" in text or not re.sub(r"[\t\r\n]", "", text).isprintable():
        lines = [_COLOUR.sub("", line.decode()) for line in _LINE_AMONG_NOISE.findall(noise)]
    else:
        lines = text.splitlines() if "\n" in text else []
    return [Text(line.replace("\x1b", "").rstrip()) for line in lines if line.strip()]
