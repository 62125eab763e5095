"""Thirty days in one home, whose furniture moves, with restarts and power cuts."""

import math
import random
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from multiprocessing.pool import Pool
from pathlib import Path
from typing import NamedTuple

from microslam.geometry import ORIGIN
from microslam_bench import Row
from microslam_host import Place, simulate
from microslam_host.client.virtual import SimulatedRobot
from microslam_host.formats import saved_map
from microslam_host.paths import BOARDS
from microslam_host.simulator.body import RADIUS_M
from microslam_host.simulator.floor_plans import load_world
from microslam_host.simulator.things import dock
from microslam_host.simulator.truth import Truth
from microslam_host.simulator.world import Point, box

_DAYS, _SEED = 30, 6
_HOMES = ("birch", "fir")
_PIECES, _MOVED, _HALF_M = 5, 2, 0.2  # of furniture; each day; half a side
_CUT_EVERY_DAYS = 3
_TASK_S = 600


class Day(NamedTuple):
    reached: int  # of the three places
    docked: bool
    off_m: float  # from a place, at the worst
    map_bytes: int
    cell_mm: int


class Home:
    def __init__(self, plan: Path, flash: Path, seed: int) -> None:
        self._plan, self._flash, self._chance = plan, flash, random.Random(seed)
        self._seed = seed  # It also decides the robot's flaws, which stay.
        self._world = world = load_world(plan, RADIUS_M)
        spots = [(x, y) for x, y in Truth(world, RADIUS_M).goals().tolist()]
        self._open = [at for at in spots if world.clearance(*at) > 0.6 and math.hypot(*at) > 1]
        self._places: dict[str, Point] = {}
        roomy = [at for at in self._chance.sample(spots, 300) if world.clearance(*at) > 0.3]
        for name in ("kitchen", "hall", "study"):  # as far apart as can be
            others = [(0.0, 0.0), *self._places.values()]
            self._places[name] = max(roomy, key=lambda at: min(math.dist(at, o) for o in others))
        self._furniture: list[Point] = []
        self._pose = ORIGIN
        self._move_furniture()

    def move_in(self) -> None:
        with self._switch_on() as robot:
            robot.explore()
            robot.wait()
            robot.put_place(Place("dock", "dock", 0, 0, 0))
            for name, spot in self._places.items():
                # An owner names what the map shows, so the truth is wherever that is at first.
                robot.put_place(Place(name, "spot", *spot))
                robot.go_to(name)
                robot.wait()
                self._places[name] = robot.true_pose[:2]
            robot.dock()
            robot.wait()
            robot.maps.use(robot.save())
            self._pose = robot.true_pose

    def days(self, count: int) -> Iterator[Day]:
        for day in range(count):
            self._move_furniture()
            if day % _CUT_EVERY_DAYS == 1:
                with self._switch_on() as robot:
                    robot.go_to("study")
                    robot.sleep(self._chance.uniform(10, 40))
                    self._pose = robot.true_pose
            with self._switch_on() as robot:
                errors_m = [self._visit(robot, name) for name in self._places]
                robot.dock()
                docked = robot.wait(_TASK_S) == "docked"
                robot.sleep(25)  # It saves by itself.
                self._pose = robot.true_pose
            (path,) = self._flash.glob("*.msm")
            reached = [error_m for error_m in errors_m if error_m is not None]
            cell_mm = saved_map.load(path).board_map.cell_mm
            yield Day(len(reached), docked, max(reached, default=0), path.stat().st_size, cell_mm)

    def _visit(self, robot: SimulatedRobot, name: str) -> float | None:
        robot.go_to(name)
        arrived = robot.wait(_TASK_S) == "arrived"
        return math.dist(robot.true_pose[:2], self._places[name]) if arrived else None

    def _move_furniture(self) -> None:
        del self._furniture[:_MOVED]
        for at in self._chance.sample(self._open, len(self._open)):
            taken = [self._pose[:2], *self._places.values(), *self._furniture]
            if len(self._furniture) < _PIECES and min(math.dist(at, o) for o in taken) > 0.9:
                self._furniture.append(at)

    def _switch_on(self) -> SimulatedRobot:
        walls = list(self._world.walls)
        for x, y in self._furniture:
            walls += box(x - _HALF_M, y - _HALF_M, x + _HALF_M, y + _HALF_M)
        world = replace(self._world, walls=walls, things=[dock(*ORIGIN)])
        return simulate(
            world, BOARDS / "robots" / "pico_house.toml", storage=self._flash, start=self._pose,
            seed=self._seed, flaws="all",
        )  # fmt: skip


def live(plan: Path, seed: int = _SEED, days: int = _DAYS) -> list[Day]:
    with tempfile.TemporaryDirectory(prefix="microslam-") as flash:
        home = Home(plan, Path(flash), seed)
        home.move_in()
        return list(home.days(days))


def measure(data: Path, pool: Pool) -> list[Row]:
    plans, rows = [data / "data" / "homes" / name / "map.yaml" for name in _HOMES], []
    for name, days in zip(_HOMES, pool.map(live, plans, 1), strict=True):
        good = sum(day.reached == 3 and day.docked for day in days)
        sizes = "; ".join(f"{days[at].map_bytes:,}" for at in (0, 9, 19, -1))
        rows += [
            Row(f"{name}: days with three places and the dock", f"{good} of {len(days)}", "30"),
            Row("Farthest from a place", f"{max(day.off_m for day in days):.2f} m", "0.15 m"),
            Row("The map's bytes on days 1, 10, 20 and 30", sizes, "level"),
        ]
    return rows
