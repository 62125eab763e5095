"""Passes a board's bytes on to guests, and their frames back, over a WebSocket for each.

A guest is another program that follows the same board. `guest` is its end.
"""

import asyncio
import threading
from collections.abc import Callable, Coroutine
from contextlib import suppress
from typing import Any, TypeVar

from aiohttp import WSMsgType, web

from microslam.link import frames, messages

ROUTE = "board"
# The WebSocket's subprotocol tells a guest whether its orders are passed on.
ORDERS, WATCH_ONLY = "microslam.orders", "microslam.watch"
HEARTBEAT_S = 4  # A silent peer is given up within one and a half of these.
FAREWELL_S = 0.5
_BACKLOG_BYTES = 1 << 20
_ESCAPED_FRAME_BYTES = 2 * frames.MAX_FRAME_BYTES + 2
_NEVER_BARE = {frames.FLAG, *(key for key in range(16) if frames.CONTROL_KEYS >> key & 1)}

_Result = TypeVar("_Result")


class Relay:
    """Any thread may use it, and any event loop may `serve` a guest."""

    def __init__(self, write: Callable[[bytes], object]) -> None:
        self._write = write
        self._lock = threading.Lock()
        self._guests: set[_Guest] = set()
        self._connected = False
        self.takes_orders = True

    def open(self, takes_orders: bool) -> None:
        self._connected, self.takes_orders = True, takes_orders

    def close(self) -> None:
        """The board has gone, so the guests lose it too."""
        self._connected = False
        self.dismiss()

    def dismiss(self, served_by: asyncio.AbstractEventLoop | None = None) -> None:
        with self._lock:
            for guest in self._guests:
                if served_by in (None, guest.loop):
                    guest.loop.call_soon_threadsafe(guest.dismiss)

    def publish(self, data: bytes) -> None:
        """It never waits for a guest."""
        with self._lock:
            for guest in self._guests if data else ():
                guest.loop.call_soon_threadsafe(guest.offer, data)

    async def serve(self, request: web.BaseRequest, watch_only: bool = False) -> web.StreamResponse:
        """The caller has checked who is asking."""
        watch_only = watch_only or not self.takes_orders
        link = web.WebSocketResponse(
            timeout=FAREWELL_S,
            heartbeat=HEARTBEAT_S,
            protocols=[WATCH_ONLY if watch_only else ORDERS],
            max_msg_size=_ESCAPED_FRAME_BYTES,
            compress=False,
        )
        guest = _Guest(link, request.transport)
        with self._lock:
            if not self._connected:
                raise web.HTTPServiceUnavailable(text="No board is connected.")
            self._guests.add(guest)
        try:
            await link.prepare(request)
            await self._trade(guest, watch_only)
        finally:
            with self._lock:
                self._guests.discard(guest)
        return link

    async def _trade(self, guest: "_Guest", watch_only: bool) -> None:
        sender = asyncio.create_task(guest.send())
        try:
            async for message in guest.link:
                if message.type is WSMsgType.BINARY and may_pass(message.data, watch_only):
                    await asyncio.to_thread(self._write, message.data)  # A serial write may block.
        finally:
            sender.cancel()


def may_pass(data: bytes, watch_only: bool) -> bool:
    """Only one whole sound frame, with no byte that the REPL would act on."""
    if not (data and data[0] == data[-1] == frames.FLAG and _NEVER_BARE.isdisjoint(data[1:-1])):
        return False
    pieces = [(sound, bytes(piece)) for sound, piece in frames.Inbox().feed(data, len(data))]
    match pieces:
        case [(True, frame)]:
            return not watch_only or frame[1] == messages.RESEND.kind
    return False


def keep(backlog: bytearray, data: bytes) -> None:
    """A reader that is far behind loses bytes, and recovers as it would on a bad cable."""
    if len(backlog) > _BACKLOG_BYTES:
        backlog.clear()
    backlog += data


class _Guest:
    def __init__(self, link: web.WebSocketResponse, transport: asyncio.Transport | None) -> None:
        self.link = link
        self.loop = asyncio.get_running_loop()
        self._transport = transport
        self._backlog = bytearray()
        self._news = asyncio.Event()
        self._leaving = False

    def offer(self, data: bytes) -> None:
        keep(self._backlog, data)
        self._news.set()

    def dismiss(self) -> None:
        self._leaving = True
        self._news.set()
        if self._transport:  # One that does not read cannot be told.
            self.loop.call_later(FAREWELL_S, self._transport.abort)

    async def send(self) -> None:
        with suppress(ConnectionError):
            while self._backlog or not self._leaving:
                if data := bytes(self._backlog):
                    self._backlog.clear()
                    await self.link.send_bytes(data)
                else:
                    self._news.clear()
                    await self._news.wait()
            await self.link.close()


class Background:
    """An event loop in a thread of its own."""

    def __init__(self, name: str) -> None:
        self.loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self.loop.run_forever, name=name, daemon=True)
        self._thread.start()

    def run(self, work: Coroutine[Any, Any, _Result]) -> _Result:
        return asyncio.run_coroutine_threadsafe(work, self.loop).result()

    def close(self) -> None:
        self.loop.call_soon_threadsafe(self.loop.stop)
        self._thread.join()
        self.loop.close()
