"""The link over TCP, on the loopback interface."""

import hmac
import socket
import time
from contextlib import contextmanager

import pytest
from hypothesis import given
from hypothesis import strategies as st

from host.viewer.rig import until
from microslam.link import messages
from microslam.link.proof import CHALLENGE_BYTES, proof
from microslam_host.errors import UserError
from microslam_host.link.connection import Connection
from microslam_host.mapping.packets import Packet, encode
from microslam_host.simulator.board import VirtualBoard
from microslam_host.simulator.port import VirtualPort
from microslam_host.simulator.robot import VirtualRobot, reference_settings

KEY, PASSWORD = "sixteen letters!", "hunter2hunter2"


@contextmanager
def robot_on_the_network():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    wifi = {"ssid": "home", "password": PASSWORD, "key": KEY, "port": port}
    robot = VirtualRobot(reference_settings("pico_w", wifi=wifi), pilot=lambda *_: (0.0, 0.0))
    with VirtualPort(board := VirtualBoard(robot), speed=1, seconds=120):
        until(lambda: board.time_s > 0.3)
        yield robot, port


def packets(connection):
    return [event for event in connection.poll() if isinstance(event, Packet)]


@given(st.text(max_size=90), st.binary(max_size=40))
def test_the_proof_is_hmac_sha256(key, challenge):
    assert proof(key, challenge) == hmac.digest(key.encode(), challenge, "sha256")


def test_a_host_with_the_key_gets_the_run_without_the_secrets_and_can_drive(monkeypatch):
    monkeypatch.setenv("MICROSLAM_KEY", KEY)
    with robot_on_the_network() as (robot, port), Connection(f"wifi://127.0.0.1:{port}") as link:
        (hello, *_) = until(lambda: [p for p in packets(link) if p.message is messages.HELLO])
        assert b"pico_w" in hello.tail
        assert KEY.encode() not in hello.tail and PASSWORD.encode() not in hello.tail
        until(lambda: (link.send(messages.DRIVE, 0.3, 0), link.poll(), robot.body.pose[0] > 0.1)[2])
        link.close()
        until(lambda: robot.duty(0) == 0)


def test_without_the_key_nothing_is_obeyed_told_or_displaced(monkeypatch):
    monkeypatch.setenv("MICROSLAM_KEY", KEY)
    with robot_on_the_network() as (robot, port), Connection(f"wifi://127.0.0.1:{port}") as owner:
        monkeypatch.setenv("MICROSLAM_KEY", KEY[::-1])
        with pytest.raises(UserError, match="refuses the key"):
            Connection(f"wifi://127.0.0.1:{port}")
        with socket.create_connection(("127.0.0.1", port), timeout=20) as stranger:
            assert len(stranger.recv(99)) == CHALLENGE_BYTES
            stranger.sendall((encode(messages.DRIVE, 0.3, 0) * 2)[:32])
            assert stranger.recv(99) == b""
        time.sleep(0.2)
        owner.poll()
        assert until(lambda: packets(owner)) and owner.connected
        assert robot.body.pose[0] == 0


def test_the_radio_is_off_by_default_and_a_host_needs_a_key(monkeypatch, tmp_path):
    assert reference_settings("pico_w")["wifi"] is None
    monkeypatch.delenv("MICROSLAM_KEY", raising=False)
    monkeypatch.chdir(tmp_path)
    with pytest.raises(UserError, match="MICROSLAM_KEY"):
        Connection("wifi://127.0.0.1:1")


@pytest.mark.parametrize(
    ("wifi", "complaint"),
    [
        ({"ssid": "home"}, "wifi.key is missing"),
        ({"ssid": "home", "key": "short"}, "wifi.key is not usable"),
        ({"ssid": "home", "key": KEY}, "has no radio"),
    ],
)
def test_a_mistake_in_the_table_is_refused_without_showing_a_secret(wifi, complaint):
    with pytest.raises(UserError, match=complaint):
        reference_settings("pico" if "radio" in complaint else "pico_w", wifi=wifi)


def test_a_name_that_does_not_resolve_is_explained(monkeypatch):
    def resolve(*_):
        raise socket.gaierror(socket.EAI_NONAME, "Name or service not known")

    monkeypatch.setattr(socket, "getaddrinfo", resolve)
    monkeypatch.setenv("MICROSLAM_KEY", KEY)
    with pytest.raises(UserError, match=r"only from MicroPython 1\.25.* use the address"):
        Connection("wifi://microslam.local")


def test_every_host_that_joins_is_told_the_address(monkeypatch):
    def notices(link):
        return [p.tail for p in packets(link) if p.message is messages.NOTICE]

    monkeypatch.setenv("MICROSLAM_KEY", KEY)
    with robot_on_the_network() as (_, port):
        for _ in range(2):
            with Connection(f"wifi://127.0.0.1:{port}") as link:
                until(lambda: b"wifi 127.0.0.1" in notices(link))


def test_a_second_program_shares_the_one_connection_and_takes_it_over(monkeypatch):
    monkeypatch.setenv("MICROSLAM_KEY", KEY)
    with (
        robot_on_the_network() as (_, port),
        Connection(f"wifi://127.0.0.1:{port}") as first,
        Connection(f"wifi://127.0.0.1:{port}") as second,
    ):
        for _ in range(10):
            until(lambda: (first.poll(), packets(second))[1])
            assert first.connected
        first.close()
        until(lambda: (second.poll(), not second.connected)[1])
        until(lambda: packets(second))
