"""The grid filter round a long corridor whose stretches look alike, under each resampler."""

import math
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

from microslam.geometry import Pose, between
from microslam.slam.grid import GridFilter
from microslam_host import robot_file
from microslam_host.experiments.scans import Rig, sense, steer
from microslam_host.experiments.trials import Bench, Results, mean, proportion, ratio, table
from microslam_host.virtual.world import World, box

_LENGTH_M, _WIDTH_M, _HALF_CORRIDOR_M = 16.0, 8.0, 0.7
_PILLAR_EVERY_M = 4.0
_RIG = Rig(120, 2 * math.pi, 2.5, 0, 0.02, 0.06, 0.05, 0.03)  # short-sighted, and it slips
_STEP_M = 0.21
_OVERLAP_M = 10.0
_CLOSED_M = 0.25
_RESAMPLERS = ("sir", "systematic", "gespir")


class Case(NamedTuple):
    resampler: str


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


def trial(case: Case, seed: int) -> dict[str, Any]:
    """The loop is closed if the robot ends where, by its own map, it had been a lap before."""
    slam = {"cell_mm": 100, "seed": seed, "resampler": case.resampler}
    grid = GridFilter(robot_file.load(None, board="pico", overrides={"slam": slam}))
    world, poses = corridor()
    passed = round(_OVERLAP_M / _STEP_M)
    marks: list[Pose] = []  # where each particle's ancestor was then
    for step, (motion, scan) in enumerate(sense(world, poses, _RIG, seed)):
        grid.track(motion, scan)
        grid.update(lambda: None)
        marks = [marks[parent] for parent in grid.particles.parents] if marks else []
        marks = grid.particles.poses() if step == passed else marks
    seen, true = between(marks[grid.particles.best()], grid.pose), between(poses[passed], poses[-1])
    gap_m = math.dist(seen[:2], true[:2])
    return {"gap_m": gap_m, "failed": float(gap_m > _CLOSED_M)}


def run(bench: Bench) -> str:
    results = bench.run(trial, [Case(name) for name in _RESAMPLERS])
    baseline = results[Case("systematic")]["failed"]
    rows = [
        [
            case.resampler,
            proportion(got["failed"]),
            ratio(got["failed"], baseline),
            mean(got["gap_m"]),
        ]
        for case, got in results.items()
    ]
    header = ["Resampler", "Loop left open", "Over systematic's", "Gap at the end (m)"]
    return bench.report([table("12 particles in a Pico's memory", header, rows)], _plot(results))


def _plot(results: dict[Case, Results]) -> Figure:
    figure = Figure((6, 4), layout="constrained")
    axes = figure.subplots()
    for case, figures in results.items():
        axes.ecdf(figures["gap_m"], label=case.resampler)
    axes.set(xlabel="gap at the end (m)", ylabel="share of the runs", xscale="log")
    axes.legend()
    return figure
