"""Scan matching: Gauss-Newton on the distances from points to walls, with an odometry prior."""

import micropython
from micropython import const

from microslam.buffers import longs, ptr16, ptr32, words
from microslam.geometry import BRADS_PER_RAD, Pose, brads, wrap
from microslam.sine import SINE
from microslam.slam.outline import CAPACITY, Outline
from microslam.slam.tiles import Maps
from microslam.slam.walls import FOUND_WORDS, SIDE_CELLS, locate

# The kernels' state: the pose as `walls` counts it, the prior's pose, and then the rest.
_PRIOR = const(3)
_PULL = const(6)  # Q14; the prior's weight forward, left and in turn, in beams
_SCORE = const(9)  # Q8 beams that lie on a wall
_POSSIBLE = const(10)  # the score if they all did
_STEP = const(11)  # the last correction, plus _BIAS
_STATE_LONGS = const(14)

_BIAS = const(32768)
_POINT_WORDS = const(6)
_FOUND_WORDS = const(4)
_LEVER_CELLS = const(32)  # A turn is solved for as the arc that it makes at this distance.
_MAX_STEP = const(2047)
_CENTRE_Q8 = SIDE_CELLS << 7

BEAM_SIGMA_CELLS = 0.3
FINE_Q8 = 80


class Matcher:
    """Fits the current outline to a map."""

    def __init__(self, maps: Maps, outline: Outline) -> None:
        self.found = words(FOUND_WORDS * CAPACITY)
        self.state = longs(_STATE_LONGS)
        self._maps = maps
        self._outline = outline
        self._q8_per_m = 1.0
        self._beams = (0, 1, 0)
        self._turns = 0

    def scale(self, cell_mm: int) -> None:
        self._q8_per_m = 256_000 / cell_mm

    def select(self, beams: int) -> None:
        """Match with at most this many of the outline's points, other ones each time."""
        count = self._outline.count
        step = max(1, (count + beams - 1) // beams)
        self._turns = (self._turns + 1) % 720
        first = self._turns % step
        self._beams = (first, step, (count - first + step - 1) // step)

    def trust(self, sigma: Pose) -> None:
        """Say how far the poses given to `match` may be out."""
        beam_m = BEAM_SIGMA_CELLS * 256 / self._q8_per_m
        spread = (sigma[0] / beam_m, sigma[1] / beam_m, sigma[2] * _LEVER_CELLS / BEAM_SIGMA_CELLS)
        for axis in range(3):
            self.state[_PULL + axis] = 64 + int(16384 / (spread[axis] * spread[axis] + 0.02))

    def place(self, pose: Pose) -> None:
        """Set the kernels' pose. One far outside the map is held where it finds nothing."""
        state, scale = self.state, self._q8_per_m
        state[0] = state[_PRIOR] = max(0, min(_CENTRE_Q8 + round(pose[0] * scale), 1 << 21))
        state[1] = state[_PRIOR + 1] = max(0, min(_CENTRE_Q8 + round(pose[1] * scale), 1 << 21))
        state[2] = state[_PRIOR + 2] = brads(pose[2])

    def match(self, root: int, pose: Pose, reach: int, rounds: int) -> Pose:
        """The best pose near `pose`, pulled by walls up to `reach` cells away at first."""
        state = self.state
        self.place(pose)
        first, step, count = self._beams
        points = self._outline.points
        _match(
            self._maps.pool, points, self.found, SINE, state,
            root, first, step, count, reach, rounds, FINE_Q8,
        )  # fmt: skip
        return (
            pose[0] + (state[0] - state[_PRIOR]) / self._q8_per_m,
            pose[1] + (state[1] - state[_PRIOR + 1]) / self._q8_per_m,
            wrap(pose[2] + (state[2] - state[_PRIOR + 2]) / BRADS_PER_RAD),
        )

    def score(self) -> float:
        """How many beams' worth lay on a wall after the last `match`."""
        return self.state[_SCORE] / 256

    def fit(self) -> float:
        """The score as a share of the most that was possible."""
        return self.state[_SCORE] / max(1, self.state[_POSSIBLE])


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
    """Find the walls, solve, move; again, each time looking less far and forgiving less."""
    while rounds > 0:
        rounds -= 1
        locate(pool, points, found, sine, state, root, first, step, count, reach, 2)
        at = ((state[2] + 128) >> 8) & 255
        sin = (sine[at] - 16384) >> 4
        cos = (sine[at + 64] - 16384) >> 4
        # The way back to the prior, in the robot's frame. 1608 / 2048 is a binary radian's arc.
        dx = state[_PRIOR] - state[0]
        dy = state[_PRIOR + 1] - state[1]
        forward = (cos * dx + sin * dy) >> 10
        left = (cos * dy - sin * dx) >> 10
        turn = ((((state[_PRIOR + 2] - state[2] + 32768) & 0xFFFF) - 32768) * 1608) >> 11
        for axis in range(3):
            state[_STEP + axis] = _BIAS
        width = reach << 7 if rounds else fine + (fine >> 1)
        _solve(points, found, state, first, step, count, width, forward, left, turn)
        width = (width + fine) >> 1 if rounds else fine
        _solve(points, found, state, first, step, count, width, forward, left, turn)
        forward = state[_STEP] - _BIAS
        left = state[_STEP + 1] - _BIAS
        x = state[0] + ((cos * forward - sin * left + 512) >> 10)
        y = state[1] + ((sin * forward + cos * left + 512) >> 10)
        state[0] = x if x > 0 else 0
        state[1] = y if y > 0 else 0
        state[2] = (state[2] + (((state[_STEP + 2] - _BIAS) * 2608 + 1024) >> 11)) & 0xFFFF
        reach = (reach + 1) >> 1 if reach > 3 else 2
    return 0


@micropython.viper
def _solve(
    points: ptr16,
    found: ptr16,
    state: ptr32,
    first: int,
    step: int,
    count: int,
    width: int,
    prior_forward: int,
    prior_left: int,
    prior_turn: int,
) -> int:
    """Improve the correction in _STEP by one weighted least-squares step, and score it.

    A beam's weight falls to a quarter at `width` Q8 cells from its wall. The normal equations
    are Q14, their right side Q15; with up to 256 beams no sum passes 2**30.
    """
    forward = state[_STEP] - _BIAS
    left = state[_STEP + 1] - _BIAS
    turn = state[_STEP + 2] - _BIAS
    xx = state[_PULL]
    yy = state[_PULL + 1]
    tt = state[_PULL + 2]
    xy = 0
    xt = 0
    yt = 0
    gx = int(_scaled(xx, prior_forward - forward, 128))
    gy = int(_scaled(yy, prior_left - left, 128))
    gt = int(_scaled(tt, prior_turn - turn, 128))
    score = 0
    possible = 0
    width *= width
    at = (first - step) * _POINT_WORDS
    step *= _POINT_WORDS
    for i in range(count):
        at += step
        trust = points[at + 5]
        possible += trust
        gap = found[i * _FOUND_WORDS]
        if gap == 0:
            continue
        nx = points[at + 2] - _BIAS
        ny = points[at + 3] - _BIAS
        lever = points[at + 4] - _BIAS
        gap -= _BIAS + ((nx * forward + ny * left + lever * turn + 64) >> 7)
        weight = (width << 8) // (width + gap * gap)
        weight = (weight * weight * trust) >> 12
        score += weight
        weighted = (weight * nx) >> 4
        xx += (weighted * nx) >> 4
        xy += (weighted * ny) >> 4
        xt += (weighted * lever) >> 4
        gx += (weighted * gap) >> 4
        weighted = (weight * ny) >> 4
        yy += (weighted * ny) >> 4
        yt += (weighted * lever) >> 4
        gy += (weighted * gap) >> 4
        weighted = (weight * lever) >> 4
        tt += (weighted * lever) >> 4
        gt += (weighted * gap) >> 4
    state[_SCORE] = score
    state[_POSSIBLE] = possible << 4
    # Gaussian elimination. Rounding must not take a pivot under the prior's own weight.
    if xx < state[_PULL]:
        xx = state[_PULL]
    yy -= int(_scaled(xy, xy, xx))
    if yy < state[_PULL + 1]:
        yy = state[_PULL + 1]
    yt -= int(_scaled(xy, xt, xx))
    tt -= int(_scaled(xt, xt, xx)) + int(_scaled(yt, yt, yy))
    if tt < state[_PULL + 2]:
        tt = state[_PULL + 2]
    gy -= int(_scaled(xy, gx, xx))
    gt -= int(_scaled(xt, gx, xx)) + int(_scaled(yt, gy, yy))
    dt = int(_scaled(gt, 128, tt))
    dy = int(_scaled(gy, 128, yy)) - int(_scaled(yt, dt, yy))
    dx = int(_scaled(gx, 128, xx)) - int(_scaled(xy, dy, xx)) - int(_scaled(xt, dt, xx))
    for axis in range(3):
        total = forward + dx if axis == 0 else left + dy if axis == 1 else turn + dt
        total = _MAX_STEP if total > _MAX_STEP else -_MAX_STEP if total < -_MAX_STEP else total
        state[_STEP + axis] = total + _BIAS
    return 0


@micropython.viper
def _scaled(a: int, b: int, c: int) -> int:
    """a * b / c for c > 0, to about 13 bits, in 32-bit arithmetic. Saturates at 2**28."""
    negative = (a ^ b) < 0
    if a < 0:
        a = -a
    if b < 0:
        b = -b
    shift = 0
    while a >> 15:
        a >>= 2
        shift += 2
    while b >> 15:
        b >>= 2
        shift += 2
    while c >> 16:
        c >>= 2
        shift -= 2
    a *= b
    while shift > 0 and a < (1 << 28):
        a <<= 2
        shift -= 2
    a = (a + (c >> 1)) // c
    if shift < 0:
        a >>= -shift
    elif shift > 28 or a >> (28 - shift):
        a = 1 << 28
    else:
        a <<= shift
    return -a if negative else a
