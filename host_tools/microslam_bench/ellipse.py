"""Whether the filter knows how sure it is: in real homes' plans, and round generated buildings."""

from functools import partial
from multiprocessing.pool import Pool
from pathlib import Path
from typing import NamedTuple

import numpy as np

from microslam_bench import Row, buildings
from microslam_bench.accuracy import fitted_error_m, spread
from microslam_bench.degraded import announced
from microslam_bench.exploring import visit
from microslam_host import settings as robot_file
from microslam_host.arrays import Floats
from microslam_host.mapping import Run
from microslam_host.runtimes.replay import replay
from microslam_host.simulator.body import RADIUS_M
from microslam_host.simulator.floor_plans import load_world

_HOME_SEEDS = (6, 7)  # The defaults were tuned on 1 to 5.
_BUILDINGS = range(6, 36)
_WITHIN_95 = 5.991


class Outcome(NamedTuple):
    inside: Floats  # for each update, 1 if the truth lay within the ellipse
    half_axes_m: Floats
    error_m: float
    doubted: bool
    left_open: bool


def judge(run: Run, truth: Floats) -> Outcome:
    """`truth` has rows of time_s, x_m and y_m, by the run's clock and in its frame."""

    def truth_at(rows: Floats) -> Floats:
        return np.column_stack([np.interp(rows[:, 0], truth[:, 0], truth[:, at]) for at in (1, 2)])

    live, path, doubts = run.live(), run.path(), run.doubts()
    errors, covariances = live[:, 1:3] - truth_at(live), live[:, [4, 5, 5, 6]].reshape(-1, 2, 2)
    squares = np.einsum("ni,nij,nj->n", errors, np.linalg.inv(covariances), errors)
    return Outcome(
        1.0 * (squares <= _WITHIN_95),
        np.sqrt(_WITHIN_95 * np.linalg.eigvalsh(covariances)[:, 1]),
        fitted_error_m(path[:, 1:3], truth_at(path)),
        bool(doubts),
        any(doubt.open for doubt in doubts),
    )


def in_a_building(seed: int) -> Outcome:
    log, truth = buildings.drive(buildings.building(seed), seed)
    slam = {"cell_mm": 100, "seed": seed}
    return judge(replay(log, robot_file.load(None, board="pico", overrides={"slam": slam})), truth)


def in_a_home(plan: Path, seed: int) -> Outcome:
    trip = visit(seed, load_world(plan, RADIUS_M), goals=0, keep=True).trip
    assert trip
    rows = trip.run.odometry()
    return judge(trip.run, np.column_stack([rows[:, 0], trip.truth(rows)[:, 1:3]]))


def measure(data: Path, pool: Pool) -> list[Row]:
    plans = sorted((data / "data" / "homes").glob("*/map.yaml"))
    homes = [
        one for seed in _HOME_SEEDS for one in pool.map(partial(in_a_home, seed=seed), plans, 1)
    ]
    loops, rows = pool.map(in_a_building, _BUILDINGS, 1), []
    for name, runs, most_m in (("Homes", homes, "0.15"), ("Buildings", loops, "")):
        inside = np.concatenate([run.inside for run in runs]).mean()
        half_axis_m = np.median(np.concatenate([run.half_axes_m for run in runs]))
        rows += [
            Row(f"{name}: updates with the truth in the ellipse", f"{inside:.1%}", "80 to 99.5 %"),
            Row(f"{name}: its longer half-axis, median", f"{half_axis_m:.3f} m", most_m),
            Row(f"{name}: ate_m", spread([run.error_m for run in runs])),
        ]
    return rows + announced([run[2:] for run in homes + loops])
