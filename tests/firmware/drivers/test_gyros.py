"""Each gyro's registers or bytes, through its driver and the whole firmware."""

import math
from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from firmware.drivers.rig import packets_in, run_of
from microslam_bench.gyro import heading_errors_deg, on_tracks
from microslam_host import settings as robot_file
from microslam_host.formats.recording import Recorder
from microslam_host.runtimes.replay import prepare, replay
from microslam_host.simulator.board import VirtualBoard
from microslam_host.simulator.body import Autopilot, Flaws
from microslam_host.simulator.gyros import GYROS
from microslam_host.simulator.robot import VirtualRobot, reference_settings
from microslam_host.simulator.trip import Trip
from microslam_host.simulator.world import flat, room

TRACKS = Flaws(turn_slip=0.2, gyro_scale_error=0)


def table(model="mpu6050", **keys):
    pins = {"rx_pin": 5} if model == "bno08x_rvc" else {"sda_pin": 4, "scl_pin": 5}
    return {"model": model, **pins, **keys}


def swaying(time_s, pose):
    return 0.0, (time_s > 1.5) * (0.8 + 0.6 * math.sin(3 * time_s))


def spin(model="mpu6050", pilot=swaying, flaws=TRACKS, told=None):
    robot = VirtualRobot(reference_settings(gyro=table(model)), room(), flaws=flaws, pilot=pilot)
    return Trip(VirtualBoard(robot, told))


def unmatched_rad(trip, since_s=0):
    """How far the heading before any scan matching has strayed since then."""
    rows = trip.run.odometry()
    rows = rows[rows[:, 0] >= since_s]
    errors = np.unwrap(rows[:, 3]) - trip.truth(rows)[:, 3]
    return abs(errors[-1] - errors[0])


@pytest.mark.parametrize("model", GYROS)
def test_every_chip_maps_the_flat_on_slipping_tracks(model):
    world = replace(flat(), route=flat().route[:4])
    robot = VirtualRobot(reference_settings(gyro=table(model)), world, flaws=TRACKS)
    trip = Trip(VirtualBoard(robot)).drive()
    assert unmatched_rad(trip) < 0.04 and trip.errors_m().max() < 0.08
    assert np.median([world.clearance(x, y) for x, y, _ in trip.run.board_map.walls()]) < 0.03
    assert not trip.notices() & {"gyro_silent", "gyro_reversed"}


@pytest.mark.parametrize(("identity", "taken"), [(0x98, True), (0x72, True), (0x12, False)])
def test_clones_of_the_mpu6050_are_taken(monkeypatch, identity, taken):
    monkeypatch.setattr(GYROS["mpu6050"], "IDENTITY", (0x75, identity))
    assert ("gyro_silent" not in spin().drive(4).notices()) == taken


@pytest.mark.parametrize("model", sorted(GYROS.keys() - {"qmi8658"}))
def test_pauses_of_150_ms_lose_nothing(model):
    trip = spin(model)
    for time_s in np.arange(2, 8, 0.5):
        trip.board.at(time_s, partial(trip.board.hang, 0.15))
    assert unmatched_rad(trip.drive(9)) < 0.03


@pytest.mark.parametrize("fault", ["dead", "frozen"])
@pytest.mark.parametrize("model", GYROS)
def test_the_wheels_take_over_from_a_failed_gyro_until_it_is_back(model, fault):
    trip = spin(model)
    trip.board.at(3, partial(setattr, trip.robot.gyro, fault, True))
    trip.board.at(6, partial(setattr, trip.robot.gyro, fault, False))
    if fault == "dead":
        trip.board.at(6, trip.robot.gyro.reset)
    trip.drive(12)
    assert "gyro_silent" in trip.notices() and unmatched_rad(trip, 8.5) < 0.03
    assert 0.2 < unmatched_rad(trip) < 1.2  # The tracks' slip, for a while.
    assert trip.run.pose["heading"] == pytest.approx(
        math.remainder(trip.robot.body.pose[2], math.tau), abs=0.2
    )


def test_a_gyro_with_the_wrong_sign_is_named_and_left_out():
    trip = spin(told=reference_settings(gyro=table(scale=-1))).drive(6)
    assert "gyro_reversed" in trip.notices()
    path = trip.run.path()
    assert abs(np.unwrap(path[:, 3]) - trip.truth(path)[:, 3])[-1] < 0.05


def test_a_new_bias_is_learnt_at_the_next_stop_and_a_standing_robot_stays_put():
    trip = spin(pilot=lambda time_s, _: (0, 0.8 * (1.5 < time_s < 4 or time_s > 8)))
    trip.board.at(3, partial(setattr, trip.robot.gyro, "bias_deg_s", -6.0))
    rows = trip.drive(14).run.odometry()
    assert unmatched_rad(trip, 7) < 0.03 < 0.08 < unmatched_rad(trip)
    assert not np.ptp(rows[(rows[:, 0] > 6.5) & (rows[:, 0] < 7.9), 1:], axis=0).any()


def test_with_no_encoders_a_slow_even_turn_is_not_taken_for_bias():
    tables = {"ranger": {"model": "ld19", "rx_pin": 1}, "gyro": table()}
    settings = robot_file.load(None, board="pico", overrides=tables)
    robot = VirtualRobot(settings, room(), pilot=lambda time_s, _: (0, 0.2 * (time_s > 2)))
    assert unmatched_rad(Trip(VirtualBoard(robot)).drive(10)) < 0.05


def test_with_no_encoders_a_gyro_helps_a_lidar_that_is_carried():
    tables = {"ranger": {"model": "ld19", "rx_pin": 1}, "gyro": table()}
    settings = robot_file.load(None, board="pico", overrides=tables)
    robot = VirtualRobot(settings, flaws=Flaws(wobble_deg=3), pilot=Autopilot(flat().route, 1.0))
    trip = Trip(VirtualBoard(robot)).drive()
    assert np.sqrt(np.mean(trip.errors_m() ** 2)) < 0.05 and unmatched_rad(trip) < 0.2


@pytest.mark.parametrize("runtime", ["host", "micropython"])
def test_a_recording_replays_with_its_gyro(runtime, tmp_path):
    settings = reference_settings(gyro=table(scale=-1.1))
    output = VirtualBoard(VirtualRobot(settings, room(), flaws=TRACKS, pilot=swaying)).run(5)
    with Recorder(tmp_path / "run.mcap") as recorder:
        for packet in packets_in(output):
            recorder.add(packet)
    again = replay(*prepare(tmp_path / "run.mcap"), runtime)
    assert again.odometry()[-1, 1:] == pytest.approx(run_of(output).odometry()[-1, 1:], abs=0.005)


@pytest.mark.parametrize("kind", ["ring", "servo"])
def test_on_the_bus_of_time_of_flight_sensors_it_makes_up_for_slipping_tracks(kind):
    assert on_tracks(kind, "mpu6050", 1) < min(0.12, on_tracks(kind, None, 1) / 2)


def test_with_a_gyro_a_servo_robot_takes_no_other_wall_for_a_loop():
    assert on_tracks("servo", "mpu6050", 135) < 0.12


@pytest.mark.parametrize("name", ["maebot", "mbot"])
def test_real_samples_come_nearer_to_the_motion_capture_than_the_wheels(shared, name):
    with_gyro, without = heading_errors_deg(shared, name)
    assert with_gyro < without
