"""Exploring whole homes and then driving to goals in them, with no host and a Pico's memory."""

import math
import random
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from multiprocessing.pool import Pool
from pathlib import Path

import numpy as np

from microslam_bench import Row
from microslam_bench.accuracy import RECORDINGS
from microslam_host.arrays import Floats
from microslam_host.formats import exports
from microslam_host.runtimes.replay import replay
from microslam_host.simulator.board import VirtualBoard
from microslam_host.simulator.body import RADIUS_M
from microslam_host.simulator.floor_plans import load_world
from microslam_host.simulator.homes import home
from microslam_host.simulator.robot import VirtualRobot, pico_settings, standing
from microslam_host.simulator.trip import Trip
from microslam_host.simulator.truth import Truth
from microslam_host.simulator.world import Point, World

SEEDS = range(56, 106)  # The defaults were tuned, and faults were sought, on those below.
_GOALS = 4
_NEAR_M, _ENOUGH = 0.1, 0.98
_NEAREST_GOAL_M = 1.0  # A shorter way would say more of the tolerance than of the route.
_EXPLORING_S, _EXPLORING_S_PER_M2, _GOING_S = 300, 15, 400
_REST_S = 1.0
_REFUSALS = ("goal_blocked", "no_way", "stuck")


@dataclass
class Leg:
    """One task, by the truth. Its `state` is "unfinished" if its time ran out."""

    goal: Point
    state: str
    start_s: float
    seconds: float
    error_m: float  # from the goal, once at rest
    pose_error_m: float  # of the firmware's own pose, then
    driven_m: float
    shortest_m: float = math.nan

    @property
    def ratio(self) -> float:
        return self.driven_m / self.shortest_m

    @property
    def reached(self) -> bool:
        return self.state in ("arrived", "explored") and self.error_m <= _NEAR_M


@dataclass
class Record:
    world: World = field(repr=False)
    floor_m2: float
    exploring: Leg  # Its goal is home.
    sighted: float  # the share of the reachable floor that was in the true sensor's sight
    known: float  # the share of it for which `Robot.is_free` was true
    goals: list[Leg]
    out_of_reach: Leg | None
    touches: int
    unseen_touches: int
    least_clearance_m: float  # between the body's rim and any solid
    path: Floats = field(repr=False)  # rows of time_s, x_m, y_m and heading_rad, ten a second
    unsighted: Floats = field(repr=False)  # the floor's points that each share lacks
    unknown: Floats = field(repr=False)
    trip: Trip | None = field(repr=False)  # if it was kept

    @property
    def passed(self) -> bool:
        return self.exploring.reached and self.sighted >= _ENOUGH


class _Visit:
    """Its script runs between the firmware's steps, and yields while it waits for them."""

    def __init__(self, robot: VirtualRobot, seed: int, hosted: bool) -> None:
        self.robot = robot
        self.trip = Trip(VirtualBoard(self.robot), hosted=hosted)
        self.truth = Truth(robot.world, robot.body.radius_m)
        self.legs: list[Leg] = []
        self._random = random.Random(seed)

    def script(self, goals: int) -> Iterator[None]:
        firmware, truth = self.trip.firmware, self.truth
        yield from self._rest()
        limit_s = _EXPLORING_S + _EXPLORING_S_PER_M2 * truth.floor_m2
        yield from self._task(firmware.explore, (0.0, 0.0), limit_s)
        self.known = np.array([firmware.is_free(x, y) for x, y in truth.floor.tolist()])
        self.sighted = self._in_sight()
        for points in [truth.goals()] * goals + [truth.goals_out_of_reach()] * (goals > 0):
            yield from self._go_to_one_of(points)
        self.trip.board.power_off()

    def _go_to_one_of(self, points: Floats) -> Iterator[None]:
        start = self.robot.body.pose[:2]
        far = points[np.hypot(*(points - start).T) >= _NEAREST_GOAL_M]
        points = far if len(far) else points
        x_m, y_m = points[self._random.randrange(len(points))].tolist()
        yield from self._task(lambda: self.trip.firmware.go_to(x_m, y_m), (x_m, y_m), _GOING_S)
        self.legs[-1].shortest_m = self.truth.shortest_m(start, (x_m, y_m))

    def _task(self, order: Callable[[], bool], goal: Point, limit_s: float) -> Iterator[None]:
        board, firmware = self.trip.board, self.trip.firmware
        start_s = board.time_s
        order()
        while firmware.busy and board.time_s < start_s + limit_s:
            yield
        state, seconds = "unfinished" if firmware.busy else firmware.state, board.time_s - start_s
        firmware.cancel()
        yield from self._rest()
        path = self.robot.truth(np.arange(start_s, board.time_s, 0.1))[:, 1:3]
        errors_m = (math.dist(path[-1], point) for point in (goal, firmware.pose[:2]))
        driven_m = float(np.hypot(*np.diff(path, axis=0).T).sum())
        self.legs.append(
            Leg(goal, state, start_s, seconds, next(errors_m), next(errors_m), driven_m)
        )

    def _rest(self) -> Iterator[None]:
        until_s = self.trip.board.time_s + _REST_S
        while self.trip.board.time_s < until_s:
            yield

    def _in_sight(self) -> np.ndarray:
        ranger, (_, x_m, y_m, heading) = self.robot.settings["ranger"], self.robot.truth()[::10].T
        mount = complex(ranger["x_mm"], ranger["y_mm"]) / 1000 * np.exp(1j * heading)
        sensor = np.column_stack([x_m + mount.real, y_m + mount.imag])
        range_mm = min(ranger["max_range_mm"], self.robot.lidar.RANGE_MM[1])
        return self.truth.in_sight(sensor, range_mm / 1000)


