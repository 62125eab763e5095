"""A map from a robot that explored a room askew, as `export` writes it."""

import numpy as np
import pytest
import yaml
from PIL import Image

from microslam.link import messages, tasks
from microslam_host import cli
from microslam_host.formats.recording import Recorder
from microslam_host.mapping.packets import Decoder, Packet, encode
from microslam_host.mapping.squaring import turned
from microslam_host.simulator.board import VirtualBoard
from microslam_host.simulator.robot import VirtualRobot, pico_settings, standing
from microslam_host.simulator.world import World, polygon

ASKEW_RAD = 0.5
LOW_M, HIGH_M = np.array([-1, -1]), np.array([3, 1.6])
MIDDLE_M, GOAL_M = (1.0, 1.0), (2.2, 0.0)  # of a no-go area, and of the drive, in the room's frame


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    folder = tmp_path_factory.mktemp("flash")
    corners = turned([LOW_M, (HIGH_M[0], LOW_M[1]), HIGH_M, (LOW_M[0], HIGH_M[1])], ASKEW_RAD)
    robot = VirtualRobot(pico_settings(), World(polygon(*corners.tolist())), pilot=standing)
    board = VirtualBoard(robot, storage=folder)
    middle_m, goal_m = turned([MIDDLE_M, GOAL_M], ASKEW_RAD)
    board.at(1, lambda: board.usb.send(encode(tasks.ADD_NO_GO, *middle_m, ASKEW_RAD, 1, 0.4)))
    board.at(1, lambda: board.usb.send(encode(tasks.GO_TO, 1, *goal_m)))
    board.at(13, lambda: board.usb.send(encode(messages.SAVE)))
    with Recorder(folder / "run.mcap") as recorder:
        for piece in Decoder().feed(board.run(14)):
            if isinstance(piece, Packet):
                recorder.add(piece)
    (folder / "map-1.msm").rename(folder / "kitchen.bak")
    return folder


def cells_of(description, turn_rad):
    """Each cell's middle in the room's frame, and its grey."""
    about = yaml.safe_load(description.read_text())
    greys = np.array(Image.open(description.with_name(about["image"])))[::-1]
    middles_m = (np.argwhere(greys >= 0)[:, ::-1] + 0.5) * about["resolution"] + about["origin"][:2]
    return turned(middles_m, turn_rad), greys.ravel()


@pytest.mark.parametrize(
    ("name", "square"), [("kitchen.bak", False), ("kitchen.bak", True), ("run.mcap", True)]
)
def test_floor_walls_no_go_area_and_path_lie_where_they_are(stored, tmp_path, name, square):
    cli.main(["export", str(stored / name), "--out", str(tmp_path), *["--square"] * square])
    turn_rad = 0 if square else -ASKEW_RAD
    middles_m, greys = cells_of(tmp_path / "map.yaml", turn_rad)
    depths_m = np.minimum(middles_m - LOW_M, HIGH_M - middles_m).min(axis=1)
    assert abs(depths_m[greys == 0]).max() < 0.1
    assert depths_m[greys == 254].min() > -0.025
    if name != "run.mcap":
        assert not (greys[depths_m > 0.025] == 205).any()

    middles_m, greys = cells_of(tmp_path / "keepout.yaml", turn_rad)
    barred_m = middles_m[greys == 0]
    assert barred_m.mean(axis=0) == pytest.approx(MIDDLE_M, abs=0.03)
    assert np.ptp(barred_m, axis=0) == pytest.approx((1, 0.4), abs=0.07)
    plan = (tmp_path / "map.svg").read_text()
    assert 'class="no-go"' in plan and ("driven in" in plan) == (name == "run.mcap")

    path = turned(
        np.loadtxt(tmp_path / "trajectory.csv", delimiter=",", skiprows=1)[:, 1:], turn_rad
    )
    assert path[0, 2] == pytest.approx(-ASKEW_RAD, abs=0.05)
    assert path[-1, 0] > 1.5 and abs(path[-1, 1]) < 0.15


def test_a_map_with_no_suffix_is_exported_beside_itself(stored, tmp_path):
    (tmp_path / "kitchen").write_bytes((stored / "kitchen.bak").read_bytes())
    cli.main(["export", str(tmp_path / "kitchen"), "--format", "nav2"])
    assert (tmp_path / "kitchen-export" / "map.yaml").exists()
