"""A world from a Nav2 map. All that is not free is solid, and so is all beyond its edge."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from microslam.geometry import ORIGIN, Pose
from microslam_host.errors import UserError
from microslam_host.formats import nav2_map
from microslam_host.simulator.things import dock
from microslam_host.simulator.world import Segment, Thing, World


def load_world(path: Path, radius_m: float, start: Pose = ORIGIN) -> World:
    """In the frame of `start`, where there must be room for a robot of this radius."""
    free, cell_m, (x_m, y_m, yaw), _, listed = nav2_map.load(path)
    c, s = math.cos(yaw), math.sin(yaw)

    def cell(x: float, y: float) -> tuple[float, float]:
        x, y = x - x_m, y - y_m
        return (c * x + s * y) / cell_m, (c * y - s * x) / cell_m

    column, row = cell(*start[:2])
    if not (0 <= row < free.shape[0] and 0 <= column < free.shape[1]):
        raise _no_room(path, start, "outside the image")
    if not free[int(row), int(column)]:
        raise _no_room(path, start, "not free (see `negate` and `free_thresh`)")
    upright = [(x0, y0, x1, y1) for y0, x0, y1, x1 in _level_edges(free.T)]
    world = World(_level_edges(free) + upright).moved(cell(0, 0), cell_m, -yaw)
    things = [dock(*at) if len(at) == 3 else Thing(kind, at) for kind, at in listed]
    return entered(replace(world, things=things), radius_m, start, path)


def entered(world: World, radius_m: float, start: Pose, source: Path | str) -> World:
    """The world in the frame of `start`, if there is room for the robot."""
    for thing in world.of_kind("stairs", "shoe", "glass", "black"):
        if thing.holds(*start[:2]):
            raise _no_room(source, start, f"inside a thing of the kind {thing.kind}")
    ends = np.reshape(world.walls, (-1, 2))
    if (start[:2] < ends.min(axis=0)).any() or (start[:2] > ends.max(axis=0)).any():
        raise _no_room(source, start, "outside the walls")
    if (gap_m := world.clearance(*start[:2])) < radius_m:
        why = f"{gap_m:.3f} m from a wall or a thing, and it needs {radius_m:g} m"
        raise _no_room(source, start, why)
    return world.moved(start[:2], heading_rad=start[2])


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
