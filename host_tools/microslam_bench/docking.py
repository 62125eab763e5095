"""A flawed robot that leaves its dock by a wall, drives somewhere, and must get back on it."""

import math
import random
from dataclasses import replace
from multiprocessing.pool import Pool
from pathlib import Path
from typing import NamedTuple

import numpy as np

from microslam_bench import Row
from microslam_bench.homes import house_robot
from microslam_host.simulator.board import VirtualBoard
from microslam_host.simulator.body import RADIUS_M
from microslam_host.simulator.floor_plans import load_world
from microslam_host.simulator.things import dock
from microslam_host.simulator.trip import Trip
from microslam_host.simulator.truth import Truth
from microslam_host.simulator.world import World

_SEEDS = range(6, 106)
_GAP_M = (0.005, 0.08)  # between the docked robot and the wall
_AWAY_S, _MOST_S = 90, 400


class Outcome(NamedTuple):
    state: str
    charging: bool  # in truth
    away_m: float
    seconds: float


def from_a_dock(world: World, chance: random.Random) -> tuple[World, list[float]]:
    """The world as seen from a dock that faces some wall, and a spot anywhere on its floor."""
    floor = Truth(world, RADIUS_M).floor.tolist()
    bearings = np.radians(np.arange(0, 360, 2))
    while True:
        x_m, y_m = spot = chance.choice(floor)
        ranges_m = world.cast(spot, spot, bearings, 0)
        range_m, heading = float(ranges_m.min()), float(bearings[ranges_m.argmin()])
        run_m = range_m - RADIUS_M - chance.uniform(*_GAP_M)
        if 0.5 < range_m < 0.8:
            break
    start = x_m + run_m * math.cos(heading), y_m + run_m * math.sin(heading)
    goal = complex(*chance.choice([at for at in floor[::20] if world.clearance(*at) > 0.25]))
    goal = (goal - complex(*start)) * complex(math.cos(heading), -math.sin(heading))
    moved = world.moved(start, heading_rad=heading)
    return replace(moved, things=[*moved.things, dock(0, 0, 0)]), [goal.real, goal.imag]


def trial(plan: Path, seed: int, physics: bool = True) -> Outcome:
    world, goal = from_a_dock(load_world(plan, RADIUS_M), random.Random(seed))
    robot = house_robot(world, seed, physics=physics)
    trip = Trip(board := VirtualBoard(robot), hosted=False)
    turned: list[float] = []  # when it was told to dock, and how far away it was
    states = ["time_limit"]

    def attend() -> None:
        if turned and not trip.firmware.busy:
            states.append(trip.firmware.state)
            board.at(board.time_s + 2, board.power_off)
            return
        if not turned and (board.time_s > _AWAY_S or not trip.firmware.busy):
            turned.extend((board.time_s, math.hypot(*robot.body.pose[:2])))
            trip.firmware.dock()
        board.at(board.time_s + 0.2, attend)

    board.at(2, lambda: trip.firmware.go_to(goal[0], goal[1]))
    board.at(3, attend)
    trip.drive(_MOST_S)
    return Outcome(states[-1], robot.battery.charging, turned[1], board.time_s - turned[0])


def measure(data: Path, pool: Pool) -> list[Row]:
    plans = sorted((data / "data" / "homes").glob("*/map.yaml"))
    runs = pool.starmap(trial, [(plans[seed % len(plans)], seed) for seed in _SEEDS], 1)
    docked = sum(run.state == "docked" and run.charging for run in runs)
    false = sum(run.state == "docked" and not run.charging for run in runs)
    away_m, seconds = np.median([(run.away_m, run.seconds) for run in runs], axis=0)
    return [
        Row("Docked within three tries", f"{docked} of {len(runs)}", "98"),
        Row("Said `docked`, and was not charging", str(false), "0"),
        Row("Median distance; time", f"{away_m:.1f} m; {seconds:.0f} s"),
    ]
