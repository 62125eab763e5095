"""A map that a board saved, opened by the firmware's own reader."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from microslam.app.map_file import Reader
from microslam.slam.grid.trail import MAX_POSES, Trail
from microslam.slam.maps import pages
from microslam_host.arrays import Floats
from microslam_host.errors import UserError
from microslam_host.formats.key_poses import Mask, floor_in_sight
from microslam_host.mapping import Run
from microslam_host.mapping.board_floor import quarters_m
from microslam_host.mapping.board_map import BoardMap
from microslam_host.mapping.occupancy import FREE, WALL, Grid
from microslam_host.mapping.places import Place, unpacked
from microslam_host.mapping.squaring import turned
from microslam_host.mapping.tasks import Obstacles

_SUFFIX, _MAGIC = ".msm", b"MSLM"
_USUAL_CELL_MM = 50  # before a board has sent any of its map
_CRACK_M = 0.16  # Pieces of wall this close are joined; no robot fits between them.
_CRACK_CELLS = 1.6  # Neighbouring pieces of a slanting wall may be this far apart.
_OVERHANG_SQUARES = 1.5  # A square of floor that a wall cuts reaches this far beyond the wall.


@dataclass(frozen=True)
class SavedMap:
    board_map: BoardMap
    key_poses: Floats  # rows of x_m, y_m, heading_rad
    floor_m: Floats  # the middles of the squares of floor that were seen; none in format 1
    square_m: float  # their side
    no_go: Floats  # as `Run.no_go`
    hazards: Obstacles  # its edges and bumps; none before format 3
    places: list[Place] = field(default_factory=list)  # none before format 4

    @classmethod
    def of(cls, run: Run) -> "SavedMap":
        """As the board would save it now. That is all there is of a run that was not witnessed."""
        rows, poses = run.board_floor.rows, run.path()[:, 1:]
        square_m = rows[0][2] / 2000 if rows else 0.0
        poses = poses[:: 1 + len(poses) // MAX_POSES]
        return cls(
            run.board_map, poses, quarters_m(rows), square_m, run.no_go, run.obstacles, run.places
        )

    def as_run(self) -> Run:
        """For `export`. A key pose's number stands in for its time."""
        return _Stored(self)

    def grid(self, turn_rad: float = 0.0) -> Grid:
        """If the board kept no floor, it is what lies between the key poses and the walls."""
        cell_m = (self.board_map.cell_mm or _USUAL_CELL_MM) / 1000
        walls_m = self.board_map.walls()[:, :2]
        joined_m = turned(_joined(walls_m, cell_m), turn_rad)
        if len(self.floor_m) or turn_rad:
            walls_m = joined_m
        floor_m = turned(self.floor_m, turn_rad)
        points_m = np.vstack([joined_m, floor_m - self.square_m, floor_m + self.square_m])
        if not len(points_m):
            return Grid(np.zeros((1, 1), np.uint8), (0.0, 0.0), cell_m)
        corner = np.floor(points_m.min(axis=0) / cell_m).astype(int)
        columns, rows = np.floor(points_m.max(axis=0) / cell_m).astype(int) + 1 - corner
        origin_m = float(corner[0] * cell_m), float(corner[1] * cell_m)
        grid = Grid(np.zeros((rows, columns), np.uint8), origin_m, cell_m)
        columns, rows = (np.floor(walls_m / cell_m).astype(int) - corner).T
        grid.cells[rows, columns] = WALL
        if len(floor_m):
            middles_m = turned(grid.middles_m(), -turn_rad)
            reach_m = 0.501 * self.square_m
            apart_m, _ = KDTree(self.floor_m).query(middles_m, 1, 0, np.inf, reach_m)
            seen = np.isfinite(apart_m).reshape(grid.cells.shape)
            grid.cells[_free(seen, grid.cells == WALL, self.square_m / cell_m)] = FREE
        else:
            joined = np.zeros(grid.cells.shape, bool)
            columns, rows = (np.floor(joined_m / cell_m).astype(int) - corner).T
            joined[rows, columns] = True
            grid.cells[floor_in_sight(turned(self.key_poses, turn_rad), grid, joined)] = FREE
        return grid


def _joined(walls_m: Floats, cell_m: float) -> Floats:
    """The pieces of wall, and points along the lines between those that are neighbours."""
    reach_m = max(_CRACK_M, _CRACK_CELLS * cell_m)
    firsts, seconds = walls_m[KDTree(walls_m).query_pairs(reach_m, output_type="ndarray").T]
    shares = np.linspace(0, 1, int(2 * reach_m / cell_m) + 2)[1:-1]
    return np.vstack([walls_m, *(firsts + share * (seconds - firsts) for share in shares)])


def _free(seen: Mask, walls: Mask, square_cells: float) -> Mask:
    """The squares of floor are coarser than the walls, so they overhang some and miss others.

    Floor well away from any wall is certain. It spreads from there, never through a wall: first
    over the rest of what was seen, and then over the seams that are left.
    """
    overhang, steps = _OVERHANG_SQUARES * square_cells, max(1, round(square_cells))
    seen = seen & ~walls
    free = seen & (ndimage.distance_transform_edt(~walls) > overhang) if walls.any() else seen
    free = ndimage.binary_dilation(free, iterations=int(2 * overhang) + 1, mask=seen)
    known = np.pad(free | walls, steps)
    closed = ndimage.binary_closing(known, np.ones((3, 3)), steps)[steps:-steps, steps:-steps]
    return np.asarray(ndimage.binary_dilation(free, iterations=2 * steps, mask=closed & ~walls))


class _Stored(Run):
    def __init__(self, saved: SavedMap) -> None:
        super().__init__()
        self.board_map, self.no_go = saved.board_map, saved.no_go
        self.obstacles, self.place_list.places = saved.hazards, saved.places
        self._path = np.column_stack([np.arange(len(saved.key_poses)), saved.key_poses])

    def path(self) -> Floats:
        return self._path


def is_one(path: Path) -> bool:
    """By its name, or by how it starts."""
    if path.suffix.lower() == _SUFFIX or not path.is_file():
        return path.suffix.lower() == _SUFFIX
    with path.open("rb") as file:
        return file.read(len(_MAGIC)) == _MAGIC


def load(path: Path) -> SavedMap:
    trail, board_map = Trail(), BoardMap()
    try:
        with path.open("rb") as file:
            reader = Reader(file, trail)
            board_map.records = dict(reader.pages(bytearray(pages.PAGE_COLUMNS * pages.PAGE_ROWS)))
            rows = list(reader.floor())
    except ValueError as error:
        raise UserError(f"{path}: {error}") from None
    board_map.cell_mm = reader.cell_mm
    key_poses = np.reshape([trail.pose(index) for index in range(trail.count)], (-1, 3))
    floor_m = quarters_m(rows)
    square_m = rows[0][2] / 2000 if rows else 0.0
    no_go, points = np.reshape(reader.no_go, (-1, 5)), np.reshape(reader.hazards, (-1, 3))
    points_m, edges = points[:, :2] / 1000, points[:, 2] > 0
    hazards = Obstacles(points_m[edges], points_m[~edges])
    return SavedMap(
        board_map, key_poses, floor_m, square_m, no_go, hazards, unpacked(reader.places)
    )