def visit(
    seed: int, place: World | VirtualRobot | None = None, goals: int = _GOALS, keep: bool = False
) -> Record:
    """Explore a world, a robot's, or else the seed's home; then go to `goals` goals.

    The last is one more, and out of reach. With `keep`, the record holds the hosted trip.
    """
    if not isinstance(place, VirtualRobot):
        place = VirtualRobot(pico_settings(), place or home(seed), seed=seed, pilot=standing)
    stay, world = _Visit(place, seed, hosted=keep), place.world
    script, trip, body = stay.script(goals), stay.trip, stay.robot.body
    trip.board.on_sleep = lambda: next(script, None)
    trip.drive(math.inf)
    path, floor = stay.robot.truth()[::10], stay.truth.floor
    return Record(
        world=world,
        floor_m2=stay.truth.floor_m2,
        exploring=stay.legs[0],
        sighted=float(stay.sighted.mean()),
        known=float(stay.known.mean()),
        goals=stay.legs[1:-1],
        out_of_reach=stay.legs[-1] if goals else None,
        touches=body.touches,
        unseen_touches=body.unseen_touches,
        least_clearance_m=min(world.clearance(x, y) for x, y in path[:, 1:3]) - body.radius_m,
        path=path,
        unsighted=floor[~stay.sighted],
        unknown=floor[~stay.known],
        trip=trip if keep else None,
    )


def recorded_world(data: Path, name: str) -> World:
    """A real recording, replayed and exported as a Nav2 map."""
    with tempfile.TemporaryDirectory(prefix="microslam-") as folder:
        exports.write_all(replay(*RECORDINGS[name].load(data, seed=1)), folder, ["nav2"])
        return load_world(Path(folder, "map.yaml"), RADIUS_M)


def measure(data: Path, pool: Pool) -> list[Row]:
    records = pool.map(visit, SEEDS, chunksize=1)
    rows = summarise(records)
    for name in ("house", "rover"):
        record = visit(SEEDS[0], recorded_world(data, name), goals=0)
        leg = record.exploring
        said = (
            f"{leg.state} in {leg.seconds:.0f} s; {record.sighted:.1%} in sight, "
            f"{record.known:.1%} known; {leg.error_m:.2f} m from home; {record.touches} touches"
        )
        rows.append(Row(f"The map of {name}, {record.floor_m2:.0f} m²", said, "98%, 0.1 m, 0"))
    return rows


def summarise(records: list[Record]) -> list[Row]:
    goals = [leg for record in records for leg in record.goals]
    barred = [record.out_of_reach for record in records if record.out_of_reach]
    ratios = [leg.ratio for leg in goals if leg.reached]

    def count(results: list[bool]) -> str:
        return f"{sum(results)} of {len(results)}"

    def shares(values: list[float]) -> str:
        return f"{np.median(values):.1%} ({min(values):.1%})"

    minutes = [record.exploring.seconds / 60 for record in records]
    return [
        Row("Saw 98%, ended and came home to 0.1 m", count([r.passed for r in records]), "49"),
        Row("Floor in sight, median (least)", shares([r.sighted for r in records]), "98%"),
        Row("Floor known as free, median (least)", shares([r.known for r in records])),
        Row("Minutes to explore, median (most)", f"{np.median(minutes):.1f} ({max(minutes):.1f})"),
        Row("Touches", str(sum(r.touches + r.unseen_touches for r in records)), "0"),
        Row("Least clearance", f"{min(r.least_clearance_m for r in records):.3f} m"),
        Row("Goals reached to 0.1 m", count([leg.reached for leg in goals]), "198"),
        Row("Their paths over the shortest, mean", f"{np.mean(ratios):.2f}", "1.2"),
        Row("Goals out of reach given up", count([x.state in _REFUSALS for x in barred]), "all"),
    ]
