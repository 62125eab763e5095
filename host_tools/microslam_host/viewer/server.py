"""Serves the page, and a WebSocket that carries pieces one way and orders the other.

A second WebSocket carries the board's own link, for scripts and commands.
"""

import asyncio
import errno
import json
import math
import os
import socket
import sys
import threading
import webbrowser
from collections.abc import Coroutine
from contextlib import suppress
from pathlib import Path
from typing import Protocol, Self

from aiohttp import WSCloseCode, WSMsgType, web
from aiohttp.typedefs import Handler

from microslam_host.errors import UserError
from microslam_host.link import relay
from microslam_host.viewer.access import USUAL_PORT, Access
from microslam_host.viewer.live import Live
from microslam_host.viewer.playback import Playback
from microslam_host.viewer.scene import Scene

_PAGE = Path(__file__).parent / "page"
# Windows' registry may give scripts a type that a browser refuses for modules.
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}
_TYPES[".svg"] = "image/svg+xml"
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}
_ORDER_BYTES = 1024
_HEARTBEAT_S = 6  # A phone that is out of reach has left within one and a half of these.
_PULSE_S = 1  # A script cannot see heartbeats, so a page with no news gets an empty batch.
_FAREWELL_S = 2


class Feed(Protocol):
    scene: Scene

    def obey(self, order: str, values: list[float], page: object = None) -> None:
        """The last order of every page is `leave`, with a 1 if it was cut off."""


