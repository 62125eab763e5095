"""The dock, a low battery and patrols, with the whole firmware."""

import math
from dataclasses import replace

import pytest

from firmware.navigation.rig import carry_out, off_m
from microslam.link import tasks
from microslam_bench.homes import house_robot
from microslam_host import Place
from microslam_host.errors import UserError
from microslam_host.formats import nav2_map
from microslam_host.settings import abilities
from microslam_host.simulator.board import VirtualBoard
from microslam_host.simulator.robot import reference_settings
from microslam_host.simulator.things import dock
from microslam_host.simulator.trip import Trip
from microslam_host.simulator.world import room

AWAY = ("go_to", -0.8, 0.3)


def docked(flaws="none", gap_m=0.01, pin=True, physics=False, storage=None):
    """It starts on a dock that faces a wall."""
    world = room().moved((gap_m - 0.9, 0), heading_rad=math.pi)
    robot = house_robot(replace(world, things=[dock(0, 0, 0)]), 1, flaws, physics)
    if not pin:
        del robot.settings["battery"]["charge_pin"]
    return Trip(VirtualBoard(robot, storage=storage))


def put(trip, *places):
    for place in places:
        order = bytes((tasks.PUT_PLACE.kind,)) + place.packed()
        trip.board.at(0.9, lambda order=order: trip.firmware._pilot.obey(order))


def watch(trip, action=lambda state: None):
    """The states that it passes through."""
    states = ["idle"]

    def look():
        if trip.firmware.state != states[-1]:
            states.append(trip.firmware.state)
            action(states[-1])
        trip.board.at(trip.board.time_s + 0.1, look)

    trip.board.at(1, look)
    return states


def set_volts(trip, volts):
    trip.robot.battery.rest_v = volts


@pytest.mark.parametrize(("flaws", "physics"), [("none", False), ("all", True)])
def test_it_backs_off_and_docks_again_by_a_wall(flaws, physics):
    trip = docked(flaws, physics=physics)
    assert carry_out(trip, ("dock",), AWAY, ("go_to", "Dock")) == ["docked", "arrived", "docked"]
    assert trip.robot.battery.charging and trip.run.charging and not trip.robot.body.touches
    assert [place.kind for place in trip.run.places] == ["dock"]
    _, x_m, _, heading = trip.robot.truth().T
    assert abs(heading[: (x_m < -0.1).argmax()]).max() < 0.2


def test_exploring_from_a_dock_ends_before_it():
    trip = docked()
    assert carry_out(trip, ("explore",)) == ["explored"]
    assert off_m(trip, -0.3, 0) < 0.1 and not trip.run.charging


def test_a_dock_that_is_a_little_aside_takes_another_try():
    trip = docked()
    moved = replace(trip.robot.world, things=[dock(0, -0.033, 0)])
    trip.board.at(5, lambda: setattr(trip.robot, "world", moved))
    assert carry_out(trip, AWAY, ("dock",))[1] == "docked" and trip.robot.battery.charging


@pytest.mark.parametrize("pin", [True, False])
def test_a_dead_dock_gets_three_tries(pin):
    trip = docked("weak_motors", pin=pin)
    trip.robot.world = replace(trip.robot.world, things=[])
    set_volts(trip, 7.6)
    put(trip, Place("dock", "dock", 0, 0, 0))
    assert carry_out(trip, AWAY, ("dock",)) == ["arrived", "not_docked"]
    near = trip.robot.truth()[:, 1] > -0.1
    assert (near[1:] & ~near[:-1]).sum() == 3


def test_with_no_pin_the_voltage_tells():
    trip = docked("weak_motors", pin=False)
    set_volts(trip, 7.6)
    put(trip, Place("dock", "dock", 0, 0, 0))
    assert carry_out(trip, AWAY, ("dock",)) == ["arrived", "docked"]
    assert trip.robot.battery.charging and trip.run.charging


def test_with_no_dock_it_says_so():
    trip = Trip(VirtualBoard(house_robot(room(), 1, "none", False)))
    assert carry_out(trip, ("dock",)) == ["no_dock"]


