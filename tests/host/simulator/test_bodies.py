"""What the plain body and MuJoCo's must both do."""

import math
import sys
from dataclasses import replace

import numpy as np
import pytest

from microslam_host.errors import UserError
from microslam_host.simulator.flaws import FLAWLESS, named_flaws
from microslam_host.simulator.mishaps import step_in_front
from microslam_host.simulator.robot import VirtualRobot, reference_settings, standing
from microslam_host.simulator.world import Door, Thing, room

WEAK = named_flaws("weak_motors")
BUMPER = {"pins": [2, 3], "bearings_deg": [40, -40], "pressed_high": False}
CLIFF = {"pins": [4, 5], "places_mm": [[90, 0], [-90, 0]], "floor_high": True, "threshold_v": None}


@pytest.fixture(params=[False, True], ids=["plain", "physics"])
def build(request):
    def build(*things, flaws=FLAWLESS, outline_mm=None, **more):
        settings = reference_settings() | {"bumper": BUMPER, "cliff": CLIFF}
        settings["motors"]["outline_mm"] = outline_mm
        world = replace(room(), things=things, **more)
        return VirtualRobot(settings, world, flaws=flaws, pilot=standing, physics=request.param)

    return build


def power(robot, left, right, until_s):
    robot.levels.update({10: max(0, left), 11: max(0, -left)})
    robot.levels.update({12: max(0, right), 13: max(0, -right)})
    robot.advance(until_s)
    return robot.body


def across(kind, length_m):
    return Thing(kind, (0.5, -0.9, 0.5 + length_m, 0.9))


def test_weak_motors_have_their_dead_band_lag_and_difference(build):
    robot = build(flaws=replace(WEAK, sag=0))
    assert max(power(robot, 0.33, 0.33, 1).rolled_m) < 0.002
    early = power(robot, 0.675, 0.675, 1.3).speeds_m_s[0]
    left, right = power(robot, 0.675, 0.675, 3.5).speeds_m_s
    assert (left, right) == pytest.approx((0.2875, 0.25), abs=0.01)
    assert early / left == pytest.approx(1 - 1 / math.e, abs=0.05)
    # Friction ends it in 0.2 s, where the lag alone would leave a third of the speed.
    assert max(map(abs, power(robot, 0, 0, 3.8).speeds_m_s)) < 0.002


def test_a_weak_battery_sags_under_load_and_lasts_for_hours(build):
    robot = build(flaws=WEAK)
    power(robot, 1, 1, 0.03)
    assert robot.battery.volts < 7.6
    power(robot, 0, 0, 3)
    assert 8.399 < robot.battery.volts < 8.4


def test_rough_wheels_curve_and_turn_too_little(build):
    straight, spun = (build(flaws=replace(named_flaws("rough_wheels"), slip_m=0)) for _ in "ab")
    straight.pilot, spun.pilot = (lambda *_: (0.3, 0)), (lambda *_: (0, 1))
    straight.advance(3), spun.advance(3)
    assert straight.body.pose[2] == pytest.approx(-0.03 * 0.876 / 0.154, rel=0.15)
    counted_rad = np.diff(spun.body.rolled_m)[0] / 0.14
    assert counted_rad / spun.body.pose[2] == pytest.approx(1.1 / 1.015, rel=0.02)


@pytest.mark.parametrize("askew_rad", [0, 0.6])
@pytest.mark.parametrize("duty", [0.62, 1, -0.62])
@pytest.mark.parametrize(("kind", "length_m", "tilt_deg"), [("sill", 0.08, 6), ("rug", 0.4, 3)])
def test_it_pitches_over_a_sill_or_a_rug(build, kind, length_m, tilt_deg, duty, askew_rad):
    robot, leans = build(across(kind, length_m), flaws=replace(WEAK, strengths=(1, 1))), []
    robot.body.carry_to((0.3, 0, askew_rad + math.pi * (duty < 0)))
    while robot.body.pose[0] < 0.7 + length_m and len(leans) < 400:
        leans.append(abs(power(robot, duty, duty, len(leans) * 0.02).lean))
    assert len(leans) < 400 and not robot.body.fell
    assert tilt_deg / 2 < math.degrees(max(leans)) < 3 * tilt_deg


