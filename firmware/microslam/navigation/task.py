"""One order, seen through: when to plan, when to wait or back off, and when to give up."""

from micropython import const

from microslam.geometry import wrap
from microslam.navigation.floor import to_mm
from microslam.navigation.layout import (
    BARRED,
    GOAL_X,
    GOAL_Y,
    RADIUS,
    ROBOT_X,
    ROBOT_Y,
    SEEN,
    TRUE_WALLS,
    VISITED,
    WAYPOINT,
    ZERO,
)
from microslam.navigation.navigator import Navigator
from microslam.navigation.planner import (
    TO_GOAL_ANYHOW,
    TO_SEEN_GOAL,
    TO_UNSEEN_GOAL,
)
from microslam.navigation.progress import Progress

_CELLS_PER_SLICE = const(30)
_SLICES = const(12)  # for each sweep
_REPLAN_MS = const(2000)
_REST_MS_PER_SLICE = const(100)  # so that planning takes a small share of the time
_THERE_MM = const(25)
_NEARLY_MM = const(75)  # will do where something keeps it from coming closer
_LOOKED_MM = const(700)
_FACING_RAD = 0.04
_FACING_GAIN = 1.5  # for each second; slack motors and a late scan would overshoot with more
_SETTLE_MS = const(500)
_FACING_MS = const(15_000)
_PATIENCE_MS = const(6000)  # A person may be in the way.
_RETRIES = const(2)
_MOST_SETBACKS = const(30)
_TRAPPED_MS = const(2500)
ROUND_MS = const(7000)  # for a whole turn at 1 rad/s
_BACK_MS = const(1200)
_UNDOCK_MS = const(3000)
_CREEP_M_S = 0.1
_ROAMING_M_S = 0.2
_LOST_MS = const(300_000)
_BLIND_MS = const(2000)
_LONGEST_MS = const(3_600_000)  # A map that has gone wrong may show new floor for ever.

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable


