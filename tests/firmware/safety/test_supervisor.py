"""What stops the motors, whoever gave the order: field problems 35 to 38, and 45."""

import math
import random
from dataclasses import replace

import pytest

from firmware.navigation.rig import carry_out, off_m, parked
from microslam.app import body_file, map_file
from microslam.link import messages, tasks
from microslam_bench.homes import house_robot
from microslam_bench.stairs import approach
from microslam_host.formats import saved_map
from microslam_host.mapping.packets import encode
from microslam_host.simulator.board import VirtualBoard
from microslam_host.simulator.trip import Trip
from microslam_host.simulator.world import Person, Thing, room


def house(*things, flaws="none", storage=None, seed=1):
    robot = house_robot(replace(room(), things=list(things)), seed, flaws, physics=False)
    return Trip(VirtualBoard(robot, storage=storage))


def powered(trip):
    return bool(trip.robot.duty(0) or trip.robot.duty(1))


def power_log(trip, seconds):
    """Fills with the times, to 5 ms, at which a motor has power."""
    times_s = []
    for step in range(round(seconds * 200)):
        trip.board.at(step / 200, lambda: powered(trip) and times_s.append(trip.board.time_s))
    return times_s


def hold_stick(trip, from_s, to_s, speed_m_s, turn_rad_s=0.0, message=messages.DRIVE):
    order = encode(message, speed_m_s, turn_rad_s)
    for tenth in range(round(10 * from_s), round(10 * to_s)):
        trip.board.at(tenth / 10, lambda: trip.board.usb.send(order))


@pytest.mark.parametrize("fault", ["blind", "stalled"])
@pytest.mark.parametrize("flaws", ["none", "all"])
def test_a_covered_or_stopped_lidar_stops_a_task_within_half_a_second(fault, flaws):
    trip = house(flaws=flaws)
    trip.robot.world = replace(room(), people=[Person((1.3, 0.8), (1.3, 0.0), 3)])
    trip.board.at(3, lambda: setattr(trip.robot.lidar, fault, True))
    times_s = power_log(trip, 6)
    assert carry_out(trip, ("go_to", 2.5, 0)) == ["blind"]
    assert 3 < times_s[-1] < 3.5 and not trip.robot.body.touches


@pytest.mark.parametrize(("gain", "word"), [(0, "encoder_dead"), (-1, "encoder_reversed")])
@pytest.mark.parametrize(("wheel", "name"), [(0, "left"), (1, "right")])
@pytest.mark.parametrize(("by_hand", "flaws"), [(True, "none"), (False, "all")])
def test_a_wheel_that_runs_away_is_stopped_and_named(gain, word, wheel, name, by_hand, flaws):
    trip = house(flaws=flaws)
    trip.board.at(3, lambda: trip.robot.encoder_gains.__setitem__(wheel, gain))
    times_s = power_log(trip, 6)
    if by_hand:
        hold_stick(trip, 1, 6, 0.2)
        trip.drive(6)
    else:
        assert carry_out(trip, ("go_to", 2.5, 0), ("cancel",))[0] == "wheel_fault"
    assert 3 < times_s[-1] < 4
    assert name in next(notice.sentence for notice in trip.run.notices if notice.word == word)


@pytest.mark.parametrize("kind", ["shoe", "stairs"])
@pytest.mark.parametrize("speed_m_s", [0.17, 0.3, 0.43])
def test_a_bump_or_an_edge_stops_it_within_50_ms_and_is_saved(kind, speed_m_s, tmp_path):
    trip, met_s = house(Thing(kind, (0.7, -0.5, 1.5, 0.5)), storage=tmp_path), []
    for step in range(1200):
        met = lambda: trip.firmware._hardware.contacts.read() and met_s.append(trip.board.time_s)  # noqa: E731
        trip.board.at(1 + step / 200, met)
    times_s = power_log(trip, 7)
    hold_stick(trip, 1, 6, speed_m_s)
    trip.board.at(6.5, lambda: trip.board.usb.send(encode(messages.SAVE)))
    trip.drive(7.5)
    assert 0 <= times_s[-1] - met_s[0] + 0.005 < 0.05 and not trip.robot.body.fell
    hazards = saved_map.load(tmp_path / "map-1.msm").hazards
    found = hazards.edges_m if kind == "stairs" else hazards.bumps_m
    assert len(found) and abs(found[:, 0] - 0.76).max() < 0.12


