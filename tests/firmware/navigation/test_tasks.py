"""Orders from the owner's code and over the link, and what is kept with the map."""

import math
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from firmware.navigation.rig import carry_out, off_m, parked, seen_share, two_rooms
from microslam.link import messages, tasks
from microslam_host import settings as robot_file
from microslam_host.mapping.packets import encode
from microslam_host.mapping.tasks import SENTENCES
from microslam_host.paths import BOARDS
from microslam_host.simulator import mishaps
from microslam_host.simulator.board import VirtualBoard
from microslam_host.simulator.robot import VirtualRobot
from microslam_host.simulator.trip import Trip
from microslam_host.simulator.world import World, box, flat, room

FIXTURES = Path(__file__).parents[2] / "fixtures"


def send(trip, time_s, message, *fields):
    trip.board.at(time_s, lambda: trip.board.usb.send(encode(message, *fields)))


def speed_m_s(trip):
    return max(map(abs, trip.robot.body.speeds_m_s))


def test_it_explores_the_flat_comes_home_and_knows_the_floor():
    trip = parked(flat(), hosted=True)
    assert carry_out(trip, ("explore",), ("go_to", 5.6, 3.5)) == ["explored", "arrived"]
    assert off_m(trip, 5.6, 3.5) < 0.1 and not trip.robot.body.touches
    assert seen_share(trip, 3.9, 2.1, 5.8, 4) > 0.98
    assert not trip.firmware.is_free(1.9, -1.1) and not trip.firmware.is_free(math.nan, 0)
    assert trip.run.task.succeeded and trip.run.task.goal_m == pytest.approx((5.6, 3.5))


def test_every_state_has_a_sentence():
    assert sorted(SENTENCES) == sorted(tasks.STATES.split())


@pytest.mark.parametrize("starts", [False, True])
def test_at_power_on_it_moves_only_if_the_robot_file_says_so_and_after_a_pause(starts):
    trip = parked(two_rooms((-0.3, 0.3)), motors={"explore_at_start": starts}).drive(14)
    assert abs(trip.robot.truth([9.9])[0, 1:]).max() == 0
    assert (off_m(trip, 0, 0) > 0.2) == starts


@pytest.mark.parametrize(
    ("order", "state"), [((messages.CANCEL,), "cancelled"), ((messages.DRIVE, 0, 0), "taken_over")]
)
def test_an_order_by_hand_takes_over_at_once(order, state):
    trip, duties = parked(room(), hosted=True), []
    send(trip, 1, tasks.GO_TO, 1, 2.5, 0)
    send(trip, 3, *order)
    for time_s in (2.99, 3.05, 4):
        trip.board.at(time_s, lambda: duties.append(trip.robot.duty(0)))
    assert trip.drive(4.5).run.task.state == state and duties[0] > 0 == duties[1] == duties[2]


def test_a_stop_right_behind_an_order_wins():
    trip = parked(room(), hosted=True)
    send(trip, 1, tasks.GO_TO, 1, 2.5, 0)
    send(trip, 1, messages.CANCEL)
    assert off_m(trip.drive(3), 0, 0) == 0


@pytest.mark.parametrize(("carry_on", "state"), [(0, "host_gone"), (1, "arrived")])
def test_an_task_ends_with_its_host_unless_told_to_carry_on(carry_on, state):
    trip = parked(room(), hosted=True)
    send(trip, 1, tasks.GO_TO, carry_on, 2.5, 0)
    assert trip.drive(16).run.task.state == state and speed_m_s(trip) < 0.01


def test_a_silent_ranger_stops_it():
    trip, speeds = parked(room()), []
    trip.board.at(3, lambda: setattr(trip.robot.lidar, "stalled", True))
    trip.board.at(3.8, lambda: speeds.append(speed_m_s(trip)))
    assert carry_out(trip, ("go_to", 2.5, 0)) == ["blind"] and speeds[0] < 0.02


@pytest.mark.parametrize("order", [(tasks.GO_TO, 1, math.nan, 0), (tasks.GO_TO, 1, 1e30, 0)])
def test_an_absurd_goal_is_refused(order):
    trip = parked(room(), hosted=True)
    send(trip, 1, tasks.SPEED, math.nan)
    send(trip, 1, tasks.ADD_NO_GO, 0, math.inf, 0, 1, 1)
    send(trip, 1, *order)
    assert trip.drive(2).run.task.state == "no_way" and "no_go_refused" in trip.notices()


