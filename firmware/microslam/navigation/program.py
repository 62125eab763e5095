"""A task that is a short program over go-to. It is loaded only while one runs."""

from microslam.navigation.task import Task

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Generator
    from typing import TypeAlias

    from microslam.navigation.navigator import Navigator

    # For each sweep it yields a speed and a turn rate, or None while it is in `go`.
    Steps: TypeAlias = Generator[tuple[float, float] | None, None, str]

_OF_A_LEG = ("arrived", "goal_blocked", "no_way", "stuck")


class Program(Task):
    """`steps(program)` runs once a sweep, and returns the word with which the task ends.

    It may read `count`, `top_m_s` and `period_ms`, which are as `steer` is given them. While the
    robot is lost or backs off, what it yields is not obeyed.
    """

    def __init__(
        self, navigator: "Navigator", state: str, steps: "Callable[[Program], Steps]"
    ) -> None:
        self.navigator, self.doing, self._outcome = navigator, state, ""
        self.count, self.top_m_s, self.period_ms = 0, 0.0, 100
        self._stepping = False
        self._way_back: Steps | None = None
        super().__init__(navigator, 0.0, 0.0, state)
        self.manual = 0.0, 0.0
        self._steps = steps(self)

    def activity(self) -> str:
        """A program sets `doing` as it goes."""
        return "searching" if self.navigator.grid.mode and not self.docked else self.doing

    def go(self, x_m: float, y_m: float, heading_rad: "float | None" = None) -> "Steps":
        """Returns "arrived", or why not."""
        self._outcome = ""
        self.aim(x_m, y_m, heading_rad, "going")
        while not self._outcome:
            yield None
        return self._outcome

    def suspend(self) -> None:
        super().suspend()
        if self.manual and not self.docked:
            x_m, y_m, heading_rad = self.navigator.grid.pose
            self._way_back = self.go(x_m, y_m, heading_rad)

    def resume(self) -> None:
        """One that was driving directly is first taken back to where it was."""
        if not self.manual:
            super().resume()

    def end(self, reason: str) -> None:
        if reason in _OF_A_LEG and not self.manual:
            self._outcome = self._outcome or reason
        else:
            self._finish(reason)

    def steer(self, count: int, top_m_s: float, period_ms: int) -> "tuple[float, float]":
        self.count, self.top_m_s, self.period_ms = count, top_m_s, period_ms
        if not self.ended:
            self._stepping, self.manual = True, None
            try:
                self.manual = self._step()
            except StopIteration as stop:
                self.ended = self.ended or stop.value
            finally:
                self._stepping = False
            if self.manual:
                self.forget_route()
        if self.ended:
            self._finish(self.ended)
        return super().steer(count, top_m_s, period_ms)

    def _step(self) -> "tuple[float, float] | None":
        for order in self._way_back or ():
            return order
        self._way_back = None
        return next(self._steps)

    def _finish(self, reason: str) -> None:
        super().end(reason)
        if not self._stepping:  # A timer's callback may come in the middle of a step.
            self._steps.close()
