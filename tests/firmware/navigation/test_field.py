"""What the users of other navigation stacks report, each in its own small world."""

import math
from dataclasses import replace

import numpy as np
import pytest

from firmware.navigation.rig import carry_out, off_m, parked, seen_share, two_rooms
from microslam.link import tasks
from microslam_bench import homes
from microslam_host.mapping.packets import encode
from microslam_host.simulator.flaws import named_flaws
from microslam_host.simulator.floor_plans import load_world
from microslam_host.simulator.world import Door, Person, Thing, World, box, flat, room


def test_a_mirror_neither_moves_the_pose_nor_draws_the_robot_in_for_good():
    world = replace(room(), mirrors=[(2.99, -0.5, 2.99, 0.5)])
    trip = parked(world)
    # The room in the mirror looks like any that a shoe bars the way to.
    assert carry_out(trip, ("explore",), seconds=300) == ["partly_explored"]
    assert off_m(trip, 0, 0) < 0.1 and trip.robot.body.unseen_touches < 12


@pytest.mark.parametrize("seed", [1, 2])
def test_posts_that_beams_pass_and_the_robot_cannot(seed):
    """If the map forgot them, the robot would come back to try them again and again."""
    posts = [side for y in np.arange(-1.88, 2, 0.18) for side in box(1.5, y, 1.53, y + 0.03)]
    trip = parked(World(box(-1, -2, 4, 2) + box(-0.2, 0.6, 0.6, 1.2) + posts), seed=seed)
    assert carry_out(trip, ("explore",), seconds=60) == ["explored"]
    assert off_m(trip, 0, 0) < 0.1 and not trip.robot.body.touches
    assert seen_share(trip, -0.8, 1.4, 1.3, 1.8) > 0.98


def test_a_hall_far_wider_than_the_sensor_reaches_is_covered():
    trip = parked(World(box(-7.5, -7.5, 7.5, 7.5)), ranger={"max_range_mm": 3500})
    assert carry_out(trip, ("explore",), seconds=1200) == ["explored"]
    path = trip.robot.truth()[::50, 1:3] @ (1, 1j)
    floor = [x + y * 1j for x in np.arange(-7.4, 7.5, 0.2) for y in np.arange(-7.4, 7.5, 0.2)]
    assert np.mean([abs(path - spot).min() < 3.5 for spot in floor]) > 0.98
    assert not trip.robot.body.touches


def test_a_goal_in_a_closed_room_or_in_a_wall_is_refused():
    trip = parked(two_rooms())
    assert carry_out(trip, ("go_to", 3, 0), ("go_to", 1.5, 0)) == ["no_way", "goal_blocked"]
    assert not trip.robot.body.touches


@pytest.mark.parametrize("other", [True, False])
def test_a_door_that_shuts_on_the_way(other):
    doors = [(-1.7, -1.1)] * other + [(-0.3, 0.3)]
    trip = parked(two_rooms(*doors, doors=[Door((1.55, -0.3, 1.55, 0.3), from_s=3)]))
    assert carry_out(trip, ("go_to", 3, 0)) == ["arrived" if other else "no_way"]
    assert (off_m(trip, 3, 0) < 0.1) == other and not trip.robot.body.touches


def test_a_door_that_was_shut_behind_it_and_opened_again_lets_it_home():
    trip = parked(two_rooms((-0.3, 0.3), doors=[Door((1.55, -0.3, 1.55, 0.3), 9.5, 22)]))
    orders = ("go_to", 2.6, 0), ("go_to", 2.2, 0.4), ("go_to", 3.2, 1.2), ("go_home",)
    assert carry_out(trip, *orders) == ["arrived"] * 4 and not trip.robot.body.touches


@pytest.mark.parametrize("heading_rad", [0, 1.57, 3, -1.57])
def test_a_start_2_cm_from_a_wall(heading_rad):
    world = two_rooms((-0.3, 0.3)).moved((0, -1.88), heading_rad=heading_rad)
    goal = 1j * np.exp(-1j * heading_rad)
    trip = parked(world)
    assert carry_out(trip, ("go_to", goal.real, goal.imag), ("go_home",)) == ["arrived"] * 2
    assert off_m(trip, 0, 0) < 0.1 and not trip.robot.body.touches


@pytest.mark.parametrize("heading_rad", [0, 0.3, 0.8, 1.2])
def test_a_door_10_cm_wider_than_the_robot(heading_rad):
    low_m = 0.5 + heading_rad / 9
    trip = parked(two_rooms((low_m, low_m + 0.3)).moved(heading_rad=heading_rad))
    goal = (2.5 - 0.5j) * np.exp(-1j * heading_rad)
    assert carry_out(trip, ("go_to", goal.real, goal.imag), ("go_home",)) == ["arrived"] * 2
    assert not trip.robot.body.touches


@pytest.mark.parametrize("kind", ["low", "jamming"])
def test_a_shoe_stops_it_within_a_second_and_is_avoided_from_then_on(kind):
    trip, pushing, touches = parked(replace(room(), **{kind: box(1, -0.06, 1.25, 0.06)})), [], []

    def watch():
        body = trip.robot.body
        if body.unseen_touches:
            pushing.append((trip.board.time_s, trip.robot.duty(0) > 0))
        if body.pose[0] > 2:
            touches.append(body.unseen_touches)

    trip.board.on_sleep = watch
    assert carry_out(trip, ("go_to", 2.2, 0), ("go_home",)) == ["arrived"] * 2
    assert 0 < next(time_s for time_s, on in pushing if not on) - pushing[0][0] < 1
    assert 1 <= touches[0] <= 3 and trip.robot.body.unseen_touches <= touches[0] + 1


