"""The kernels' results against geometry, and their bounds against hostile input."""

import math
import os
import random

import micropython
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from firmware.slam.rig import scan_from, settings_with
from microslam.buffers import BIAS, ptr16, words
from microslam.geometry import ORIGIN, between
from microslam.sensing.scan import Scan, ScanBuilder
from microslam.sensing.sweep import Sweep
from microslam.slam import filters
from microslam.slam.maps.solver import _scaled
from microslam_host import settings as robot_file


@micropython.viper
def _one_past(buffer: ptr16, index: int) -> int:
    return buffer[index]


@pytest.mark.parametrize("index", [4, -1])
def test_the_kernels_are_checked_here(index):
    assert os.environ["MICROSLAM_CHECK_KERNELS"] == "1"
    with pytest.raises(IndexError):
        _one_past(words(4), index)


def mapped(**slam):
    grid = filters.create(settings_with(**slam))
    for _ in range(3):
        grid.track(ORIGIN, scan_from(ORIGIN))
        grid.update(lambda: None)
    return grid


@given(st.integers(-(2**30), 2**30), st.integers(-(2**30), 2**30), st.integers(1, 2**30))
def test_scaling_is_good_to_12_bits_or_saturates(a, b, c):
    exact = max(-(2**28), min(2**28, a * b / c))
    assert _scaled(a, b, c) == pytest.approx(exact, rel=2**-10, abs=2)


@pytest.mark.parametrize("cell_mm", [25, 50, 100])
@pytest.mark.parametrize("pose", [(0.06, -0.05, 0.03), (-0.05, 0.02, -0.04), (0.5, 0.4, 2.5)])
def test_a_match_is_good_to_a_small_part_of_a_cell(cell_mm, pose):
    grid = mapped(cell_mm=cell_mm)
    grid.cloud.trace(scan_from(pose), cell_mm)
    grid.matcher.select(96)
    grid.matcher.trust(0.5, 0.5)
    start = (pose[0] - 0.06, pose[1] + 0.05, pose[2] - 0.03)
    x_m, y_m, turn = between(pose, grid.matcher.match(grid.root, start, 6, 4))
    assert math.hypot(x_m, y_m) < 0.008 and abs(turn) < 0.005
    assert grid.matcher.fit() > 0.9


def test_an_owner_can_ask_where_the_walls_are():
    grid = mapped()
    assert grid.is_wall(3.0, 0.3) and grid.is_wall(0.5, -1.0)
    assert not any(grid.is_wall(*at) for at in [(1, 0), (2.8, 0.3), (1e9, 0), (math.nan, 0)])


def hostile_sweep(chance, sweep):
    sweep.count = chance.choice([0, 1, 2, 3, 50, len(sweep.angles)])
    pattern, base = chance.randrange(4), chance.choice([1, 30, 900, 12_400, 29_999, 65_535])
    for at in range(sweep.count):
        sweep.angles[at] = [at * 65536 // sweep.count, chance.randrange(65536), 0, at][pattern]
        jitter = chance.choice([0, 0, chance.randrange(-40, 40), chance.randrange(65536)])
        sweep.ranges_mm[at] = (base + jitter) & 0xFFFF


@pytest.mark.parametrize(
    "tables",
    [
        {"slam": {"cell_mm": 10}},
        {"slam": {"cell_mm": 500}},
        {"slam": {"filter": "candidates"}},
        {"slam": {"filter": "landmarks"}},
        {"slam": {"mode": "extend"}},
        {"ranger": {"model": "vl53l1x", "max_range_mm": 30_000}},
    ],
    ids=str,
)
@settings(max_examples=12)
@given(seed=st.integers(0, 2**32))
def test_no_scan_and_no_pose_takes_a_kernel_outside_its_buffers(tables, seed):
    chance, robot = random.Random(seed), robot_file.load(None, overrides=tables)
    robot["slam"]["particles"], robot["board"]["map_bytes"] = 3, chance.choice([2000, 60_000])
    robot["ranger"].update(beams=700, min_range_mm=0, x_mm=chance.choice([0, 1000, -1000]))
    slam, builder, sweep = filters.create(robot), ScanBuilder(robot["ranger"]), Sweep(700)
    for step in range(12):
        hostile_sweep(chance, sweep)
        size = chance.choice([0, 0.3, 0.3, 0.3, 20, 102, 1e4, 1e9])
        motion = tuple(chance.uniform(-size, size) for _ in range(3))
        if step == 6 and hasattr(slam, "resume"):
            slam.resume(motion)
        if slam.track(motion, builder.build(sweep, motion)):
            slam.update(lambda: None)
        assert np.isfinite(slam.pose).all()
        assert slam.particles.weights.sum() == pytest.approx(1, abs=1e-4)


def test_points_at_the_very_limits_of_a_scan_are_safe():
    grid, scan = mapped(cell_mm=500), Scan(400)
    corners = [1, 2 * BIAS - 1, BIAS, BIAS + 1]
    for at in range(800):
        scan.points[at] = corners[at * 7 // 3 % 4]
    scan.count = 400
    grid.track((3.0, 0.0, 0.0), scan)
    grid.update(lambda: None)
    assert np.isfinite(grid.pose).all()
