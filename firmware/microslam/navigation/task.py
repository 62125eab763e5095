"""One order, seen through: when to plan, when to wait or back off, and when to give up."""

from micropython import const

from microslam.geometry import Pose, between
from microslam.navigation.floor import to_mm
from microslam.navigation.layout import (
    BARRED,
    GOAL_X,
    GOAL_Y,
    RADIUS,
    ROBOT_X,
    ROBOT_Y,
    SEEN,
    VISITED,
    WAYPOINT,
)
from microslam.navigation.navigator import Navigator
from microslam.navigation.planner import TO_GOAL_ANYHOW, TO_SEEN_GOAL, TO_UNSEEN, TO_UNSEEN_GOAL
from microslam.slam.grid.covariance import half_axis_m
from microslam.slam.grid.tuning import RETURN_M

_CELLS_PER_SLICE = const(30)
_SLICES = const(12)  # for each sweep
_REPLAN_MS = const(2000)
_REST_MS_PER_SLICE = const(100)  # so that planning takes a small share of the time
_THERE_MM = const(25)
_NEARLY_MM = const(75)  # will do where something keeps it from coming closer
_LOOKED_MM = const(700)
_PATIENCE_MS = const(6000)  # A person may be in the way.
_RETRIES = const(2)
# It is stuck if it stays within so many millimetres for so many milliseconds.
_RUTS = ((200, 6000), (1200, 45_000))
_MOST_SETBACKS = const(30)
_STALL_MS = const(600)
_STALL_M, _STALL_RAD = 0.075, 0.7  # A shorter move may be lost in getting under way.
_BACK_MS = const(1200)
_CREEP_M_S = 0.1
_LOST_MS = const(120_000)
_BLIND_MS = const(3000)
_LONGEST_MS = const(3_600_000)  # A map that has gone wrong may show new floor for ever.

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable


