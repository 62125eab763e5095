"""Exploring: to unseen floor until none is left, then home, and an honest account of the rest."""

from microslam.navigation.layout import PITCH, TARGET, UNSEEN_COUNT, ZERO
from microslam.navigation.planner import SURVEY, SURVEY_ROUND_HAZARDS, TO_UNSEEN
from microslam.navigation.task import ROUND_MS, Task
from microslam.slam.grid.covariance import half_axis_m
from microslam.slam.grid.tuning import RETURN_M

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

_CRANNIES_M2 = 0.3  # of unseen floor, which is what the cells' coarseness alone leaves


class Exploration(Task):
    """Its goal is home."""

    def aim(self, x_m: float, y_m: float, heading_rad: "float | None", state: str) -> None:
        self._returning, self._limit_m = False, RETURN_M
        self._survey, self._left = 0, (0.0, 0.0, 0.0)  # square metres, and where the nearest are
        super().aim(x_m, y_m, heading_rad, state)

    def think(self, news: int, give_way: "Callable[[], object]") -> None:
        self._mind_uncertainty()
        super().think(news, give_way)

    def _sought(self) -> int:
        return self._survey or (super()._sought() if self._returning else TO_UNSEEN)

    def _conclude_search(self) -> None:
        if self._survey:
            self._conclude_survey()
            return
        target = self._navigator.planner.conclude()
        if target == -2 and self._returning:
            self._explore_on()
            return
        self._adopt(target)
        if target == -1 and not self._returning:
            self._doing = "homing"
            if self._now_ms < ROUND_MS:  # It has hardly moved.
                self._look_round()

    def _arrive(self) -> None:
        if self._returning:
            self._explore_on()
        else:
            self._survey = SURVEY
            self.forget_route()

    def _mind_uncertainty(self) -> None:
        """Head for home while the ellipse is large, which closes any loop that is on the way."""
        grid = self._navigator.grid
        doubt_m = half_axis_m(grid.covariance)
        if self._returning and doubt_m < self._limit_m / 2:
            self._explore_on()
        elif doubt_m > self._limit_m and self._doing == "exploring" and not self._returning:
            self._returning = True
            self.notice = "returning"
            self.forget_route()

    def _explore_on(self) -> None:
        """With no loop to close, the same ground will be as uncertain again."""
        self._returning, self._limit_m = False, 2 * self._limit_m
        self.forget_route()

    def _conclude_survey(self) -> None:
        """Home with floor left, it forgets what barred the way, and sets out once more."""
        navigator, numbers, survey = self._navigator, self._navigator.state, self._survey
        left_m2 = numbers[UNSEEN_COUNT] * (numbers[PITCH] / 1000) ** 2
        self._survey = 0
        self.forget_route()
        if survey == SURVEY_ROUND_HAZARDS:
            why = "hazard" if 2 * left_m2 < self._left[0] else "unreached"
            self.notice = "floor_left %.1f %.1f %.1f %s" % (self._left + (why,))
            self.end("partly_explored")
        elif left_m2 < _CRANNIES_M2:
            self.end("explored" if self._slices > 1 else "no_way")  # or it is boxed in
        else:
            x, y = navigator.floor.middle(numbers[TARGET] - 1)
            tried, self._left = self._left[0], (left_m2, (x - ZERO) / 1000, (y - ZERO) / 1000)
            if not tried:
                navigator.floor.forgive()
                navigator.hazards.forget_bumps()
            else:
                self._survey = SURVEY_ROUND_HAZARDS
