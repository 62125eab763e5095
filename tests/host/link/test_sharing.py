"""Several programs on one cable: as guests of the port's holder, and through a viewer."""

import asyncio
import math
import os
import select
import socket
import subprocess
import sys
from contextlib import ExitStack, contextmanager
from types import SimpleNamespace
from urllib.parse import urlsplit

import aiohttp
import pytest

from host.viewer.rig import until
from microslam.link import frames, messages
from microslam_host.errors import UserError
from microslam_host.link import ports, relay, sharing
from microslam_host.link.connection import Connection
from microslam_host.link.logger import Logger
from microslam_host.mapping.packets import Decoder, Packet, encode
from microslam_host.simulator.port import VirtualPort
from microslam_host.viewer.access import Access
from microslam_host.viewer.live import Live
from microslam_host.viewer.scene import Scene
from microslam_host.viewer.server import Server
from microslam_host.viewer.simulation import parked_board

tty = pytest.importorskip("tty")
TOKEN = "sesame-sesame"


class Board:
    def __init__(self):
        self.end, self._other = os.openpty()
        tty.setraw(self._other)
        self.port, self._heard = os.ttyname(self._other), b""

    def heard(self):
        while select.select([self.end], [], [], 0)[0]:
            self._heard += os.read(self.end, 4096)
        return self._heard

    def orders(self):
        return [p.message for p in Decoder().feed(self.heard()) if isinstance(p, Packet)]

    def unplug(self):
        if self.end is not None:
            os.close(self.end)
            os.close(self._other)
        self.end = None


@pytest.fixture
def board():
    yield (board := Board())
    board.unplug()


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(sharing, "FOLDER", tmp_path / "ports")
    return sharing.FOLDER


@contextmanager
def viewer(port, **options):
    with (
        Logger(port).start() as logger,
        Scene() as scene,
        Server(Live(logger, scene, **options), Access(token=TOKEN), port=0) as server,
    ):
        yield server.url


def address_in(folder):
    (file,) = [path for path in folder.iterdir() if not path.suffix]
    return file


def hears(link, message):
    return any(isinstance(event, Packet) and event.message is message for event in link.poll())


def works(board, link, *others):
    """Polls them all until `link` both hears the board and is heard by it."""
    before = board.orders().count(messages.SAVE)

    def both_ways():
        os.write(board.end, encode(messages.NOTICE, 0, tail=b"hello"))
        for other in others:
            other.poll()
        link.send(messages.SAVE)
        return hears(link, messages.NOTICE) and board.orders().count(messages.SAVE) > before

    return until(both_ways)


def knock(url, *sent, **headers):
    """The status that a bare WebSocket client gets."""

    async def visit():
        own = {"Origin": f"http://{urlsplit(url).netloc}"} | headers
        async with aiohttp.ClientSession(headers={k: v for k, v in own.items() if v}) as session:
            try:
                async with session.ws_connect(url + relay.ROUTE) as link:
                    for data in sent:
                        await (link.send_str if isinstance(data, str) else link.send_bytes)(data)
            except aiohttp.WSServerHandshakeError as error:
                return error.status
        return 101

    return asyncio.run(visit())


def test_guests_share_a_port_under_any_name_and_take_it_over(board, tmp_path):
    (alias := tmp_path / "by-id").symlink_to(board.port)
    with Connection(board.port) as holder, Connection(str(alias)) as a, Connection(board.port) as b:
        assert works(board, a, holder) and works(board, b, holder) and works(board, holder)
        holder.close()
        until(lambda: (a.poll(), not a.connected)[1])
        until(lambda: (b.poll(), not b.connected)[1])
        assert works(board, a, b) and works(board, b, a)
        a.close()
        assert works(board, b)


def test_a_killed_holder_is_replaced_and_its_file_is_harmless(board, folder):
    script = (
        "import pathlib, sys; from microslam_host.link import connection, sharing\n"
        "sharing.FOLDER = pathlib.Path(sys.argv[2]); link = connection.Connection(sys.argv[1])\n"
        "print(flush=True)\nwhile True: link.poll()"
    )
    command = [sys.executable, "-c", script, board.port, folder]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as holder, ExitStack() as stack:
        stack.callback(holder.kill)
        holder.stdout.readline()
        guest = stack.enter_context(Connection(board.port))
        assert works(board, guest)
        holder.kill()
        holder.wait()
        stale = address_in(folder).read_text()
        until(lambda: (guest.poll(), not guest.connected)[1])
        assert works(board, guest)
        assert address_in(folder).read_text() != stale


def test_a_holder_admits_only_those_who_can_read_its_file(board, folder):
    with Connection(board.port):
        file = address_in(folder)
        assert (file.stat().st_mode & 0o777, folder.stat().st_mode & 0o777) == (0o600, 0o700)
        url = file.read_text()
        assert knock(f"http://{urlsplit(url).netloc}/") == knock(url[:-2] + "/") == 403
        assert knock(url) == 101
        with pytest.raises(UserError, match="busy"):
            Connection(board.port, alone=True)
    assert not file.exists()


