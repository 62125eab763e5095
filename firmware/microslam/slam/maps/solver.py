"""One step of weighted least squares for a pose, in 32-bit integers."""

import micropython
from micropython import const

from microslam.buffers import BIAS, ptr16, ptr32
from microslam.slam.maps.layout import (
    FIRM,
    FOUND,
    FOUND_WORDS,
    INFORMATION,
    INFORMATION_BIAS,
    POINT_WORDS,
    POSSIBLE,
    PULL,
    SCORE,
    STEP,
    WEAKEST,
)

_MAX_STEP = const(2047)


@micropython.viper
def solve(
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
    """Improve the correction in STEP by one weighted least-squares step, and score it.

    A beam's weight falls to a quarter at `width` Q8 cells from its wall. The normal equations
    are Q14, their right side Q15; with up to 256 beams no sum passes 2**30.
    """
    forward = state[STEP] - BIAS
    left = state[STEP + 1] - BIAS
    turn = state[STEP + 2] - BIAS
    xx = state[PULL]
    yy = state[PULL + 1]
    tt = state[PULL + 2]
    xy = 0
    xt = 0
    yt = 0
    gx = int(_scaled(xx, prior_forward - forward, 128))
    gy = int(_scaled(yy, prior_left - left, 128))
    gt = int(_scaled(tt, prior_turn - turn, 128))
    score = 0
    firm = 0
    possible = 0
    within = 0
    width *= width
    at = (first - step) * POINT_WORDS
    step *= POINT_WORDS
    for i in range(count):
        at += step
        trust = points[at + 5] & 31
        possible += trust
        gap = found[i * FOUND_WORDS]
        if gap == 0:
            continue
        within += trust
        nx = points[at + 2] - BIAS
        ny = points[at + 3] - BIAS
        lever = points[at + 4] - BIAS
        gap -= BIAS + ((nx * forward + ny * left + lever * turn + 64) >> 7)
        weight = (width << 8) // (width + gap * gap)
        weight = (weight * weight * trust) >> 12
        score += weight
        # A wall seen once may be a stray, and would hand on the error of the pose that saw it.
        sure = found[i * FOUND_WORDS + 3] >> 14
        if sure < 3:
            weight >>= 1 if sure == 1 else 0
        firm += weight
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
    state[SCORE] = score
    state[FIRM] = firm
    state[POSSIBLE] = possible << 4
    # The walls' own share of the weakest direction: determinant over trace.
    nx = xx - state[PULL]
    ny = yy - state[PULL + 1]
    state[FOUND] = within << 4
    state[INFORMATION] = nx if nx > 0 else 0
    state[INFORMATION + 1] = ny if ny > 0 else 0
    state[INFORMATION + 2] = xy + INFORMATION_BIAS
    state[INFORMATION + 3] = tt - state[PULL + 2] if tt > state[PULL + 2] else 0
    gap = nx + ny + 1 if nx + ny > 0 else 1
    gap = int(_scaled(nx, ny, gap)) - int(_scaled(xy, xy, gap))
    state[WEAKEST] = gap if gap > 0 else 0
    # Gaussian elimination. Rounding must not take a pivot under the prior's own weight.
    if xx < state[PULL]:
        xx = state[PULL]
    yy -= int(_scaled(xy, xy, xx))
    if yy < state[PULL + 1]:
        yy = state[PULL + 1]
    yt -= int(_scaled(xy, xt, xx))
    tt -= int(_scaled(xt, xt, xx)) + int(_scaled(yt, yt, yy))
    if tt < state[PULL + 2]:
        tt = state[PULL + 2]
    gy -= int(_scaled(xy, gx, xx))
    gt -= int(_scaled(xt, gx, xx)) + int(_scaled(yt, gy, yy))
    dt = int(_scaled(gt, 128, tt))
    dy = int(_scaled(gy, 128, yy)) - int(_scaled(yt, dt, yy))
    dx = int(_scaled(gx, 128, xx)) - int(_scaled(xy, dy, xx)) - int(_scaled(xt, dt, xx))
    for axis in range(3):
        total = forward + dx if axis == 0 else left + dy if axis == 1 else turn + dt
        total = _MAX_STEP if total > _MAX_STEP else -_MAX_STEP if total < -_MAX_STEP else total
        state[STEP + axis] = total + BIAS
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