class Task:
    """`state` is a word of `link.tasks.STATES`. Call `steer`, then `think`, for every sweep."""

    def __init__(self, navigator: Navigator, x_m: float, y_m: float, state: str) -> None:
        self._navigator = navigator
        self.state = self._purpose = state
        self.ended = False
        self.routes = 0  # how many have been planned
        self._exploring = state == "exploring"
        self._returning, self._limit_m = False, RETURN_M
        self._now_ms = self._plan_ms = self._routed_ms = self._lost_ms = self._seen_ms = 0
        self._back_ms = self._stall_ms = self._setbacks = self._retries = 0
        self._laying = -1  # of the floor, while a search is going on
        self._slices, self._target, self._target_at = 0, -2, (0, 0)
        self._owed_m, self._owed_rad, self._stall_pose = 0.0, 0.0, navigator.grid.pose
        self._ruts = [(0, 0, 0)] * len(_RUTS)
        numbers = navigator.state
        numbers[GOAL_X], numbers[GOAL_Y] = to_mm(x_m), to_mm(y_m)
        navigator.floor.forgive(self._exploring)
        navigator.follower.speed_m_s = 0.0
        gap_mm = numbers[RADIUS] - _NEARLY_MM // 2
        if state == "going" and not navigator.is_clear(numbers[GOAL_X], numbers[GOAL_Y], gap_mm):
            self.end("goal_blocked")

    @property
    def routed(self) -> bool:
        return self._target > -2 and not self.ended

    def end(self, reason: str) -> None:
        if not self.ended:
            self.state, self.ended = reason, True

    def steer(self, count: int, top_m_s: float, period_ms: int) -> "tuple[float, float]":
        """The speed and the turn rate, given `count` obstacles, or -1 if there was no sweep."""
        navigator, follower = self._navigator, self._navigator.follower
        self._now_ms += period_ms
        if count >= 0:
            self._seen_ms = self._now_ms
            if self._has_stalled(navigator.grid.pose, period_ms):
                self._recoil()
        elif self._now_ms - self._seen_ms > _BLIND_MS:
            self.end("blind")
        if self._now_ms > _LONGEST_MS:
            self.end("stuck")
        if not navigator.grid.mode:
            self._lost_ms = self._now_ms
        if count < 0 or self.ended:
            follower.speed_m_s = follower.turn_rad_s = 0.0
        elif self._now_ms < self._back_ms:
            clear = follower.free_mm(count, 32768) > 60
            follower.speed_m_s, follower.turn_rad_s = -_CREEP_M_S * clear, 0.0
        elif navigator.grid.mode:
            self._creep(count)
        elif self.routed:
            x, y = follower.next_waypoint(navigator.planner.route, count)
            follower.steer(x, y, count, top_m_s, period_ms)
            self._watch()
        else:
            follower.speed_m_s = follower.turn_rad_s = 0.0
        return (0.0, 0.0) if self.ended else (follower.speed_m_s, follower.turn_rad_s)

    def wants_plan(self) -> bool:
        """Whether a search is about to begin, which should know all that the robot now sees."""
        floor = self._navigator.floor
        if self._laying >= 0:
            return self._laying != floor.layings
        seen = self._target >= 0 and self._is_target_seen()
        return self._now_ms >= self._plan_ms or seen

    def think(self, news: int, yield_cpu: "Callable[[], None]") -> None:
        """Plan for a while. `news` is how many cells of floor have just been seen."""
        navigator, floor, numbers = self._navigator, self._navigator.floor, self._navigator.state
        if news > 2:
            self._setbacks = 0
        if self._exploring:
            self._mind_uncertainty()
        if self.wants_plan():
            x, y = numbers[GOAL_X], numbers[GOAL_Y]
            aim = TO_SEEN_GOAL if floor.is_seen(x, y) else TO_UNSEEN_GOAL
            aim = TO_GOAL_ANYHOW if navigator.sparse else aim
            navigator.planner.begin(TO_UNSEEN if self._exploring and not self._returning else aim)
            self._laying, self._slices = floor.layings, 0
        for _ in range(_SLICES if self._laying >= 0 else 0):
            self._slices += 1
            if navigator.planner.work(navigator.grid.maps.pool, _CELLS_PER_SLICE):
                self._laying = -1
                self._adopt(navigator.planner.conclude())
                return
            yield_cpu()

    def forget_route(self) -> None:
        self._target, self._laying, self._plan_ms, self._routed_ms = -2, -1, 0, self._now_ms

    def _mind_uncertainty(self) -> None:
        """Head for home while the ellipse is large, which closes any loop that is on the way."""
        grid = self._navigator.grid
        doubt_m = half_axis_m(grid.covariance)
        if self._returning and doubt_m < self._limit_m / 2:
            self._explore_on()
        elif doubt_m > self._limit_m and self.state == "exploring" and not self._returning:
            self._returning = True
            grid.diagnostics.say("returning")
            self.forget_route()

    def _explore_on(self) -> None:
        """With no loop to close, the same ground will be as uncertain again."""
        self._returning, self._limit_m = False, 2 * self._limit_m
        self.forget_route()

    def _is_target_seen(self) -> bool:
        at = self._navigator.floor.cell(*self._target_at)
        return at < 0 or bool(self._navigator.floor.cells[at] & (SEEN | BARRED))

    def _adopt(self, target: int) -> None:
        navigator, floor = self._navigator, self._navigator.floor
        end = navigator.waypoint(0)
        (x, y), numbers = self._target_at, navigator.state
        left = target < 0 or abs(end[0] - x) + abs(end[1] - y) > _LOOKED_MM
        near = abs(numbers[ROBOT_X] - x) + abs(numbers[ROBOT_Y] - y) < 2 * _LOOKED_MM
        if self._target >= 0 and left and near and not self._is_target_seen():
            # From close by, there is no way in. From afar there would seem to be one again.
            at = floor.cell(x, y)
            floor.cells[at] |= BARRED if floor.cells[at] & VISITED else VISITED
        self._target, self._target_at = target, floor.middle(target)
        self._plan_ms = self._now_ms + max(_REPLAN_MS, self._slices * _REST_MS_PER_SLICE)
        self.routes += 1
        if target > -2:
            self._routed_ms = self._now_ms
            done = self._exploring and target < 0 and not self._returning
            self.state = "homing" if done else self._purpose
            return
        if self._returning:
            self._explore_on()
            return
        self.state, self._plan_ms = "waiting", self._now_ms + _REPLAN_MS // 2
        self._ruts = [(0, 0, 0)] * len(_RUTS)
        if self._now_ms - self._routed_ms > _PATIENCE_MS:
            self._retries += 1
            if self._retries > _RETRIES or not (floor.forgive() or navigator.forget_bumps()):
                self.end("no_way")
            self._routed_ms = self._now_ms - _PATIENCE_MS // 2

    def _watch(self) -> None:
        """See whether it has arrived, or is getting nowhere."""
        navigator, numbers = self._navigator, self._navigator.state
        here_x, here_y = numbers[ROBOT_X], numbers[ROBOT_Y]
        if self._target == -1:
            left = (numbers[GOAL_X] - here_x >> 2) ** 2 + (numbers[GOAL_Y] - here_y >> 2) ** 2 << 4
            slow = self._now_ms - self._ruts[0][2] > _PATIENCE_MS * 2 // 3
            if left < (_NEARLY_MM * _NEARLY_MM if slow else _THERE_MM * _THERE_MM):
                if self._returning:
                    self._explore_on()
                    return
                self.end("explored" if self._exploring else "arrived")
        for at, (reach_mm, time_ms) in enumerate(_RUTS):
            rut_x, rut_y, since_ms = self._ruts[at]
            if abs(here_x - rut_x) + abs(here_y - rut_y) > reach_mm:
                self._ruts[at] = here_x, here_y, self._now_ms
            elif self._now_ms - since_ms > time_ms:
                self._ruts[at] = here_x, here_y, self._now_ms - time_ms // 2
                cell = navigator.floor.cell(*navigator.waypoint(numbers[WAYPOINT]))
                if cell >= 0:
                    navigator.floor.cells[cell] |= BARRED
                self._set_back()

    def _creep(self, count: int) -> None:
        """Straight on where the scan is clear, so that the filter sees more of the place."""
        follower = self._navigator.follower
        clear = follower.free_mm(count, 0) > (200 if follower.speed_m_s else 400)
        follower.speed_m_s, follower.turn_rad_s = (_CREEP_M_S, 0.0) if clear else (0.0, 0.6)
        self.state = "searching"
        self.forget_route()
        if self._now_ms - self._lost_ms > _LOST_MS:
            self.end("lost")

    def _has_stalled(self, pose: Pose, period_ms: int) -> bool:
        """Whether the robot has gone under a third as far as it was told to, for a while."""
        follower, (moved_m, _, turn) = self._navigator.follower, between(self._stall_pose, pose)
        owed_m = self._owed_m = self._owed_m + follower.speed_m_s * period_ms / 1000
        owed_rad = self._owed_rad = self._owed_rad + follower.turn_rad_s * period_ms / 1000
        self._stall_ms += period_ms
        if abs(owed_m) > abs(owed_rad) / 20:
            due, moving = abs(owed_m) > _STALL_M, moved_m / owed_m > 0.33
        else:
            due, moving = abs(owed_rad) > _STALL_RAD, not owed_rad or turn / owed_rad > 0.33
        stalled = due and self._stall_ms >= _STALL_MS and not moving
        if stalled or moving or self._stall_ms > 2 * _STALL_MS:
            self._owed_m = self._owed_rad = 0.0
            self._stall_ms, self._stall_pose = 0, pose
        return stalled

    def _recoil(self) -> None:
        if self._now_ms < self._back_ms:
            self._back_ms = 0
            self._setbacks += _MOST_SETBACKS // 3  # It cannot go either way.
        else:
            self._navigator.note_bump()
            self.state, self._back_ms = "backing", self._now_ms + _BACK_MS
        self._set_back()

    def _set_back(self) -> None:
        self._setbacks += 1
        self.forget_route()
        if self._setbacks > _MOST_SETBACKS:
            self.end("stuck")
