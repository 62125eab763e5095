"""Cuts a run's map and paths into pieces, so that only those that change are sent again.

Lengths are whole millimetres in the map's frame.
"""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import ArrayLike, NDArray

from microslam_host.arrays import Floats, Ints
from microslam_host.mapping import Run
from microslam_host.mapping.occupancy import FREE, WALL, Grid
from microslam_host.mapping.squaring import turned

Parts = Iterator[tuple[str, Ints]]

TILE_CELLS = 32
MAX_PATH_POINTS = 8000
_PATH_STEP_M = 0.04
_STRETCH_POINTS = 128
_PATCH_M = 3.2
_FARTHEST_M = 1e4


class Layer:
    """Remembers its parts, to tell which have changed."""

    def __init__(self, name: str, encode: Callable[[Ints], list[int]]) -> None:
        self._name = name
        self._encode = encode
        self._hashes: dict[str, int] = {}

    def changes(self, parts: Parts) -> dict[str, list[int] | None]:
        """The pieces to update if these are now all the layer's parts."""
        before, self._hashes = self._hashes, {}
        changes: dict[str, list[int] | None] = {}
        for key, part in parts:
            name = f"{self._name}/{key}"
            self._hashes[name] = hash(part.tobytes())
            if before.pop(name, None) != self._hashes[name]:
                changes[name] = self._encode(part)
        return changes | dict.fromkeys(before)


def finite(values: ArrayLike) -> NDArray[np.float64]:
    """JSON has no NaN, and a canvas stalls on a line of absurd length."""
    return np.asarray(np.nan_to_num(np.asarray(values).clip(-_FARTHEST_M, _FARTHEST_M)), float)


def millimetres(values_m: ArrayLike) -> NDArray[np.int32]:
    return np.rint(finite(values_m) * 1000).astype(np.int32)


def flat(part: Ints) -> list[int]:
    values: list[int] = part.ravel().tolist()
    return values


def run_lengths(cells: Ints) -> list[int]:
    """Each run of equal cells, row after row, as four times its length plus its value."""
    values = cells.ravel().astype(int)
    starts = np.flatnonzero(np.diff(values, prepend=-1))
    return flat(4 * np.diff(starts, append=len(values)) + values[starts])


def tiles(grid: Grid) -> Parts:
    """Squares that stay put as the map grows, each with a rim of its neighbours' cells."""
    corner = np.rint(np.array(grid.origin_m[::-1]) / grid.cell_m).astype(int)
    first = (corner - 1) // TILE_CELLS
    counts = (corner + grid.cells.shape) // TILE_CELLS + 1 - first
    before = corner - first * TILE_CELLS + 1
    after = counts * TILE_CELLS + 2 - before - grid.cells.shape
    cells = np.pad(grid.cells, np.column_stack([before, after]))
    for row, column in np.ndindex(*counts):
        tile = cells[row * TILE_CELLS :, column * TILE_CELLS :][: TILE_CELLS + 2, : TILE_CELLS + 2]
        if tile.any():
            yield f"{first[1] + column}/{first[0] + row}", tile


def outline(grid: Grid, points_m: Floats, square_rad: float) -> dict[str, object]:
    """The cell size, the floor's area, and the box round the walls and `points_m`, also turned."""
    walls_m = grid.middles_m(WALL)

    def box_mm(turn_rad: float) -> list[int]:
        ends_m = turned(walls_m if len(walls_m) else [(0, 0)], turn_rad)
        # A few beams through a window must not shrink the rooms.
        ends_m = np.percentile(ends_m, (0.5, 99.5), axis=0)
        points_mm = millimetres(np.vstack([ends_m, turned(finite(points_m), turn_rad)]))
        return flat(np.array([points_mm.min(axis=0), points_mm.max(axis=0)]))

    return {
        "cell_m": grid.cell_m,
        "area_m2": round(np.count_nonzero(grid.cells == FREE) * grid.cell_m**2, 1),
        "box_mm": box_mm(0),
        "square_rad": square_rad,
        "square_box_mm": box_mm(square_rad),
    }


def thinned(path: Floats, pieces: Ints, odometry: Floats) -> tuple[list[Floats], Floats]:
    """The positions of both at a bounded number of times, which correction does not change.

    The path is cut where a piece of map begins.
    """
    steps_m = np.hypot(*np.diff(finite(odometry[:, 1:3]), axis=0, prepend=0).T)
    marks = (np.cumsum(steps_m.clip(max=1)) / _PATH_STEP_M).astype(int)
    while len(rows := np.flatnonzero(np.diff(marks, prepend=-1))) > MAX_PATH_POINTS:
        marks //= 2
    # The path has no rows for the times when the robot had no pose.
    places = np.searchsorted(path[:, 0], odometry[rows, 0])
    kept = np.unique(places[places < len(path)])
    cuts = np.searchsorted(kept, np.flatnonzero(np.diff(pieces) > 0), "right")
    return np.split(path[kept, 1:3], cuts), odometry[rows, 1:3]


def stretches(*strokes_m: Floats) -> Parts:
    """Within a stroke, each ends on the first point of the next."""
    parts = (
        points_mm[start : start + _STRETCH_POINTS + 1]
        for points_mm in map(millimetres, strokes_m)
        for start in range(0, len(points_mm), _STRETCH_POINTS)
    )
    return ((str(number), part) for number, part in enumerate(parts))


def patches(run: Run) -> Parts:
    """The board's own walls by the square, as x, y and how sure the board is, 1 to 3."""
    walls = run.board_map.walls()
    walls = walls[np.lexsort(walls.T)]
    squares = np.floor(walls[:, :2] / _PATCH_M) @ (1, 1j)
    rows = np.column_stack([millimetres(walls[:, :2]), walls[:, 2].astype(np.int32)])
    for square in np.unique(squares):
        yield f"{square.real:.0f}/{square.imag:.0f}", rows[squares == square]
