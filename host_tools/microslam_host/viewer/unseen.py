"""What the board mapped while this host was not listening."""

import numpy as np
from scipy.ndimage import maximum_filter

from microslam_host.formats.saved_map import SavedMap
from microslam_host.mapping import Run
from microslam_host.mapping.occupancy import UNKNOWN, WALL, Grid


def missed_scans(run: Run) -> bool:
    """Whether the host joined late or lost updates, or the board began from a saved map."""
    if run.pose is None or run.settings is None:
        return False
    resumed = run.settings["slam"]["mode"] != "map"
    return bool(resumed or run.pose["update"] > len(run.ancestry) or not run.witnessed)


def completed(grid: Grid, run: Run, turn_rad: float = 0.0) -> Grid:
    """The grid of a run's scans, and the board's own map where those show nothing."""
    if not (missed_scans(run) and run.board_map.records):
        return grid
    board = SavedMap.of(run).grid(turn_rad)
    size_m = np.array(board.cells.shape[::-1]) * board.cell_m
    low, high = (np.array([(0, 0), size_m]) + board.origin_m - grid.origin_m) / grid.cell_m
    before = np.maximum(-np.floor(low), 0).astype(int)
    after = np.maximum(np.ceil(high) - grid.cells.shape[::-1], 0).astype(int)
    cells = np.pad(grid.cells, np.column_stack([before, after])[::-1])
    x_m, y_m = grid.origin_m - before * grid.cell_m
    whole = Grid(cells, (float(x_m), float(y_m)), grid.cell_m)
    theirs = _resampled(board, whole)
    # A wall that both have, a cell apart, is not drawn twice.
    vacant = (cells == UNKNOWN) & ~((theirs.cells == WALL) & maximum_filter(cells == WALL, 3))
    cells[vacant] = theirs.cells[vacant]
    return whole


def _resampled(grid: Grid, like: Grid) -> Grid:
    """`like` covers all of it. A wall is kept, however much thinner than a new cell."""
    places = np.floor((like.middles_m() - grid.origin_m) / grid.cell_m).astype(int)
    columns, rows = (places.clip(-1, grid.cells.shape[::-1]) + 1).T
    cells = np.pad(grid.cells, 1)[rows, columns].reshape(like.cells.shape)
    columns, rows = np.floor((grid.middles_m(WALL) - like.origin_m) / like.cell_m).astype(int).T
    cells[rows, columns] = WALL
    return Grid(cells, like.origin_m, like.cell_m)