@pytest.mark.parametrize("heading_rad", [0, 0.9])
def test_a_cliff_sensor_sees_the_stairs_before_it_falls(build, heading_rad):
    robot = build()
    robot.world = replace(room(), things=[across("stairs", 1)]).moved(heading_rad=heading_rad)
    robot.pilot, time_s = (lambda *_: (0.2, 0)), 0
    while robot.sensors.volts(4) and time_s < 5:
        robot.advance(time_s := time_s + 0.01)
    assert robot.body.pose[0] == pytest.approx(0.5 / math.cos(heading_rad) - 0.09, abs=0.005)
    assert robot.sensors.volts(5) and not robot.body.fell
    robot.advance(time_s + 1.5)
    assert robot.body.fell


@pytest.mark.parametrize(("kind", "range_m"), [("shoe", 3), ("glass", 3), ("black", math.inf)])
def test_what_the_beam_misses_is_solid_and_presses_the_nearest_switch(build, kind, range_m):
    robot = build(Thing(kind, (0.5, 0.03, 0.7, 0.2)))
    assert robot.world.cast((0, 0.1), (0, 0.1), np.zeros(1), 0)[0] == range_m
    robot.pilot, time_s = (lambda *_: (0.3, 0)), 0
    while robot.sensors.volts(2) is None and time_s < 3:
        robot.advance(time_s := time_s + 0.01)
    assert robot.body.pose[0] == pytest.approx(0.405, abs=0.005)
    assert robot.sensors.volts(3) is None
    robot.pilot = lambda *_: (-0.3, 0)
    robot.advance(time_s + 0.5)
    assert robot.sensors.volts(2) is None
    assert (robot.body.touches, robot.body.unseen_touches) == (0, 1)


def test_a_wall_holds_it_at_full_power_and_no_switch_feels_the_back(build):
    robot = build(flaws=replace(FLAWLESS, strengths=(1.15, 1.15)))
    body = power(robot, -1, -1, 3)
    assert body.pose[0] == pytest.approx(-0.9, abs=0.007) and body.touches == 1
    assert robot.sensors.volts(2) is robot.sensors.volts(3) is None


def test_a_rectangle_goes_nearer_a_wall_and_then_cannot_turn(build):
    robot = build(outline_mm=[60, 140, 150])
    robot.body.carry_to((2.8, 0, 0))
    robot.pilot = lambda *_: (0.1, 0)
    robot.advance(1.4)
    assert robot.body.pose[0] > 2.925 and not robot.body.touches
    robot.pilot = lambda *_: (0, 1)
    robot.advance(1.8)
    assert robot.body.touches == 1


def test_doors_and_people_are_solid_while_they_are_there(build):
    robot = build(doors=[Door((0.3, -1, 0.3, 1), 0, 1)])
    robot.pilot = lambda *_: (0.4, 0)
    robot.advance(0.9)
    assert robot.body.pose[0] == pytest.approx(0.2, abs=0.006)
    step_in_front(robot, 0.9, 0.8, 9)
    robot.advance(3)
    assert robot.body.pose[0] == pytest.approx(0.75, abs=0.02) and robot.body.touches == 2


def test_held_its_wheels_spin_and_jammed_they_do_not(build):
    held, jammed = build(), build()
    held.body.held = jammed.body.jammed = True
    for robot in (held, jammed):
        assert abs(power(robot, 1, 1, 1).pose[0]) < 0.003
    assert held.body.rolled_m[0] > 0.4 and jammed.body.rolled_m[0] < 0.003


def test_an_encoder_can_die_or_be_reversed(build):
    robot = build()
    robot.encoder_gains[:] = 0, -1
    power(robot, 0.5, 0.5, 1)
    assert robot.edges(0, 1) == 0 and robot.edges(1, 1) < -1000


def test_a_missing_mujoco_names_the_cure(monkeypatch):
    monkeypatch.setitem(sys.modules, "mujoco", None)
    monkeypatch.delitem(sys.modules, "microslam_host.simulator.physics", raising=False)
    with pytest.raises(UserError, match=r"pip install .*\[physics\]"):
        VirtualRobot(reference_settings(), physics=True)
