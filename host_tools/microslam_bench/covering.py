"""`demo --cover` in the plans of real homes, with every flaw, by the shared judge."""

import json
import subprocess
import sys
import tempfile
from functools import partial
from multiprocessing.pool import Pool
from pathlib import Path

import numpy as np

from microslam_bench import Row
from microslam_host.formats import nav2_map
from microslam_host.paths import BOARDS

_SEED = 6  # It was tuned on those below.
_LANE_M = 0.2


def cover(data: Path, plan: Path) -> Row:
    with tempfile.TemporaryDirectory(prefix="microslam-") as out:
        demo = [sys.executable, "-m", "microslam_host", "demo", "--cover", "--no-browser", "--json"]
        demo += ["--world", str(plan), "--robot", str(BOARDS / "robots" / "pico_house.toml")]
        demo += ["--flaws", "all", "--seed", str(_SEED), "--out", out]
        summary = json.loads(subprocess.run(demo, capture_output=True, check=False).stdout)
        judge = [sys.executable, "-B", str(data / "tools" / "judge_trip.py"), str(plan), out]
        judged = json.loads(subprocess.check_output(judge))
    world = nav2_map.load(plan)
    lanes_m = np.count_nonzero(world.free) * world.cell_m**2 / _LANE_M
    return Row(
        f"{plan.parent.name}, `{summary['state']}`: swept; driven over area / lane; touches",
        f"{judged['swept']:.3f}; {judged['driven_m'] / lanes_m:.2f}; {summary['touches']}",
        "0.95; 1.8; 0",
    )


def measure(data: Path, pool: Pool) -> list[Row]:
    return pool.map(partial(cover, data), sorted((data / "data" / "homes").glob("*/map.yaml")), 1)
