"""Scan matching: Gauss-Newton on the distances from points to walls, with an odometry prior."""

import micropython
from micropython import const

from microslam.buffers import BIAS, longs, ptr16, ptr32, words
from microslam.geometry import BRADS_PER_RAD, Pose
from microslam.sine import SINE
from microslam.slam.maps.layout import (
    FIRM,
    FOUND,
    FOUND_WORDS,
    INFORMATION,
    INFORMATION_BIAS,
    LAYER,
    MAX_POINTS,
    POSSIBLE,
    PRIOR,
    PULL,
    SCORE,
    STATE_LONGS,
    STEP,
    WEAKEST,
)
from microslam.slam.maps.points import PointCloud
from microslam.slam.maps.solver import solve
from microslam.slam.maps.tiles import Maps
from microslam.slam.maps.walls import locate

_CENTRE_Q8 = const(1 << 19)
_SETTLED_Q8 = const(128)  # After a smaller step, looking again would find the same walls.
_LEVER_CELLS = const(32)  # A turn is solved for as the arc that it makes at this distance.

_BEAM_SIGMA_M = 0.028
# A point this far from its wall counts a quarter, within these bounds.
_FINE_Q8 = 150
_FINE_MM = 35
_WIDEST_MM = 120
_WIDEST_Q8 = 700  # keeps the solver within 32 bits
_BESIDE = 0.12  # Between the bounds, it is set so that this share of the weight is lost.
_ADAPT = 0.7
_FARTHEST_MM = 800  # With coarse cells, a longer reach would find the next room's walls.


