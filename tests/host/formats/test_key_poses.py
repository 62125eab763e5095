"""The path and the floor in the picture of a saved map that holds walls and key poses alone."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from PIL import Image, ImageColor
from scipy.spatial import KDTree

from microslam.slam.grid.trail import Trail
from microslam.slam.maps.points import PointCloud
from microslam_host.formats import exports, key_poses, saved_map
from microslam_host.formats.exports.sheet import PATH_COLOUR, Sheet
from microslam_host.mapping.occupancy import FREE, WALL, Grid
from microslam_host.mapping.squaring import turned

FLAT = saved_map.load(Path(__file__).parents[2] / "fixtures" / "map-v1.msm")


def off_the_tour_m(points_m):
    return max(np.hypot(*(FLAT.key_poses[:, :2] - point_m).T).min() for point_m in points_m)


@pytest.mark.parametrize("laps", [1, 4, 9, 15, 40])
def test_the_path_of_a_long_run_stays_on_the_way_that_was_driven(laps, tmp_path):
    trail, cloud = Trail(), PointCloud()
    for pose in np.tile(FLAT.key_poses, (laps, 1)).tolist():
        trail.add(pose, cloud)
    saved = replace(FLAT, key_poses=np.array([trail.pose(at) for at in range(trail.count)]))
    run, grid = saved.as_run(), saved.grid()
    exports.write_all(run, tmp_path, ["png", "svg"], grid)
    sheet, plan = Sheet.of(run, grid), (tmp_path / "map.svg").read_text()
    corner_m = sheet.left_m, sheet.top_m

    pixels = np.array(Image.open(tmp_path / "map.png"), int)
    blue = np.argwhere(abs(pixels - ImageColor.getrgb(PATH_COLOUR)).max(axis=2) < 30)[:, ::-1]
    assert off_the_tour_m(blue[::5] * sheet.width_m / pixels.shape[1] * (1, -1) + corner_m) < 0.25

    lines = re.findall(r'id="path[^>]*points="([^"]*)"', plan)
    lines = [np.array([point.split(",") for point in line.split()], float) for line in lines]
    for line in lines:
        assert off_the_tour_m((line[1:] + line[:-1]) / 2 * (1, -1) + corner_m) < 0.25
    assert sum(map(len, lines)) + plan.count(f'fill="{PATH_COLOUR}"') == trail.count
    assert len(lines) == 1 or laps > 1
    assert f"saved map, {trail.count} key poses |" in plan and "driven" not in plan


@pytest.mark.parametrize("turn_rad", [0, 0.5])
def test_a_map_of_format_1_has_a_floor_in_its_rooms_and_none_elsewhere(turn_rad):
    grid = FLAT.grid(turn_rad)
    floor_m = turned(grid.middles_m(FREE), -turn_rad)
    # The same flat, with the floor that a robot saw for itself.
    seen = saved_map.load(Path(__file__).parents[2] / "fixtures" / "map-v2.msm").grid()
    apart_m, _ = KDTree(seen.middles_m(FREE)).query(floor_m)
    assert apart_m.max() < 0.3 and np.mean(apart_m < 0.1) > 0.99
    assert len(floor_m) > 0.95 * len(seen.middles_m(FREE))


@pytest.mark.parametrize(("gap_cells", "wall_behind"), [(4, True), (20, False)])
def test_no_floor_leaks_through_a_crack_or_where_a_wall_is_missing(gap_cells, wall_behind):
    walls = np.zeros((61, 120), bool)
    walls[[0, 60], :61] = walls[:, [0, 60]] = True
    walls[30 - gap_cells // 2 : 30 + gap_cells // 2, 60] = False
    walls[:, 100] = wall_behind
    grid = Grid(walls * np.uint8(WALL), (0.0, 0.0), 0.05)
    poses = np.array([(1.0, 1.5, 0), (2.5, 1.5, 0), (2.0, 0.5, 0), (2.0, 2.5, 0)])
    floor = key_poses.floor_in_sight(poses, grid, walls)
    assert floor[1:60, 1:60].mean() > 0.95 and not floor[:, 63:].any()


def test_a_short_step_through_a_wall_is_not_drawn_and_no_poses_draw_nothing():
    poses = np.array([(2.8, 2.0, 1.57), (2.8, 2.4, 1.57)])
    assert len(key_poses.strokes(poses, FLAT.grid())) == 2
    empty = replace(FLAT, key_poses=poses[:0])
    assert key_poses.strokes(empty.key_poses, empty.grid()) == []
    assert not (empty.grid().cells == FREE).any()
