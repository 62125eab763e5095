"""One script against every kind of robot, and what it is told when things go wrong."""

import itertools
import json
import math
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest

from microslam_host import RobotError, cli, connect, simulate
from microslam_host.client import session
from microslam_host.link.logger import Logger
from microslam_host.simulator.port import VirtualPort
from microslam_host.viewer.live import Live
from microslam_host.viewer.scene import Scene
from microslam_host.viewer.server import Server
from microslam_host.viewer.simulation import Build, parked_board

FIXTURES = Path(__file__).parents[2] / "fixtures"


def errand(robot):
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
        errand(robot)
        assert robot.true_pose == pytest.approx((0.5, 0, 1), abs=0.08)


def test_the_same_script_runs_over_tcp():
    with tcp() as port, connect(port.url) as robot:
        errand(robot)


def test_the_same_script_runs_through_a_viewer():
    with viewer() as (url, _), connect(url) as robot:
        errand(robot)


def test_a_seed_repeats_its_run_and_the_truth_is_in_the_worlds_frame():
    def drive(seed):
        with simulate(start=(1.0, 0.0, 1.0), seed=seed, flaws="noisy_scans") as robot:
            assert robot.true_pose == pytest.approx((1, 0, 1))
            robot.explore()
            return list(itertools.islice(robot.poses(), 60)), next(robot.scans()).tolist()

    assert drive(1) == drive(1) != drive(2)


def test_one_who_joins_late_is_given_the_floor_that_the_board_has_seen():
    with viewer(8) as (url, _), connect(url) as first:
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
        script = f"import os, microslam_host as m; m.connect({url!r}).explore(); os._exit(0)"
        subprocess.run([sys.executable, "-c", script], check=True)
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

    with viewer(5) as (url, board):
        status, told = command("go", "0.6", "0", "-90")
        assert (status, told["state"]) == (0, "arrived")
        assert board.robot.body.pose == pytest.approx((0.6, 0, -math.pi / 2), abs=0.1)
        status, told = command("go", "500", "0")
        assert (status, told["succeeded"], told["state"]) == (1, False, "no_way")
        assert command("explore", "--no-wait")[0] == 0 and command("status")[1]["busy"]
        assert command("stop")[1]["state"] == "cancelled"
        assert command("home")[1]["state"] == "arrived"
        assert command("maps", "push", str(FIXTURES / "map-v2.msm"))[1]["maps"][0]["name"] == "map-v2"
    assert cli.main(["go", "1"]) == 2
