"""Exploring the plans of real homes, kindly and then with every flaw, by the shared judge."""

import json
import math
import random
import subprocess
import sys
import tempfile
from dataclasses import replace
from functools import partial
from multiprocessing.pool import Pool
from pathlib import Path
from typing import NamedTuple

import numpy as np

from microslam_bench import Row
from microslam_bench.exploring import Record, visit
from microslam_host import settings as robot_file
from microslam_host.formats import exports
from microslam_host.paths import BOARDS
from microslam_host.settings import memory
from microslam_host.simulator.body import RADIUS_M
from microslam_host.simulator.flaws import named_flaws
from microslam_host.simulator.floor_plans import load_world
from microslam_host.simulator.robot import VirtualRobot, standing
from microslam_host.simulator.truth import Truth
from microslam_host.simulator.world import Thing, World

_SEEDS = range(11, 16)  # The defaults were tuned, and faults were sought, on those below.
_SIDES_M = {"rug": [(1.2, 0.8)] * 2, "sill": [(0.9, 0.08)] * 3, "shoe": [(0.27, 0.1)] * 2}


class Outcome(NamedTuple):
    record: Record
    seen: float

    @property
    def passed(self) -> bool:
        return self.seen >= 0.98 and self.record.exploring.error_m <= 0.1


def littered(world: World, seed: int) -> World:
    """With two rugs, three sills and two shoes, on open floor and away from the start."""
    chance, things = random.Random(seed), []
    spots = [at for at in Truth(world, RADIUS_M).floor.tolist() if math.hypot(*at) > 1]
    spots = [at for at in chance.sample(spots, 400) if world.clearance(*at) > 0.55]
    for kind, sides in _SIDES_M.items():
        for side_m in sides:
            (x, y), (wide, deep) = chance.choice(spots), side_m[:: chance.choice((1, -1))]
            things.append(Thing(kind, (x - wide / 2, y - deep / 2, x + wide / 2, y + deep / 2)))
    return replace(world, things=things)


def house_robot(world: World, seed: int, flaws: str = "all", physics: bool = True) -> VirtualRobot:
    settings = robot_file.load(BOARDS / "robots" / "pico_house.toml")
    memory.impose(settings, settings["ranger"]["beams"], "pico_house")
    return VirtualRobot(
        settings, world, seed=seed, flaws=named_flaws(flaws), pilot=standing, physics=physics
    )


def explore(data: Path, flawed: bool, plan: Path, seed: int, goals: int = 0) -> Outcome:
    world = load_world(plan, RADIUS_M)
    if flawed:
        robot = house_robot(littered(world, seed), seed)
    else:
        robot = house_robot(world, seed, "none", physics=False)
    record = visit(seed, robot, goals, keep=True)
    assert record.trip
    with tempfile.TemporaryDirectory(prefix="microslam-") as out:
        exports.write_all(record.trip.run, out)
        time_s, x_m, y_m, _ = record.path.T
        np.savetxt(f"{out}/truth.tum", np.c_[time_s, x_m, y_m], "%f %f %f 0 0 0 0 1")
        judge = [sys.executable, "-B", str(data / "tools" / "judge_trip.py"), str(plan), out]
        seen = json.loads(subprocess.check_output(judge))["seen"]
    return Outcome(record, seen)


def _outcome(data: Path, flawed: bool, plan: Path, seed: int) -> Outcome:
    record, seen = explore(data, flawed, plan, seed, goals=2 * flawed)
    return Outcome(replace(record, trip=None), seen)


def measure(data: Path, pool: Pool) -> list[Row]:
    plans, rows = sorted((data / "data" / "homes").glob("*/map.yaml")), []
    cases = [(plan, seed) for seed in _SEEDS for plan in plans]
    for name, flawed in (("No flaws", False), ("All flaws, MuJoCo, littered", True)):
        runs = pool.starmap(partial(_outcome, data, flawed), cases, 1)
        records, passed = [run.record for run in runs], sum(run.passed for run in runs)
        false = sum(run.record.exploring.state == "explored" and run.seen < 0.95 for run in runs)
        minutes = [record.exploring.seconds / 60 for record in records]
        rows += [
            Row(f"{name}: saw 98 % and came home", f"{passed} of {len(runs)}", "43 or 45"),
            Row("Said `explored` with under 95 % seen", str(false), "0"),
            Row("Touches of what the LiDAR can see", str(sum(r.touches for r in records)), "0"),
            Row("Minutes, median (most)", f"{np.median(minutes):.1f} ({max(minutes):.1f})"),
        ]
        if goals := [leg.reached for record in records for leg in record.goals]:
            rows.append(Row("Goals reached to 0.1 m", f"{sum(goals)} of {len(goals)}", "98 %"))
    return rows
