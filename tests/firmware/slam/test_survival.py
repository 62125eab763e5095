"""Bumps, stalls, loops and being carried. Each must leave a true map, or say that it has not."""

import math
from dataclasses import replace

import numpy as np
import pytest

from firmware.slam.rig import open_loop_log, settings_with
from microslam import overlay
from microslam.geometry import ORIGIN, apart, between, compose
from microslam.slam.grid import filter as grid
from microslam.slam.grid.calibration import Calibration
from microslam.slam.maps import pages
from microslam_bench import ellipse
from microslam_host.experiments import loop
from microslam_host.experiments.scans import steer
from microslam_host.formats import saved_map
from microslam_host.formats.logs import Log, Step
from microslam_host.mapping.occupancy import WALL, Occupancy
from microslam_host.runtimes.replay import replay
from microslam_host.simulator import mishaps
from microslam_host.simulator.board import VirtualBoard
from microslam_host.simulator.robot import VirtualRobot, reference_settings
from microslam_host.simulator.trip import Trip
from microslam_host.simulator.world import World, box, flat, polygon

ANGLES = np.linspace(-np.pi, np.pi, 240, endpoint=False)
POSES = steer(flat().route[:6], 0.06, 0.25)


def log_of(poses=POSES, spoil=lambda at, motion: motion, world=lambda at: flat(), noise=None):
    """Odometry that is exact but for what `spoil` does to each step."""
    random, believed, steps = np.random.default_rng(1), ORIGIN, []
    for at, pose in enumerate(poses):
        believed = compose(believed, spoil(at, between(poses[max(0, at - 1)], pose)))
        ranges_m = world(at).cast(pose[:2], pose[:2], ANGLES + pose[2], 0)
        ranges_m = ranges_m + random.normal(0, 0.005, len(ANGLES))
        steps.append(
            Step(at / 10, None, believed, ANGLES, noise(random, ranges_m) if noise else ranges_m)
        )
    return Log(steps)


def errors_m(run, poses=POSES):
    path = run.path()
    return np.hypot(*(path[:, 1:3] - np.array(poses)[np.rint(path[:, 0] * 10).astype(int), :2]).T)


def false_walls(run, world=None, beyond_m=0.1):
    world = world or flat()
    return sum(world.clearance(x, y) > beyond_m for x, y, _ in run.board_map.walls())


def turn(degrees):
    return lambda at, motion: compose(motion, (0, 0, math.radians(degrees) * (at == 60)))


def stall(at, motion):
    return ORIGIN if 50 <= at < 60 else between(POSES[49], POSES[60]) if at == 60 else motion


MISHAPS = {
    "turn left": turn(70),
    "turn right": turn(-70),
    "small turn": turn(20),
    "stall": stall,
    "jump": lambda at, motion: compose(motion, (1.2 * (at == 60), -0.9 * (at == 60), 0)),
    "reset": lambda at, motion: between(POSES[at - 1], ORIGIN) if at == 130 else motion,
    "no odometry": lambda at, motion: ORIGIN,
}


@pytest.mark.parametrize("particles", [1, 12])
@pytest.mark.parametrize("name", MISHAPS)
def test_odometry_that_lies_leaves_no_false_wall(name, particles):
    run = replay(log_of(spoil=MISHAPS[name]), settings_with(particles=particles))
    assert len(run.path()) == len(POSES) and not run.doubts()
    assert np.percentile(errors_m(run), 99) < 0.04 and false_walls(run) == 0


def test_twelve_particles_are_sampled_and_cost_no_more_map_than_one():
    chance = np.random.default_rng(1)
    log = log_of(spoil=lambda _, motion: tuple(motion * chance.normal(1, 0.1, 3)))
    one, twelve = (replay(log, settings_with(particles=count)) for count in (1, 12))
    assert twelve.health["map_bytes_peak"] <= one.health["map_bytes_peak"]
    assert len(np.unique(twelve.particles.poses, axis=0)) > 6
    assert errors_m(twelve).max() < 0.04


@pytest.mark.parametrize("late", [0, 1])
def test_it_learns_how_late_the_scans_come(late):
    calibration, turns = Calibration(), [0.0, 0.0, 0.15, 0.15, 0.15, 0.0, -0.1] * 20
    for at, turn_rad in enumerate(turns):
        calibration.learn_lag(turns[at - late] - calibration.delay((0.05, 0.0, turn_rad))[2])
    assert calibration.delay((0.05, 0.0, 0.2))[2] == pytest.approx(-0.1 if late else 0.2, abs=0.02)


