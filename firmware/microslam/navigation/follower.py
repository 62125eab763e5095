"""Steers a round robot along a route, past whatever the scan shows."""

from math import atan2

import micropython
from micropython import const

from microslam.buffers import BIAS, ptr16, ptr32
from microslam.geometry import BRADS_PER_RAD, brads
from microslam.navigation.layout import (
    COMFORT,
    HEADING,
    MARGIN,
    RADIUS,
    ROBOT_X,
    ROBOT_Y,
    RUN,
    WAYPOINT,
    ZERO,
)
from microslam.navigation.obstacles import gap_along, gap_at, root_of, wave
from microslam.sine import SINE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from microslam.sensing.clearance import Clearance

_AHEAD_MM = const(550)  # the farthest that it steers for
_PASSED_MM = const(110)
_TURN_RAD_S = 1.4
_TURN_GAIN = 2.2  # for each second, with a pose every 100 ms
_ASKEW_RAD = 0.7  # With more to turn than this, it turns on the spot.
_GAIN_M_S2 = 0.6
_CRAWL_M_S = 0.03
_STOPPING_S = 0.9  # It is never faster than would use up its free run in this time.
_PASSING_S = 0.3  # The same for the gap beside it.
_SPARSE_RAD_S = 0.7  # Single beams are taken one round after another, and a turn smears them.
_CREEP_M_S = 0.05
_CREEP_MM = const(30)  # With no more than this ahead, it creeps backwards.


class Follower:
    """`speed_m_s` and `turn_rad_s` are what the motors should do."""

    def __init__(self, state: ptr32, points: ptr16) -> None:
        self._state, self._points = state, points
        self.speed_m_s = self.turn_rad_s = 0.0

    def next_waypoint(self, route: ptr16, count: int) -> "tuple[int, int]":
        """The way from the robot to the farthest one in plain view, given `count` obstacles."""
        state = self._state
        at = _look_ahead(route, self._points, state, count)
        return _offset(route, state, at, 0), _offset(route, state, at, 1)

    def steer(self, x: int, y: int, count: int, top_m_s: float, period_ms: int) -> None:
        """Make for a point that lies so many millimetres from the robot."""
        state, points, lag = self._state, self._points, max(100, period_ms) / 100
        course = _choose(points, SINE, state, count, brads(atan2(y, x)), x, y)
        askew = ((course - state[HEADING] + 32768) & 0xFFFF) - 32768
        askew_rad = askew / BRADS_PER_RAD
        self.turn_rad_s = max(-_TURN_RAD_S, min(_TURN_RAD_S, askew_rad * _TURN_GAIN / lag))
        gap_mm = _feel(points, SINE, state, count, askew)
        limit_m_s = min(state[RUN] / _STOPPING_S, max(0, gap_mm) / _PASSING_S) / 1000 / lag
        speed_m_s = min(top_m_s, _CRAWL_M_S + limit_m_s) * (1 - abs(askew_rad) / _ASKEW_RAD)
        speed_m_s = min(speed_m_s, max(0, self.speed_m_s) + _GAIN_M_S2 * period_ms / 1000)
        self.speed_m_s = speed_m_s if speed_m_s > 0 and state[RUN] > 5 else 0.0

    def free_mm(self, count: int, turn: int) -> int:
        """How far the robot could go straight, after turning by so many binary radians."""
        state = self._state
        return _run(self._points, SINE, state, count, state[HEADING] + turn, _AHEAD_MM)

    @staticmethod
    def feasible(
        speed_m_s: float, turn_rad_s: float, clearance: "Clearance", sparse: bool
    ) -> "tuple[float, float]":
        """Limit a `sparse` ranger's turn. A rectangle with no room to turn creeps until it has."""
        if sparse:
            turn_rad_s = max(-_SPARSE_RAD_S, min(_SPARSE_RAD_S, turn_rad_s))
        if turn_rad_s and not (speed_m_s or clearance.may_turn[turn_rad_s < 0]):
            speed_m_s = _CREEP_M_S if clearance.run_mm[0] > _CREEP_MM else -_CREEP_M_S
        return speed_m_s, turn_rad_s


