"""One script against every kind of robot, and what it is told when things go wrong."""

import itertools
import json
import math
import socket
import subprocess
import sys
import threading
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from microslam.link.frames import Outbox
from microslam_host import RobotError, cli, connect, simulate
from microslam_host.client import session
from microslam_host.formats import recording
from microslam_host.link.logger import Logger
from microslam_host.mapping.packets import Packet
from microslam_host.runtimes.wired_pico.chip import Pico
from microslam_host.runtimes.wired_pico.port import Terminal
from microslam_host.runtimes.wired_pico.rig import PicoRig
from microslam_host.setup.flashing.install import robot_files
from microslam_host.simulator.port import VirtualPort
from microslam_host.simulator.robot import VirtualRobot, pico_settings, standing
from microslam_host.viewer.live import Live
from microslam_host.viewer.scene import Scene
from microslam_host.viewer.server import Server
from microslam_host.viewer.simulation import Build, parked_board

FIXTURES = Path(__file__).parents[2] / "fixtures"


def script(robot):
    assert robot.pose == pytest.approx((0, 0, 0), abs=0.03) and robot.state == "idle"
    assert len(robot.scan) > 50 and not (robot.lost or robot.busy)
    assert robot.add_no_go(3, 3, 0, 0.5, 0.5) and not robot.go_to(3, 3)
    assert robot.wait() == "goal_blocked" and robot.remove_no_go(0) and not robot.no_go
    assert robot.go_to(0.5, 0.0, heading_rad=1) and robot.busy
    assert robot.wait() == "arrived" and robot.pose == pytest.approx((0.5, 0, 1), abs=0.08)
    assert next(robot.poses()) == pytest.approx(robot.pose, abs=0.03)
    drawn = robot.map()
    assert drawn.at(0.3, 0) == drawn.FREE and (np.asarray(drawn) == drawn.WALL).sum() > 100
    assert [stored.name for stored in robot.maps.list()] == [] and robot.save() == "map-1"
    robot.maps.use("map-1")
    assert robot.lost and robot.maps.list()[0].in_use


@contextmanager
def tcp(speed=3, **build):
    with VirtualPort(parked_board(build=Build(**build)), speed=speed, seconds=math.inf) as port:
        yield port


@contextmanager
def viewer(speed=3):
    with tcp(speed) as port, Logger(port.url) as logger, Scene() as scene:
        live = Live(logger, scene)
        with Server(live, port=0) as server:
            logger.start(live.show)
            yield server.url, port.board


def test_a_script_runs_a_simulated_robot():
    with simulate() as robot:
        script(robot)
        assert robot.true_pose == pytest.approx((0.5, 0, 1), abs=0.08)


def test_the_same_script_runs_over_tcp():
    with tcp() as port, connect(port.url) as robot:
        script(robot)


def test_the_same_script_runs_through_a_viewer():
    with viewer() as (url, _), connect(url) as robot:
        script(robot)


def test_the_same_script_runs_on_the_emulated_picos_serial_port(pico_image, monkeypatch):
    """It takes minutes, so the script goes by the chip's clock."""
    virtual = VirtualRobot(pico_settings(), pilot=standing)
    pico, done = Pico(pico_image, robot_files(virtual.settings, "armv6m")), threading.Event()
    rig, terminal = PicoRig(pico, virtual), Terminal(pico)
    clock = SimpleNamespace(monotonic=lambda: rig.time_s, sleep=lambda _: time.sleep(0.2))
    monkeypatch.setattr(session, "time", clock)
    monkeypatch.setattr("microslam_host.link.connection.time", clock)
    threading.Thread(target=terminal.serve, args=[done.is_set], daemon=True).start()
    try:
        with connect(terminal.port) as robot:
            script(robot)
    finally:
        done.set()


@pytest.mark.parametrize(
    ("name", "order", "lack"),
    [
        ("run-v1.mcap", lambda robot: robot.explore(), "driving by itself"),
        ("run-v1.mcap", lambda robot: robot.maps.list(), "looking after maps"),
        ("run-v2.mcap", lambda robot: robot.go_to(1, 0, 0), "a goal's heading"),
    ],
)
def test_older_firmware_connects_and_what_it_lacks_is_named(name, order, lack):
    """Its own frames, as it recorded them, are sent again."""
    packets = [entry.item for entry in recording.entries(FIXTURES / name)]
    frames = [framed(packet) for packet in packets if isinstance(packet, Packet)][:60]
    with socket.create_server(("127.0.0.1", 0)) as server, ExitStack() as stack:

        def board():
            line = stack.enter_context(server.accept()[0])
            line.recv(1)
            time.sleep(0.3)
            line.sendall(b"".join(frames))

        threading.Thread(target=board, daemon=True).start()
        with connect(f"socket://127.0.0.1:{server.getsockname()[1]}") as robot:
            assert len(robot.scan) > 10 and not robot.lost
            with pytest.raises(RobotError, match=f"too old for {lack}"):
                order(robot)


def framed(packet):
    outbox = Outbox(2 * len(packet.frame) + 32)
    outbox.run, outbox._sequence = packet.run, packet.sequence
    outbox.send(packet.message, list(packet.fields.values()), (packet.tail, len(packet.tail)))
    return bytes(outbox.peek())


def test_a_seed_repeats_its_run_and_the_truth_is_in_the_worlds_frame():
    def drive(seed):
        with simulate(start=(1.0, 0.0, 1.0), seed=seed, flaws="noisy_scans") as robot:
            assert robot.true_pose == pytest.approx((1, 0, 1))
            robot.explore()
            return list(itertools.islice(robot.poses(), 60)), next(robot.scans()).tolist()

    assert drive(1) == drive(1) != drive(2)