def test_no_go_areas_and_the_floor_are_saved_with_the_map(tmp_path):
    first = parked(flat(), hosted=True, storage=tmp_path)
    send(first, 0.8, tasks.ADD_NO_GO, 1.5, 0, 0.3, 0.4, 0.6)
    assert carry_out(first, ("go_to", 1.5, 0), ("go_to", 5, 0), ("save",))[:2] == [
        "goal_blocked", "arrived",
    ]  # fmt: skip
    assert min(math.dist(row[1:3], (1.5, 0)) for row in first.robot.truth()) > 0.3
    again = parked(flat(), hosted=True, storage=tmp_path, slam={"mode": "localise"}).drive(2)
    assert again.run.no_go == pytest.approx(first.run.no_go) and again.firmware.is_free(5, 0.5)


@pytest.mark.parametrize("version", [1, 2])
def test_in_a_stored_map_it_roams_slowly_until_found_and_then_goes(version, tmp_path):
    shutil.copy(FIXTURES / f"map-v{version}.msm", tmp_path / "map-1.msm")
    trip, speeds = parked(flat(), storage=tmp_path, slam={"mode": "localise"}), []
    trip.robot.body.carry_to((0.5, 0.4, 1.0))
    trip.board.on_sleep = lambda: trip.firmware.lost and speeds.append(speed_m_s(trip))
    assert carry_out(trip, ("go_to", 4.4, 2.9)) == ["arrived"]
    assert off_m(trip, 4.4, 2.9) < 0.1 and 0.05 < max(speeds) < 0.25
    assert not trip.robot.body.touches


def test_told_where_it_is_it_finds_itself_in_a_room_that_is_the_same_both_ways(tmp_path):
    world = World(box(-1, -1, 3, 2))
    carry_out(parked(world, storage=tmp_path), ("go_to", 2, 1), ("save",))
    trip = parked(world, hosted=True, storage=tmp_path, slam={"mode": "localise"})
    send(trip, 1, messages.NEAR, -0.2, 0.2)
    assert carry_out(trip, ("go_to", 2, 1), seconds=60) == ["arrived"] and off_m(trip, 2, 1) < 0.1


def test_the_floor_follows_a_closed_loop():
    robot, events = mishaps.unlucky_robot(1)
    trip = Trip(VirtualBoard(robot))
    for time_s, action in events[:-1]:
        trip.board.at(time_s, action)
    assert "loop" in trip.drive(56).notices()
    # Before the loop closed, the west corridor was drawn over 0.5 m too far out.
    assert seen_share(trip, -2.4, 0, -1.95, 1.5) < 0.05 < 0.95 < seen_share(trip, -1.1, 0, -0.7, 2)


def test_a_ring_of_single_beams_goes_to_a_goal_but_does_not_explore():
    settings = robot_file.load(BOARDS / "robots" / "pico_vl53l1x_ring.toml")
    trip = Trip(VirtualBoard(VirtualRobot(settings, room(), pilot=lambda *_: (0, 0))))
    ends = carry_out(trip, ("explore",), ("go_to", 2, 0.3), ("go_to", 1, 1.2), ("go_home",))
    # Over seeds, it ends 0.13 m from home, give or take 0.05.
    assert ends == ["unable", *["arrived"] * 3] and off_m(trip, 0, 0) < 0.25
    assert not trip.robot.body.touches


@pytest.mark.parametrize(
    "settings",
    ['reference_settings() | {"motors": None}', 'reference_settings(motors={"manual_only": True})'],
)
def test_a_robot_without_motors_or_kept_to_manual_loads_none_of_it(settings):
    program = f"""
import sys
from microslam_host.simulator.board import VirtualBoard
from microslam_host.simulator.robot import VirtualRobot, reference_settings
from microslam.app.robot import Robot
settings = {settings}
def main(settings):
    robot = Robot(settings)
    print(robot.explore(), robot.state, [m for m in sys.modules if "navig" in m or "pilot" in m])
VirtualBoard(VirtualRobot(settings)).run(1, main)
"""
    assert (
        subprocess.check_output([sys.executable, "-c", program], text=True) == "False unable []\n"
    )
