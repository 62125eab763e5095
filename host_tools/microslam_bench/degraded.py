"""The real recordings as cheaper and unluckier robots would have made them."""

import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from itertools import combinations
from multiprocessing.pool import Pool
from pathlib import Path
from typing import NamedTuple

import numpy as np

from microslam.settings import SlamSettings
from microslam_bench import Row
from microslam_bench.accuracy import scorer, spread
from microslam_host.arrays import Floats
from microslam_host.experiments.trials import proportion
from microslam_host.paths import BOARDS
from microslam_host.runtimes.replay import prepare, replay

_SEEDS = range(6, 16)  # The defaults were tuned on 1 to 5.
_LEAST_SHARE = 0.95  # A run that places fewer of its scans is judged as if it had no map:
_NO_MAP_M = 20.0
_WRONG_M = 0.5
_VARIANTS: dict[str, Callable[[SlamSettings], SlamSettings]] = {
    "The defaults": lambda slam: slam,
    "1 particle": lambda slam: {**slam, "particles": 1},
    "Systematic resampling": lambda slam: {**slam, "resampler": "systematic"},
}


class Copy(NamedTuple):
    folder: str
    kind: str
    target: str = ""
    peer: str = ""
    worst_m: float = 0.0  # If it has such a limit, the variants are compared on it.
    robot: str = ""


class Outcome(NamedTuple):
    path: Floats | None
    doubted: bool
    left_open: bool


_COPIES = (
    Copy("doorway", "reach6", "0.08", worst_m=0.15),
    Copy("doorway", "reach3.5", "0.08", worst_m=0.15),
    Copy("doorway", "no_odometry", "0.20", worst_m=0.5),
    Copy("aces", "", "0.14", worst_m=0.2),
    Copy("orebro", "", "0.14", worst_m=0.2),
    Copy("aces", "reach6", "0.20", worst_m=0.4),
    Copy("orebro", "reach6", "0.20", worst_m=0.4),
    Copy("aces", "reach6", "0.30", worst_m=0.5, robot="pico_ld19"),
    Copy("intel", "reach3.5", "0.15", "GMapping 1.3", worst_m=0.3),
    Copy("aces", "reach3.5"),
    Copy("orebro", "reach3.5"),
    Copy("belgioioso", ""),
    Copy("belgioioso", "reach6"),
    Copy("belgioioso", "reach3.5"),
    Copy("intel", "", "0.07", "GMapping 0.072"),
    Copy("intel", "reach6", "0.12", "GMapping 0.35"),
    Copy("intel", "noisy", "0.10", "GMapping 0.10"),
    Copy("intel", "bump", "0.10", "GMapping 13"),
    Copy("fr079", "noisy", "0.10"),
    Copy("fr079", "stall", "0.10"),
    Copy("fr079", "bump", "0.10"),
    Copy("fr079", "no_odometry", "0.25", "GMapping 6.7"),
)
_AGAIN = (
    Copy("rover", "again", "0.10"),
    Copy("mines", "again", "0.10"),
    Copy("olin", "again", "0.10"),
    Copy("rover30", "again", "0.5"),
)


def degrade(data: Path, folder: str, kind: str, seed: int, target: Path) -> Path:
    """The log of a copy that the shared tool has made; with no `kind`, the recording's own."""
    source = data / "data" / folder
    if kind:
        tool = data / "tools" / "degrade.py"
        command = [sys.executable, "-B", tool, source, target, kind, "--seed", str(seed)]
        subprocess.run([str(word) for word in command], check=True)
    return (target if kind else source) / "scans.clf.gz"


def outcomes(data: Path, copy: Copy, seed: int) -> list[Outcome]:
    """With the defaults, and then with the other variants if the copy has a limit."""
    robot = BOARDS / "robots" / f"{copy.robot}.toml" if copy.robot else None
    with tempfile.TemporaryDirectory(prefix="microslam-") as scratch:
        path = degrade(data, copy.folder, copy.kind, seed, Path(scratch))
        cell_mm = None if copy in _AGAIN else 100
        log, settings = prepare(path, robot, "pico", cell_mm=cell_mm, seed=seed)
    found = []
    for change in list(_VARIANTS.values())[: None if copy.worst_m else 1]:
        run = replay(log, {**settings, "slam": change(settings["slam"])})
        rows, doubts = run.path(), run.doubts()
        whole = rows[rows[:, 0].argsort()] if len(rows) >= _LEAST_SHARE * len(log.steps) else None
        found.append(Outcome(whole, bool(doubts), any(doubt.open for doubt in doubts)))
    return found


def error_m(data: Path, path: Floats | None, other: Floats | None) -> float:
    if path is None or other is None:
        return _NO_MAP_M
    try:
        return float(scorer(data).absolute_error(path, other))
    except SystemExit:  # They have too few stamps in common.
        return _NO_MAP_M


def announced(runs: list[tuple[float, bool, bool]]) -> list[Row]:
    """From each run's error, whether it had a doubt, and whether one stayed open."""
    wrong = [doubted for off_m, doubted, _ in runs if off_m > _WRONG_M]
    right = [left_open for off_m, _, left_open in runs if off_m <= _WRONG_M]
    return [
        Row("Runs over 0.5 m off that had a doubt", f"{sum(wrong)} of {len(wrong)}", "all"),
        Row("Other runs with a doubt left open", f"{sum(right)} of {len(right)}", "a tenth"),
    ]


def measure(data: Path, pool: Pool) -> list[Row]:
    rows, judged, compared = [], [], []
    for copy in _COPIES:
        reference = scorer(data).read_tum(data / "data" / copy.folder / "reference.tum")
        runs = pool.map(partial(outcomes, data, copy), _SEEDS, 1)
        errors_m = np.array([[error_m(data, one.path, reference) for one in run] for run in runs])
        name = ", ".join(filter(None, (copy.folder, copy.kind, copy.robot)))
        target = f"{copy.target} ({copy.worst_m})" if copy.worst_m else copy.target
        rows.append(Row(f"{name}: ate_m", spread(errors_m[:, 0].tolist()), target, copy.peer))
        judged += [(off[0], *run[0][1:]) for off, run in zip(errors_m, runs, strict=True)]
        compared += [errors_m / copy.worst_m] if copy.worst_m else []
    for copy in _AGAIN:
        paths = [run[0].path for run in pool.map(partial(outcomes, data, copy), _SEEDS[:9], 1)]
        spreads_m = [
            max(error_m(data, *pair) for pair in combinations(paths[first : first + 3], 2))
            for first in range(0, len(paths), 3)
        ]
        rows.append(Row(f"{copy.folder}, again: spread_m", spread(spreads_m), copy.target))
    return rows + announced(judged) + _compare(np.concatenate(compared))


def _compare(shares: Floats) -> list[Row]:
    """From a column for each variant, of errors as shares of their limits."""
    rows = []
    for at, name in enumerate(_VARIANTS):
        rows.append(Row(f"{name}: runs over their limit", proportion(1.0 * (shares[:, at] > 1))))
        if at:
            ratios = np.log(shares[:, 0] / shares[:, at])
            doubt = 2 * ratios.std(ddof=1) / len(ratios) ** 0.5
            mean, low, high = np.exp(ratios.mean() + np.array([0, -doubt, doubt]))
            rows.append(
                Row("The defaults' error over its", f"{mean:.2f} ({low:.2f} to {high:.2f})")
            )
    return rows
