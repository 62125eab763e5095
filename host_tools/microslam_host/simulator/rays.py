"""Rays and distances among segments, compiled by Numba."""

import math

import numpy as np
from numba import njit
from numpy.typing import NDArray

from microslam_host.arrays import Floats

WALL, GLASS, MIRROR, BLACK = 0, 1, 2, 3  # a segment's fifth column
Bins = NDArray[np.int64]

_GLASS_COSINE = math.cos(math.radians(5))
_BIN_M = 0.5
_MOST_BINS = 400  # along a side
_MOST_BOUNCES = 4
_HAIR_M = 1e-9


@njit(cache=True)
def _distance(segments: Floats, j: int, x: float, y: float) -> float:
    x, y = x - segments[j, 0], y - segments[j, 1]
    dx, dy = segments[j, 2] - segments[j, 0], segments[j, 3] - segments[j, 1]
    part = min(1.0, max(0.0, (x * dx + y * dy) / max(dx * dx + dy * dy, 1e-30)))
    return math.sqrt((x - part * dx) ** 2 + (y - part * dy) ** 2)


@njit(cache=True)
def nearest(segments: Floats, x: float, y: float) -> float:
    """The distance to the nearest segment."""
    least = math.inf
    for j in range(len(segments)):
        least = min(least, _distance(segments, j, x, y))
    return least


@njit(cache=True)
def nearest_to_box(
    segments: Floats, x: float, y: float, heading: float, ahead: float, behind: float, side: float
) -> tuple[float, float]:
    """The distance and the bearing of the nearest segment, from a rectangle that none crosses."""
    c, s, reach = math.cos(heading), math.sin(heading), math.hypot(max(ahead, behind), side)
    least, bearing = math.inf, 0.0
    for j in range(len(segments)):
        if _distance(segments, j, x, y) - reach > least:
            continue
        x0, y0 = segments[j, 0] - x, segments[j, 1] - y
        dx, dy = segments[j, 2] - segments[j, 0], segments[j, 3] - segments[j, 1]
        x0, y0, dx, dy = c * x0 + s * y0, c * y0 - s * x0, c * dx + s * dy, c * dy - s * dx
        # The nearest point is the foot of a corner or an end, which the last two stand for.
        for u, v in (
            (ahead, side), (ahead, -side), (-behind, side), (-behind, -side),
            (x0, y0), (x0 + dx, y0 + dy),
        ):  # fmt: skip
            part = ((u - x0) * dx + (v - y0) * dy) / max(dx * dx + dy * dy, 1e-30)
            part = min(1.0, max(0.0, part))
            u, v = x0 + part * dx, y0 + part * dy
            distance = math.hypot(max(u - ahead, -behind - u, 0.0), max(abs(v) - side, 0.0))
            if distance < least:
                least, bearing = distance, math.atan2(v, u)
    return least, bearing


@njit(cache=True)
def lower_to_distances(
    field: Floats, x0: float, y0: float, pitch: float, segments: Floats, reach: float
) -> None:
    """Lower each point of a lattice to its distance from any segment within `reach`."""
    for j in range(len(segments)):
        xs, ys = segments[j, 0:4:2] - x0, segments[j, 1:4:2] - y0
        left, right = int((xs.min() - reach) / pitch), int((xs.max() + reach) / pitch) + 1
        low, high = int((ys.min() - reach) / pitch), int((ys.max() + reach) / pitch) + 1
        for row in range(max(0, low), min(field.shape[0], high)):
            for column in range(max(0, left), min(field.shape[1], right)):
                distance = _distance(segments, j, x0 + column * pitch, y0 + row * pitch)
                field[row, column] = min(field[row, column], distance)


def sort_into_bins(segments: Floats) -> tuple[Floats, Bins, Bins]:
    """Square bins over the segments, so that a ray tries only those along its way.

    Returns the grid (x, y, side, columns, rows), where each bin's members start, and the members.
    """
    ends = segments[:, :4].reshape(-1, 2) if len(segments) else np.zeros((1, 2))
    side = max(_BIN_M, np.ptp(ends, axis=0).max() / _MOST_BINS)
    corner = ends.min(axis=0) - side / 3
    columns, rows = ((ends.max(axis=0) - corner) / side + 1.5).astype(int)
    grid = np.array([*corner, side, columns, rows])
    bins, members = np.divmod(np.sort(_memberships(segments, grid)), max(1, len(segments)))
    return grid, np.searchsorted(bins, np.arange(columns * rows + 1)), members