def has_screen() -> bool:
    if sys.platform in ("win32", "darwin"):
        return "SSH_CONNECTION" not in os.environ
    return bool(os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY"))


class Server:
    """Runs in a thread of its own. With no `port`, it takes the usual one or else any."""

    def __init__(self, feed: Feed, access: Access | None = None, port: int | None = None) -> None:
        self._feed = feed
        self._access = access or Access()
        self._socket = _listen(self._access.host, port)
        self.port: int = self._socket.getsockname()[1]
        self.url = self._access.url(self.port)
        self.visited = threading.Event()
        self._visitors: set[_Visitor] = set()
        self._files = {path.name: path for path in _PAGE.iterdir() if path.suffix in _TYPES}
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, name="server", daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        self._await(self._start())
        self._feed.scene.pieces.on_change = lambda: self._loop.call_soon_threadsafe(self._wake)
        return self

    def __exit__(self, *exception: object) -> None:
        self._feed.scene.paint()
        self._await(self._stop())
        self._feed.scene.pieces.on_change = lambda: None
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()

    def open_browser(self) -> None:
        """Some browsers do not return until they are closed."""
        threading.Thread(target=webbrowser.open, args=[self.url], daemon=True).start()

    def _await(self, work: Coroutine[object, object, None]) -> None:
        asyncio.run_coroutine_threadsafe(work, self._loop).result()

    async def _start(self) -> None:
        @web.middleware
        async def guard(request: web.Request, handler: Handler) -> web.StreamResponse:
            if refusal := self._access.refusal(request.path, request.headers):
                raise web.HTTPForbidden(text=refusal)
            if request.path + "/" == root:
                raise web.HTTPFound(root)
            return await handler(request)

        app, root = web.Application(middlewares=[guard]), self._access.root
        app.router.add_get(root + "link", self._link)
        app.router.add_get(root + relay.ROUTE, self._board)
        app.router.add_get(root + "map.zip", self._archive)
        app.router.add_get(root + "{name:[^/]*}", self._file)
        self._runner = web.AppRunner(app, access_log=None, shutdown_timeout=_FAREWELL_S)
        await self._runner.setup()
        await web.SockSite(self._runner, self._socket).start()

    async def _stop(self) -> None:
        if isinstance(self._feed, Live):
            self._feed.relay.dismiss(self._loop)
        await asyncio.gather(*(visitor.dismiss() for visitor in self._visitors))
        await self._runner.cleanup()
        await self._loop.shutdown_default_executor()

    def _wake(self) -> None:
        for visitor in self._visitors:
            visitor.behind.set()

    async def _file(self, request: web.Request) -> web.Response:
        path = self._files.get(request.match_info["name"] or "index.html")
        if path is None:
            raise web.HTTPNotFound
        kind = _TYPES[path.suffix]
        return web.Response(text=path.read_text("utf-8"), content_type=kind, headers=_HEADERS)

    async def _archive(self, request: web.Request) -> web.Response:
        feed, square = self._feed, "square" in request.query
        if (until_ms := request.query.get("until_ms")) and not until_ms.isdecimal():
            raise web.HTTPBadRequest(text="until_ms must be a whole number.")
        data: bytes | None
        if isinstance(feed, Playback):
            until_s = float(until_ms) / 1000 if until_ms else None
            data = await asyncio.to_thread(feed.archive, square, until_s)
        else:
            data = await asyncio.to_thread(feed.scene.archive, square)
        if data is None:
            raise web.HTTPConflict(text="There is no map yet.")
        return web.Response(body=data, content_type="application/zip", headers=_HEADERS)

    async def _board(self, request: web.Request) -> web.StreamResponse:
        if not isinstance(self._feed, Live):
            raise web.HTTPConflict(text="This viewer shows a file, not a robot.")
        return await self._feed.relay.serve(request, self._feed.watch_only)

    async def _link(self, request: web.Request) -> web.WebSocketResponse:
        link = web.WebSocketResponse(
            timeout=_FAREWELL_S, heartbeat=_HEARTBEAT_S, max_msg_size=_ORDER_BYTES, compress=False
        )
        await link.prepare(request)
        self._visitors.add(visitor := _Visitor(link, self._feed))
        self.visited.set()
        try:
            await visitor.serve()
        finally:
            self._visitors.discard(visitor)
        return link


class _Visitor:
    """One open page. It is sent a batch only once it has asked for the `next`."""

    def __init__(self, link: web.WebSocketResponse, feed: Feed) -> None:
        self.behind = asyncio.Event()
        self._ready = asyncio.Event()
        self._link = link
        self._feed = feed
        self._leaving = False
        self._sender = asyncio.create_task(self._send())

    async def serve(self) -> None:
        try:
            async for message in self._link:
                text = message.data if message.type is WSMsgType.TEXT else ""
                order, values, names = _order(text)
                if names:
                    if isinstance(self._feed, Live):
                        await asyncio.to_thread(self._feed.obey, order, values, self, *names)
                    continue
                if order == "next":
                    self._ready.set()
                    continue
                # A serial write may block.
                await asyncio.to_thread(self._feed.obey, order, values, self)
        finally:
            self._sender.cancel()
            cut_off = isinstance(self._link.exception(), TimeoutError)
            await asyncio.to_thread(self._feed.obey, "leave", [1.0] * cut_off, self)

    async def dismiss(self) -> None:
        """Send what is left, so that the page keeps the final picture."""
        self._leaving = True
        self.behind.set()
        await asyncio.wait([self._sender], timeout=_FAREWELL_S)
        await self._link.close(code=WSCloseCode.GOING_AWAY)

    async def _send(self) -> None:
        known: dict[str, str] = {}
        clock = asyncio.get_running_loop().time
        pulse_s = clock() + _PULSE_S
        with suppress(ConnectionError):
            while await self._ready.wait():
                self.behind.clear()
                if not (batch := self._feed.scene.pieces.news(known)):
                    if self._leaving:
                        return
                    with suppress(TimeoutError):
                        async with asyncio.timeout_at(pulse_s):
                            await self.behind.wait()
                        continue
                self._ready.clear()
                pulse_s = clock() + _PULSE_S
                await self._link.send_str(batch or "{}")


def _order(text: str) -> tuple[str, list[float], list[str]]:
    """An order is a JSON list of a word, finite numbers and names. All else is no order."""
    with suppress(ValueError, TypeError, RecursionError):
        word, *parts = json.loads(text, parse_int=float)
        names = [part for part in parts if isinstance(part, str)]
        values = parts[: len(parts) - len(names)]
        if isinstance(word, str) and all(type(v) is float and math.isfinite(v) for v in values):
            return word, values, names
    return "", [], []


def _listen(host: str, port: int | None) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, USUAL_PORT if port is None else port), family=family)
    except OSError as error:
        if port is None:
            return _listen(host, 0)
        cure = "--http-port" if error.errno in (errno.EADDRINUSE, errno.EACCES) else "--host"
        cause = str(error.strerror).partition(" (")[0]
        raise UserError(f"cannot listen on {host}:{port}: {cause}; give another {cure}") from error
