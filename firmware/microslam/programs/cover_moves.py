"""How a robot that covers the floor drives: to a node, along a lane, and along an edge."""

from math import cos, sin

from micropython import const

from microslam.geometry import wrap
from microslam.navigation.layout import HEADING, MARGIN, RADIUS, ZERO
from microslam.navigation.obstacles import gap_along, gap_at

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator
    from typing import TypeAlias

    from microslam.navigation.program import Program
    from microslam.programs.cover_lanes import Lanes

    Move: TypeAlias = Generator[tuple[float, float] | None, None, bool]  # False if it failed

_EDGE_MM = const(55)  # between the rim and the edge
_FEELER_MM = const(140)
_FEELER_RAD = 0.07
_ASKEW_RAD = 0.9
_MARK_MM = const(70)
_SETBACKS = const(3)
_AHEAD = const(3)  # nodes, to the one that it steers for
_THERE_MM = const(45)
_STRAIGHT_MM = const(600)  # Farther than this, it needs a route.
_PATIENCE_MS = const(6000)


class Moves:
    def __init__(self, program: "Program", lanes: "Lanes") -> None:
        self._program, self._navigator, self._lanes = program, program.navigator, lanes
        self._rut, self._rut_ms = (0, 0), 0

    def reach(self, x: int, y: int) -> "Move":
        """Straight there, as soon as the way is clear."""
        navigator, leg = self._navigator, self._program.go((x - ZERO) / 1000, (y - ZERO) / 1000)
        least = navigator.state[RADIUS] + MARGIN
        while True:
            u, v = self._way_to(x, y)
            if max(abs(u), abs(v)) < _STRAIGHT_MM:
                count = navigator.gather_near()
                if gap_along(navigator.points, count, 0, 0, u, v, least) == least:
                    return (yield from self._make_for(x, y, _THERE_MM))
            try:
                yield next(leg)
            except StopIteration:
                return abs(u) + abs(v) < 3 * _THERE_MM

    def lane(self, i: int, j: int, way: int) -> "Move":
        """From a node, while there are more that are due. It swerves round what is small."""
        lanes, last, ended = self._lanes, i, False
        self._rut_ms = 0
        while True:
            x, y = self._navigator.here()
            lanes.pass_over(x, y)
            i = lanes.node(x, y)[0]
            while not ended and (last - i) * way < _AHEAD:
                if not (due := lanes.next_due(last, j, way)):
                    ended = True
                elif not due[1]:
                    last = due[0]
                elif (last - i) * way > 0:
                    break
                else:
                    aside = lanes.spot(last + (due[0] - last) // 2, j, due[1])
                    if not (yield from self._make_for(aside[0], aside[1], 2 * _THERE_MM)):
                        return False
                    last = due[0]
            if ended and (last - i) * way <= 0:
                return True
            if self._is_stuck():
                return False
            u, v = self._way_to(*lanes.spot(i + way * min(_AHEAD, (last - i) * way + 1), j))
            yield self._steer(u, v)

    def edge(self) -> "Move":
        """Keep it on the right, until the robot is where it has gone the same way before."""
        navigator, lanes = self._navigator, self._lanes
        course: float | None = navigator.grid.pose[2]
        marked, again, setbacks, self._rut_ms = navigator.here(), 0, 0, 0
        while again < 3 and course is not None:
            x, y = navigator.here()
            lanes.pass_over(x, y)
            i, j, _ = lanes.node(x, y)
            moved = abs(x - marked[0]) + abs(y - marked[1]) > _MARK_MM
            if moved and (i, j) != lanes.node(*marked)[:2]:
                # Opposite ways never share a third of the circle, so it can leave a dead end.
                marked, third = (x, y), 1 << (navigator.state[HEADING] + 5000 & 0xFFFF) // 21846
                again = again + 1 if lanes.mark(i, j, third) & third else again >> 1
            if self._is_stuck():
                if (setbacks := setbacks + 1) > _SETBACKS:
                    return False
                course, self._rut_ms = navigator.grid.pose[2] + 2, 0
            # Until it faces its course it keeps to it, or noise would open and shut a gap by turns.
            if abs(wrap(course - navigator.grid.pose[2])) < _ASKEW_RAD:
                found = self._feel(course, _EDGE_MM)
                course = self._feel(course, MARGIN + 10) if found is None else found
            if course is not None:
                yield self._steer(int(_FEELER_MM * cos(course)), int(_FEELER_MM * sin(course)))
        return course is not None

    def _feel(self, course: float, gap_mm: int) -> "float | None":
        """A feeler swings right until it meets the edge, or left until it is clear of it."""
        navigator, (x, y), turn = self._navigator, self._navigator.here(), 0
        count, least = navigator.gather_near(), (navigator.state[RADIUS] + gap_mm) ** 2
        for _ in range(90):
            u, v = int(_FEELER_MM * cos(course)), int(_FEELER_MM * sin(course))
            clear = gap_at(navigator.points, count, u, v, least - 1, least) == least
            before, turn = turn, -1 if clear and self._lanes.holds(x + u, y + v) else 1
            if turn == -before:
                return course + _FEELER_RAD * (turn > 0)
            course += turn * _FEELER_RAD
        return None

    def _make_for(self, x: int, y: int, within_mm: int) -> "Move":
        left_ms = 2 * _PATIENCE_MS
        while left_ms > 0:
            u, v = self._way_to(x, y)
            if u * u + v * v < within_mm * within_mm:
                return True
            left_ms -= self._program.period_ms
            yield self._steer(u, v)
        return abs(u) + abs(v) < 3 * _THERE_MM

    def _way_to(self, x: int, y: int) -> "tuple[int, int]":
        here_x, here_y = self._navigator.here()
        return x - here_x, y - here_y

    def _steer(self, u: int, v: int) -> "tuple[float, float]":
        program, follower = self._program, self._navigator.follower
        follower.steer(u, v, self._navigator.gather_near(), program.top_m_s, program.period_ms)
        return follower.speed_m_s, follower.turn_rad_s

    def _is_stuck(self) -> bool:
        u, v = self._way_to(*self._rut)
        self._rut_ms += self._program.period_ms
        if abs(u) + abs(v) > _FEELER_MM:
            self._rut, self._rut_ms = self._navigator.here(), 0
        return self._rut_ms > _PATIENCE_MS
