"""Divides a map's floor into rooms.

Furniture is taken away, and partition walls are continued to the wall opposite. A watershed of the
distance to what is left gives basins, which are merged unless a door or a neck parts them.
"""

import heapq

import numpy as np
from scipy import ndimage, sparse

from microslam_host.arrays import Bools, Floats, Ints
from microslam_host.mapping.occupancy import FREE, WALL, Grid
from microslam_host.mapping.squaring import turned

_CELL_M = 0.05
_MOST_CELLS = 1_000_000  # A larger map is divided on larger cells.
_TABLE_M = 1.3  # An island that is no longer than this is furniture,
_SOFA_M = 3.0  # and so is one of up to this length, if it is thicker than a wall.
_THICKEST_WALL_M = 0.35
_SHORTEST_WALL_M = 0.9
_WIDEST_OPENING_M = 2.8  # between the end of a partition and the wall opposite
_WIDEST_DOOR_M = 1.6
_NECK = 0.85  # of the width of the narrower room
_NARROWEST_M = 0.2  # Narrower floor is a crack, or a beam through a window.
_LEAST_ROOM_M2 = 1.2
_LEAST_ROOM_WIDTH_M = 0.9
_SHADOW_M = 0.15  # Unknown cells this near to floor, with no wall between, are floor too.
_UNSEEN_M = 1.0  # A bed or a sofa along a wall hides about this much of a room.
_AROUND = np.ones((3, 3), bool)


def divide(grid: Grid) -> Ints:
    """For each cell of floor its room's number, from 1 for the largest. All else has 0."""
    turn_rad = grid.square_turn_rad()
    square = _squared(grid, turn_rad)
    cell_m = square.cell_m
    floor = _floor(square)
    open_floor = floor & ~_continued_walls(floor, cell_m) & ~_continued_walls(floor.T, cell_m).T
    # A share of the chessboard distance favours borders that are parallel to the walls.
    gaps_m = 0.8 * cell_m * ndimage.distance_transform_edt(open_floor)
    gaps_m += 0.2 * cell_m * ndimage.distance_transform_cdt(open_floor)
    basins = spread(_basins(gaps_m), cell_m, _NARROWEST_M) * floor
    rooms = spread(_merged(basins, gaps_m, cell_m), cell_m) * floor
    rooms = _sampled(rooms, square, turned(grid.middles_m(), turn_rad)).reshape(grid.cells.shape)
    sizes = np.bincount(rooms.ravel())[1:]
    numbers = (1 + np.argsort(np.argsort(-sizes))) * (sizes > 0)
    return np.asarray(np.append(0, numbers)[rooms])


def spread(numbers: Ints, cell_m: float, reach_m: float = _UNSEEN_M) -> Ints:
    """Give each cell that has no number the nearest within reach."""
    apart_m, nearest = ndimage.distance_transform_edt(numbers == 0, cell_m, return_indices=True)
    return np.asarray(numbers[tuple(nearest)] * (apart_m <= reach_m))


def _squared(grid: Grid, turn_rad: float) -> Grid:
    """Turned, and with unknown cells all round."""
    corners = np.array([(0, 0), (0, 1), (1, 0), (1, 1)]) * grid.cells.shape[::-1]
    corners_m = turned(corners * grid.cell_m + grid.origin_m, turn_rad)
    sides_m = np.ptp(corners_m, axis=0)
    cell_m = max(_CELL_M, float(np.sqrt(sides_m.prod() / _MOST_CELLS)))
    x_m, y_m = (corners_m.min(axis=0) - 10 * cell_m).tolist()
    square = Grid(np.zeros((sides_m[::-1] / cell_m + 21).astype(int), np.uint8), (x_m, y_m), cell_m)
    square.cells.flat[:] = _sampled(grid.cells, grid, turned(square.middles_m(), -turn_rad))
    return square


def _sampled(values: Ints, grid: Grid, points_m: Floats) -> Ints:
    places = ((points_m - grid.origin_m) / grid.cell_m - 0.5).T[::-1]
    return np.asarray(ndimage.map_coordinates(values, places, order=0, mode="grid-constant"))


def _floor(grid: Grid) -> Bools:
    """A ranger's noise leaves specks of floor behind walls, and draws walls a cell too near."""
    free = ndimage.binary_opening(grid.cells == FREE, np.ones((2, 2)))
    steps = max(1, round(_SHADOW_M / grid.cell_m))
    free = ndimage.binary_dilation(free, None, steps, grid.cells != WALL)
    floor = _unfurnished(free, grid.cell_m)
    thick = ndimage.binary_opening(~floor, np.ones((4, 4)), border_value=1)
    return np.asarray(floor | ndimage.binary_dilation(floor) & thick)


