"""What the PNG and the SVG have in common: colours, extent, scale bar and caption."""

import math
import unicodedata
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from microslam_host.arrays import Floats
from microslam_host.formats import key_poses
from microslam_host.mapping import Run
from microslam_host.mapping.occupancy import Grid
from microslam_host.mapping.pieces import FIRST
from microslam_host.mapping.places import Place
from microslam_host.mapping.squaring import turned

UNKNOWN_COLOUR, FREE_COLOUR, WALL_COLOUR = "#dfe5ec", "#ffffff", "#18222f"
PATH_COLOUR, START_COLOUR, END_COLOUR, LANDMARK_COLOUR = "#1f7ae0", "#14a05a", "#e8482f", "#8a3ffc"
TEXT_COLOUR, NO_GO_COLOUR, LABEL_COLOUR = "#3c4a5c", "#d1283f40", "#a86200"
PLACE_COLOUR = "#0b7a75"

_CORNERS = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)]) / 2
_FARTHEST_M = 1e4  # A pose beyond this is nonsense, and would shrink the map to a dot.


@dataclass(frozen=True)
class Sheet:
    """All in metres. Marks and text are sized in `unit_m`, a hundredth of the longer side."""

    left_m: float
    top_m: float
    width_m: float
    height_m: float
    unit_m: float
    poses: Floats  # rows of x_m, y_m and heading_rad
    strokes_m: list[Floats]  # the path; one of a single point is a dot
    labels: dict[str, Floats]  # the name of each unjoined piece, and a point of its path
    places: list[Place]  # with names that can be printed
    landmarks_m: Floats
    no_go_m: list[Floats]  # the corners of each area
    bar_m: float
    caption: str

    @classmethod
    def of(cls, run: Run, grid: Grid) -> "Sheet":
        path, saved = run.path(), run.pose is None
        pieces = np.full(len(path), FIRST) if saved else run.path_pieces()
        sane = (abs(path[:, 1:]) < _FARTHEST_M).all(axis=1)
        path, pieces = path[sane], pieces[sane]
        strokes_m = np.split(path[:, 1:3], np.flatnonzero(np.diff(pieces) > 0) + 1)
        landmarks_m = run.landmarks[(abs(run.landmarks[:, 1:3]) < _FARTHEST_M).all(axis=1), 1:3]
        corners_m = np.array([[0, 0], grid.cells.shape[::-1]]) * grid.cell_m + grid.origin_m
        points_m = np.vstack([corners_m, path[:, 1:3], landmarks_m])
        low_m, high_m = points_m.min(axis=0), points_m.max(axis=0)
        unit_m = max(*(high_m - low_m), 1.0) / 100
        width_m = max(high_m[0] - low_m[0], 64 * unit_m) + 6 * unit_m  # room for the caption
        decade_m = 10.0 ** math.floor(math.log10(20 * unit_m))
        return cls(
            left_m=(low_m[0] + high_m[0] - width_m) / 2,
            top_m=high_m[1] + 3 * unit_m,
            width_m=width_m,
            height_m=high_m[1] - low_m[1] + 11 * unit_m,
            unit_m=unit_m,
            poses=path[:, 1:],
            strokes_m=key_poses.strokes(path[:, 1:], grid) if saved else strokes_m,
            labels={
                f"piece {number}, not joined": own_m[len(own_m) // 2]
                for number in run.pieces.unjoined()
                if len(own_m := path[pieces == number, 1:3])
            },
            places=[replace(place, name=_printable(place.name)) for place in run.places],
            landmarks_m=landmarks_m,
            no_go_m=[turned(_CORNERS * area[3:], area[2]) + area[:2] for area in run.no_go],
            bar_m=max(n * decade_m for n in (1, 2, 5) if n * decade_m <= 20.001 * unit_m),
            caption=_caption(path, strokes_m, saved),
        )

    def place(self, points_m: ArrayLike) -> Floats:
        """From the map's frame to metres right of and below the sheet's top left corner."""
        return np.asarray((np.asarray(points_m) - (self.left_m, self.top_m)) * (1, -1))

    def label_place(self, words: str, point_m: ArrayLike) -> Floats:
        """The middle of a label's baseline: placed above its point, but within the sheet."""
        x_m, y_m = self.place(point_m)
        half_m = 0.5 * len(words) * self.unit_m
        return np.array([np.clip(x_m, half_m, self.width_m - half_m), y_m - 1.2 * self.unit_m])

    def bar(self) -> Floats:
        """The scale bar's outline, as placed points."""
        shape = np.array([(0, -0.6), (0, 0), (1, 0), (1, -0.6)]) * (self.bar_m, self.unit_m)
        return np.asarray(shape + np.array([3 * self.unit_m, self.height_m - 3 * self.unit_m]))

    def arrow(self) -> Floats:
        """An arrowhead at the last pose, as placed points."""
        x_m, y_m, heading_rad = self.poses[-1]
        corners = np.array([1.1, -0.7 + 0.7j, -0.3, -0.7 - 0.7j]) * np.exp(1j * heading_rad)
        return self.place(np.column_stack([corners.real, corners.imag]) * self.unit_m + (x_m, y_m))


def _printable(name: str) -> str:
    """XML forbids most control characters, and a label has one line."""
    return "".join(
        " " if unicodedata.category(c) == "Cc" or c in "\ufffe\uffff" else c for c in name
    )


def _caption(path: Floats, strokes_m: list[Floats], saved: bool) -> str:
    """A saved map keeps no times, and too little of the path to tell its length."""
    if len(path) < 2:
        return "microslam"
    if saved:
        return f"microslam  |  saved map, {len(path)} key poses"
    # Steps of a few centimetres leave out the jitter of a robot at rest.
    driven_m = 0.0
    for mark, *points in (stroke_m.tolist() for stroke_m in strokes_m):
        for point in points:
            if (step_m := math.dist(point, mark)) > 0.1:
                driven_m, mark = driven_m + step_m, point
    seconds = path[-1, 0] - path[0, 0]
    took = f"{seconds:.0f} s" if seconds < 120 else f"{seconds / 60:.0f} min"
    return f"microslam  |  {driven_m:.{int(driven_m < 10)}f} m driven in {took}"
