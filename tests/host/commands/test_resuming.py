"""The owner's code, and maps that outlive a run, through the commands."""

import io
import json
import shutil
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from microslam_host.cli import main
from microslam_host.formats import saved_map
from microslam_host.viewer.scene import Scene

ROBOT = Path(__file__).parents[3] / "boards/robots/pico_house.toml"
FIXTURES = Path(__file__).parents[2] / "fixtures"
START = "from microslam.app.robot import Robot\nrobot = Robot()\n"
SEEKER = f"""{START}
while robot.lost:
    robot.step()
    robot.drive(0, 0.6)
robot.go_to(0, 0)
while robot.busy:
    robot.step()
print(robot.state)
"""


def command(*words):
    return main([str(word) for word in words])


def demo(out, *words):
    status = command("demo", "--no-browser", "--out", out, *words)
    return status, json.loads((out / "summary.json").read_text())


def robot_file(folder, mode):
    (path := folder / "robot.toml").write_text(f'{ROBOT.read_text()}\n[slam]\nmode = "{mode}"\n')
    return path


@pytest.fixture(scope="module")
def toured(tmp_path_factory):
    out = tmp_path_factory.mktemp("tour")
    assert demo(out)[0] == 0
    return out


def test_a_board_finds_itself_and_drives_in_the_hosts_map(toured, tmp_path, capsys):
    (flash := tmp_path / "flash").mkdir()
    shutil.copy(toured / "map.msm", flash / "map-1.msm")
    (tmp_path / "main.py").write_text(SEEKER)
    flags = ["--robot", robot_file(tmp_path, "localise"), "--start", 5.5, 3.5, 70, "--seconds", 90]
    status, summary = demo(
        tmp_path / "out", "--main", tmp_path / "main.py", "--storage", flash, *flags
    )
    assert (status, summary["state"], summary["error_m"]) == (0, "ended", None)
    assert summary["fitted_error_m"] < 0.05 and capsys.readouterr().out.startswith("arrived\n")
    assert np.hypot(*np.loadtxt(summary["truth"])[-1, 1:3]) == pytest.approx(6.52, abs=0.2)
    before, after = saved_map.load(flash / "map-1.msm"), saved_map.load(Path(summary["saved_map"]))
    assert len(after.floor_m) >= 0.95 * len(before.floor_m) > 2000


def test_a_task_leaves_its_map_in_the_storage(tmp_path):
    assert demo(tmp_path, "--go-to", 1, 0, "--storage", tmp_path / "new/flash")[0] == 0
    assert len(saved_map.load(tmp_path / "new/flash/map-1.msm").floor_m)


@pytest.mark.parametrize(
    "text, status, state", [("x = 1\nx.y\n", 1, "crashed"), ("while 1: pass", 0, "time_limit")]
)
def test_how_a_program_ends(tmp_path, capsys, text, status, state):
    (tmp_path / "main.py").write_text(text)
    result, summary = demo(tmp_path, "--main", tmp_path / "main.py", "--seconds", 1)
    assert (result, summary["state"]) == (status, state)
    assert ('main.py", line 2' in capsys.readouterr().err) == bool(status)


def test_a_program_that_starts_late_is_judged_by_its_own_clock(tmp_path):
    drive = "while robot.pose[0] < 0.6:\n robot.step()\n robot.drive(0.2, 0)\n"
    (tmp_path / "main.py").write_text(f"import time\ntime.sleep(3)\n{START}{drive}")
    assert demo(tmp_path, "--main", tmp_path / "main.py")[1]["error_m"] < 0.03


def test_the_viewer_ends_with_a_program_that_fails(tmp_path, capsys):
    (tmp_path / "main.py").write_text("1 / 0")
    flags = ["--no-browser", "--http-port", 0, "--out", tmp_path]
    assert command("view", "--virtual", "--main", tmp_path / "main.py", *flags) == 1
    assert 'main.py", line 1' in capsys.readouterr().err


@pytest.mark.parametrize("flags", [[], ["--mode", "extend"]])
def test_a_replay_starts_in_a_map(toured, tmp_path, flags):
    demo(tmp_path, "--start", 5.5, 3.5, 70, "--go-to", 0, 0)
    out, saved = tmp_path / "again", toured / "map.msm"
    assert command("replay", tmp_path / "run.mcap", "--map", saved, "--out", out, *flags) == 0
    assert np.hypot(*np.loadtxt(out / "trajectory.tum")[-1, 1:3]) < 0.25
    before, after = (saved_map.load(path).board_map.records for path in (saved, out / "map.msm"))
    assert (before == after) == (not flags)


def test_localising_needs_a_map_and_spares_it(toured, tmp_path, capsys):
    replay, robot = ["replay", toured / "run.mcap", "--out"], robot_file(tmp_path, "localise")
    assert command(*replay, tmp_path, "--robot", robot) == 2
    assert "--map FILE" in capsys.readouterr().err
    assert command(*replay, toured, "--map", toured / "map.msm") == 2
    assert "would replace it" in capsys.readouterr().err


def test_the_download_keeps_walls_areas_and_hazards(tmp_path):
    no_go = np.array([[1.0, 0.5, 0.25, 0.5, 0.75]])
    scene, before = Scene(), replace(saved_map.load(FIXTURES / "map-v3.msm"), no_go=no_go)
    scene.restart(before)
    with zipfile.ZipFile(io.BytesIO(scene.archive(square=True))) as archive:
        after = saved_map.load(Path(archive.extract("map.msm", tmp_path)))
    assert after.board_map.records == before.board_map.records
    assert np.array_equal(after.no_go, no_go)
    assert len(before.hazards.edges_m)
    assert np.allclose(after.hazards.edges_m, before.hazards.edges_m, atol=0.002)
