import math

import numpy as np
import pytest

from microslam_bench import exploring
from microslam_host.simulator.homes import home
from microslam_host.simulator.truth import Truth
from microslam_host.simulator.world import World, box, room


def two_rooms(door_m):
    """Each is 2 x 2 m. The door is at the top of the wall between them."""
    return Truth(World([*box(-1, -1, 3, 1), (1, -1, 1, 1 - door_m)]), 0.1)


def test_floor_counts_only_behind_a_door_with_room_to_spare():
    assert two_rooms(0.35).floor_m2 == pytest.approx(8, rel=0.05)
    assert two_rooms(0.27).floor_m2 == pytest.approx(4, rel=0.05)


def test_a_room_that_the_robot_might_squeeze_into_holds_no_goal_of_either_kind():
    def in_far_room(points):
        return (abs(points - (1.7, 0)).max(axis=1) < 0.1).any()

    for door_m, expected in {0.35: (1, 0), 0.25: (0, 0), 0.1: (0, 1)}.items():
        truth = two_rooms(door_m)
        assert (in_far_room(truth.goals()), in_far_room(truth.goals_out_of_reach())) == expected


def test_the_shortest_way_runs_at_any_angle_and_round_a_corner_at_the_radius():
    truth = two_rooms(0.5)
    assert truth.shortest_m((-0.8, -0.8), (0.8, -0.2)) == pytest.approx(math.hypot(1.6, 0.6))
    to_corner_m = math.hypot(1, 0.5)
    arc_rad = math.atan(0.5) + math.asin(0.1 / to_corner_m)
    exact_m = 2 * (math.sqrt(to_corner_m**2 - 0.1**2) + 0.1 * arc_rad)
    assert truth.shortest_m((0, 0), (2, 0)) == pytest.approx(exact_m, rel=0.01)
    assert two_rooms(0.15).shortest_m((0, 0), (2, 0)) == math.inf


def test_sight_ends_at_walls_and_at_the_range():
    truth, start = two_rooms(0.35), np.zeros((1, 2))
    assert truth.in_sight(start, 0.8).mean() == pytest.approx(math.pi * 0.8**2 / 8, abs=0.02)
    assert 0.48 < truth.in_sight(start, 9).mean() < 0.55
    assert truth.in_sight(np.array([(0.0, 0), (2, 0)]), 9).mean() > 0.99


def test_homes_differ_by_seed_and_have_room_to_start_and_to_roam():
    assert home(1) == home(1) != home(2)
    for seed in range(1, 6):
        assert home(seed).clearance(0, 0) >= 0.2
        assert 25 < Truth(home(seed), 0.1).floor_m2 < 150


def test_a_visit_judges_each_task():
    record = exploring.visit(1, room(), goals=1)
    assert record.passed and record.floor_m2 == pytest.approx(11.5, rel=0.04)
    assert record.goals[0].reached and 0.9 < record.goals[0].ratio < 1.3
    assert not record.out_of_reach.reached and record.out_of_reach.shortest_m == math.inf
    assert exploring.summarise([record])[0].measured == "1 of 1"
