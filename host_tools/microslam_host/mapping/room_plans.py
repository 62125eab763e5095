"""Rooms as the board keeps them, by their outlines: to and from cells, joined and split."""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy import ndimage

from microslam.navigation.places import MOST_CORNERS, MOST_PLACES
from microslam_host.arrays import Bools, Floats, Ints
from microslam_host.errors import UserError
from microslam_host.mapping import rooms
from microslam_host.mapping.occupancy import FREE, Grid
from microslam_host.mapping.places import Place

_MARGIN_M = 0.2  # An outline lies in the walls, so that its few corners cut off no floor.
_AMPLE_M = 0.6  # A goal gains nothing by being farther than this from everything.
_SEAM_M = 0.2  # Outlines that are twice this apart still count as neighbours.
_LEAST_PART_M2 = 0.25


def stored(places: Iterable[Place]) -> list[Place]:
    return [place for place in places if place.kind == "room" and len(place.outline_m) > 2]


def numbered(grid: Grid, places: Sequence[Place]) -> tuple[Ints, list[Place]]:
    """A number from 1 for each cell in a room, and those rooms: stored ones, or else found."""
    if own := stored(places):
        numbers, masks = np.zeros(grid.cells.shape, int), [mask_of(grid, room) for room in own]
        # An outline has no holes, so a room that lies within another is drawn after it.
        for at in sorted(range(len(own)), key=lambda at: -masks[at].sum()):
            numbers[masks[at]] = at + 1
        return numbers, own
    numbers = rooms.divide(grid)
    return rooms.spread(numbers, grid.cell_m), _outlined(grid, numbers, _free_names(places))


def found(grid: Grid, places: Sequence[Place]) -> list[Place]:
    """As many rooms as fit beside the other places. A stored room passes its name on."""
    old = stored(places)
    numbers = rooms.divide(grid)
    new = _outlined(grid, numbers, _free_names(places))[: MOST_PLACES - len(places) + len(old)]
    if not new:
        raise UserError("no room was found; map more of the floor, or remove some places")
    for at, room in enumerate(new):
        floor = numbers == at + 1
        shares = [floor[mask_of(grid, other)].sum() / floor.sum() for other in old]
        if max(shares, default=0) > 0.5:
            new[at] = replace(room, name=old.pop(int(np.argmax(shares))).name)
    return new


def joined(grid: Grid, first: Place, second: Place) -> Place:
    """It has the first one's name and goal."""
    steps = max(1, round(_SEAM_M / grid.cell_m))
    both = np.pad(mask_of(grid, first) | mask_of(grid, second), steps)
    both = ndimage.binary_closing(both, np.ones((3, 3)), steps)[steps:-steps, steps:-steps]
    whole = _largest(both)
    if not all((whole & mask_of(grid, room)).any() for room in (first, second)):
        raise UserError(f"{first.name} and {second.name} do not touch")
    return replace(first, outline_m=_outline_m(grid, whole))


def split(grid: Grid, room: Place, line_m: Floats, places: Sequence[Place]) -> list[Place]:
    """Along the line through two points. The larger part keeps the name."""
    if len(places) >= MOST_PLACES:
        raise UserError(f"the board keeps {MOST_PLACES} places; remove one first")
    (x_m, y_m), (run_m, rise_m) = (grid.middles_m() - line_m[0]).T, line_m[1] - line_m[0]
    left = (run_m * y_m > rise_m * x_m).reshape(grid.cells.shape)
    inside, free = mask_of(grid, room), grid.cells == FREE
    # The line may cross another wing of the room too, which stays with the rest.
    sides = (_largest(inside & side) for side in (left, ~left))
    part = min(sides, key=lambda side: (side & free).sum())
    if (part & free).sum() * grid.cell_m**2 < _LEAST_PART_M2:
        raise UserError(f"that line does not cross the floor of {room.name}")
    rest = _largest(inside & ~part)
    part = _largest(inside & ~rest)
    return [_room(grid, rest, room.name), _room(grid, part, next(_free_names(places)))]


def mask_of(grid: Grid, room: Place) -> Bools:
    """The cells whose middles lie within the outline, by the even-odd rule."""
    corners = (np.array(room.outline_m) - grid.origin_m) / grid.cell_m - 0.5
    rows, columns = np.ogrid[: len(grid.cells), : grid.cells.shape[1]]
    inside = np.zeros(grid.cells.shape, bool)
    for (x0, y0), (x1, y1) in zip(corners, np.roll(corners, 1, axis=0), strict=True):
        if y0 != y1:
            crossing = x0 + (rows - y0) * (x1 - x0) / (y1 - y0)
            inside ^= ((y0 > rows) != (y1 > rows)) & (columns < crossing)
    return inside


def _free_names(places: Sequence[Place]) -> Iterator[str]:
    taken = {place.name.casefold() for place in places}
    names = (f"Room {number}" for number in itertools.count(1))
    return (name for name in names if name.casefold() not in taken)


def _outlined(grid: Grid, numbers: Ints, names: Iterator[str]) -> list[Place]:
    wider = rooms.spread(numbers, grid.cell_m, _MARGIN_M)
    return [_room(grid, _largest(wider == at + 1), next(names)) for at in range(numbers.max())]


def _room(grid: Grid, inside: Bools, name: str) -> Place:
    """Its goal is open floor near its middle."""
    (box,) = ndimage.find_objects(inside.astype(np.uint8))
    floor = np.pad(inside[box] & (grid.cells[box] == FREE), 1)
    gaps_m = ndimage.distance_transform_edt(floor, grid.cell_m)[1:-1, 1:-1][inside[box]]
    spots_m = (np.argwhere(inside)[:, ::-1] + 0.5) * grid.cell_m + grid.origin_m
    ample_m = spots_m[gaps_m >= min(_AMPLE_M, gaps_m.max())]
    x_m, y_m = ample_m[np.hypot(*(ample_m - spots_m.mean(axis=0)).T).argmin()].round(2).tolist()
    return Place(name, "room", x_m, y_m, None, _outline_m(grid, inside))


def _largest(mask: Bools) -> Bools:
    parts, _ = ndimage.label(mask)
    return np.asarray(parts == 1 + np.bincount(parts.ravel(), minlength=2)[1:].argmax())


def _outline_m(grid: Grid, mask: Bools) -> tuple[tuple[float, float], ...]:
    """The corners that matter least to the area go first (Visvalingam and Whyatt, 1993)."""
    corners = np.array(_traced(mask))
    while len(corners) > 4:
        areas = abs(
            ((np.roll(corners, 1) - corners).conj() * (np.roll(corners, -1) - corners)).imag
        )
        if len(corners) <= MOST_CORNERS and areas.min() > 8:
            break
        corners = np.delete(corners, areas.argmin())
    corners_m = (corners * grid.cell_m + complex(*grid.origin_m)).round(2).tolist()
    return tuple((corner.real, corner.imag) for corner in corners_m)


def _traced(mask: Bools) -> list[complex]:
    """The corners of a connected set of cells, anticlockwise, as column + i row."""
    padded, (row, column) = np.pad(mask, 1), np.argwhere(mask)[0]

    def is_set(middle: complex) -> bool:
        return bool(padded[int(middle.imag + 1), int(middle.real + 1)])

    corners, way = [complex(column, row)], 1 + 0j
    at = corners[0] + way
    while at != corners[0]:
        left, right = is_set(at + way * (0.5 + 0.5j)), is_set(at + way * (0.5 - 0.5j))
        if right or not left:
            corners.append(at)
            way *= -1j if left else 1j
        at += way
    return corners