def test_stray_readings_do_not_become_walls():
    def noise(random, ranges_m):
        ghosts = random.random(len(ranges_m)) < 0.02
        scale = np.where(ghosts, random.uniform(0.1, 0.9, len(ghosts)), 1)
        return ranges_m * scale * random.normal(1, 0.01, len(ghosts))

    run = replay(log_of(noise=noise), settings_with())
    assert errors_m(run).max() < 0.05
    assert false_walls(run, beyond_m=0.2) < 0.03 * len(run.board_map.walls())


@pytest.mark.parametrize("wheels", [True, False])
def test_carried_back_it_draws_a_new_piece_and_joins_it(wheels):
    poses = POSES[:150] + POSES[20:]
    run = replay(
        log_of(poses, lambda at, m: m if wheels and at != 150 else ORIGIN), settings_with()
    )
    (doubt,) = run.doubts()
    assert doubt.lost and 15 <= doubt.time_s < 16 and doubt.found_s < 24
    assert math.dist((doubt.x_m, doubt.y_m), POSES[149][:2]) < 0.05
    assert len(run.path()) == len(poses) and doubt.piece == 2 and not doubt.open
    # With no wheels, nothing places the scans between the lift and the new piece's first.
    judged = np.delete(errors_m(run, poses), [] if wheels else range(150, 154))
    assert judged.max() < 0.04 and false_walls(run) == 0


def test_it_joins_more_pieces_than_the_graph_has_nodes():
    settings, poses = settings_with(), POSES[:150] + POSES[20:110] * 22
    settings["board"]["map_bytes"] = 12_000
    run = replay(log_of(poses, lambda at, m: m if apart(m, ORIGIN) < 1 else ORIGIN), settings)
    assert [doubt.open for doubt in run.doubts()] == [False] * 22
    assert np.percentile(errors_m(run, poses), 99) < 0.1


def test_carried_to_another_building_it_keeps_its_map_draws_on_and_says_so():
    elsewhere = World(polygon((-3, -4), (12, -2), (9, 3), (14, 9), (1, 7)) + box(5, 1, 5.3, 1.3))
    run = replay(log_of(world=lambda at: flat() if at < 70 else elsewhere), settings_with())
    whole = replay(replace(log_of(), steps=log_of().steps[:70]), settings_with())
    (doubt,) = run.doubts()
    assert run.pose["lost"] and doubt.found_s is None and "0:07" in doubt.sentence
    assert doubt.open and "piece 2" in doubt.sentence and len(run.path()) == len(POSES)
    first, both = (one.board_map.walls()[:, :2] @ (1, 1j) for one in (whole, run))
    assert max(abs(both - wall).min() for wall in first) < 0.05 and len(both) > 2 * len(first)
    assert (Occupancy(run).grid().cells == WALL).sum() > 1.5 * (
        Occupancy(whole).grid().cells == WALL
    ).sum()


def test_through_a_door_into_a_hall_a_short_sighted_robot_is_not_lost():
    walls = box(-1, -1.5, 14, 12) + box(2, -1.5, 2.1, -0.45) + box(2, 0.45, 2.1, 12)
    poses, hall = steer([(8, 0), (8, 5)], 0.06, 0.25), World(walls + box(-1, 1, 0, 2))
    log = log_of(poses, world=lambda _: hall, noise=lambda _, m: np.where(m < 3.5, m, 0))
    run = replay(log, settings_with())
    assert not any(doubt.lost for doubt in run.doubts()) and errors_m(run, poses).max() < 0.1


def test_a_corridor_that_is_seen_with_no_wheels_widens_the_ellipse_and_says_so():
    poses, corridor = steer([(14, 0)], 0.05, 0.25), World(box(-1, -0.6, 40, 0.6))
    log = log_of(poses, lambda *_: ORIGIN, lambda _: corridor, lambda _, m: np.where(m < 3, m, 0))
    run = replay(log, settings_with())
    *_, xx, _, yy = run.live()[-1]
    assert xx > 1 > 10 * yy and run.doubts()[-1].open


@pytest.mark.parametrize("seed", range(1, 4))
def test_round_a_generated_building_the_map_is_true_and_the_ellipse_honest(seed):
    outcome = ellipse.in_a_building(seed)
    assert outcome.error_m < 0.15 and outcome.inside.mean() > 0.8 and not outcome.left_open
    assert outcome.half_axes_m[-1] < outcome.half_axes_m.max() / 3