def test_a_port_works_where_no_file_can_be_left(board, folder):
    folder.write_text("in the way")
    with Connection(board.port) as link:
        assert works(board, link)


def test_a_guests_last_order_is_passed_on(board):
    with Connection(board.port):
        with Connection(board.port) as guest:
            guest.send(messages.CANCEL)
        until(lambda: messages.CANCEL in board.orders())


def test_a_script_drives_the_virtual_robot_through_its_viewer():
    board = parked_board()
    with (
        VirtualPort(board, speed=1, seconds=math.inf) as port,
        viewer(port.url) as url,
        Connection(url.rstrip("/")) as link,
        Connection(port.url) as local,
    ):
        until(lambda: hears(link, messages.HELLO))
        until(lambda: hears(local, messages.POSE))
        pose = lambda: board.robot.body.pose  # noqa: E731
        until(lambda: (link.send(messages.DRIVE, 0.3, 0), link.poll(), pose()[0] > 0.05)[2])


def test_only_whole_sound_frames_reach_the_board(board):
    good, outbox = encode(messages.NEAR, 1, 2), frames.Outbox(99)
    outbox.send(messages.SAVE, (), (b"\x03", 1))  # sound, but with a bare Ctrl-C
    damaged = good[:3] + b"x" + good[4:]
    bad = [b"\x03", b"", b"\xfa", good[:-1], damaged, good + b"1", good * 2, bytes(outbox.peek())]
    with viewer(board.port) as url:
        knock(url, *bad, "text", last := encode(messages.CANCEL))
        until(lambda: last in board.heard())
        pieces = Decoder().feed(board.heard())
    assert all(isinstance(piece, Packet) for piece in pieces)
    assert set(board.orders()) <= {messages.RESEND, messages.PRESENT, messages.CANCEL}


def test_the_viewers_guard_stands_before_the_board(board):
    with viewer(board.port) as url:
        assert knock(url) == 101
        assert knock(url, Origin="") == knock(url, Origin="http://other.test") == 403
        assert knock(url, Host="other.test", Origin="http://other.test") == 403
        for wrong in (url.replace(TOKEN, TOKEN[::-1]), url.replace(TOKEN + "/", "")):
            with pytest.raises(UserError, match="refuses this token"):
                Connection(wrong, wait=True)
        with pytest.raises(UserError, match="needs the port alone"):
            Connection(url, alone=True)


def test_a_watch_only_viewer_passes_on_no_orders(board):
    with viewer(board.port, watch_only=True) as url, Connection(url) as link:
        assert not link.takes_orders and not link.send(messages.SAVE)
        knock(url, encode(messages.SAVE), last := encode(messages.RESEND, tail=b"last"))
        until(lambda: last in board.heard())
        assert messages.SAVE not in board.orders()


def test_a_guest_learns_of_a_pulled_cable_and_of_the_viewers_end(board):
    with ExitStack() as stack:
        with viewer(board.port) as url:
            link = stack.enter_context(Connection(url))
            assert works(board, link)
        until(lambda: (link.poll(), not link.connected)[1])
    with viewer(board.port) as url, Connection(url) as link:
        board.unplug()
        until(lambda: (link.poll(), not link.connected)[1])
        with pytest.raises(ports.PortMissing, match="has no board"):
            Connection(url)


def test_an_address_without_a_robot_is_explained():
    with Scene() as scene, Server(SimpleNamespace(scene=scene), port=0) as server:
        for url, cause in [(server.url, "shows a recording"), (server.url + "x/", "no viewer")]:
            with pytest.raises(UserError, match=cause):
                Connection(url)
    with socket.socket() as deaf, pytest.raises(ports.PortMissing, match="nothing answers"):
        deaf.bind(("127.0.0.1", 0))
        Connection(f"http://127.0.0.1:{deaf.getsockname()[1]}/")
    with pytest.raises(UserError, match="not an address"):
        Connection("http://127.0.0.1:port/")


def test_a_guest_that_never_reads_holds_nobody_up(board, folder):
    with socket.socket() as stuck, Connection(board.port) as holder:
        url = urlsplit(address_in(folder).read_text())
        stuck.connect((url.hostname, url.port))
        stuck.sendall(
            f"GET {url.path}board HTTP/1.1\r\nHost: {url.netloc}\r\nUpgrade: websocket\r\n"
            "Connection: Upgrade\r\nSec-WebSocket-Version: 13\r\n"
            f"Sec-WebSocket-Key: {'A' * 22}==\r\n\r\n".encode()
        )
        assert b" 101 " in stuck.recv(999)
        for _ in range(500):
            holder.relay.publish(bytes(1 << 16))
        with Connection(board.port) as guest:
            assert works(board, guest, holder)
        assert all(len(guest._backlog) < 2 << 20 for guest in set(holder.relay._guests))