@micropython.viper
def _offset(route: ptr16, state: ptr32, at: int, axis: int) -> int:
    return (route[2 * at + axis] - BIAS) * 10 + ZERO - state[ROBOT_Y if axis else ROBOT_X]


@micropython.viper
def _look_ahead(route: ptr16, points: ptr16, state: ptr32, count: int) -> int:
    first = state[WAYPOINT]
    for at in range(first, first - 7 if first > 6 else -1, -1):
        x = int(_offset(route, state, at, 0)) >> 2
        y = int(_offset(route, state, at, 1)) >> 2
        if x * x + y * y < (_PASSED_MM * _PASSED_MM) >> 4 and at:
            state[WAYPOINT] = at - 1
        elif x * x + y * y < (_AHEAD_MM * _AHEAD_MM) >> 4:
            # A short cut may be no tighter than its own end is.
            least = state[RADIUS] + COMFORT // 2
            least = int(root_of(int(gap_at(points, count, x << 2, y << 2, 0, least * least)))) - 10
            least = least if least > state[RADIUS] + MARGIN else state[RADIUS] + MARGIN
            if int(gap_along(points, count, 0, 0, x << 2, y << 2, least)) == least:
                state[WAYPOINT] = at
    return state[WAYPOINT]


@micropython.viper
def _run(points: ptr16, sine: ptr16, state: ptr32, count: int, course: int, most: int) -> int:
    """How far the robot can go on a course before it is within MARGIN of a point."""
    s = int(wave(sine, course))
    c = int(wave(sine, course + 16384))
    radius = state[RADIUS] + MARGIN
    for i in range(count):
        x = points[2 * i] - BIAS
        y = points[2 * i + 1] - BIAS
        along = (c * x + s * y) >> 14
        if along > 0 and along - radius < most:
            side = (c * y - s * x) >> 14
            if side < radius and -side < radius:
                along -= int(root_of(radius * radius - side * side))
                most = most if along > most else along if along > 0 else 0
    return most


@micropython.viper
def _choose(
    points: ptr16, sine: ptr16, state: ptr32, count: int, direct: int, x: int, y: int
) -> int:
    """Of a fan of courses, the one that gains most on (x, y), less a price for passing close."""
    length = _AHEAD_MM
    comfort = state[RADIUS] + COMFORT * 3 // 4
    if x < length and -x < length and y < length and -y < length:
        length = int(root_of(x * x + y * y))
        comfort = int(root_of(int(gap_at(points, count, x, y, 0, comfort * comfort))))
    state[RUN] = length
    best = direct
    most = -(1 << 20)
    for turn in range(25):
        step = (turn + 1) >> 1
        step = (step * (3 + step) * 96) * (1 if turn & 1 else -1)  # up to 95 degrees
        run = int(_run(points, sine, state, count, direct + step, length))
        x = (run * int(wave(sine, direct + step + 16384))) >> 14
        y = (run * int(wave(sine, direct + step))) >> 14
        squeeze = (
            comfort - int(gap_along(points, count, 0, 0, x, y, comfort)) if run > 5 else COMFORT
        )
        gain = ((run * int(wave(sine, step + 16384))) >> 14) - ((squeeze * length) >> 7)
        if gain > most:
            most = gain
            best = direct + step
        if gain == length:
            break
    return best


@micropython.viper
def _feel(points: ptr16, sine: ptr16, state: ptr32, count: int, askew: int) -> int:
    """Cut the run to what is free, ahead and half-way round. Returns the nearest gap."""
    for half in range(2):
        course = state[HEADING] + half * (askew >> 1)
        state[RUN] = int(_run(points, sine, state, count, course, state[RUN]))
    return int(root_of(int(gap_at(points, count, 0, 0, 0, 1 << 20)))) - state[RADIUS]
