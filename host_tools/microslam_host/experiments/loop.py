"""The grid filter in places that look alike: a long loop to close, and rooms not to mix up."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure
from scipy.spatial.distance import pdist

from microslam.geometry import Pose, between, compose
from microslam.slam.grid.filter import GridFilter
from microslam_host import settings as robot_file
from microslam_host.experiments.scans import Sensors, sense, steer
from microslam_host.experiments.trials import Figures, Results, Study, mean, proportion, table
from microslam_host.simulator.world import World, box

_LENGTH_M, _WIDTH_M, _HALF_CORRIDOR_M = 16.0, 8.0, 0.7
_PILLAR_EVERY_M = 4.0
_SENSORS = Sensors(120, 2 * math.pi, 2.5, 0, 0.02, 0.06, 0.05, 0.03)  # short-sighted, and it slips
_STEP_M = 0.21
_OVERLAP_M = 10.0
_CLOSED_M = 0.25
_ROOMS, _ROOM_M, _DOOR_M = 6, 3.0, (0.3, 1.2)
_TOGETHER_M, _APART_M = 0.5, 2.0
_RESAMPLERS = ("sir", "systematic", "gespir")


class Case(NamedTuple):
    resampler: str
    particles: int = 12


@cache
def corridor() -> tuple[World, list[Pose]]:
    """One lap and a stretch more. Every pillar is like every other."""
    half = _HALF_CORRIDOR_M
    walls = box(-half, -half, _LENGTH_M + half, _WIDTH_M + half)
    walls += box(half, half, _LENGTH_M - half, _WIDTH_M - half)
    for x_m in np.arange(2, _LENGTH_M, _PILLAR_EVERY_M).tolist():
        walls += box(x_m, -half, x_m + 0.3, 0.25 - half)
        walls += box(x_m, _WIDTH_M + half - 0.25, x_m + 0.3, _WIDTH_M + half)
    route = [(_LENGTH_M, 0.0), (_LENGTH_M, _WIDTH_M), (0, _WIDTH_M), (0, 0), (_OVERLAP_M, 0)]
    return World(walls, route), steer(route, _STEP_M, 0.35)


@cache
def rooms() -> tuple[World, list[Pose]]:
    """Identical rooms along a corridor. The robot goes round each, and then back to the start."""
    half, (left, right) = _HALF_CORRIDOR_M, _DOOR_M
    walls, route = box(-half, -half, _ROOMS * _ROOM_M, half + _ROOM_M), []
    walls += box(-half, half, 0, half + _ROOM_M)
    for x_m in (_ROOM_M * room for room in range(_ROOMS)):
        walls += box(x_m, half, x_m + left, half + 0.1)
        walls += box(x_m + right, half, x_m + _ROOM_M, half + 0.1)
        walls += box(x_m + _ROOM_M - 0.1, half, x_m + _ROOM_M, half + _ROOM_M)
        walls += box(x_m + 1.4, half + 1.3, x_m + 1.7, half + 1.7)
        stops = [(0.75, 0), (0.75, 3.1), (2.3, 3.1), (2.3, 1.45), (0.6, 1.45), (0.75, -0.1)]
        route += [(x_m + x, y) for x, y in stops]
    return World(walls, [*route, (0, 0)]), steer([*route, (0, 0)], _STEP_M, 0.3)


def drive(case: Case, seed: int, world: World, poses: list[Pose]) -> list[Pose]:
    """The path as the filter has it in the end."""
    slam = {"cell_mm": 100, "seed": seed, **case._asdict()}
    grid = GridFilter(robot_file.load(None, board="pico", overrides={"slam": slam}))
    history = []
    for motion, scan in sense(world, poses, _SENSORS, seed):
        if grid.track(motion, scan):
            grid.update(lambda: None)
        history.append((grid.anchor[0], between(grid.anchor[1], grid.pose)))
    grid.hurry(lambda: None)
    return [compose(grid.graph.pose(node), offset) for node, offset in history]


def trial(case: Case, seed: int) -> Figures:
    """The loop is closed if the robot ends where, by its own map, it had been a lap before.

    Rooms are mixed up if two spots that lie far apart are put together.
    """
    world, poses = corridor()
    path, passed = drive(case, seed, world, poses), round(_OVERLAP_M / _STEP_M)
    seen, true = between(path[passed], path[-1]), between(poses[passed], poses[-1])
    gap_m = math.dist(seen[:2], true[:2])
    ours, truth = (
        pdist(np.array(rows)[:, :2]) for rows in (drive(case, seed, *rooms()), rooms()[1])
    )
    mixed = ((ours < _TOGETHER_M) & (truth > _APART_M)).any()
    return {"gap_m": gap_m, "failed": float(gap_m > _CLOSED_M), "mixed": float(mixed)}


def run(study: Study) -> str:
    results = study.run(trial, [*map(Case, _RESAMPLERS), Case("gespir", 1)])
    rows = [
        [*case, proportion(got["failed"]), mean(got["gap_m"]), proportion(got["mixed"])]
        for case, got in results.items()
    ]
    header = ["Resampler", "Particles", "Loop left open", "Gap at the end (m)", "Rooms mixed up"]
    return study.report([table("In a Pico's memory", header, rows)], _plot(results))


def _plot(results: dict[Case, Results]) -> Figure:
    figure = Figure((6, 4), layout="constrained")
    axes = figure.subplots()
    for case, figures in results.items():
        axes.ecdf(figures["gap_m"], label=f"{case.resampler}, {case.particles}")
    axes.set(xlabel="gap at the end (m)", ylabel="share of the runs", xscale="log")
    axes.legend()
    return figure
