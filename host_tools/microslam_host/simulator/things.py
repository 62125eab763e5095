"""What a home has that its floor plan does not show."""

import math
from typing import NamedTuple

import numpy as np
from numba import njit

from microslam.geometry import Pose, wrap
from microslam_host.arrays import Floats

HEIGHTS_M = {"stairs": -0.18, "rug": 0.005, "sill": 0.01}  # of those that are floor
BEVEL = 0.5  # the slope of a sill's edge, and of a rug's
_CONTACT_M, _CONTACT_RAD = 0.02, math.radians(10)  # how far off a dock still charges


class Thing(NamedTuple):
    kind: str  # one of `nav2_map.KINDS`
    box: tuple[float, float, float, float]  # x0, y0, x1, y1
    turn_rad: float = 0.0  # about its centre

    @property
    def centre(self) -> complex:
        return complex(self.box[0] + self.box[2], self.box[1] + self.box[3]) / 2

    @property
    def halves(self) -> tuple[float, float]:
        return abs(self.box[2] - self.box[0]) / 2, abs(self.box[3] - self.box[1]) / 2

    def charges(self, pose: Pose) -> bool:
        """Whether a robot at this pose is on a dock's contacts."""
        near = abs(complex(*pose[:2]) - self.centre) <= _CONTACT_M
        return near and abs(wrap(pose[2] - self.turn_rad)) <= _CONTACT_RAD

    def corners(self, margin_m: float = 0.0) -> list[tuple[float, float]]:
        x, y = (half + margin_m for half in self.halves)
        turn = complex(math.cos(self.turn_rad), math.sin(self.turn_rad))
        ends = [self.centre + turn * complex(*at) for at in ((-x, -y), (x, -y), (x, y), (-x, y))]
        return [(end.real, end.imag) for end in ends]

    def row(self) -> tuple[float, ...]:
        """For `inside_m` and `height_m`."""
        turn = math.cos(self.turn_rad), math.sin(self.turn_rad)
        return self.centre.real, self.centre.imag, *self.halves, *turn, HEIGHTS_M.get(self.kind, 0)

    def holds(self, x_m: float, y_m: float) -> bool:
        return bool(inside_m(np.array(self.row()), float(x_m), float(y_m)) > 0)


def dock(x_m: float, y_m: float, heading_rad: float) -> Thing:
    """Contacts in the floor, for a robot at this pose."""
    box = x_m - _CONTACT_M, y_m - _CONTACT_M, x_m + _CONTACT_M, y_m + _CONTACT_M
    return Thing("dock", box, heading_rad)


@njit(cache=True)
def inside_m(row: Floats, x: float, y: float) -> float:
    """How far a point is inside a thing's box."""
    x, y, c, s = x - row[0], y - row[1], row[4], row[5]
    return float(min(row[2] - abs(c * x + s * y), row[3] - abs(c * y - s * x)))


@njit(cache=True)
def height_m(rows: Floats, x: float, y: float) -> float:
    """Of the floor at a point. Stairs take away whatever lies over them."""
    height = 0.0
    for row in rows:
        depth = inside_m(row, x, y)
        if depth >= 0 and row[6] < 0:
            return float(row[6])
        height = max(height, min(row[6], depth * BEVEL))
    return height