@pytest.mark.parametrize("from_s", [2.5, 3.0, 3.6])
def test_a_person_who_steps_in_front_is_not_hit(from_s):
    trip = parked(replace(room(), people=[Person((1.2, 0.8), (1.2, 0.0), from_s)]))
    assert carry_out(trip, ("go_to", 2.4, 0)) == ["arrived"] and not trip.robot.body.touches
    assert min(math.dist(row[1:3], (1.2, 0)) for row in trip.robot.truth()) > 0.26


def test_the_explorer_turns_back_while_its_ellipse_is_large_and_then_carries_on():
    """Along a bare corridor, with a short reach, the ellipse grows with every metre."""
    corridor = World(box(-1, -0.6, 16, 0.6) + box(-1, 0.2, -0.6, 0.6))
    trip = parked(corridor, hosted=True, ranger={"max_range_mm": 2500})
    assert carry_out(trip, ("explore",), seconds=600) == ["explored"]
    turned_s = next(notice.time_s for notice in trip.run.notices if notice.word == "returning")
    times_s, xs_m = trip.robot.truth()[:, :2].T
    there_m, after_m = xs_m[times_s < turned_s].max(), xs_m[times_s > turned_s]
    assert 3 < there_m < 13 and after_m[: after_m.argmax()].min() < there_m - 2
    assert after_m.max() > 13.5


def test_it_leaves_a_no_go_area_by_the_nearest_edge_and_refuses_goals_in_it():
    trip = parked(room())
    trip.board.at(0.5, lambda: trip.board.usb.send(encode(tasks.ADD_NO_GO, 0.98, 0, 0, 2, 1)))
    ends = carry_out(trip, ("go_to", 1.5, 0), ("go_to", 2.5, 0))
    assert ends == ["goal_blocked", "arrived"] and not trip.firmware.is_free(1.5, 0)
    path = trip.robot.truth()
    assert not ((path[:, 1] > 0.05) & (path[:, 1] < 1.98) & (abs(path[:, 2]) < 0.5)).any()


def test_sunlight_does_not_cut_exploring_short():
    trip = parked(replace(flat(), things=[Thing("sun", (1, -1.5, 4, -1))]))
    assert carry_out(trip, ("explore",), seconds=400) == ["explored"]
    assert seen_share(trip, 3.9, 2.1, 5.8, 4) > 0.98 and not trip.robot.body.touches


def test_a_black_sofa_is_touched_three_times_at_most_and_slowly():
    trip, speeds = parked(replace(room(), things=[Thing("black", (1.1, -1, 1.9, 1))])), [0.0]
    body = trip.robot.body
    trip.board.on_sleep = lambda: (
        trip.robot.world.clearance(*body.pose[:2]) < 0.11
        and speeds.append(sum(body.speeds_m_s) / 2)
    )
    assert carry_out(trip, ("go_to", 2.5, 0), ("go_home",)) == ["arrived"] * 2
    assert body.touches + body.unseen_touches <= 3 and max(speeds) < 0.2


def test_slow_motors_are_learnt_kept_and_never_taken_for_bumps(tmp_path):
    trip = parked(flat(), hosted=True, storage=tmp_path, flaws=named_flaws("weak_motors"))
    assert carry_out(trip, ("go_to", 5, 3), ("go_home",), ("save",))[:2] == ["arrived"] * 2
    assert not len(trip.run.obstacles.bumps_m)
    for motor in parked(flat(), storage=tmp_path).drive(0.5).firmware._hardware.motors.wheels:
        assert motor.model.dead_band / 65535 == pytest.approx(0.35, abs=0.06)
        assert motor.model.lag_ms == pytest.approx(300, abs=80)


def test_slow_motors_start_without_encoders():
    flaws = replace(named_flaws("none"), dead_band=0.28, lag_s=0.25)
    trip = parked(
        room(), hosted=True, flaws=flaws, encoders={"left_pins": None, "right_pins": None}
    )
    assert carry_out(trip, ("go_to", 2, 1), ("go_home",)) == ["arrived"] * 2
    assert off_m(trip, 0, 0) < 0.1 and not len(trip.run.obstacles.bumps_m)


@pytest.mark.parametrize("start_m", [0, -1.9])
def test_a_rectangle_begins_no_turn_that_does_not_fit(start_m):
    world = two_rooms((-0.3, 0.3)).moved((0, start_m))
    trip = parked(world, motors={"outline_mm": [60, 140, 150]})
    ends = carry_out(trip, ("go_to", 3, 1 - start_m), ("go_to", 0.5, -0.5 - start_m))
    assert ends == ["arrived"] * 2 and not trip.robot.body.touches


def test_a_nook_that_was_driven_into_can_be_left(shared):
    world = load_world(shared / "data" / "homes" / "pine" / "map.yaml", 0.1)
    trip = parked(world, seed=11)
    assert carry_out(trip, ("go_to", 4.0, 1.55), ("go_home",), seconds=300)[1] == "arrived"
    assert trip.robot.truth()[:, 1].max() > 3.8


def test_a_door_that_noise_has_shut_from_afar_is_looked_at(shared):
    outcome = homes.explore(shared, True, shared / "data" / "homes" / "birch" / "map.yaml", 7)
    assert outcome.passed and not outcome.record.touches


def test_floor_behind_a_barred_door_is_not_called_explored():
    world = two_rooms((1.0, 1.6), things=[Thing("shoe", (1.45, 1.0, 1.65, 1.6))])
    trip = parked(world, hosted=True)
    assert carry_out(trip, ("explore",), seconds=400) == ["partly_explored"]
    left = trip.run.task.left
    assert (
        left.why == "hazard"
        and left.place_m[0] > 1.5
        and left.area_m2 > 2
        and off_m(trip, 0, 0) < 0.1
    )
