"""Tells the host of the task, the route, the floor and what is in the way."""

from struct import pack

from micropython import const
from ulab import numpy as np

from microslam.link import tasks
from microslam.navigation.layout import (
    BEFORE,
    GOAL_X,
    GOAL_Y,
    MOST_HAZARDS,
    MOST_NEAR,
    WAYPOINT,
    ZERO,
)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from microslam.link.frames import Outbox
    from microslam.navigation.navigator import Navigator
    from microslam.navigation.task import Task

_ROOM_BYTES = const(1000)  # Nothing here may crowd out a pose or an update.
_FLOOR_BYTES = const(400)


class PilotStream:
    """Set `floor_changed` when it has. `repeat` has the task and the areas told again."""

    def __init__(self, navigator: "Navigator", outbox: "Outbox") -> None:
        self._navigator, self._outbox = navigator, outbox
        self.restart()

    def restart(self) -> None:
        """For a host that knows nothing yet."""
        self.floor_changed = self._hurried = True
        self._row, self._place, self._edits = 0, 0, -1
        self.repeat()

    def repeat(self) -> None:
        self._told: object = None

    def every_sweep(self, number: int, task: "Task | None", speed_m_s: float) -> None:
        told = number, task.state if task else "idle", task and task.routes
        self._tell_places()
        if self._hurried:
            self._tell_floor()
        if told != self._told and self._outbox.room() >= _ROOM_BYTES:
            self._told = told
            self._tell_task(number, task, told[1], speed_m_s)

    def _tell_task(self, number: int, task: "Task | None", state: str, speed_m_s: float) -> None:
        navigator, outbox, numbers = self._navigator, self._outbox, self._navigator.state
        size = 4 * numbers[WAYPOINT] + 4 if task and task.routed else 0
        x_m, y_m = ((numbers[at] - ZERO) / 1000 if task else 0 for at in (GOAL_X, GOAL_Y))
        word = tasks.STATES[: (" " + tasks.STATES).index(" " + state)].count(" ")
        route = np.frombuffer(navigator.planner.route, dtype=np.uint8, count=size) if size else b""
        outbox.send(tasks.TASK, (number, word, x_m, y_m, speed_m_s), (route, size))
        rows = b"".join(pack("<5f", *area) for area in navigator.no_go)
        if outbox.room() > _ROOM_BYTES:
            outbox.send(tasks.AREAS, (len(navigator.no_go),), (rows, len(rows)))

    def every_second(self, busy: bool) -> None:
        self.repeat()
        if self._outbox.room() > _ROOM_BYTES // 2 + 4 * (MOST_HAZARDS + MOST_NEAR):
            edges, bumps, points, count = self._navigator.in_the_way(busy)
            tail = np.frombuffer(points, dtype=np.uint8, count=4 * count) if count else b""
            self._outbox.send(tasks.OBSTACLES, (edges, bumps), (tail, 4 * count))
        if self._row or self.floor_changed:
            self._tell_floor()

    def _tell_places(self) -> None:
        places = self._navigator.places
        if self._edits != places.changes:
            self._edits, self._place = places.changes, 0
        count = len(places.records)
        while self._place < (count or 1) and self._outbox.room() > _ROOM_BYTES:
            record = places.records[self._place] if count else b""
            self._outbox.send(tasks.PLACE, (self._place, count), (record, len(record)))
            self._place += 1

    def _tell_floor(self) -> None:
        if self._outbox.room() < _ROOM_BYTES + _FLOOR_BYTES:
            return
        floor = self._navigator.floor
        columns, rows, pitch_mm, left, low = floor.state[:BEFORE]
        first = self._row if self._row < rows else 0
        last = min(rows, first + max(1, _FLOOR_BYTES // (columns or 1)))
        tail = memoryview(floor.cells)[first * columns : last * columns]
        fields = columns, rows, pitch_mm, left - ZERO, low - ZERO, first
        if self._outbox.send(tasks.FLOOR, fields, (tail, len(tail))):
            self.floor_changed &= first > 0
            self._row = last if last < rows else 0
            self._hurried &= self._row > 0