@pytest.fixture(scope="module")
def unlucky():
    robot, events = mishaps.unlucky_robot(1)
    trip = Trip(VirtualBoard(robot))
    for time_s, action in events:
        trip.board.at(time_s, action)
    return trip.drive(1 + mishaps.SECONDS)


def test_a_loop_far_beyond_a_matchs_reach_is_closed(unlucky):
    words = [n for n in unlucky.run.notices if n.word in ("loop", "lost", "found")]
    assert [notice.word for notice in words] == ["loop", "lost", "found"]
    assert float(words[0].sentence.split(" by ")[1].split()[0]) > 0.5
    path = unlucky.run.path()
    assert unlucky.errors_m()[(path[:, 0] > 38) & (path[:, 0] < 47)].max() < 0.1
    assert unlucky.errors_m()[-1] < 0.1


def test_the_boards_map_the_hosts_floor_and_the_saved_path_follow_the_loop(unlucky):
    """Where both laps pass. Elsewhere, nothing tells just where the slip was."""
    drawn, world = Occupancy(unlucky.run).grid(), mishaps.ring()
    floor = (np.argwhere(drawn.cells == WALL)[:, ::-1] + 0.5) * drawn.cell_m + drawn.origin_m
    for walls in (unlucky.run.board_map.walls()[:, :2], floor):
        misplaced = [world.clearance(x, y) > 0.2 for x, y in walls if x < 1]
        assert len(misplaced) > 150 and np.mean(misplaced) < 0.03
    trail = unlucky.firmware._mapper.filter.trail
    assert min(trail.pose(index)[0] for index in range(trail.count)) > -1.25


@pytest.mark.parametrize("map_bytes", [9000, 13_000, 15_000])
def test_closing_a_loop_in_a_tight_pool_loses_no_wall(map_bytes):
    settings = settings_with()
    settings["board"]["map_bytes"] = map_bytes
    run = replay(open_loop_log()[0], settings)
    walls = run.board_map.walls()[:, :2] @ (1, 1j)
    spots = [x + y * 1j for x in np.arange(0, 5, 0.25) for y in (0.5, 1.7, 2.7)]
    assert {"loop", "coarsened"} & {notice.word for notice in run.notices}
    assert max(abs(walls - spot).min() for spot in spots) < 0.3


def test_a_loop_waits_until_the_heap_has_room_for_its_code(monkeypatch):
    failures = [MemoryError] * 2

    def borrow(*names):
        if failures:
            raise failures.pop()
        return overlay.borrow(*names)

    monkeypatch.setattr(grid, "borrow", borrow)
    log, end = open_loop_log()
    run = replay(log, settings_with())
    assert run.path()[-1, 1:3] == pytest.approx(end, abs=0.1)
    assert not failures and "low_memory" in {notice.word for notice in run.notices}


@pytest.mark.parametrize("order", ["save", "new_map"])
def test_an_order_in_the_middle_of_a_correction_finds_the_map_whole(order, tmp_path):
    robot, events = mishaps.unlucky_robot(1)
    trip, given = Trip(VirtualBoard(robot, storage=tmp_path)), []
    for time_s, action in events[:-1]:
        trip.board.at(time_s, action)

    def watch():
        mapper = trip.firmware._mapper
        if mapper.filter.correction and mapper.filter.correction._target and not given:
            given.append(len(trip.run.board_map.walls()))
            trip.firmware.save() if order == "save" else mapper.new_map()
            trip.board.power_off()

    trip.board.on_sleep = watch
    maps = trip.drive(52).firmware._mapper.filter.maps
    if order == "save":
        assert len(saved_map.load(tmp_path / "map-1.msm").board_map.walls()) > 0.8 * given[0]
        maps.share(0)
    assert given and maps.free_blocks() == maps.capacity - 2


@pytest.mark.parametrize("seed", range(4))
def test_a_long_loop_closes_and_identical_rooms_stay_apart(seed):
    outcome = loop.trial(loop.Case("gespir"), seed)
    assert not outcome["failed"] and not outcome["mixed"]


def test_after_coarsening_the_pool_holds_one_map_only():
    robot = VirtualRobot(reference_settings())
    robot.settings["board"]["map_bytes"] = 8000
    grid = Trip(VirtualBoard(robot)).drive(40).firmware._mapper.filter
    held = grid.maps.capacity - grid.maps.free_blocks()
    assert grid.cell_mm > 50 and held < pages.count_blocks(grid.maps.pool, grid.root) + 40