def test_one_who_joins_late_is_given_the_floor_that_the_board_has_seen():
    with viewer(4) as (url, _), connect(url) as first:
        first.go_to(3, 0)
        first.wait()
        with connect(url) as second:
            assert second.is_free(0, 0.3) and not second.is_free(0, -5)


def test_leaving_the_block_stops_its_own_task_and_no_other():
    with viewer() as (url, _), connect(url) as watcher:
        with connect(url) as robot:
            robot.explore()
            connect(url).stop()
            assert robot.wait(0.3) == "exploring"
        assert watcher.wait(5) == "cancelled"


def test_a_script_that_dies_stops_the_robot_although_the_viewer_stays():
    with viewer(1) as (url, _), connect(url) as watcher:
        code = f"import os, microslam_host as m; m.connect({url!r}).explore(); os._exit(0)"
        subprocess.run([sys.executable, "-c", code], check=True)
        watcher.sleep(0.3)
        assert watcher.wait(10) == "host_gone"


def test_a_restart_is_an_error_once_and_then_the_robot_is_there_again():
    with simulate() as robot:
        robot.explore()
        robot._board.at(3, robot._board.reboot)
        with pytest.raises(RobotError, match="restarted"):
            robot.wait()
        assert robot.state == "idle"


def test_a_pulled_cable_is_an_error(monkeypatch):
    monkeypatch.setattr(session, "ANSWER_S", 0.5)
    with tcp() as port:
        robot = connect(port.url)
        robot.explore()
    with robot, pytest.raises(RobotError, match="has gone"):
        robot.wait()


def test_maps_are_pushed_chosen_renamed_and_removed_while_it_runs(tmp_path):
    whole = (FIXTURES / "map-v3.msm").read_bytes()
    with simulate(storage=tmp_path) as robot:
        assert robot.maps.push(FIXTURES / "map-v3.msm", "Küche") == "Küche"
        robot.maps.push(FIXTURES / "map-v1.msm")
        robot.maps.use("Küche", localise=True)
        robot.maps.rename("Küche", "home")
        assert robot.lost and robot.maps.list()[0] == ("home", len(whole), True)
        for refused, cause in [
            (lambda: robot.maps.remove("home"), "using that map"),
            (lambda: robot.maps.use("attic"), "it has home, map-v1"),
            (lambda: robot.maps.rename("map-v1", "home"), "that name already"),
            (lambda: robot.maps.rename("map-v1", "../x"), "a name has none"),
        ]:
            with pytest.raises(RobotError, match=cause):
                refused()
        robot.maps.remove("map-v1")
    with simulate(storage=tmp_path) as robot:
        assert robot.lost and robot.maps.list() == [("home", len(whole), True)]
        robot.maps.use(None)
        assert not robot.lost
    assert (tmp_path / "home.msm").read_bytes() == whole


def test_the_board_too_checks_a_push_before_it_replaces_anything(tmp_path, monkeypatch):
    whole = (FIXTURES / "map-v3.msm").read_bytes()
    (tmp_path / "home.msm").write_bytes(whole)
    (tmp_path / "bad").write_bytes(whole[:-9] + b"x" + whole[-8:])
    monkeypatch.setattr("microslam_host.formats.saved_map.load", lambda _: None)
    with simulate(storage=tmp_path) as robot, pytest.raises(RobotError, match="damaged"):
        robot.maps.push(tmp_path / "bad", "home")
    assert (tmp_path / "home.msm").read_bytes() == whole


def test_commands_tell_their_outcome_by_json_and_by_exit_status(capsys):
    def command(*words):
        status = cli.main([*words, "--port", url, "--json"])
        return status, json.loads(capsys.readouterr().out)

    with viewer(4) as (url, board):
        status, told = command("go", "0.6", "0", "-90")
        assert (status, told["state"]) == (0, "arrived")
        assert board.robot.body.pose == pytest.approx((0.6, 0, -math.pi / 2), abs=0.1)
        status, told = command("go", "500", "0")
        assert (status, told["succeeded"], told["state"]) == (1, False, "no_way")
        assert command("explore", "--no-wait")[0] == 0 and command("status")[1]["busy"]
        assert command("stop")[1]["state"] == "cancelled"
        assert command("home")[1]["state"] == "arrived"
        assert (
            command("maps", "push", str(FIXTURES / "map-v2.msm"))[1]["maps"][0]["name"] == "map-v2"
        )
    assert cli.main(["go", "1"]) == 2


def test_code_on_the_board_may_give_orders_and_report_from_a_timer(tmp_path):
    (tmp_path / "main.py").write_text(
        "from machine import Timer\n"
        "from microslam.app.robot import Robot\n"
        "robot, ticks = Robot(), [0]\n"
        "def tick(_):\n"
        "    ticks[0] += 1\n"
        "    robot.report('<ticks>', [ticks[0], len(robot.no_go), robot.go_to('attic')])\n"
        "    robot.no_go or robot.add_no_go(1, 1, 0, 0.2, 0.2)\n"
        "Timer(-1).init(period=103, callback=tick)\n"
        "robot.run()\n"
    )
    with simulate(main=tmp_path / "main.py") as robot:
        robot.sleep(5)
        ticks, areas, _ = robot.reports["<ticks>"]
        assert ticks > 45 and areas == 1 and robot._session.run.lost_frames == 0
        assert robot._session.run.notices[-1].word == "unknown_place"