@njit(cache=True)
def _memberships(segments: Floats, grid: Floats) -> Bins:
    x0, y0, side, columns = grid[0], grid[1], grid[2], int(grid[3])
    found = []
    for j in range(len(segments)):
        xs, ys = (segments[j, 0:4:2] - x0) / side, (segments[j, 1:4:2] - y0) / side
        for row in range(int(ys.min() - 0.01), int(ys.max() + 0.01) + 1):
            for column in range(int(xs.min() - 0.01), int(xs.max() + 0.01) + 1):
                x, y = x0 + (column + 0.5) * side, y0 + (row + 0.5) * side
                if _distance(segments, j, x, y) < 0.72 * side:
                    found.append((row * columns + column) * len(segments) + j)
    return np.array(found, np.int64)


@njit(cache=True, inline="always")
def _hit(segments: Floats, j: int, x: float, y: float, c: float, s: float) -> float:
    to_x, to_y = segments[j, 0] - x, segments[j, 1] - y
    dx, dy = segments[j, 2] - segments[j, 0], segments[j, 3] - segments[j, 1]
    across = c * dy - s * dx
    glancing = segments[j, 4] == GLASS and abs(across) < _GLASS_COSINE * math.hypot(dx, dy)
    distance = math.inf
    if across != 0 and not glancing and 0 <= (to_x * s - to_y * c) / across <= 1:
        distance = (to_x * dy - to_y * dx) / across
    return distance if distance > 0 else math.inf


@njit(cache=True, inline="always")
def _first_hit(
    segments: Floats, grid: Floats, starts: Bins, members: Bins,
    x: float, y: float, c: float, s: float,
) -> tuple[float, int]:  # fmt: skip
    """Walks the bins as Amanatides and Woo do. A ray may begin outside them."""
    side, columns, rows = grid[2], int(grid[3]), int(grid[4])
    u, v = (x - grid[0]) / side, (y - grid[1]) / side
    column, row = math.floor(u), math.floor(v)
    step_x, step_y = 1 if c > 0 else -1, 1 if s > 0 else -1
    each_x, each_y = side / max(abs(c), 1e-30), side / max(abs(s), 1e-30)
    next_x = (column + 1 - u if c > 0 else u - column) * each_x
    next_y = (row + 1 - v if s > 0 else v - row) * each_y
    least, which = math.inf, -1
    while (column < columns if c > 0 else column >= 0) and (row < rows if s > 0 else row >= 0):
        if 0 <= column < columns and 0 <= row < rows:
            for k in range(starts[row * columns + column], starts[row * columns + column + 1]):
                distance = _hit(segments, members[k], x, y, c, s)
                if distance < least:
                    least, which = distance, members[k]
        if least < min(next_x, next_y):
            break
        if next_x < next_y:
            column, next_x = column + step_x, next_x + each_x
        else:
            row, next_y = row + step_y, next_y + each_y
    return least, which


@njit(cache=True)
def cast_rays(
    segments: Floats, grid: Floats, starts: Bins, members: Bins, doors: Floats, circles: Floats,
    start_x: float, start_y: float, end_x: float, end_y: float, headings: Floats, left_m: float,
) -> Floats:  # fmt: skip
    """The range along each heading. `doors` and `circles` come and go, and so are not in bins."""
    ranges = np.empty(len(headings))
    for i in range(len(headings)):
        part = i / max(1, len(headings) - 1)
        x, y = start_x + part * (end_x - start_x), start_y + part * (end_y - start_y)
        c, s = math.cos(headings[i]), math.sin(headings[i])
        x, y, travelled = x - s * left_m, y + c * left_m, 0.0
        for _ in range(_MOST_BOUNCES + 1):
            least, which = _first_hit(segments, grid, starts, members, x, y, c, s)
            for j in range(len(doors)):
                distance = _hit(doors, j, x, y, c, s)
                if distance < least:
                    least, which = distance, -1
            for j in range(len(circles)):
                to_x, to_y = circles[j, 0] - x, circles[j, 1] - y
                half_chord_squared = circles[j, 2] ** 2 - (to_x * s - to_y * c) ** 2
                if half_chord_squared > 0:
                    distance = to_x * c + to_y * s - math.sqrt(half_chord_squared)
                    if 0 < distance < least:
                        least, which = distance, -1
            travelled += math.inf if which >= 0 and segments[which, 4] == BLACK else least
            if which < 0 or segments[which, 4] != MIRROR:
                break
            x, y = x + c * (least - _HAIR_M), y + s * (least - _HAIR_M)
            dx = segments[which, 2] - segments[which, 0]
            dy = segments[which, 3] - segments[which, 1]
            along = 2 * (c * dx + s * dy) / (dx * dx + dy * dy)
            c, s = along * dx - c, along * dy - s
        else:
            travelled = math.inf
        ranges[i] = math.hypot(travelled, left_m)
    return ranges
