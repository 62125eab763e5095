"""A board that another program holds, as a serial port. `relay` is that program's end."""

import asyncio
import threading
from contextlib import suppress
from http import HTTPStatus
from typing import Any
from urllib.parse import urlsplit

import aiohttp
import serial

from microslam_host.errors import UserError
from microslam_host.link import ports, relay

_GREETING_S = 4.0
_WRITE_TIMEOUT_S = 0.5
_WHOLE_ADDRESS = "use the whole address that `microslam view` printed"
_REFUSALS: dict[int, str] = {
    HTTPStatus.FORBIDDEN: f"the viewer refuses this token or host name; {_WHOLE_ADDRESS}",
    HTTPStatus.CONFLICT: "this viewer shows a recording or a saved map, not a robot",
}


class GuestLine(serial.SerialBase):
    """`read` gives the board's bytes. Each `write` is one frame."""

    def __init__(self, url: str) -> None:
        super().__init__()
        self._backlog = bytearray()
        self._news = threading.Condition()
        self._ended = self._shut = False
        self._background = relay.Background("guest")
        try:
            self._background.run(self._join(url))
        except BaseException:
            self._shut = True
            self._background.close()
            raise
        self.takes_orders = self._link.protocol == relay.ORDERS

    def read(self, size: int = 1, /) -> bytes:
        with self._news:
            self._news.wait_for(lambda: self._backlog or self._ended, ports.READ_TIMEOUT_S)
            if self._ended and not self._backlog:
                raise serial.SerialException("the program that held the port has let it go")
            data = bytes(self._backlog[:size])
            del self._backlog[:size]
        return data

    def write(self, data: Any, /) -> int:
        if self._ended or not relay.may_pass(data, not self.takes_orders):
            raise serial.SerialException("this would not reach the board")
        self._background.run(asyncio.wait_for(self._link.send_bytes(data), _WRITE_TIMEOUT_S))
        return len(data)

    def close(self) -> None:
        if not self._shut:
            self._shut = True
            self._background.run(self._leave())
            self._background.close()

    def __del__(self) -> None:
        """A file closes itself here, when the thread that closing needs may have stopped."""

    async def _join(self, url: str) -> None:
        self._session = aiohttp.ClientSession()
        try:
            async with asyncio.timeout(_GREETING_S):
                self._link = await _connect(self._session, url)
        except BaseException as error:
            await self._session.close()
            if isinstance(error, aiohttp.ClientError | OSError | ValueError):
                raise _explained(url, error) from error
            raise
        self._listener = asyncio.create_task(self._listen())

    async def _listen(self) -> None:
        try:
            async for message in self._link:
                if message.type is aiohttp.WSMsgType.BINARY:
                    with self._news:
                        relay.keep(self._backlog, message.data)
                        self._news.notify()
        finally:
            self._ended = True

    async def _leave(self) -> None:
        """The other end answers once it has passed on the last frame, which may be a stop."""
        self._listener.cancel()
        await asyncio.wait([self._listener])
        with suppress(OSError):
            await asyncio.wait_for(self._link.close(), relay.FAREWELL_S)
        await self._session.close()


async def _connect(session: aiohttp.ClientSession, url: str) -> aiohttp.ClientWebSocketResponse:
    parts = urlsplit(url)
    origin = f"http://{parts.netloc}"
    return await session.ws_connect(
        f"{origin}{parts.path.rstrip('/')}/{relay.ROUTE}",
        protocols=[relay.ORDERS, relay.WATCH_ONLY],
        origin=origin,
        headers={"Host": parts.netloc},
        heartbeat=relay.HEARTBEAT_S,
    )


def _explained(url: str, error: BaseException) -> UserError:
    if isinstance(error, aiohttp.ClientResponseError):
        if error.status == HTTPStatus.SERVICE_UNAVAILABLE:
            return ports.PortMissing(f"{url}: the viewer has no board; plug it in")
        unknown = f"no viewer of this release has this address; {_WHOLE_ADDRESS}"
        return UserError(f"{url}: {_REFUSALS.get(error.status, unknown)}")
    if isinstance(error, ValueError):
        return UserError(f"{url}: this is not an address; {_WHOLE_ADDRESS}")
    return ports.PortMissing(f"{url}: nothing answers there; is `microslam view` running?")
