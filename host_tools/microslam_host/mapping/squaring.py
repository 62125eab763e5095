"""Turning a map about its origin, so that its walls run along the axes."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import gaussian_filter1d

from microslam_host.arrays import Floats, Ints
from microslam_host.mapping.places import Place
from microslam_host.mapping.run import Run
from microslam_host.mapping.tasks import Obstacles

_MOST_POINTS = 2000
_BINS_TO_A_CELL = 4


def square_turn_rad(walls_m: Floats, cell_m: float) -> float:
    """The least turn at which the middles of these cells pile up most sharply along both axes."""
    if len(walls_m) < 2:
        return 0.0
    random = np.random.default_rng(0)
    cells = random.permutation(walls_m)[:_MOST_POINTS] / cell_m
    cells += random.uniform(-0.5, 0.5, cells.shape)  # or the cells' own rows would count as walls

    def sharpness(turn_rad: float) -> float:
        bins = turned(cells, turn_rad).T * _BINS_TO_A_CELL
        piles = [np.bincount((row - row.min()).astype(int)).astype(float) for row in bins]
        smooth = gaussian_filter1d(np.concatenate([np.pad(pile, 8) for pile in piles]), 2)
        return float(smooth @ smooth)

    rough_rad = max(np.radians(np.arange(-45, 45)), key=sharpness)
    return float(max(rough_rad + np.radians(np.arange(-9, 10) / 10), key=sharpness))


def turned(rows: ArrayLike, turn_rad: float) -> Floats:
    """Rows of x and y, then perhaps a heading, then anything."""
    result, cos, sin = np.array(rows, float), np.cos(turn_rad), np.sin(turn_rad)
    if turn_rad:
        result[:, :2] = result[:, :2] @ [[cos, sin], [-sin, cos]]
        result[:, 2:3] = (result[:, 2:3] + turn_rad + np.pi) % (2 * np.pi) - np.pi
    return result


def _turned_place(place: Place, turn_rad: float) -> Place:
    ((x_m, y_m, heading),) = turned([(place.x_m, place.y_m, place.heading_rad or 0)], turn_rad)
    corners_m = turned(np.reshape(place.outline_m, (-1, 2)), turn_rad).tolist()
    heading_rad = None if place.heading_rad is None else float(heading)
    outline_m = tuple(map(tuple, corners_m))
    return Place(place.name, place.kind, float(x_m), float(y_m), heading_rad, outline_m)


class TurnedRun(Run):
    """What the exports take from a run, in the turned frame."""

    def __init__(self, run: Run, turn_rad: float) -> None:
        super().__init__()
        self._run, self._turn_rad = run, turn_rad
        self.settings, self.pose, self.pieces = run.settings, run.pose, run.pieces
        self.no_go = turned(run.no_go, turn_rad)
        self.place_list.places = [_turned_place(place, turn_rad) for place in run.places]
        self.obstacles = Obstacles(turned(run.obstacles.edges_m, turn_rad))
        self.landmarks = np.column_stack(
            [
                run.landmarks[:, 0],
                turned(run.landmarks[:, 1:3], turn_rad),
                self._turned_covariances(run.landmarks[:, 3:]),
            ]
        )

    def path(self) -> Floats:
        return self._turned(self._run.path())

    def path_pieces(self) -> Ints:
        return self._run.path_pieces()

    def live(self) -> Floats:
        rows = self._run.live()
        return np.column_stack([self._turned(rows[:, :4]), self._turned_covariances(rows[:, 4:])])

    def odometry(self) -> Floats:
        return self._turned(self._run.odometry())

    def _turned(self, rows: Floats) -> Floats:
        return np.column_stack([rows[:, 0], turned(rows[:, 1:], self._turn_rad)])

    def _turned_covariances(self, rows: Floats) -> Floats:
        """Rows of xx, xy and yy."""
        axes = turned(np.eye(2), self._turn_rad)
        spreads = axes.T @ rows[:, [0, 1, 1, 2]].reshape(-1, 2, 2) @ axes
        return np.asarray(spreads.reshape(-1, 4)[:, [0, 1, 3]])
