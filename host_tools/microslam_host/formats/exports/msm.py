"""A run's map as a board saves it, so that a board can resume in it and drive in it.

The firmware's own writer makes the file. The walls are the board's, and the floor is the host's.
"""

import math
from pathlib import Path
from types import SimpleNamespace
from typing import TYPE_CHECKING, cast

import numpy as np

from microslam.app import map_file
from microslam.geometry import ORIGIN
from microslam.navigation.floor import Floor, to_mm
from microslam.navigation.hazards import Hazards
from microslam.navigation.layout import MOST_NO_GO
from microslam.slam.grid.trail import MAX_POSES, Trail
from microslam.slam.maps import pages
from microslam.slam.maps.tiles import BLOCK_BYTES, MAX_BLOCKS, Maps
from microslam_host.arrays import Floats
from microslam_host.formats.saved_map import SavedMap
from microslam_host.mapping import Run
from microslam_host.mapping.board_map import BoardMap
from microslam_host.mapping.occupancy import FREE, Grid
from microslam_host.mapping.squaring import square_turn_rad

if TYPE_CHECKING:
    from microslam.navigation.navigator import Navigator
    from microslam.slam.grid.base import GridBase

NAME = "map.msm"
_KEY_M, _KEY_RAD = 0.2, 0.5
_GRAIN_PER_POSE = 25_000  # about what a scan of square walls adds to `Trail.grain`
_FLOOR_CELLS = 1 << 18  # A board with fewer makes them larger as it loads them.
_SQUARE_MM = 100  # a quarter of a cell of floor


def write(run: Run, grid: Grid, folder: Path, base: SavedMap | None = None) -> list[Path]:
    """`base` is the saved map that the run began in. With no walls, there is no file."""
    walls, poses = run.board_map, _key_poses(run)
    floor_m, no_go, hazards = grid.middles_m(FREE), run.no_go, run.obstacles
    if base:
        if not (run.pose and not run.pose["lost"] and walls.records):
            walls = base.board_map  # A piece that has not joined would lie across the rest.
        poses = np.vstack([base.key_poses, poses])
        floor_m = np.vstack([floor_m, base.grid().middles_m(FREE)])
        if run.task is None:  # Only a robot that drives by itself tells what became of them.
            no_go, hazards = base.no_go, base.hazards
    if not len(walls_m := walls.walls()[:, :2]):
        return []
    # Beams that leave by a window would only make the board's cells of floor larger.
    known_m = np.vstack([walls_m, poses[:, :2]])
    within = ((floor_m >= known_m.min(axis=0)) & (floor_m <= known_m.max(axis=0))).all(axis=1)
    floor = _floor(floor_m[within], poses)
    felt = Hazards(floor.state)
    for edge, points_m in enumerate((hazards.bumps_m, hazards.edges_m)):
        for x_m, y_m in points_m.tolist():
            felt.add(to_mm(x_m), to_mm(y_m), edge)
    maps, root = _maps(walls)
    slam = SimpleNamespace(
        trail=_trail(poses, square_turn_rad(walls_m, walls.cell_mm / 1000)),
        cell_mm=walls.cell_mm,
        pose=tuple(poses[-1].tolist()) if len(poses) else ORIGIN,
        maps=maps,
        root=root,
        mode=0,
    )
    areas = no_go[:MOST_NO_GO].tolist()
    places = base.places if base and not run.place_list.known else run.places
    named = SimpleNamespace(records=[place.packed() for place in places])
    navigator = SimpleNamespace(
        floor=floor, state=floor.state, no_go=areas, hazards=felt, places=named
    )
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / NAME
    map_file.save(str(path), cast("GridBase", slam), cast("Navigator", navigator), lambda: None)
    return [path]


def _key_poses(run: Run) -> Floats:
    keys: list[list[float]] = []
    for pose in run.path()[:, 1:].tolist():
        if (
            not keys
            or math.dist(pose[:2], keys[-1][:2]) > _KEY_M
            or abs(math.remainder(pose[2] - keys[-1][2], math.tau)) > _KEY_RAD
        ):
            keys.append(pose)
    return np.reshape(keys, (-1, 3))


def _trail(poses: Floats, square_rad: float) -> Trail:
    trail = Trail()
    kept = poses[:: max(1, math.ceil(len(poses) / MAX_POSES))]
    for index, (x_m, y_m, heading_rad) in enumerate(kept.tolist()):
        trail.put(index, (x_m, y_m, heading_rad))
    trail.count, weight = len(kept), _GRAIN_PER_POSE * max(1, len(poses))
    trail.grain = weight * math.cos(4 * square_rad), -weight * math.sin(4 * square_rad)
    return trail


def _maps(walls: BoardMap) -> tuple[Maps, int]:
    maps, cells = Maps(1, MAX_BLOCKS * BLOCK_BYTES), bytearray(pages.PAGE_COLUMNS * pages.PAGE_ROWS)
    root = maps.create()
    for page, record in walls.records.items():
        if pages.unpack_page(record, cells, len(record)):
            pages.write_page(maps.pool, maps.references, cells, root, *pages.page_corner(page), 0)
    return maps, root


def _floor(seen_m: Floats, poses: Floats) -> Floor:
    floor, pitch_mm = Floor(_FLOOR_CELLS, lambda: None), 2 * _SQUARE_MM
    if len(seen_m):
        places, quarters = np.divmod(np.floor(seen_m * 1000 / _SQUARE_MM).astype(int), 2)
        corner = places.min(axis=0)
        cells = np.zeros((np.ptp(places, axis=0) + 1)[::-1], np.uint8)
        columns, rows = (places - corner).T
        bits = np.left_shift(1, quarters[:, 0] + 2 * quarters[:, 1]).astype(np.uint8)
        np.bitwise_or.at(cells, (rows, columns), bits)
        left, low = (to_mm(at * pitch_mm / 1000) for at in corner.tolist())
        floor.cover(left, left + cells.shape[1] * pitch_mm, low, low + len(cells) * pitch_mm)
        for at, row in enumerate(cells):
            floor.put_row(left, low + at * pitch_mm, pitch_mm, row.tobytes())
    for x_m, y_m in poses[:, :2].tolist():
        floor.tread(to_mm(x_m), to_mm(y_m))
    return floor
