"""One port for all of a user's programs: the first holds it, and the others are its guests.

The holder is whoever has the port's lock, which the system frees when a program dies. It serves
its relay on loopback, at a secret address that it leaves in a file for this user alone. That file
is read only while somebody has the lock, so one that is left behind misleads nobody.
"""

import hashlib
import os
import secrets
import socket
import sys
import time
from contextlib import ExitStack, suppress
from pathlib import Path

import filelock
import serial
from aiohttp import web

from microslam_host.errors import UserError
from microslam_host.link import ports, wifi
from microslam_host.link.guest import GuestLine
from microslam_host.link.relay import FAREWELL_S, ROUTE, Background, Relay
from microslam_host.paths import CACHE

FOLDER = CACHE / "ports"
_PATIENCE_S = 6.0  # The holder may still be greeting a robot on Wi-Fi.
_RETRY_S = 0.05


def open_line(port: str, relay: Relay, held: ExitStack) -> serial.SerialBase:
    """The port itself or a guest's line. Close `held` after it, to let a guest take over."""
    if port.startswith(ports.VIEWER_SCHEME):
        return GuestLine(port)
    if (name := _name(port)) is None:
        return ports.open_port(port)
    address = FOLDER / hashlib.sha256(os.fsencode(name)).hexdigest()[:32]
    lock = filelock.FileLock(address.with_suffix(".lock"), mode=0o600, thread_local=False)
    give_up_s = time.monotonic() + _PATIENCE_S
    while time.monotonic() < give_up_s:
        try:
            FOLDER.mkdir(0o700, parents=True, exist_ok=True)
            lock.acquire(blocking=False)
        except filelock.Timeout:
            with suppress(OSError, ValueError, UserError):  # The holder is starting or ending.
                return GuestLine(address.read_text("ascii"))
            time.sleep(_RETRY_S)
        except OSError:  # With nowhere to leave an address, the port still serves one program.
            return ports.open_port(port)
        else:
            return _hold(port, lock, address, relay, held)
    raise UserError(f"{port}: the port is busy; another microslam has it and does not answer")


def _name(port: str) -> str | None:
    """The same for every way to write a port. None if there is no such device."""
    if port.startswith(wifi.SCHEME):
        return repr(wifi.address(port))  # A program with another key is no guest.
    if "://" in port:
        return port
    if sys.platform == "win32":
        return port.upper().removeprefix("\\\\.\\")
    return os.path.realpath(port) if os.path.exists(port) else None


def _hold(
    port: str, lock: filelock.BaseFileLock, address: Path, relay: Relay, held: ExitStack
) -> serial.SerialBase:
    with ExitStack() as undo:
        undo.callback(lock.release)
        _withdraw(address)
        line = ports.open_port(port)
        with suppress(OSError):  # as above
            url = _serve(relay, undo)
            undo.callback(_withdraw, address)
            draft = address.with_suffix(".new")
            draft.touch(0o600)
            draft.write_text(url, "ascii")
            draft.replace(address)
        held.push(undo.pop_all())
    return line


def _withdraw(address: Path) -> None:
    with suppress(OSError):
        address.unlink()


def _serve(relay: Relay, undo: ExitStack) -> str:
    root = f"/{secrets.token_urlsafe()}/"

    async def admit(request: web.BaseRequest) -> web.StreamResponse:
        path = request.path.encode(errors="replace")
        if not secrets.compare_digest(path, (root + ROUTE).encode()):
            raise web.HTTPForbidden
        return await relay.serve(request)

    async def start() -> web.ServerRunner:
        runner = web.ServerRunner(
            web.Server(admit, access_log=None), shutdown_timeout=2 * FAREWELL_S
        )
        await runner.setup()
        await web.SockSite(runner, listener).start()
        return runner

    listener = undo.enter_context(socket.create_server(("127.0.0.1", 0)))
    background = Background("relay")
    undo.callback(background.close)
    runner = background.run(start())
    undo.callback(lambda: background.run(runner.cleanup()))
    return f"http://127.0.0.1:{listener.getsockname()[1]}{root}"
