"""The manual's programs, run as they are printed."""

import re
from pathlib import Path

import numpy as np
import pytest

from microslam_host import RobotError, simulate
from microslam_host.link import ports
from microslam_host.simulator.port import VirtualPort
from microslam_host.viewer.simulation import parked_board

PAGE = (Path(__file__).parents[2] / "docs" / "programming.md").read_text("utf-8")
CONNECTING, SIMULATING, ROAMING, EXPLORING = re.findall(r"```python\n(.*?)```", PAGE, re.S)


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def on_the_board(program):
    Path("main.py").write_text(program)
    return simulate(main="main.py", storage="flash")


def test_a_script_sends_the_robot_to_a_pose_and_saves_a_picture(monkeypatch, capsys):
    board = parked_board()
    with VirtualPort(board, speed=3, seconds=np.inf) as port:
        monkeypatch.setattr(ports, "find", lambda _: port.url)
        exec(CONNECTING, {})
    assert capsys.readouterr().out.startswith("arrived")
    assert board.robot.body.pose == pytest.approx((2, 0, 0), abs=0.1)
    assert Path("home.png").read_bytes().startswith(b"\x89PNG")


def test_a_second_simulation_finds_itself_in_the_map_of_the_first(capsys):
    exec(SIMULATING, {})
    state, pose = capsys.readouterr().out.split(" ", 1)
    assert state == "arrived" and eval(pose)[:2] == pytest.approx((0, 0), abs=0.1)


def test_the_board_roams_without_touching_a_wall():
    with on_the_board(ROAMING) as robot:
        robot.sleep(40)
    body, path = robot._board.robot.body, robot._board.robot.truth()[::10]
    assert np.hypot(*np.diff(path[:, 1:3], axis=0).T).sum() > 3 and np.ptp(path[:, 3]) > 0.7
    assert not body.touches


def test_the_board_explores_round_an_area_and_reports():
    with on_the_board(EXPLORING) as robot:
        robot.sleep(5)
        assert robot.reports["nearest_m"] == pytest.approx(abs(robot.scan).sum(1).min(), abs=0.1)
        with pytest.raises(RobotError, match="has ended"):
            robot.sleep(600)
    path = robot._board.robot.truth()[:, 1:3]
    assert abs(path - (6, 4)).max(axis=1).min() > 0.5 and Path("flash/map-1.msm").exists()