@pytest.mark.parametrize("way", range(1, 5))
def test_stairs_are_never_fallen_down(way):
    """Two approaches of each kind. A robot that plans for itself may not come to the edge."""
    fell, met = zip(approach(way), approach(way + 4), strict=True)
    assert any(met) and not any(fell)


def test_an_unplugged_cliff_sensor_is_a_cliff():
    trip = house()
    trip.robot.sensors.unplugged.add(trip.robot.settings["cliff"]["pins"][0])
    assert carry_out(trip, ("go_to", 2, 0)) == ["trapped"]
    assert -0.15 < trip.robot.body.pose[0] <= 0


def test_a_low_battery_ends_the_task_saves_the_map_and_says_so(tmp_path):
    trip = house(storage=tmp_path)
    trip.board.at(2, lambda: setattr(trip.robot.battery, "rest_v", 6.5))
    assert carry_out(trip, ("explore",), ("cancel",))[0] == "battery_low"
    assert {"battery_low", "saved"} <= trip.notices() and (tmp_path / "map-1.msm").exists()


@pytest.mark.parametrize("message", [messages.DRIVE, messages.DRIVE_GUARDED])
def test_only_the_guarded_stick_stops_short_of_a_wall(message):
    trip = parked(room())
    hold_stick(trip, 1, 12, 0.5, message=message)
    body = trip.drive(12).robot.body
    assert body.pose[0] > 2.6 and bool(body.touches) == (message is messages.DRIVE)


def test_a_host_may_pause_for_almost_three_seconds():
    trip = parked(room(), hosted=True)
    trip.board.at(1, lambda: trip.board.usb.send(encode(tasks.GO_TO, 0, 2.5, 0)))
    for step in range(1, 6):
        trip.board.at(1 + 2.85 * step, lambda: trip.board.usb.send(encode(messages.PRESENT)))
    assert trip.drive(15).run.task.state == "arrived" and off_m(trip, 2.5, 0) < 0.1


@pytest.mark.parametrize("seed", range(1, 9))
def test_orders_and_faults_at_random_moments(seed, monkeypatch, tmp_path):
    """Most land in the middle of a step, as an order from a timer's callback would."""
    chance, trip = random.Random(seed), house(storage=tmp_path, seed=seed)
    board, lidar = trip.board, trip.robot.lidar
    last = {"drive": -9.0, "seen": 0.0, "stopped": math.inf, "amid": 0, "on": 0}
    broken = []

    def order(name, *arguments):
        last["amid"] += trip.firmware._working
        if name in ("drive", "cancel"):
            last["drive"] = board.time_s if name == "drive" else -9.0
        last["stopped"] = min(last["stopped"], board.time_s if name == "stop" else math.inf)
        getattr(trip.firmware, name)(*arguments)
        if name in ("cancel", "stop") and (powered(trip) or trip.firmware.busy):
            broken.append((board.time_s, name))

    def check():
        now_s = board.time_s
        last["seen"] = last["seen"] if lidar.blind or lidar.stalled else now_s
        if powered(trip):
            last["on"] += 1
            by_hand = now_s - last["drive"] < 0.45
            by_itself = trip.firmware.busy and now_s - last["seen"] < 0.5
            if now_s > last["stopped"] or not (by_hand or by_itself):
                broken.append((now_s, trip.firmware.state))

    def watched(write):
        def save(*arguments):
            before = powered(trip)
            write(*arguments)
            broken.extend([(board.time_s, "flash")] * (before or powered(trip)))

        return save

    for module in (map_file, body_file):
        monkeypatch.setattr(module, "save", watched(module.save))
    actions = [
        *[lambda: order("go_to", chance.uniform(0, 2.5), chance.uniform(-0.5, 1.5))] * 3,
        *[lambda name=name: order(name) for name in ("explore", "go_home", "cancel", "save")],
        lambda: order("drive", chance.uniform(-0.3, 0.3), chance.uniform(-1, 1)),
        lambda: board.usb.send(encode(messages.SAVE)),
        lambda: setattr(lidar, chance.choice(["blind", "stalled"]), chance.random() < 0.4),
    ]
    for _ in range(90):
        board.at(chance.uniform(1, 30), chance.choice(actions))
    board.at(chance.uniform(26, 28), lambda: order("stop"))
    for step in range(100, 3000):
        board.at(step / 100, check)
    trip.drive(30)
    assert broken == [] and last["amid"] > 5 and last["on"] > 200
