import json

import numpy as np
import pytest
from PIL import Image

from microslam_host.cli import main
from microslam_host.commands import demo
from microslam_host.paths import BOARDS
from microslam_host.viewer import demos


@pytest.fixture
def run(tmp_path, capsys):
    """In a room of 3 x 2 m with a cupboard."""
    greys = np.full((40, 60), 255, np.uint8)
    greys[:12, 35:] = 0
    Image.fromarray(greys).save(tmp_path / "map.png")
    (tmp_path / "a.yaml").write_text("image: map.png\nresolution: 0.05\norigin: [-1, -1, 0]")

    def run(flags, out=tmp_path / "out"):
        world = ["--world", str(tmp_path / "a.yaml"), "--out", str(out)]
        status = main(["demo", *world, "--json", *flags.split()])
        said = capsys.readouterr()
        return status, json.loads(said.out or "{}"), said.err

    return run


def test_it_goes_to_a_goal_and_writes_the_true_path(run, tmp_path):
    status, summary, _ = run("--go-to 1.2 -0.5 --no-browser")
    truth, ours = np.loadtxt(summary["truth"]), np.loadtxt(tmp_path / "out" / "trajectory.tum")
    assert (status, summary["state"], summary["touches"]) == (0, "arrived", 0)
    assert truth[0].tolist() == [0, 0, 0, 0, 0, 0, 0, 1]
    assert truth[-1, 1:3] == pytest.approx((1.2, -0.5), abs=0.07)
    assert truth[1:, :3] == pytest.approx(ours[:, :3], abs=0.07)
    live = np.loadtxt(tmp_path / "out" / "live.csv", delimiter=",", skiprows=1)
    assert live.shape == (summary["updates"], 7) and np.isin(live[:, 0], ours[:, 0]).all()
    assert summary["doubts"] == summary["unjoined_pieces"] == []


def test_a_world_alone_is_explored_in_the_viewer(run, monkeypatch):
    monkeypatch.setattr(demo, "has_screen", lambda: True)
    monkeypatch.setattr(demos, "_TASK_SPEED", 100)
    monkeypatch.setattr(demo.Server, "open_browser", lambda server: server.visited.set())
    status, summary, said = run("")
    assert (status, summary["state"]) == (0, "explored") and "Viewer: http" in said


def test_a_goal_beyond_the_wall_fails_with_the_reason(run):
    status, summary, said = run("--go-to -2 0 --no-browser")
    assert (status, summary["state"]) == (1, "no_way") and summary["reason"] in said


def test_a_task_that_takes_too_long_fails(run, monkeypatch):
    monkeypatch.setattr(demos, "_MOST_S", 3)
    status, _, said = run("--go-to 1.5 -0.5 --no-browser")
    assert status == 1 and "not ended after 3 s" in said


def test_the_world_is_never_overwritten(run, tmp_path):
    status, _, said = run("--no-browser", out=tmp_path)
    assert status == 2 and "another folder" in said


def add_things(tmp_path, things):
    with (tmp_path / "a.yaml").open("a") as file:
        file.write(f"\nthings: {things}")


def test_from_another_start_the_goal_is_the_worlds_and_the_files_are_the_maps(run):
    status, summary, _ = run("--start 1 -0.5 90 --go-to 0 0 --flaws none --physics --no-browser")
    assert (status, summary["fell"]) == (0, False)
    assert np.loadtxt(summary["truth"])[-1, 1:3] == pytest.approx((0.5, 1), abs=0.07)
    assert summary["goal_error_m"] < 0.07 and summary["error_m"] < 0.05


@pytest.mark.parametrize(("robot", "fell"), [("pico_ld19", True), ("pico_house", False)])
def test_only_a_robot_without_cliff_sensors_falls(run, tmp_path, monkeypatch, robot, fell):
    monkeypatch.setattr(demos, "_MOST_S", 8)
    monkeypatch.chdir(BOARDS / "robots")
    add_things(tmp_path, "[{kind: stairs, box: [0.5, -1, 1, 1]}]")
    status, summary, said = run(f"--robot {robot}.toml --go-to 1.5 -0.3 --no-browser")
    assert (status, summary["fell"], "fell down" in said) == (1, fell, fell)
    assert summary["driven_m"] > 0.3


@pytest.mark.parametrize(
    ("things", "flags", "cause"),
    [
        ("[]", "--flaws tilt,wobbly", "'wobbly' is not a flaw"),
        ("[]", "--start 9 0 0", "(9, 0), which is outside"),
        ("stairs", "", "things is not a list"),
        ("[{kind: rug}]", "", "thing 1 is"),
        ("[{kind: cat, box: [0, 0, 1, 1]}]", "", "thing 1: kind is 'cat'"),
        ("[{kind: rug, box: [1, 0, 0, 1]}]", "", "thing 1: box is"),
        ("[{kind: rug, box: [0, 0, 1]}]", "", "thing 1: box is"),
        ("[{kind: stairs, box: [-1, -1, 1, 1]}]", "", "inside a thing of the kind stairs"),
    ],
)
def test_bad_input_gets_one_line(run, tmp_path, things, flags, cause):
    add_things(tmp_path, things)
    status, _, said = run(f"{flags} --no-browser")
    assert status == 2 and cause in said and said.count("\n") == 1
