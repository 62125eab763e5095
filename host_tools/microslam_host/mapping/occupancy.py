"""Walls and free space at full resolution, drawn from the key scans along the corrected path."""

from dataclasses import dataclass

import numpy as np
from numba import njit
from numpy.typing import NDArray

from microslam_host.arrays import Floats
from microslam_host.mapping.run import Run
from microslam_host.mapping.scans import Points
from microslam_host.mapping.squaring import square_turn_rad, turned

UNKNOWN, FREE, WALL = 0, 1, 2

_CELL_M = 0.05
_WALL_SHARE = 0.2  # of the beams that reach a cell; grazing beams pass through true walls too
_GROWTH_CELLS = 128
_MAX_COORDINATE_M = 500.0


@dataclass(frozen=True)
class Grid:
    """`cells[row, column]` is UNKNOWN, FREE or WALL. Row 0 has the least y."""

    cells: NDArray[np.uint8]
    origin_m: tuple[float, float]  # the outer corner of cell [0, 0]
    cell_m: float

    def middles_m(self, kind: int | None = None) -> Floats:
        """Rows of x_m and y_m, for the cells of one kind or for all, row after row."""
        places = np.argwhere((self.cells == kind) | (kind is None))
        return np.asarray((places[:, ::-1] + 0.5) * self.cell_m + self.origin_m)

    def with_walls(self, points_m: Floats, margin_cells: int) -> "Grid":
        """A copy with a square of wall round each point, as far as the grid reaches."""
        cells = self.cells.copy()
        places = np.floor((points_m - self.origin_m) / self.cell_m).astype(int)
        spans = np.maximum(0, np.hstack([places - margin_cells, places + margin_cells + 1]))
        for left, low, right, high in spans:
            cells[low:high, left:right] = WALL
        return Grid(cells, self.origin_m, self.cell_m)

    def square_turn_rad(self) -> float:
        return square_turn_rad(self.middles_m(WALL), self.cell_m)


class Occupancy:
    """Follows a run. A call redraws only the scans that are new or that the filter has moved."""

    def __init__(self, run: Run, turn_rad: float = 0.0) -> None:
        self._run, self._turn_rad = run, turn_rad
        self._cell_m = _CELL_M
        self._counts = np.zeros((0, 0, 2), np.int32)  # beams that passed, beams that ended
        self._corner = np.zeros(2, np.int64)
        self._drawn: dict[int, Points] = {}
        self._poses: Floats = np.empty((0, 3))

    def grid(self) -> Grid:
        """The map so far, cropped to what has been seen."""
        self._catch_up()
        passes, ends = self._counts[..., 0], self._counts[..., 1]
        cells = (passes > 0).astype(np.uint8)
        cells[ends > _WALL_SHARE * (passes + ends)] = WALL
        rows, columns = np.flatnonzero(cells.any(axis=1)), np.flatnonzero(cells.any(axis=0))
        if not len(rows):
            return Grid(np.zeros((1, 1), np.uint8), (0.0, 0.0), self._cell_m)
        x_m, y_m = (self._corner + np.array([columns[0], rows[0]])) * self._cell_m
        seen = cells[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]
        return Grid(seen, (float(x_m), float(y_m)), self._cell_m)

    def _catch_up(self) -> None:
        run, poses = self._run, turned(self._run.ancestry.poses(), self._turn_rad)
        if not self._drawn and run.settings:
            self._cell_m = min(_CELL_M, run.settings["slam"]["cell_mm"] / 1000)
        moved = set(np.flatnonzero((poses[: len(self._poses)] != self._poses).any(axis=1)).tolist())
        changed = {at for at, scan in self._drawn.items() if run.key_scans.get(at) is not scan}
        for at in changed | (moved & self._drawn.keys()):
            self._draw(self._drawn.pop(at), self._poses[at], -1)
        for at in run.key_scans.keys() - self._drawn.keys():
            self._drawn[at] = run.key_scans[at]
            self._draw(self._drawn[at], poses[at], 1)
        self._poses = poses

    def _draw(self, scan: Points, pose: Floats, sign: int) -> None:
        if not (abs(pose) < _MAX_COORDINATE_M).all():
            return
        if not (abs(scan.xy_m) < _MAX_COORDINATE_M).all() or not len(scan.xy_m):
            return
        cells = np.floor(scan.placed(pose.tolist()) / self._cell_m).astype(np.int64)
        self._cover(cells.min(axis=0), cells.max(axis=0))
        _trace(self._counts, cells - self._corner, len(scan.xy_m), sign)
        if scan.rubbed_out is not None:
            # Such a beam has passed through its last cell.
            ends = cells[-len(scan.xy_m) :][scan.rubbed_out] - self._corner
            np.add.at(self._counts, (ends[:, 1], ends[:, 0]), (sign, -sign))

    def _cover(self, low: NDArray[np.int64], high: NDArray[np.int64]) -> None:
        if not self._counts.size:
            self._corner = low
        before = self._corner - low
        after = high + 1 - self._corner - self._counts.shape[1::-1]
        if before.max() > 0 or after.max() > 0:
            before, after = (np.where(n > 0, n + _GROWTH_CELLS, 0) for n in (before, after))
            padding = ((before[1], after[1]), (before[0], after[0]), (0, 0))
            self._counts = np.pad(self._counts, padding)
            self._corner = self._corner - before


@njit(cache=True, nogil=True)
def _trace(counts: NDArray[np.int32], cells: NDArray[np.int64], beams: int, sign: int) -> None:
    """Count beams, leaving the cell before each one's end alone.

    `cells` holds their starts, or just one for them all, and then their ends.
    """
    starts = len(cells) - beams
    for beam in range(starts, len(cells)):
        x, y = cells[beam % starts, 0], cells[beam % starts, 1]
        dx, dy = cells[beam, 0] - x, cells[beam, 1] - y
        steps = max(abs(dx), abs(dy))
        for step in range(steps - 1):
            row = y + (2 * dy * step + steps) // (2 * steps)
            counts[row, x + (2 * dx * step + steps) // (2 * steps), 0] += sign
        counts[y + dy, x + dx, 1] += sign
