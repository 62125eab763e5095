"""Straight walls among gathered spots."""

from math import atan2, cos, sin, sqrt

from ulab import numpy as np

from microslam.sensing import gather
from microslam.sensing.gather import Gathering

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

_NOISE_M, _NOISE_PER_M = 0.008, 0.008  # of a reading
_SHORTFALL = 0.15  # of range times the cone's angle squared, at a moderate slant
_STEEPEST = 0.5  # the cosine of the greatest slant that is still corrected
_BLUR = 0.07  # radians of doubt in a line as long as the cone is wide

_SEED_M, _SEED_PER_M = 0.3, 0.15  # A line starts from the spots this near to one,
_GROWN = 2.5  # takes others up to this many times as far,
_GATE = 2.5  # if they lie within this many standard deviations of it,
_SHARE = 0.6  # and must keep this share of those that it started from.
_LEAST_SPOTS, _LEAST_M = 4, 0.25
_MOST_SEEDS = 16
_CAUTION = 3.0  # A cone bends neighbouring readings alike, so they scatter less than they err.


class Line:
    """A piece of wall in the gathering's frame, from `first_m` to `last_m` left of its normal."""

    x_m: float
    y_m: float
    normal_rad: float  # towards the side that it was seen from
    variance: float  # of that angle
    first_m: float
    last_m: float
    weight: float
    range_m: float
    forward_m: float  # the robot's progress when it was seen
    turn_rad: float


class Spots:
    """`lines` are the walls found, and `loose` is 1 for each spot that is on none of them."""

    def __init__(self, gathering: Gathering, cone_rad: float) -> None:
        self._gathering, self._cone_rad = gathering, cone_rad
        self.x_m, self.y_m = gathering.row(gather.X), gathering.row(gather.Y)
        back_x, back_y = gathering.row(gather.BACK_X), gathering.row(gather.BACK_Y)
        self.range_m = np.sqrt(back_x * back_x + back_y * back_y + 1e-6)
        self.back_x, self.back_y = back_x / self.range_m, back_y / self.range_m
        self.readings = gathering.row(gather.READINGS)
        noise_m = self.range_m * _NOISE_PER_M + _NOISE_M
        self._variance = noise_m * noise_m * (0.3 + 0.7 / self.readings)
        self._shortfall_m = self.range_m * (_SHORTFALL * cone_rad * cone_rad)
        self.loose = np.ones(gathering.count)
        self.lines: list[Line] = []

    def find_lines(self, yield_cpu: "Callable[[], None]") -> None:
        """Grow a line from each surest spot in turn."""
        promise = 1 / self._variance
        for _ in range(_MOST_SEEDS):
            seed = int(np.argmax(promise))
            if not promise[seed]:
                return
            dx, dy = self.x_m - self.x_m[seed], self.y_m - self.y_m[seed]
            radius_m = _SEED_M + _SEED_PER_M * float(self.range_m[seed])
            apart = (dx * dx + dy * dy) / (radius_m * radius_m)
            self._grow(self.loose * (apart < 1), self.loose * (apart < _GROWN * _GROWN))
            promise *= self.loose * (apart > 0.3)
            yield_cpu()

    def _grow(self, core: np.ndarray, around: np.ndarray) -> None:
        if np.sum(core) < 3:
            return
        line, members, weights = Line(), core, core / self._variance
        x_m, y_m = self.x_m, self.y_m
        for _ in range(3):
            self._fit(line, x_m, y_m, weights)
            c, s = cos(line.normal_rad), sin(line.normal_rad)
            facing = self.back_x * c + self.back_y * s
            # Slanting across a wall, a cone sees its nearer side, and so reads short.
            square = np.maximum(facing, _STEEPEST)
            short_m = self._shortfall_m * (1 / square - square)
            x_m, y_m = self.x_m - short_m * c, self.y_m - short_m * s
            variance = self._variance + short_m * short_m
            off_m = (x_m - line.x_m) * c + (y_m - line.y_m) * s
            misfit = off_m * off_m / variance
            members = around * (misfit < _GATE * _GATE) * (facing > _STEEPEST)
            count = float(np.sum(members))
            if count < _LEAST_SPOTS:
                return
            weights = members / variance
        if np.dot(members, core) < _SHARE * np.sum(core):
            return
        self._fit(line, x_m, y_m, weights)
        chi = float(np.dot(members, misfit)) / (count - 2)
        line.variance *= max(1.0, chi * _CAUTION)
        along_m = ((y_m - line.y_m) * c - (x_m - line.x_m) * s) * members
        line.first_m, line.last_m = float(np.min(along_m)), float(np.max(along_m))
        if line.last_m - line.first_m > _LEAST_M:
            # A cone rounds a corner off into what looks like a wall as long as the cone is wide.
            line.range_m = float(np.dot(weights, self.range_m)) / line.weight
            blur = line.range_m * self._cone_rad / (line.last_m - line.first_m)
            line.variance += (_BLUR * blur * blur) ** 2
            row = self._gathering.row
            line.forward_m = float(np.dot(weights, row(gather.FORWARD))) / line.weight
            line.turn_rad = float(np.dot(weights, row(gather.TURN))) / line.weight
            self.lines.append(line)
            self.loose -= members

    def _fit(self, line: Line, x_m: np.ndarray, y_m: np.ndarray, weights: np.ndarray) -> None:
        """Weighted total least squares."""
        line.weight = total = float(np.sum(weights))
        line.x_m, line.y_m = (
            float(np.dot(weights, x_m)) / total,
            float(np.dot(weights, y_m)) / total,
        )
        dx, dy = x_m - line.x_m, y_m - line.y_m
        wx = dx * weights
        xx, xy, yy = float(np.dot(wx, dx)), float(np.dot(wx, dy)), float(np.dot(dy * weights, dy))
        along = atan2(2 * xy, xx - yy) / 2
        c, s = -sin(along), cos(along)
        seen_from = c * np.dot(weights, self.back_x) + s * np.dot(weights, self.back_y)
        line.normal_rad = atan2(s, c) if seen_from > 0 else atan2(-s, -c)
        line.variance = 1 / (sqrt((xx - yy) ** 2 + 4 * xy * xy) + 1e-3)
