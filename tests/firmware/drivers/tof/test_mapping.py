"""SLAM on a few wide beams."""

import numpy as np
import pytest

from firmware.drivers.rig import packets_in
from microslam_bench.map_pictures import points_along
from microslam_bench.sparse import multizone, three_laps
from microslam_host import settings as robot_file
from microslam_host.cli import main
from microslam_host.errors import UserError
from microslam_host.formats.recording import Recorder
from microslam_host.paths import BOARDS
from microslam_host.runtimes.replay import prepare, replay
from microslam_host.simulator.board import VirtualBoard
from microslam_host.simulator.robot import VirtualRobot
from microslam_host.simulator.tof.course import furnished_room

FOUR_BEAMS = BOARDS / "robots" / "four_beams.toml"
HEADER = "t_s,x_m,y_m,yaw_rad,right_m,front_m,left_m,back_m\n"


@pytest.mark.parametrize(("kind", "bar_m"), [("ring", 0.12), ("servo", 0.08)])
def test_three_laps_of_a_furnished_room(kind, bar_m):
    ours, _, wheels = np.median([three_laps(kind, seed) for seed in (1, 2, 3)], axis=0)
    assert ours < bar_m < 0.4 < wheels


def test_the_multizone_drone_comes_nearer_to_nanoslam_than_its_odometry(shared):
    assert multizone(shared, 1) < 0.103


def test_the_four_beam_drones_corridors_line_up(shared):
    """Walls drawn twice, side by side, cover more cells."""
    log, settings = prepare(shared / "data" / "tof" / "four_beams.csv", FOUR_BEAMS)
    settings["board"]["map_bytes"] = 90_000  # The result varies with it as with a seed.
    run = replay(log, settings)
    ours, wheels = (
        np.round(points_along(run, rows) / 0.2) for rows in (run.path(), run.odometry())
    )
    assert len(np.unique(ours)) < 0.95 * len(np.unique(wheels))


@pytest.mark.parametrize("kind", ["ring", "servo"])
def test_real_micropython_with_real_ulab_agrees_with_the_host(kind, tmp_path):
    settings = robot_file.load(BOARDS / "robots" / f"pico_vl53l1x_{kind}.toml")
    with Recorder(tmp_path / "run.mcap") as recorder:
        for packet in packets_in(VirtualBoard(VirtualRobot(settings, furnished_room(1))).run()):
            recorder.add(packet)
    host, real = (replay(*prepare(tmp_path / "run.mcap"), on) for on in ("host", "micropython"))
    apart_m, wheels_m = (abs(r - host.path())[:, 1:3].max() for r in (real.path(), real.odometry()))
    assert apart_m < wheels_m / 2  # They draw different random numbers.
    assert len(real.board_map.walls()) > 50


def test_a_log_in_other_units_and_order_reads_the_same(tmp_path):
    (tmp_path / "a.csv").write_text(HEADER + "0.5,1,2,0,0.4,1.5,nan,9\n")
    other = "Back (mm);Left (mm);Front (mm);Right (mm);X (cm);Y (cm);Yaw (deg);Time (ms)\n"
    (tmp_path / "b.csv").write_text(other + "9000;-1;1500;400;100;200;0;500\n")
    (one,), (two,) = (prepare(tmp_path / name, FOUR_BEAMS)[0].steps for name in ("a.csv", "b.csv"))
    assert (one.stamp_s, one.pose) == (two.stamp_s, two.pose) == (0.5, (1, 2, 0))
    assert one.ranges_m.tolist() == two.ranges_m.tolist() == [0.4, 1.5, 0, 0]


def test_a_log_whose_beams_are_not_described_is_refused(tmp_path, capsys):
    (tmp_path / "a.csv").write_text(HEADER + "0,0,0,0,1,1,1,1\n")
    assert main(["replay", str(tmp_path / "a.csv"), "--out", str(tmp_path)]) == 2
    assert "--robot" in capsys.readouterr().err
    (tmp_path / "a.csv").write_text(HEADER.replace("left_m", "port_m") + "0,0,0,0,1,1,1,1\n")
    with pytest.raises(UserError, match="left_m"):
        prepare(tmp_path / "a.csv", FOUR_BEAMS)