def _unfurnished(free: Bools, cell_m: float) -> Bools:
    islands, _ = ndimage.label(~free, _AROUND)
    boxes = ndimage.find_objects(islands)
    lengths_m = cell_m * np.array([max(side.stop - side.start for side in box) for box in boxes])
    thick = np.bincount(islands.ravel())[1:] * cell_m**2 > _THICKEST_WALL_M * lengths_m
    furniture = np.append(True, lengths_m < np.where(thick, _SOFA_M, _TABLE_M))
    furniture[islands[0, 0]] = False
    return np.asarray(furniture[islands])


def _continued_walls(floor: Bools, cell_m: float) -> Bools:
    """Lines along the rows, from the ends of walls that have floor on both sides."""
    thickest, shortest = (max(1, round(m / cell_m)) for m in (_THICKEST_WALL_M, _SHORTEST_WALL_M))
    thin = ~floor & ndimage.binary_closing(floor, np.ones((thickest + 1, 1)))
    wavering = ndimage.binary_dilation(thin, np.ones((2, 1)))
    walls, _ = ndimage.label(
        thin & ndimage.binary_opening(wavering, np.ones((1, shortest))), _AROUND
    )
    lines = np.zeros_like(floor)
    for number, (rows, columns) in enumerate(ndimage.find_objects(walls), 1):
        if columns.stop - columns.start < shortest:
            continue
        row = rows.start + round(np.nonzero(walls[rows, columns] == number)[0].mean())
        for way in slice(columns.stop, None), slice(columns.start, None, -1):
            ahead = floor[row, way]
            if ahead[:thickest].any():
                start = ahead.argmax()
                length = ahead[start:].argmin()
                lines[row, way][start : start + length] |= length * cell_m <= _WIDEST_OPENING_M
    return lines


def _basins(gaps_m: Floats) -> Ints:
    """Cells from which the steepest way up leads to the same peak share a number."""
    wide = gaps_m > _NARROWEST_M / 2
    heights = ndimage.gaussian_filter(gaps_m, 1).ravel() * wide.ravel()
    cells, steps = np.flatnonzero(wide), np.argwhere(_AROUND) - 1
    neighbours = cells + (steps @ (gaps_m.shape[1], 1))[:, None]
    slopes = (heights[neighbours] - heights[cells]) / np.hypot(*steps.T).clip(1)[:, None]
    uphill = np.searchsorted(cells, np.choose(slopes.argmax(axis=0), neighbours))
    basins = np.zeros(gaps_m.shape, int)
    if count := len(cells):
        links = sparse.coo_array((np.ones(count), (np.arange(count), uphill)), (count, count))
        basins[wide] = 1 + sparse.csgraph.connected_components(links, directed=False)[1]
    return basins


def _merged(basins: Ints, gaps_m: Floats, cell_m: float) -> Ints:
    """Merge the neighbours that are most open to each other first. What stays too small gets 0."""
    owners = np.arange(basins.max() + 1)
    areas_m2 = np.bincount(basins.ravel()) * cell_m**2
    peaks_m = np.maximum(ndimage.maximum(gaps_m, basins, owners), cell_m)
    passes_m: list[dict[int, float]] = [{} for _ in owners]  # half the width, to each neighbour
    for axis in 0, 1:
        beside = np.roll(basins, 1, axis)
        border = (basins != beside) & (basins > 0) & (beside > 0)
        for a, b, gap_m in zip(
            *(v[border].tolist() for v in (basins, beside, gaps_m)), strict=True
        ):
            passes_m[a][b] = passes_m[b][a] = max(gap_m, passes_m[a].get(b, 0))

    def entry(a: int, b: int) -> tuple[float, int, int]:
        door_m = min(_WIDEST_DOOR_M / 2, _NECK * min(peaks_m[a], peaks_m[b]))
        return -passes_m[a][b] / door_m, a, b

    queue = sorted(entry(a, b) for a, others in enumerate(passes_m) for b in others if a < b)
    while queue:
        closedness, a, b = item = heapq.heappop(queue)
        if b not in passes_m[a] or item != entry(a, b):
            continue
        large = min(areas_m2[a], areas_m2[b]) >= _LEAST_ROOM_M2
        if closedness > -1 and large and 2 * min(peaks_m[a], peaks_m[b]) >= _LEAST_ROOM_WIDTH_M:
            continue
        owners[owners == b] = a
        areas_m2[a], peaks_m[a] = areas_m2[a] + areas_m2[b], max(peaks_m[a], peaks_m[b])
        while passes_m[b]:
            other, gap_m = passes_m[b].popitem()
            del passes_m[other][b]
            if other != a:
                passes_m[a][other] = passes_m[other][a] = max(gap_m, passes_m[a].get(other, 0))
        for other in passes_m[a]:
            heapq.heappush(queue, entry(a, other))
    return np.asarray((owners * (areas_m2[owners] >= _LEAST_ROOM_M2))[basins])
