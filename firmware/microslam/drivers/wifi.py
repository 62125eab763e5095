"""The link over TCP, for a host that proves that it holds the robot's key."""

import errno
import socket
from os import urandom

import network
import usys
from utime import ticks_diff, ticks_ms

from microslam.drivers.console import Console
from microslam.link.proof import CHALLENGE_BYTES, PROOF_BYTES, WELCOME, matches, proof

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from microslam.settings import WifiSettings

if usys.platform == "rp2":
    from microslam.drivers.lwip import first_send
else:

    def first_send(peer: socket.socket, data: bytes) -> "Callable[[], int] | None":
        peer.send(data)
        return None


_LOOK_MS = 100
_REJOIN_MS = 30_000
_PROOF_MS = 2000


class WifiConsole:
    """Used as a `Console` is. While no host is on TCP, the USB port has the link."""

    def __init__(self, wifi: "WifiSettings", usb: Console) -> None:
        self._wifi = wifi
        self._usb = usb
        self._listener: socket.socket | None = None
        self._caller: socket.socket | None = None  # has yet to prove itself
        self._host: socket.socket | None = None
        self._expected = self._heard = b""
        self._caller_room: Callable[[], int] | None = None
        self._room: Callable[[], int] | None = None  # how much the host's socket takes at once
        self.address = ""
        network.hostname(wifi["hostname"])
        self._station = network.WLAN(network.STA_IF)
        self._station.active(True)
        self._station.config(pm=network.WLAN.PM_NONE)  # Dozing delays commands by 100 ms or more.
        self._looked_ms = self._called_ms = ticks_ms()
        self._join()

    def readinto(self, buffer: bytearray) -> int:
        if ticks_diff(ticks_ms(), self._looked_ms) >= _LOOK_MS:
            self._looked_ms = ticks_ms()
            self._keep_listening()
            self._answer()
        count = self._usb.readinto(buffer)
        if count or not self._host:
            return count
        data = _receive(self._host, len(buffer))
        if data is None:
            self._host = _closed(self._host)
            return 0
        buffer[: len(data)] = data
        return len(data)

    def write(self, data: memoryview) -> int:
        if not self._host:
            return self._usb.write(data)
        room = self._room() if self._room else len(data)
        if room <= 0:
            return 0
        try:
            return int(self._host.send(data if len(data) <= room else data[:room]))
        except OSError as error:
            if error.errno not in (errno.EAGAIN, errno.ENOMEM, errno.ENOBUFS):
                self._host = _closed(self._host)
        return 0

    def close(self) -> None:
        for one in (self._host, self._caller, self._listener):
            _closed(one)
        self._host = self._caller = self._listener = None
        self.address = ""

    def _join(self) -> None:
        self._joined_ms = ticks_ms()
        try:
            self._station.connect(self._wifi["ssid"], self._wifi["password"])
        except OSError:
            pass  # An ESP32 refuses while it is still trying by itself.

    def _keep_listening(self) -> None:
        address = self._station.ifconfig()[0] if self._station.isconnected() else ""
        if address != self.address:
            self.close()
        if not address:
            if ticks_diff(ticks_ms(), self._joined_ms) > _REJOIN_MS:
                self._join()
        elif not self._listener:
            try:
                self._listener = listener = socket.socket()
                listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
                listener.bind(socket.getaddrinfo(address, self._wifi["port"])[0][-1])
                listener.listen(2)
                listener.setblocking(False)
                self.address = address
            except OSError:
                self.close()

    def _answer(self) -> None:
        """A caller replaces the host only once it has proved itself."""
        if self._caller:
            data = _receive(self._caller, PROOF_BYTES - len(self._heard))
            self._heard += data or b""
            late = ticks_diff(ticks_ms(), self._called_ms) > _PROOF_MS
            if matches(self._heard, self._expected):
                _closed(self._host)
                self._room = self._caller_room
                self._host, self._caller = self._caller, None
                self.write(memoryview(WELCOME))
            elif data is None or late or len(self._heard) == PROOF_BYTES:
                self._caller = _closed(self._caller)
        elif self._listener:
            try:
                self._caller = self._listener.accept()[0]
                self._caller.setblocking(False)
                challenge, self._heard, self._called_ms = urandom(CHALLENGE_BYTES), b"", ticks_ms()
                self._expected = proof(self._wifi["key"], challenge)
                self._caller_room = first_send(self._caller, challenge)
            except OSError:
                self._caller = _closed(self._caller)


def _receive(peer: socket.socket, size: int) -> "bytes | None":
    """What has come, perhaps nothing; None once the peer has gone."""
    try:
        return bytes(peer.recv(size)) or None
    except OSError as error:
        return b"" if error.errno == errno.EAGAIN else None


def _closed(peer: "socket.socket | None") -> "socket.socket | None":
    if peer:
        peer.close()
    return None
