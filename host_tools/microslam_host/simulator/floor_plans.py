"""A world from a Nav2 map. All that is not free is solid, and so is all beyond its edge."""

import math
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import distance_transform_edt

from microslam.geometry import ORIGIN, Pose
from microslam_host.errors import UserError
from microslam_host.formats import nav2_map
from microslam_host.simulator.things import dock
from microslam_host.simulator.world import Segment, Thing, World

_SPARE_M = 0.1  # round a robot that is put down, so that it can set off


def load_world(
    path: Path,
    radius_m: float,
    start: Pose = ORIGIN,
    warn: Callable[[str], object] = lambda _: None,
) -> World:
    """In the frame of `start`, where there must be room for a robot of this radius.

    The origin is nobody's choice, and so gives way to the nearest open floor.
    """
    free, cell_m, (x_m, y_m, yaw), _, listed, notes = nav2_map.load(path)
    c, s = math.cos(yaw), math.sin(yaw)

    def cell(x: float, y: float) -> tuple[float, float]:
        x, y = x - x_m, y - y_m
        return (c * x + s * y) / cell_m, (c * y - s * x) / cell_m

    upright = [(x0, y0, x1, y1) for y0, x0, y1, x1 in _level_edges(free.T)]
    world = World(_level_edges(free) + upright).moved(cell(0, 0), cell_m, -yaw)
    furnished = replace(
        world, things=[dock(*at) if len(at) == 3 else Thing(kind, at) for kind, at in listed]
    )
    (column, row), why = cell(*start[:2]), ""
    if not (0 <= row < free.shape[0] and 0 <= column < free.shape[1]):
        why = "outside the image"
    elif not free[int(row), int(column)]:
        why = "not free (see `negate` and `free_thresh`)"
    if start == ORIGIN and (why or world.clearance(0, 0) < radius_m):
        # From a cell's middle to the nearest corner of a solid one, at the least.
        gaps_m = (distance_transform_edt(np.pad(free, 1))[1:-1, 1:-1] - math.sqrt(0.5)) * cell_m
        rows, columns = np.nonzero(gaps_m >= radius_m + _SPARE_M)
        places = complex(x_m, y_m) + (columns + 0.5 + 1j * (rows + 0.5)) * cell_m * complex(c, s)
        for place in places[np.argsort(abs(places))].round(3).tolist():
            if not _obstacle(furnished, radius_m, (place.real, place.imag, 0.0)):
                notes.append(
                    f"{path}: (0, 0) is {why or 'against a wall'}, so the robot starts on the "
                    f"nearest open floor, at ({place.real:g}, {place.imag:g}); --start chooses"
                )
                start, why = (place.real, place.imag, 0.0), ""
                break
    if why:
        raise _no_room(path, start, why)
    world = entered(furnished, radius_m, start, path)
    for note in notes:
        warn(note)
    return world


def entered(world: World, radius_m: float, start: Pose, source: Path | str) -> World:
    """The world in the frame of `start`, if there is room for the robot."""
    if why := _obstacle(world, radius_m, start):
        raise _no_room(source, start, why)
    return replace(world.moved(start[:2], heading_rad=start[2]), start=start)


def _obstacle(world: World, radius_m: float, start: Pose) -> str:
    for thing in world.of_kind("stairs", "shoe", "glass", "black"):
        if thing.holds(*start[:2]):
            return f"inside a thing of the kind {thing.kind}"
    ends = np.reshape(world.walls, (-1, 2))
    if (start[:2] < ends.min(axis=0)).any() or (start[:2] > ends.max(axis=0)).any():
        return "outside the walls"
    if (gap_m := world.clearance(*start[:2])) < radius_m:
        return f"{gap_m:.3f} m from a wall or a thing, and it needs {radius_m:g} m"
    return ""


def _no_room(source: Path | str, start: Pose, why: str) -> UserError:
    cure = "give a place on open floor as --start X Y DEG"
    if isinstance(source, Path):
        cure += ", or change `origin`, the place of the image's lower left corner"
    at = f"({start[0]:g}, {start[1]:g})"
    return UserError(f"{source}: the robot starts at {at}, which is {why}; {cure}")


def _level_edges(free: NDArray[np.bool_]) -> list[Segment]:
    """In cells: each whole stretch along which a row differs from the one below it."""
    padded = np.pad(free, 1)
    changes = np.diff((padded[1:] != padded[:-1]).astype(np.int8), axis=1)
    (rows, starts), (_, ends) = np.nonzero(changes > 0), np.nonzero(changes < 0)
    return list(zip(starts.tolist(), rows.tolist(), ends.tolist(), rows.tolist(), strict=True))