class Task:
    """Call `steer`, then `think`, for every sweep. `ended` is why it has, or empty.

    A `notice` is for the host, and is cleared once it has been sent. One that is `docked`
    backs off before it moves in any other way. `gap_mm` is for the supervisor.
    """

    doing = ""  # A program's own word for its state.
    docked = False
    gap_mm = _undock_ms = 0

    def __init__(
        self,
        navigator: Navigator,
        x_m: float,
        y_m: float,
        state: str,
        heading_rad: "float | None" = None,
    ) -> None:
        self._navigator = navigator
        self.ended = self.notice = ""
        self.may_look_round = False  # once, to learn what of itself the ranger sees
        self.manual: tuple[float, float] | None = None  # a speed and turn, in place of a route
        self.routes = 0  # how many have been planned
        self._back_ms = self._touch_ms = self._now_ms = self._lost_ms = self._seen_ms = 0
        # What it makes for while it is lost, and until when.
        self._sight, self._sight_ms = (0, 0), 0
        self._away = -1  # the way in which it backs off
        navigator.follower.speed_m_s = 0.0
        self.aim(x_m, y_m, heading_rad, state)

    def aim(self, x_m: float, y_m: float, heading_rad: "float | None", state: str) -> None:
        navigator, numbers = self._navigator, self._navigator.state
        self._doing = self._purpose = state
        self.progress, self._heading_rad = Progress(), heading_rad
        self._aimed_ms = self._now_ms
        self._there_ms = self._askew_ms = 0  # when it came to the goal, and last faced another way
        self._round_ms = self.setbacks = self._retries = self._slices = 0
        self._target_at = 0, 0
        self._boxed_in = False  # whether the last search ended within a few steps, with no way
        self.forget_route()
        numbers[GOAL_X], numbers[GOAL_Y], numbers[TRUE_WALLS] = to_mm(x_m), to_mm(y_m), 0
        navigator.floor.forgive(state == "exploring")
        gap_mm = numbers[RADIUS] - _NEARLY_MM // 2
        x, y = numbers[GOAL_X], numbers[GOAL_Y]
        # The robot has stood at home, so a wall there may be a ghost; a no-go area is not.
        fenced = state == "homing" and navigator.area_at(x, y)
        if fenced or (state == "going" and navigator.is_blocked(x, y, gap_mm)):
            self.end("goal_blocked")

    @property
    def state(self) -> str:
        """A word of `link.tasks.STATES`."""
        return self.ended or self.activity()

    def activity(self) -> str:
        return "backing" if self._undock_ms <= self._now_ms < self._back_ms else self._doing

    @property
    def routed(self) -> bool:
        return self._target > -2 and not self.ended

    def end(self, reason: str) -> None:
        self.ended = self.ended or reason

    def suspend(self) -> None:
        """Another task has the navigator until `resume`, or until this one is ended."""
        numbers = self._navigator.state
        self._goal_m = (numbers[GOAL_X] - ZERO) / 1000, (numbers[GOAL_Y] - ZERO) / 1000

    def resume(self) -> None:
        self._back_ms = self._touch_ms = 0
        self.aim(self._goal_m[0], self._goal_m[1], self._heading_rad, self._purpose)

    def touch(self, away: int, period_ms: int) -> None:
        """A bumper or a cliff sensor is triggered. It backs off once: the wire may be loose."""
        if not self._touch_ms:
            self._recoil(away)
        self._touch_ms += 2 * period_ms  # `steer` takes one off.
        if self._touch_ms > _TRAPPED_MS:
            self.end("trapped")

    def stall(self) -> None:
        """Something that no sensor sees holds the robot."""
        if self._now_ms < self._back_ms:
            self._back_ms = 0
            self.setbacks += _MOST_SETBACKS // 3  # It cannot go either way.
            self._set_back()
        else:
            if not self._navigator.grid.mode:
                self._navigator.note_hazard(0)
            self._recoil(-1)

    def steer(self, count: int, top_m_s: float, period_ms: int) -> "tuple[float, float]":
        """The speed and the turn rate, given `count` obstacles, or -1 if there was no sweep."""
        navigator, follower = self._navigator, self._navigator.follower
        self._now_ms += period_ms
        self._touch_ms = max(0, self._touch_ms - period_ms)
        if count >= 0:
            self._seen_ms = self._now_ms
        elif self._now_ms - self._seen_ms > _BLIND_MS:
            self.end("blind")
        if self._now_ms - self._aimed_ms > _LONGEST_MS and not self.manual:
            self.end("stuck")
        if not navigator.grid.mode:
            self._lost_ms = self._now_ms
        if self.docked:
            self._back_ms, self._lost_ms = 0, self._now_ms
            if self.manual != (0.0, 0.0):
                self.docked, self._away = False, -1
                self._back_ms = self._undock_ms = self._routed_ms = self._now_ms + _UNDOCK_MS
        if count < 0 or self.ended or self.docked:
            follower.speed_m_s = follower.turn_rad_s = 0.0
        elif self._now_ms < self._back_ms:
            clear = follower.free_mm(count, 32768 * (self._away < 0)) > 20
            follower.speed_m_s, follower.turn_rad_s = self._away * _CREEP_M_S * clear, 0.0
        elif self._now_ms < self._round_ms:
            follower.speed_m_s, follower.turn_rad_s = 0.0, 1.0
        elif navigator.grid.mode:
            self._roam(count, top_m_s, period_ms)
        elif self.manual:
            follower.speed_m_s, follower.turn_rad_s = self.manual
        elif self._there_ms and self._heading_rad is not None:
            self._face(wrap(self._heading_rad - navigator.grid.pose[2]))
        elif way := navigator.way_out():
            follower.steer(way[0], way[1], navigator.gather_near(), _CREEP_M_S, period_ms)
            self.forget_route()
            if self.progress.is_in_a_rut(
                navigator.state[ROBOT_X], navigator.state[ROBOT_Y], self._now_ms
            ):
                self.end("no_way")
        elif self.routed:
            x, y = follower.next_waypoint(navigator.planner.route, count)
            follower.steer(x, y, count, top_m_s, period_ms)
            self._watch()
        elif self._boxed_in and (way := navigator.way_back()):
            follower.steer(way[0], way[1], count, _CREEP_M_S, period_ms)
            self._routed_ms += period_ms // 2  # Getting clear is worth more patience.
        else:
            follower.speed_m_s = follower.turn_rad_s = 0.0
        return (0.0, 0.0) if self.ended else (follower.speed_m_s, follower.turn_rad_s)

    def wants_plan(self) -> bool:
        """Whether a search is about to begin, which should know all that the robot now sees."""
        floor = self._navigator.floor
        if self.manual or self._there_ms or self._now_ms < max(self._back_ms, self._round_ms):
            return False
        if self._laying >= 0:
            return self._laying != floor.layings
        seen = self._target >= 0 and self._is_target_seen()
        return self._now_ms >= self._plan_ms or seen

    def think(self, news: int, give_way: "Callable[[], object]") -> None:
        """Plan for a while, or until `give_way()`. `news` counts the floor's cells just seen."""
        navigator, floor, numbers = self._navigator, self._navigator.floor, self._navigator.state
        if news > 2:
            self.setbacks = numbers[TRUE_WALLS] = 0
        if self.wants_plan():
            navigator.planner.begin(self._sought())
            self._laying, self._slices = floor.layings, 0
        for _ in range(_SLICES if self._laying >= 0 else 0):
            self._slices += 1
            if navigator.planner.work(navigator.grid.maps.pool, _CELLS_PER_SLICE):
                self._laying = -1
                self._conclude_search()
                return
            if give_way():
                return

    def forget_route(self) -> None:
        """`_laying` is that of the floor, while a search is going on."""
        self._target, self._laying, self._plan_ms, self._routed_ms = -2, -1, 0, self._now_ms

    def _sought(self) -> int:
        navigator, numbers = self._navigator, self._navigator.state
        if navigator.sparse:
            return TO_GOAL_ANYHOW
        seen = navigator.floor.is_seen(numbers[GOAL_X], numbers[GOAL_Y])
        return TO_SEEN_GOAL if seen else TO_UNSEEN_GOAL

    def _conclude_search(self) -> None:
        self._adopt(self._navigator.planner.conclude())

    def _recoil(self, away: int) -> None:
        self._away, self._back_ms = away, self._now_ms + _BACK_MS
        self._set_back()

    def _look_round(self) -> None:
        if self.may_look_round and not self._navigator.sparse:
            self.may_look_round, self._round_ms = False, self._now_ms + ROUND_MS
            self._routed_ms = self._round_ms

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
        self._boxed_in = target == -2 and self._slices == 1
        if target > -2:
            self._routed_ms, self._doing = self._now_ms, self._purpose
            return
        self._doing, self._plan_ms = "waiting", self._now_ms + _REPLAN_MS // 2
        self.progress.rest()
        self._look_round()
        if self._now_ms - self._routed_ms > _PATIENCE_MS:
            self._retries += 1
            if self._retries > _RETRIES or not (
                floor.forgive() or navigator.hazards.forget_bumps()
            ):
                self.end("no_way")
            self._routed_ms = self._now_ms - _PATIENCE_MS // 2

    def _watch(self) -> None:
        """See whether it has arrived, or is getting nowhere."""
        navigator, numbers = self._navigator, self._navigator.state
        here_x, here_y = numbers[ROBOT_X], numbers[ROBOT_Y]
        if self.progress.is_in_a_rut(here_x, here_y, self._now_ms):
            cell = navigator.floor.cell(*navigator.waypoint(numbers[WAYPOINT]))
            if cell >= 0:
                navigator.floor.cells[cell] |= BARRED
            self._set_back()
        if self._target == -1:
            left = (numbers[GOAL_X] - here_x >> 2) ** 2 + (numbers[GOAL_Y] - here_y >> 2) ** 2 << 4
            slow = self.progress.lingered_ms(self._now_ms) > _PATIENCE_MS * 2 // 3
            if left < (_NEARLY_MM * _NEARLY_MM if slow else _THERE_MM * _THERE_MM):
                self._arrive()

    def _arrive(self) -> None:
        if self._heading_rad is None:
            self.end("arrived")
        else:
            self._there_ms = self._askew_ms = self._now_ms

    def _face(self, askew_rad: float) -> None:
        follower = self._navigator.follower
        follower.speed_m_s = follower.turn_rad_s = 0.0
        if abs(askew_rad) > _FACING_RAD:
            turn_rad_s = min(1.2, 0.1 + _FACING_GAIN * abs(askew_rad))
            follower.turn_rad_s = turn_rad_s if askew_rad > 0 else -turn_rad_s
            self._askew_ms = self._now_ms
        if self._now_ms - self._askew_ms >= _SETTLE_MS:
            self.end("arrived")
        elif self._now_ms - self._there_ms > _FACING_MS:
            self.end("stuck")

    def _roam(self, count: int, top_m_s: float, period_ms: int) -> None:
        """Make for one distant thing after another, so that the filter sees more of the place."""
        navigator, (x_m, y_m, _) = self._navigator, self._navigator.grid.pose
        x, y = self._sight[0] - round(1000 * x_m), self._sight[1] - round(1000 * y_m)
        if abs(x) + abs(y) < _LOOKED_MM or self._now_ms > self._sight_ms:
            x, y = navigator.distant_sight(self._now_ms)
            self._sight = x + round(1000 * x_m), y + round(1000 * y_m)
            self._sight_ms = self._now_ms + 2000 + 3 * (abs(x) + abs(y))
        navigator.follower.steer(x, y, count, min(top_m_s, _ROAMING_M_S), period_ms)
        self._doing = "searching"
        self.forget_route()
        if self._now_ms - self._lost_ms > _LOST_MS:
            self.end("lost")

    def _set_back(self) -> None:
        self.setbacks, self._there_ms = self.setbacks + 1, 0
        self.forget_route()
        if self.setbacks > _MOST_SETBACKS:
            self.end("stuck")
