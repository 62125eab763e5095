"""Covering a small room, judged by where the robot truly went."""

import math

import numpy as np
import pytest
from scipy.spatial import cKDTree

from firmware.navigation.rig import carry_out, parked
from microslam_host.mapping import Run
from microslam_host.mapping.tasks import Task
from microslam_host.simulator.world import World, box
from microslam_host.viewer.covered import Covered

BRUSH = 22
ROOM = box(-0.6, -0.7, 1.6, 0.9)


def swept(trip, left, low, right, high, world=None):
    spots = np.mgrid[left:right:0.02, low:high:0.02].reshape(2, -1).T
    spots = [at for at in spots if not world or world.clearance(*at) > 0.08]
    return np.mean(cKDTree(trip.robot.truth()[:, 1:3]).query(spots)[0] < 0.1)


def test_it_covers_a_room_round_a_leg_and_the_brush_is_on_only_meanwhile():
    world = World(ROOM + box(0.7, 0.1, 0.75, 0.15))
    trip, levels = parked(world, brush={"pin": BRUSH}), []
    for time_s in (0.9, 20):
        trip.board.at(trip.board.time_s + time_s, lambda: levels.append(trip.robot.levels[BRUSH]))
    assert carry_out(trip, ("cover",), seconds=300) == ["covered"]
    assert swept(trip, -0.6, -0.7, 1.6, 0.9, world) > 0.95
    assert np.hypot(*np.diff(trip.robot.truth()[:, 1:3], axis=0).T).sum() < 1.5 * 2.2 * 1.6 / 0.2
    assert levels == [0, 1] and not trip.robot.body.touches


def test_it_keeps_to_a_rectangle():
    trip = parked(World(box(-0.6, -0.7, 2.6, 1.5)))
    assert carry_out(trip, ("cover", (1.4, 0.4, 0, 1.2, 0.8))) == ["covered"]
    assert swept(trip, 0.8, 0, 2, 0.8) > 0.95 and swept(trip, -0.5, 1, 2.5, 1.4) == 0


def test_a_room_that_is_seen_but_shut_off_is_not_called_covered():
    bars = [wall for y in np.arange(-0.5, 0.9, 0.2) for wall in box(0.4, y, 0.44, y + 0.04)]
    trip = parked(World(ROOM + bars))
    assert carry_out(trip, ("cover", (0.5, 0.1, 0, 2.2, 1.6))) == ["partly_covered"]


@pytest.mark.parametrize("how", ["cancel", "suspend"])
def test_the_brush_stops_with_the_task(how):
    trip, levels = parked(World(ROOM), brush={"pin": BRUSH}), []

    def interrupt():
        levels.append(trip.robot.levels[BRUSH])
        trip.firmware.cancel() if how == "cancel" else trip.firmware._pilot.task.suspend()
        levels.append(trip.robot.levels[BRUSH])

    trip.board.at(trip.board.time_s + 5, interrupt)
    carry_out(trip, ("cover",), seconds=6)
    assert levels == [1, 0]


def test_bad_orders_are_refused():
    orders = ("cover", "attic"), ("cover", None, math.nan), ("cover", None, 0.001)
    assert carry_out(parked(World(ROOM)), *orders) == ["unknown_place", "unable", "unable"]


def test_the_viewer_is_given_the_way_that_was_driven_while_covering():
    covered, run = Covered(), Run()
    for x_m, state in enumerate(["going", "covering", "covering", "docking", "covering"]):
        run.task, run.pose = Task(1, state, (0, 0), 0, None), {"x": x_m * 0.3, "y": 0, "lost": 0}
        covered.follow(run)
    assert [part[:, 0].tolist() for _, part in covered.parts()] == [[300, 600], [1200]]
