import json
import math
from dataclasses import replace

import numpy as np
import pytest

from host.formats.samples import TOUR, drive, settings, tick_csv
from microslam_host import cli
from microslam_host import settings as robot_file
from microslam_host.formats import logs
from microslam_host.formats.recording import Recorder
from microslam_host.mapping.packets import Decoder, Packet
from microslam_host.paths import BOARDS
from microslam_host.runtimes import replay
from microslam_host.setup.calibration import calibrate, mount_warning
from microslam_host.simulator.board import VirtualBoard
from microslam_host.simulator.body import Flaws
from microslam_host.simulator.robot import VirtualRobot, reference_settings
from microslam_host.simulator.tof.course import furnished_room
from microslam_host.simulator.world import World, room


def found(result):
    return {finding.key: finding.found for finding in result.findings}


def real(shared, name, **overrides):
    robot = BOARDS / "robots" / f"{name}.toml"
    log = logs.read(
        shared / "data" / name / "ticks.csv.gz", robot_file.load(robot, overrides=overrides)
    )
    return log, robot_file.load(robot, defaults=log.robot, overrides=overrides)


def test_a_backwards_sensor_is_named_after_half_a_metre():
    log, _ = drive([(0.5, 0)], mount=(0, 0, math.pi))
    assert "looks turned round; put yaw_deg = 180 under [ranger]" in mount_warning(log, settings())
    assert abs(calibrate(log, settings()).changes["ranger"]["yaw_deg"]) > 179
    assert mount_warning(log, settings(ranger={"yaw_deg": 180})) is None


def test_a_backwards_sensor_ahead_of_the_axle_is_named_after_a_spin():
    log, _ = drive([(0, 360)], mount=(0.1, 0, math.pi))
    assert "yaw_deg = 180" in mount_warning(log, settings(ranger={"x_mm": 100}))
    assert abs(calibrate(log, settings(ranger={"x_mm": 100})).changes["ranger"]["yaw_deg"]) > 175
    assert mount_warning(log, settings(ranger={"x_mm": 100, "yaw_deg": 180})) is None


def test_one_spin_recovers_the_track_and_claims_nothing_else():
    result = calibrate(drive([(0, 360)], track_m=0.18)[0], settings())
    assert result.changes == {"wheels": {"track_mm": pytest.approx(180, abs=1)}}
    assert (found(result)["mm_per_tick"], found(result)["yaw_deg"]) == (None, None)


def test_a_straight_drive_claims_nothing_about_turning():
    result = calibrate(drive([(2.5, 0)], track_m=0.2, mirrored=True)[0], settings())
    assert (result.changes, result.mirrored, found(result)["track_mm"]) == ({}, None, None)


def test_everything_wrong_at_once_is_found():
    truth = {"track_m": 0.19, "tick_m": (0.00022, 0.000224), "mirrored": True}
    log, _ = drive(TOUR, mount=(0.06, -0.04, math.radians(100)), **truth)
    assert calibrate(log, settings()).changes == {
        "wheels": {
            "mm_per_tick": pytest.approx(0.22, rel=0.005),
            "right_scale": pytest.approx(0.224 / 0.22, abs=0.002),
            "track_mm": pytest.approx(190, rel=0.01),
        },
        "ranger": {
            "upside_down": True,
            "x_mm": pytest.approx(60, abs=4),
            "y_mm": pytest.approx(-40, abs=4),
            "yaw_deg": pytest.approx(100, abs=0.5),
        },
    }


def test_right_settings_are_left_alone_even_with_counters_read_late():
    log, _ = drive(TOUR)
    delays = np.random.default_rng(1).integers(0, 3, len(log.steps))
    ticks = [log.steps[max(0, at - delay)].ticks for at, delay in enumerate(delays)]
    log.steps = [replace(step, ticks=late) for step, late in zip(log.steps, ticks, strict=True)]
    assert calibrate(log, settings()).changes == {}
    assert mount_warning(log, settings()) is None


def test_a_corridor_a_blind_sensor_and_a_robot_at_rest_raise_no_alarm():
    corridor = World([(-50, 0.6, 50, 0.6), (-50, -0.6, 50, -0.6)])
    for log, _ in drive([(5, 0)], world=corridor), drive(TOUR, world=World([])), drive([]):
        assert mount_warning(log, settings()) is None
        assert calibrate(log, settings()).changes == {}