class Matcher:
    """Fits the current point cloud to a map. Each beam costs one `budget`, which its users heed."""

    def __init__(self, maps: Maps, cloud: PointCloud) -> None:
        self.found = words(FOUND_WORDS * MAX_POINTS)
        self.state = longs(STATE_LONGS)
        self._pool = maps.pool
        self.cloud = cloud
        self._beams = (0, 1, 0)
        self.turns = self.budget = 0
        self.scale(50)

    def scale(self, cell_mm: int) -> None:
        self._q8_per_m = 256_000 / cell_mm
        self.farthest_cells = max(2, min(8, _FARTHEST_MM // cell_mm))
        self._widest_q8 = _WIDEST_MM * 256 // cell_mm
        self._finest_q8 = min(max(_FINE_Q8, _FINE_MM * 256 // cell_mm), self._widest_q8)
        self._fine_q8 = self._finest_q8

    def adapt(self) -> None:
        """Forgive more if many points of the last match lay beside their walls, or else less."""
        if self.state[FOUND]:
            beside = 1 - self.state[SCORE] / self.state[FOUND]
            fine = round(self._fine_q8 * (1 + (beside - _BESIDE) * _ADAPT))
            self._fine_q8 = max(self._finest_q8, min(self._widest_q8, _WIDEST_Q8, fine))

    def select(self, beams: int) -> None:
        """Match with at most this many of the point cloud's points, other ones each time."""
        count = self.cloud.count
        step = (count + beams - 1) // beams or 1
        self.turns = (self.turns + 1) % 720
        first = self.turns % step
        self._beams = (first, step, (count - first + step - 1) // step)
        self.cloud.orient(first, step)

    def trust(self, sigma_m: float, sigma_rad: float) -> None:
        """Say how far the poses given to `match` may be out."""
        shift = sigma_m / _BEAM_SIGMA_M
        turn = sigma_rad * (256 * _LEVER_CELLS / _BEAM_SIGMA_M) / self._q8_per_m
        self.state[PULL] = self.state[PULL + 1] = 64 + int(16384 / (shift * shift + 0.02))
        self.state[PULL + 2] = 64 + int(16384 / (turn * turn + 0.02))

    def look_in(self, layer: int) -> None:
        self.state[LAYER] = layer

    def place(self, pose: Pose) -> None:
        """Set the kernels' pose."""
        x_m, y_m, heading = pose
        if not abs(x_m) + abs(y_m) + abs(heading) < 4000:
            x_m, y_m, heading = 4000, 4000, 0  # off every map, and true of NaN too
        scale = self._q8_per_m
        _place(self.state, round(x_m * scale), round(y_m * scale), round(heading * BRADS_PER_RAD))

    def match(self, root: int, pose: Pose, reach: int, rounds: int) -> Pose:
        """The best pose near `pose`, pulled by walls up to `reach` cells away at first."""
        state, points, scale = self.state, self.cloud.points, self._q8_per_m
        self.place(pose)
        (first, step, count), reach = self._beams, min(reach, self.farthest_cells)
        self.budget = max(-9999, self.budget - max(count, 16))  # The call alone costs that much.
        turn = _match(
            self._pool, points, self.found, SINE, state,
            root, first, step, count, reach, rounds, self._fine_q8,
        )  # fmt: skip
        return (
            pose[0] + (state[0] - state[PRIOR]) / scale,
            pose[1] + (state[1] - state[PRIOR + 1]) / scale,
            pose[2] + turn / BRADS_PER_RAD,
        )

    def touches(self, root: int, pose: Pose) -> int:
        """How many points have a wall within the farthest reach. It costs under half a match."""
        (first, step, count), points = self._beams, self.cloud.points
        self.budget -= count
        self.place(pose)
        return locate(
            self._pool, points, self.found, SINE, self.state,
            root, first, step, count, self.farthest_cells, 1,
        )  # fmt: skip

    def beams(self) -> int:
        return self._beams[2]

    def score(self) -> float:
        """How many beams' worth lay on a sure wall after the last `match`."""
        return self.state[FIRM] / 256

    def fit(self) -> float:
        """The share of the beams that lay on any wall."""
        return self.state[SCORE] / (self.state[POSSIBLE] or 1)

    def novelty(self) -> float:
        """The share of the beams that found no wall at all."""
        return 1 - self.state[FOUND] / (self.state[POSSIBLE] or 1)

    def roughness_m(self) -> float:
        """How far from their walls points are forgiven for lying, as `adapt` has found."""
        return self._fine_q8 / self._q8_per_m

    def astray(self) -> float:
        """How many beams' worth found a wall within reach, but did not lie on it."""
        return (self.state[FOUND] - self.state[SCORE]) / 256

    def information(self) -> "tuple[float, float, float, float]":
        """How many beams' worth fix the pose in its own frame: xx, yy, xy, and turn times m2."""
        xx, yy, xy, turn = self.state[INFORMATION : INFORMATION + 4]
        lever_m = 256 * _LEVER_CELLS / self._q8_per_m
        xy -= INFORMATION_BIAS
        return xx / 16384, yy / 16384, xy / 16384, turn * lever_m * lever_m / 16384

    def constraint(self) -> float:
        """The share of the score that fixes the position in its weakest direction; up to 0.25."""
        return self.state[WEAKEST] / (64 * self.state[FIRM] + 1)


@micropython.viper
def _place(state: ptr32, x: int, y: int, heading: int) -> int:
    """A pose far outside the map is held where it finds nothing."""
    for axis in range(2):
        at = (y if axis else x) + _CENTRE_Q8
        at = 0 if at < 0 else 4 * _CENTRE_Q8 if at > 4 * _CENTRE_Q8 else at
        if axis == 0:
            at += state[LAYER] << 8
        state[axis] = at
        state[PRIOR + axis] = at
    state[2] = heading & 0xFFFF
    state[PRIOR + 2] = heading & 0xFFFF
    return 0


@micropython.viper
def _match(
    pool: ptr16,
    points: ptr16,
    found: ptr16,
    sine: ptr16,
    state: ptr32,
    root: int,
    first: int,
    step: int,
    count: int,
    reach: int,
    rounds: int,
    fine: int,
) -> int:
    """Find the walls, solve, move; again, each time looking less far and forgiving less.

    Returns the turn from the prior, in binary radians.
    """
    while rounds > 0:
        rounds -= 1
        locate(pool, points, found, sine, state, root, first, step, count, reach, 2)
        at = ((state[2] + 128) >> 8) & 255
        sin = (sine[at] - 16384) >> 4
        cos = (sine[at + 64] - 16384) >> 4
        # The way back to the prior, in the robot's frame. 1608 / 2048 is a binary radian's arc.
        dx = state[PRIOR] - state[0]
        dy = state[PRIOR + 1] - state[1]
        forward = (cos * dx + sin * dy) >> 10
        left = (cos * dy - sin * dx) >> 10
        turn = ((((state[PRIOR + 2] - state[2] + 32768) & 0xFFFF) - 32768) * 1608) >> 11
        for axis in range(3):
            state[STEP + axis] = BIAS
        width = reach << 7 if rounds else fine + (fine >> 1)
        solve(points, found, state, first, step, count, width, forward, left, turn)
        moved = 0
        for axis in range(3):
            part = state[STEP + axis] - BIAS
            moved += part if part > 0 else -part
        if moved < _SETTLED_Q8:
            rounds = 0
        width = (width + fine) >> 1 if rounds else fine
        solve(points, found, state, first, step, count, width, forward, left, turn)
        forward = state[STEP] - BIAS
        left = state[STEP + 1] - BIAS
        x = state[0] + ((cos * forward - sin * left + 512) >> 10)
        y = state[1] + ((sin * forward + cos * left + 512) >> 10)
        state[0] = x if x > 0 else 0
        state[1] = y if y > 0 else 0
        state[2] = (state[2] + (((state[STEP + 2] - BIAS) * 2608 + 1024) >> 11)) & 0xFFFF
        reach = (reach + 1) >> 1 if reach > 3 else 2
    return ((state[2] - state[PRIOR + 2] + 32768) & 0xFFFF) - 32768
