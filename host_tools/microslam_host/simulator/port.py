"""A virtual board as a serial port that pyserial can open."""

import math
import select
import socket
import threading
import time
from contextlib import suppress
from typing import Self

from microslam_host.simulator.board import VirtualBoard

_EXCHANGE_S = 0.01  # of virtual time
_BACKLOG_BYTES = 4096
# A board that made up for a longer stall would race ahead, and take its host to be silent.
_MOST_LAG_S = 1.0  # of virtual time
# pyserial empties its input just after it connects.
_OPENING_S = 0.2


class VirtualPort:
    """Runs a board in a thread, behind a loopback socket:

        with VirtualPort(board) as port:
            connection = serial.serial_for_url(port.url)

    At `speed` times real time the board runs whether or not a host is listening. With no `speed`
    it goes as fast as it can, but waits for a host to connect and to keep up. `seconds` is as for
    `VirtualBoard.run`. `finished` is set once the board has stopped and all its bytes are sent,
    and `failed` if it stopped with an exception.
    """

    def __init__(
        self, board: VirtualBoard, *, speed: float | None = None, seconds: float | None = None
    ) -> None:
        self.board = board
        self.finished = threading.Event()
        self.failed = threading.Event()
        self._speed = speed
        self._seconds = seconds
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.url = f"socket://127.0.0.1:{self._listener.getsockname()[1]}"
        self._host: socket.socket | None = None
        self._pending = bytearray()
        self._exchanged_s = -math.inf
        self._closing = threading.Event()
        self._error: Exception | None = None
        self._thread = threading.Thread(target=self._run, name="virtual board", daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        """Raises whatever the firmware died of."""
        self._closing.set()
        self._thread.join()
        self._hang_up()
        self._listener.close()
        if self._error:
            raise self._error

    def _run(self) -> None:
        self.board.usb.deliver = self._pending.extend
        self.board.on_sleep = self._keep_pace
        try:
            if not self._speed:
                self._wait_for_host()
                self._closing.wait(_OPENING_S)
            self._started_s = time.monotonic()
            with suppress(
                KeyboardInterrupt
            ):  # the host's Ctrl-C; a real one goes to the main thread
                self.board.run(self._seconds)
        except Exception as error:
            self._error = error
            self.failed.set()
        while self._pending and self._host and not self._closing.is_set():
            self._exchange(0.05)
        self.finished.set()

    def _keep_pace(self) -> None:
        if self.board.time_s - self._exchanged_s < _EXCHANGE_S:
            return
        self._exchanged_s = self.board.time_s
        self._exchange(0)
        if self._speed:
            self.board.usb.host_reading = len(self._pending) < _BACKLOG_BYTES
            behind_s = time.monotonic() - (self.board.time_s + _MOST_LAG_S) / self._speed
            self._started_s = max(self._started_s, behind_s)
            self._closing.wait(self._started_s + self.board.time_s / self._speed - time.monotonic())
        else:
            self._wait_for_host()
        if self._closing.is_set():
            self.board.power_off()

    def _wait_for_host(self) -> None:
        while (not self._host or self._pending) and not self._closing.is_set():
            self._exchange(0.05)

    def _exchange(self, timeout_s: float) -> None:
        """Accept a host, or trade bytes with it. With no host, output is lost, as on USB."""
        if not self._host:
            self._pending.clear()
            if select.select([self._listener], [], [], timeout_s)[0]:
                self._host = self._listener.accept()[0]
                self._host.setblocking(False)
                self._host.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            return
        sending = [self._host] if self._pending else []
        readable, writable, _ = select.select([self._host], sending, [], timeout_s)
        try:
            if writable:
                del self._pending[: self._host.send(self._pending)]
            if readable:
                self.board.usb.send(data := self._host.recv(4096))
                if not data:
                    self._hang_up()
        except ConnectionError:
            self._hang_up()

    def _hang_up(self) -> None:
        if self._host:
            self._host.close()
        self._host = None