def test_a_recording_of_the_virtual_robot_gives_its_flaws(tmp_path):
    # Over one short lap, the usual random slip would itself amount to 2 % of the track.
    robot = VirtualRobot(reference_settings(), room(), flaws=Flaws(1.0, 1.02, 1.05, slip_m=0.001))
    with Recorder(tmp_path / "run.mcap") as recorder:
        for packet in Decoder().feed(VirtualBoard(robot).run()):
            if isinstance(packet, Packet):
                recorder.add(packet)
    assert calibrate(*replay.prepare(tmp_path / "run.mcap")).changes == {
        "wheels": {
            "right_scale": pytest.approx(1.02, abs=0.004),
            "track_mm": pytest.approx(1.05 * robot.settings["wheels"]["track_mm"], rel=0.02),
        }
    }


def test_the_command_mends_a_robot_file_only_when_told(tmp_path, capsys):
    (log := tmp_path / "drive.csv").write_text(tick_csv(drive(TOUR, 0.18, mirrored=True)[0]))
    text = "[wheels]\nmm_per_tick = 0.2\ntrack_mm = 160 # by ruler\n"
    text += "[log]\nfirst_beam_deg = 0\nbeam_step_deg = 1\n"
    (robot := tmp_path / "robot.toml").write_text(text)
    command = ["calibrate", str(log), "--robot", str(robot)]
    assert cli.main(command) == 0
    assert "beam_step_deg = -1" in capsys.readouterr().out
    assert robot.read_text() == text
    assert cli.main([*command, "--write"]) == 0
    assert robot_file.load(robot)["wheels"]["track_mm"] == pytest.approx(180, abs=1)
    assert "# by ruler" in robot.read_text()
    capsys.readouterr()
    assert cli.main([*command, "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["changes"] == {}


def test_legos_effective_track_is_found_from_the_nominal_one(shared):
    result = calibrate(*real(shared, "lego", wheels={"mm_per_tick": 0.349, "track_mm": 155}))
    assert result.effective_track_mm == pytest.approx(173, rel=0.05)
    wheels = {"mm_per_tick": 0.349, **result.changes["wheels"]}
    assert wheels["track_mm"] / wheels["mm_per_tick"] == pytest.approx(173 / 0.349, rel=0.05)


def test_rovers_clockwise_beams_are_found_when_told_the_opposite(shared):
    log, told = real(shared, "rover", log={"beam_step_deg": 1})
    assert calibrate(log, told).changes["log"] == {"beam_step_deg": -1}
    assert "looks mirrored" in mount_warning(log, told)


@pytest.mark.parametrize("name", ["rover", "mines", "lego", "intel", "fr079"])
def test_real_logs_raise_an_alarm_only_when_told_a_wrong_mount(shared, name):
    log, right = replay.prepare(shared / "data" / name / "scans.clf.gz")
    assert mount_warning(log, right) is None
    wrong = {**right, "ranger": {**right["ranger"], "yaw_deg": 180}}
    assert "turned round" in mount_warning(log, wrong)


def test_the_backwards_bag_is_diagnosed_and_maps_once_told(shared, tmp_path):
    bag = shared / "data" / "bags" / "rplidar_backwards.bag"
    assert "turned round; put yaw_deg = 180" in mount_warning(*replay.prepare(bag))
    (robot := tmp_path / "robot.toml").write_text("[ranger]\nyaw_deg = 180\n")
    assert mount_warning(*replay.prepare(bag, robot)) is None
    run = replay.replay(*replay.prepare(bag, robot))
    # This robot's odometry is good, over 7 m in one room.
    assert abs(run.path() - run.odometry())[:, 1:3].max() < 0.3


@pytest.mark.parametrize(("name", "off"), [("pico_ld19", 0.01), ("pico_vl53l1x_ring", 0.02)])
def test_a_gyros_sign_and_scale_are_written_to_the_robot_file(name, off, tmp_path):
    """With the LiDAR, this drive's estimate has a standard deviation of 0.003 over seeds."""
    path = tmp_path / "robot.toml"
    table = '\n[gyro]\nmodel = "mpu6050"\nsda_pin = 26\nscl_pin = 27\n'
    path.write_text((BOARDS / "robots" / f"{name}.toml").read_text() + table)
    built = robot_file.load(path, overrides={"gyro": {"scale": -1.04}})
    robot = VirtualRobot(built, furnished_room(2), flaws=Flaws(gyro_scale_error=0))
    with Recorder(tmp_path / "run.mcap") as recorder:
        for piece in Decoder().feed(VirtualBoard(robot, robot_file.load(path)).run()):
            if isinstance(piece, Packet):
                recorder.add(piece)
    assert not cli.main(["calibrate", str(tmp_path / "run.mcap"), "--robot", str(path), "--write"])
    assert robot_file.load(path)["gyro"]["scale"] == pytest.approx(-1.04, abs=off)
