"""Dividing into rooms the maps that a flawed robot makes of real homes, by the shared judge."""

import json
import subprocess
import sys
import tempfile
from functools import partial
from multiprocessing.pool import Pool
from pathlib import Path

import numpy as np

from microslam_bench import Row
from microslam_host.paths import BOARDS

_SEED = 11  # The defaults were tuned on seed 1, in these same homes.


def agreement(data: Path, home: Path) -> float:
    plan, robot = str(home / "map.yaml"), str(BOARDS / "robots" / "pico_house.toml")
    with tempfile.TemporaryDirectory(prefix="microslam-") as out:
        demo = [sys.executable, "-m", "microslam_host", "demo", "--no-browser", "--flaws", "all"]
        demo += ["--world", plan, "--robot", robot, "--seed", str(_SEED), "--out", out]
        subprocess.run(demo, capture_output=True, check=False)  # A partial map counts too.
        judge = [sys.executable, "-B", str(data / "tools" / "judge_trip.py"), plan, out]
        return float(json.loads(subprocess.check_output(judge))["rooms"])


def measure(data: Path, pool: Pool) -> list[Row]:
    homes = sorted(path.parent for path in (data / "data" / "homes").glob("*/rooms.png"))
    scores = pool.map(partial(agreement, data), homes, 1)
    rows = [Row(home.name, f"{score:.2f}") for home, score in zip(homes, scores, strict=True)]
    return [*rows, Row("Intersection over union, mean", f"{np.mean(scores):.2f}", "0.80")]