@pytest.mark.parametrize("order", [("go_to", -2.2, -0.5), ("patrol", ["far"])])
def test_a_low_battery_is_charged_and_the_task_taken_up_again(order, tmp_path):
    trip = docked(storage=tmp_path)
    put(trip, Place("far", "spot", -2.2, -0.5))
    trip.board.at(3, lambda: set_volts(trip, 6.5))

    def hasten(state):
        if state == "charging":
            trip.board.at(trip.board.time_s + 3, lambda: set_volts(trip, 7.6))
            trip.board.at(trip.board.time_s + 8, lambda: states.append(trip.firmware.state))
            trip.board.at(trip.board.time_s + 9, lambda: set_volts(trip, 8.3))

    states = watch(trip, hasten)
    assert carry_out(trip, order)[0] in ("arrived", "patrolled")
    assert states[2:5] == ["docking", "charging", "charging"] and off_m(trip, -2.2, -0.5) < 0.1
    assert {"battery_low", "saved"} <= trip.notices() and trip.run.task.number == 1


def test_cancelling_while_it_charges_ends_the_task_that_waits():
    trip = docked()
    set_volts(trip, 6.3)
    states = watch(trip, lambda state: state == "charging" and trip.firmware.cancel())
    trip.board.at(8, lambda: trip.firmware.go_to(-2, 0))
    trip.board.at(40, lambda: set_volts(trip, 8.3))
    trip.board.at(41, lambda: trip.firmware.dock())
    trip.drive(50)
    assert states[-3:] == ["cancelled", "docking", "docked"] and trip.robot.battery.charging


def test_an_idle_robot_docks_when_it_is_low():
    trip = docked()
    trip.board.at(1, lambda: trip.firmware.go_to(*AWAY[1:]))
    trip.board.at(15, lambda: set_volts(trip, 6.5))
    states = watch(trip)
    trip.drive(50)
    assert states[-3:] == ["arrived", "docking", "docked"]


def test_a_patrol_names_what_it_skips_and_ends_honestly():
    trip = docked()
    put(trip, Place("a b", "spot", 0.1, 0.8), Place("c", "spot", -1, 0))
    orders = [("patrol", names) for names in (["a b", "C"], ["c"], ["a b"], ["d"], [])]
    ends = ["partly_patrolled", "patrolled", "goal_blocked", "unknown_place", "unknown_place"]
    assert carry_out(trip, *orders) == ends
    assert any("could not reach a b," in notice.sentence for notice in trip.run.notices)


def test_a_patrol_waits_on_the_dock_between_rounds():
    trip, begun = docked(), []
    put(trip, Place("c", "spot", -1, 0))
    trip.board.at(1, lambda: trip.firmware.patrol(["c"], 40))
    states = watch(trip, lambda state: state == "patrolling" and begun.append(trip.board.time_s))
    trip.drive(75)
    assert states[1:] == ["patrolling", "docking", "charging"] * 2
    assert begun[1] - begun[0] == pytest.approx(40, abs=0.5) and trip.robot.battery.charging


def test_the_contacts_allow_20_mm_and_10_degrees():
    contacts = replace(room(), things=[dock(1, 0, 0)]).moved(heading_rad=math.pi / 2).things[0]
    down = -math.pi / 2
    assert contacts.charges((0.019, -1, down + 0.17 + math.tau))
    assert not contacts.charges((0.021, -1, down)) and not contacts.charges((0, -1, down + 0.18))


@pytest.mark.parametrize("keys", [{}, {"box": [0, 0, 1, 1]}, {"pose": [1, 2]}, {"pose": "123"}])
def test_a_dock_in_a_world_needs_a_pose(keys):
    good = {"kind": "dock", "pose": [1, 2, 180]}
    assert nav2_map._things([good], "home.yaml") == [("dock", (1, 2, math.pi))]
    with pytest.raises(UserError, match=r"home\.yaml: thing 2 .* pose"):
        nav2_map._things([good, {"kind": "dock", **keys}], "home.yaml")


def test_a_build_says_why_it_cannot_dock():
    assert abilities.of(docked().robot.settings).docks
    able = abilities.of(reference_settings())
    assert able.covers and not able.docks and "to dock, add [battery]" in str(able)
