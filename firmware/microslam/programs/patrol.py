"""Visits named places in turn, once or at an interval. Between rounds it waits on its dock."""

from math import ceil

from microslam.navigation.program import Program
from microslam.overlay import borrow

TYPE_CHECKING = False
if TYPE_CHECKING:
    from microslam.app.pilot import Pilot
    from microslam.navigation.program import Steps
    from microslam.navigation.task import Task

_docking = borrow("programs.dock")  # An import would stay in memory after the patrol.
_LONGEST_S = 1_000_000  # In milliseconds, it is still a small integer.
_REST_MS = 1000  # the least between rounds


def start(pilot: "Pilot", fields: "tuple[float, ...]", tail: bytes) -> "Task":
    names, every_s = tail.decode().split("\0"), fields[0]
    if not all(map(pilot.navigator.places.find, names)):
        return pilot.refusal("unknown_place")
    if not 0 <= every_s <= _LONGEST_S:
        return pilot.refusal("unable")
    return _Patrol(pilot, names, ceil(every_s * 1000))


class _Patrol(Program):
    def __init__(self, pilot: "Pilot", names: "list[str]", every_ms: int) -> None:
        self._charger, self._names, self._every_ms = pilot.charger, names, every_ms
        self._due_ms = 0  # until the next round
        super().__init__(pilot.navigator, "patrolling", lambda _: self._rounds())

    def steer(self, count: int, top_m_s: float, period_ms: int) -> "tuple[float, float]":
        self._due_ms = max(0, self._due_ms - period_ms)
        return super().steer(count, top_m_s, period_ms)

    def _rounds(self) -> "Steps":
        while True:
            self.doing, self._due_ms = "patrolling", self._every_ms
            outcome = yield from self._round()
            if not self._every_ms:
                return outcome
            yield from self._rest()

    def _round(self) -> "Steps":
        places, reached, outcome = self.navigator.places, 0, ""
        for name in self._names:
            outcome = "unknown_place"  # It may have been removed since.
            if place := places.find(name):
                x_m, y_m, heading_rad = places.pose(place)
                outcome = yield from self.go(x_m, y_m, heading_rad)
            if outcome == "arrived":
                reached += 1
            else:
                self.notice = "place_skipped " + name
                yield 0.0, 0.0  # One notice goes with each sweep.
        if reached == len(self._names):
            return "patrolled"
        return "partly_patrolled" if reached else outcome

    def _rest(self) -> "Steps":
        charger = self._charger
        # With the next round already due, it docks only when the battery is low.
        docks = charger and self._due_ms and charger.dock()
        if docks and (yield from _docking.dock(self, charger)) != "docked":
            self.notice = "dock_missed"
        self._due_ms = max(self._due_ms, _REST_MS)
        while self._due_ms:
            self.doing = "charging" if charger and charger.battery.charging else "patrolling"
            yield 0.0, 0.0
        return ""
