"""Knows the dock, and has a task wait while the battery charges. It takes a [battery] to load."""

from struct import pack

from microslam.geometry import ORIGIN, Pose, apart, compose
from microslam.navigation.places import DOCK, FACING, HEAD
from microslam.overlay import borrow

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Protocol

    from microslam.drivers.battery import Battery
    from microslam.navigation.navigator import Navigator
    from microslam.navigation.task import Task

    class Pilot(Protocol):
        navigator: Navigator
        task: Task | None

        @property
        def busy(self) -> bool: ...
        def order(self, name: str, later: bool, *fields: float) -> bool: ...
        def interrupt(self, reason: str) -> None: ...
        def stop(self, reason: str) -> None: ...


_ON_DOCK_M = 0.15  # as `apart` measures it
_BEFORE_DOCK = (-0.3, 0.0, 0.0)


class Charger:
    def __init__(self, pilot: "Pilot", battery: "Battery") -> None:
        self._pilot, self.battery, self._places = pilot, battery, pilot.navigator.places
        self._woke_charging = battery.charging
        self._suspended: Task | None = None  # while the pilot's task charges the battery

    def dock(self) -> "Pose | None":
        if record := self._places.dock():
            x_m, y_m, heading_rad = self._places.pose(record)
            return x_m, y_m, heading_rad or 0.0
        return ORIGIN if self._woke_charging else None

    def home(self) -> Pose:
        """Before a dock that is there, because no route leads so near to a wall."""
        dock = self.dock()
        return compose(dock, _BEFORE_DOCK) if dock and apart(dock, ORIGIN) < _ON_DOCK_M else ORIGIN

    def is_named(self, name: str) -> bool:
        record = self._places.dock()
        return bool(record) and self._places.find(name) == record

    def is_docked(self) -> bool:
        """A dock may have no power. With no pin, a rise far from it is the cells' own."""
        dock, battery = self.dock(), self.battery
        if dock and not self._pilot.navigator.grid.mode and not (battery.pin and battery.charging):
            return self._is_at(dock)
        return battery.charging

    def watch(self, fell: bool) -> bool:
        """Call it every second, and say if the battery has just become low. True if it can dock."""
        pilot, battery, places = self._pilot, self.battery, self._places
        if battery.charging and self._is_at(ORIGIN) and not (places.dock() or places.find("dock")):
            places.put(pack(HEAD, DOCK | FACING, 0, 0, 0, 0) + b"dock")
        if not self.dock():
            return False
        task = pilot.task
        try:
            if not task or task.ended:
                if fell and not pilot.busy:
                    pilot.order("DOCK", True, 1)
            elif battery.low and task.doing not in ("docking", "charging"):
                self._suspend(task)
        except MemoryError:
            pilot.interrupt("battery_low")
        return True

    def conclude(self, reason: str) -> None:
        """The pilot's task has ended."""
        if reason == "docked" and (task := self._suspended):
            self._pilot.task, self._suspended, task.docked = task, None, True
            task.resume()
        self.abandon(reason)

    def abandon(self, reason: str) -> None:
        task, self._suspended = self._suspended, None
        if task:
            task.manual = 0.0, 0.0  # so that a program ends, and not only its go-to
            task.end(reason)

    def _suspend(self, task: "Task") -> None:
        """The host sees one task throughout."""
        pilot, start = self._pilot, borrow("programs.dock", "navigation.program").start
        task.suspend()
        self._suspended, pilot.task = task, start(pilot, (), b"", True)
        pilot.task.docked = self.is_docked()
        if task.ended:  # by a timer's callback, meanwhile
            pilot.stop(task.ended)

    def _is_at(self, pose: Pose) -> bool:
        grid = self._pilot.navigator.grid
        return not grid.mode and apart(grid.pose, pose) < _ON_DOCK_M
