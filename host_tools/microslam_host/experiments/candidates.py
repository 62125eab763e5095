"""Yasuda, Oya and Hoshi's experiment: the candidate filter on two maps, with P from 1 to 30."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from microslam.geometry import Pose
from microslam.slam.candidates import CandidateFilter
from microslam_host import settings as robot_file
from microslam_host.experiments.scans import Sensors, sense, steer
from microslam_host.experiments.trials import Figures, Results, Study, mean, ratio, table
from microslam_host.simulator.world import World, box, polygon

_STEP_M = 0.1  # a cell; the paper steps every 0.02 m, which leaves most cells as they were
_RADIUS_M = 0.08 / math.tan(0.4)
_NOISE = 0.1
_SENSORS = Sensors(46, math.pi, 1.0, _NOISE, 0, _NOISE, _NOISE, 0.03)
_COUNTS = (1, 2, 3, 5, 10, 20, 30)
_WORLDS = {
    "islands": World(
        [
            *box(0, 0, 5, 5), *box(1.2, 1.2, 2.1, 2.1), *box(2.9, 1.2, 3.8, 2.1),
            *box(1.2, 2.9, 2.1, 3.8), *box(2.9, 2.9, 3.8, 3.8),
        ],
        [(4.4, 0.6), (4.4, 4.4), (2.5, 4.4), (2.5, 2.5), (0.6, 2.5), (0.6, 0.8)],
    ).moved((0.6, 0.6)),
    "zigzag": World(
        [
            *box(0, 0, 5, 5), *box(0, 1.2, 3.7, 1.4), *box(1.3, 2.6, 5, 2.8),
            *polygon((0, 3.9), (3.2, 3.7), (3.6, 3.9), (0, 4.1)),
        ],
        [(4.4, 0.6), (4.4, 2.0), (0.6, 2.0), (0.6, 3.3), (4.3, 3.3), (4.3, 4.5), (1.0, 4.5)],
    ).moved((0.6, 0.6)),
}  # fmt: skip


class Case(NamedTuple):
    world: str
    particles: int
    candidates: int  # 0 for odometry alone
    average: bool = False


@cache
def _poses(name: str) -> list[Pose]:
    return steer(_WORLDS[name].route, _STEP_M, _RADIUS_M)


def trial(case: Case, seed: int) -> Figures:
    """As in the paper, the particles move by odometry alone: nothing tracks or matches scans."""
    slam = {"cell_mm": 100, "seed": seed, "particles": case.particles, "average": case.average}
    slam["candidates"] = case.candidates or 1
    grid = CandidateFilter(robot_file.load(None, board="pico2", overrides={"slam": slam}))
    poses, settled = _poses(case.world), []
    for motion, scan in sense(_WORLDS[case.world], poses, _SENSORS, seed):
        grid.cloud.trace(scan, grid.cell_mm)
        if not case.candidates:
            grid.cloud.count = 0
        turn_rad = math.hypot(
            _NOISE * motion[2], _SENSORS.turn_rad_per_root_m * abs(motion[0]) ** 0.5
        )
        sigma = (_NOISE * abs(motion[0]), 0.0, turn_rad) if case.candidates else (0.0, 0.0, 0.0)
        before = grid.particles.poses()
        grid.step(motion, sigma, lambda: None)
        settled.append(before[grid.particles.parents[0]])
    misses = np.array(settled[1:])[:, :2] - np.array(poses[:-1])[:, :2]
    return {"rmse_m": np.sqrt((misses**2).sum(axis=1).mean())}


def run(study: Study) -> str:
    cases = [Case(name, 50, count) for name in _WORLDS for count in (0, *_COUNTS)]
    cases += [Case(name, 30, count) for name in _WORLDS for count in (1, 5, 20)]
    cases += [Case(name, 50, count, True) for name in _WORLDS for count in (5, 20)]
    results = study.run(trial, cases)

    def cells(case: Case) -> list[str]:
        errors_m = results[case]["rmse_m"]
        single_m = results[case._replace(candidates=1, average=False)]["rmse_m"]
        return [mean(errors_m), f"{errors_m.std():.3f}", ratio(errors_m, single_m)]

    first, second = _WORLDS
    rows = [
        [
            case.particles,
            f"{case.candidates or 'odometry'}{', averaged' * case.average}",
            *cells(case),
            *cells(case._replace(world=second)),
        ]
        for case in results
        if case.world == first
    ]
    header = [text for name in _WORLDS for text in (f"RMSE, {name}", "Spread", "Over P = 1")]
    tables = [table("Position error in metres", ["Particles", "P", *header], rows)]
    return study.report(tables, _plot(results))


def _plot(results: dict[Case, Results]) -> Figure:
    figure = Figure((12, 4), layout="constrained")
    for axes, name in zip(figure.subplots(1, 2), _WORLDS, strict=True):
        axes.boxplot([results[Case(name, 50, count)]["rmse_m"] for count in _COUNTS])
        axes.set(title=name, xlabel="candidates", ylabel="RMSE (m)", ylim=(0, None))
        axes.set_xticklabels([str(count) for count in _COUNTS])
    return figure
