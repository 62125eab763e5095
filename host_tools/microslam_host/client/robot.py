"""The robot as a script sees it. What it shares with the board's `Robot` has the same names."""

import math
from collections.abc import Iterator, Sequence
from os import PathLike
from pathlib import Path
from typing import Self

import numpy as np

from microslam.geometry import Pose, between
from microslam.link import messages, tasks
from microslam.link.messages import Message
from microslam.navigation.layout import MOST_NO_GO
from microslam_host.arrays import Floats
from microslam_host.client import rooms
from microslam_host.client.map import Map
from microslam_host.client.maps import Maps
from microslam_host.client.session import ANSWER_S, RobotError, Session
from microslam_host.errors import UserError
from microslam_host.formats.unseen import completed
from microslam_host.link.logger import Logger
from microslam_host.mapping.notices import explain
from microslam_host.mapping.occupancy import FREE
from microslam_host.mapping.packets import Packet
from microslam_host.mapping.places import Place, find
from microslam_host.mapping.scans import Points, SweepReader
from microslam_host.mapping.tasks import SENTENCES, Task
from microslam_host.viewer.orders import runs_tasks

_FARTHEST_M = 1e6  # The board has nearer limits; this one keeps a float32 whole.
_MOST_TAIL_BYTES = 220
_SAVE_S = 30.0
_LAP_S = 10.0  # for the board to send its whole map


def connect(port: str | None = None, *, record: str | PathLike[str] | None = None) -> "Robot":
    """A robot at a serial port, a pyserial URL, wifi://NAME or the address that `view` prints.

    By default it is the one board that is plugged in. `record` is a folder or an .mcap file.
    """
    return Robot(Session(Logger(port, None if record is None else Path(record))))


class Robot:
    """Use it in a `with` block. Leaving that stops the motors, if this script set them going.

    Whatever needs the board raises `RobotError` within seconds if that has gone or restarted.
    """

    def __init__(self, session: Session) -> None:
        self._session = session
        self.maps = Maps(session)
        self.carry_on = False  # whether the tasks that follow outlast this script
        self._number: int | None = None  # of the task that this script gave
        self._tethered = self._driving = self._closed = False
        session.start()
        try:
            _ = session.run
        except BaseException:
            session.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.stop()

    @property
    def pose(self) -> Pose:
        """(x_m, y_m, heading_rad) in the map's frame, at the end of the last sweep."""
        return _pose(self._pose())

    @property
    def lost(self) -> bool:
        """True while the robot is looking for itself in its map. `pose` may then be far out."""
        return bool(self._pose()["lost"])

    @property
    def scan(self) -> Floats:
        """The last sweep's returns, as rows of x_m and y_m ahead of and left of the robot."""
        run = self._session.run

        def latest() -> Points | None:
            with self._session.logger.lock:
                return run.scan

        points = self._session.within(1.0, latest)
        return points.xy_m.astype(float) if points else np.empty((0, 2))

    @property
    def state(self) -> str:
        """How the task is going, or why it ended."""
        return task.state if (task := self._task()) else "unable"

    @property
    def reason(self) -> str:
        """`state` as a sentence."""
        return task.sentence if (task := self._task()) else SENTENCES["unable"]

    @property
    def busy(self) -> bool:
        task = self._task()
        return bool(task and task.state != "idle" and not task.ended)

    @property
    def no_go(self) -> list[tuple[float, ...]]:
        return [tuple(area) for area in self._session.run.no_go.tolist()]

    @property
    def battery_v(self) -> float | None:
        """None if the robot file has no [battery]."""
        if not self._session.settings.get("battery"):
            return None
        return self._session.until(lambda: self._session.run.senses).battery_v

    @property
    def charging(self) -> bool:
        return self.battery_v is not None and self._session.run.charging

    @property
    def reports(self) -> dict[str, object]:
        """The newest value of each name that code on the board has given to `report`."""
        with self._session.logger.lock:
            return dict(self._session.logger.run.reports)

    @property
    def places(self) -> list[str]:
        """The names of the map's rooms, spots and dock."""
        return [place.name for place in self._places()]

    def place(self, name: str) -> Place:
        """Without regard to case. The error for an unknown one lists those that exist."""
        self._session.require("named places")
        try:
            return find(self._places(), name)
        except UserError as error:
            raise RobotError(str(error)) from None

    def put_place(self, place: Place) -> None:
        """In place of any with the same name. `save` keeps it."""
        self._session.require("named places")
        self._session.send(tasks.PUT_PLACE, tail=(record := place.packed()))
        if not self._session.within(ANSWER_S, lambda: Place.of(record) in self._places()):
            raise RobotError(f"{place.name}: {explain('place_refused')}")

    def remove_place(self, name: str) -> None:
        name = self.place(name).name
        self._session.send(tasks.REMOVE_PLACE, tail=name.encode())
        self._session.until(lambda: name not in self.places)

    divide_into_rooms = rooms.divide_into_rooms

    def go_to(
        self, x_m: float | str, y_m: float | None = None, heading_rad: float | None = None
    ) -> bool:
        """Set off for a point or a named place. Like any task, it is False if refused at once."""
        if isinstance(x_m, str):
            return self._start(tasks.GO_TO_PLACE, tail=self.place(x_m).name.encode())
        if y_m is None:
            raise TypeError("go_to takes a name, or x_m and y_m")
        if heading_rad is None:
            return self._start(tasks.GO_TO, x_m, y_m)
        self._session.require("a goal's heading")
        return self._start(tasks.GO_TO_POSE, x_m, y_m, heading_rad)

    def cover(self, where: str | Sequence[float] | None = None, lane_m: float = 0.0) -> bool:
        """Pass over a room, a rectangle as `add_no_go` takes it, or else all the floor."""
        self._session.require("covering")
        if where and not isinstance(where, str):
            return self._start(tasks.COVER, lane_m, *where)
        name = self.place(where).name if isinstance(where, str) and where else ""
        return self._start(tasks.COVER, lane_m, 0, 0, 0, 0, 0, tail=name.encode())

    def patrol(self, places: Sequence[str], every_s: float = 0.0) -> bool:
        """Visit each in turn; once, or else a round every so many seconds."""
        names = "\0".join(self.place(name).name for name in places).encode()
        if len(names) > _MOST_TAIL_BYTES:
            raise RobotError(f"a patrol's names take at most {_MOST_TAIL_BYTES} bytes in all")
        return self._start(tasks.PATROL, every_s, tail=names)

    def dock(self) -> bool:
        self._session.require("docking")
        return self._start(tasks.DOCK)

    def explore(self) -> bool:
        return self._start(tasks.EXPLORE)

    def go_home(self) -> bool:
        return self._start(tasks.GO_HOME)

    def wait(self, timeout_s: float = math.inf) -> str:
        """Until the task has ended, or the time is up. Returns its state."""

        def replaced() -> bool:
            task = self._task()
            return bool(task and self._number not in (None, task.number))

        self._session.within(timeout_s, lambda: replaced() or not self.busy)
        if replaced():  # by someone else's
            self._number, self._tethered = None, False
            return "cancelled"
        return self.state

    def cancel(self) -> None:
        """End any task, whoever gave it, and stop the motors."""
        self._tethered = self._driving = False
        self._session.send(messages.CANCEL)
        self._session.send(messages.DRIVE, 0, 0)  # which is all that the first firmware knows
        self._session.until(lambda: not self.busy)

    def drive(self, speed_m_s: float, turn_rad_s: float, guarded: bool = False) -> None:
        """Set the motors' goal, which ends any task. They stop unless it is repeated in 0.5 s."""
        if not self._session.settings.get("motors"):
            raise RobotError(f"{self._session.name}: this robot's file has no [motors]")
        if guarded:
            self._session.require("guarded driving")
        self._driving = True
        message = messages.DRIVE_GUARDED if guarded else messages.DRIVE
        self._session.send(message, *_numbers(speed_m_s, turn_rad_s))

    def add_no_go(
        self, x_m: float, y_m: float, heading_rad: float, length_m: float, width_m: float
    ) -> bool:
        """Keep out of a rectangle round this point, whose length lies along the heading."""
        area = _numbers(x_m, y_m, heading_rad, length_m, width_m)
        return len(self.no_go) < MOST_NO_GO and self._change_areas(tasks.ADD_NO_GO, *area)

    def remove_no_go(self, index: int) -> bool:
        return 0 <= index < len(self.no_go) and self._change_areas(tasks.REMOVE_NO_GO, index)

    def save(self) -> str:
        """Have the board write its map to flash. Returns the map's name."""
        session = self._session
        notices = session.watch(messages.NOTICE)

        def outcome() -> bytes | None:
            return next((n.tail for n in [*notices] if n.tail.startswith(b"save")), None)

        try:
            session.send(messages.SAVE)
            word, _, detail = session.until(outcome, _SAVE_S).decode().partition(" ")
        finally:
            session.unwatch(notices)
        if word != "saved":
            raise RobotError(f"{session.name}: the map could not be saved: {detail}")
        return detail.removesuffix(".msm")

    def map(self) -> Map:
        """Drawn from the scans that have come here, and elsewhere as the board has it."""
        session, run = self._session, self._session.run
        session.within(_LAP_S, lambda: run.board_map.whole)
        if not run.witnessed and run.task and session.settings["board"].get("revision"):
            session.within(_LAP_S, lambda: run.board_floor.version)
        with session.logger.lock:
            grid = completed(session.logger.occupancy.grid(), run)
        return Map(grid.cells, grid.origin_m, grid.cell_m, run)

    def is_wall(self, x_m: float, y_m: float) -> bool:
        """Whether the board's map has a wall within a cell of this point."""
        board_map = self._session.run.board_map
        self._session.within(_LAP_S, lambda: board_map.whole)
        with self._session.logger.lock:
            apart_m = abs(board_map.walls()[:, :2] - (x_m, y_m)).max(axis=1)
        return bool((apart_m <= 1.5 * board_map.cell_mm / 1000).any())

    def is_free(self, x_m: float, y_m: float) -> bool:
        """Whether `map` has floor here, outside the no-go areas."""
        for *middle, length_m, width_m in self.no_go:
            along_m, aside_m, _ = between((middle[0], middle[1], middle[2]), (x_m, y_m, 0.0))
            if 2 * abs(along_m) < length_m and 2 * abs(aside_m) < width_m:
                return False
        return self.map().at(x_m, y_m) == FREE

    def step(self) -> bool:
        """Wait for the next pose."""
        last = self._pose()
        return self._session.until(lambda: self._pose() is not last)

    def sleep(self, seconds: float) -> None:
        """Let the robot's time pass. A simulated robot's passes only while it is waited for."""
        self._session.within(seconds, lambda: False)

    def poses(self) -> Iterator[Pose]:
        """Each pose from now on, without end."""
        return map(_pose, self._session.stream(messages.POSE))

    def scans(self) -> Iterator[Floats]:
        """Each scan from now on, without end. A slow link carries fewer, and thinner ones."""
        reader = SweepReader(self._session.settings)
        for packet in self._session.stream(messages.SWEEP):
            yield reader.points(packet).xy_m.astype(float)

    def stop(self) -> None:
        """Stop what this script set going, and let go of the robot."""
        if self._closed:
            return
        self._closed, logger = True, self._session.logger
        task = logger.run.task
        if self._driving:
            logger.connection.send(messages.DRIVE, 0, 0)
        if self._tethered and (self._number is None or not task or task.number == self._number):
            logger.connection.send(messages.CANCEL)
        self._session.close()

    def _pose(self) -> Packet:
        return self._session.until(lambda: self._session.run.pose)

    def _places(self) -> list[Place]:
        run = self._session.run
        if run.task and self._session.settings["board"].get("revision"):
            self._session.until(lambda: run.place_list.known)
        return run.places

    def _task(self) -> Task | None:
        return self._session.run.task

    def _start(self, message: Message, *fields: float, tail: bytes = b"") -> bool:
        session = self._session
        if not (before := self._task()) or not runs_tasks(session.settings):
            if "floor_cells" not in session.settings["board"] and session.settings.get("motors"):
                session.require("driving by itself")
            return False
        self._number, self._tethered, self._driving = None, not self.carry_on, False
        session.send(message, self.carry_on, *_numbers(*fields), tail=tail)

        def begun() -> Task | None:
            return task if (task := self._task()) and task.number != before.number else None

        task = session.until(begun)
        self._number = task.number
        return task.succeeded or not task.ended

    def _change_areas(self, message: Message, *fields: float) -> bool:
        if not self._task():
            return False
        before = self.no_go
        self._session.send(message, *fields)
        return bool(self._session.within(ANSWER_S / 2, lambda: self.no_go != before))


def _pose(packet: Packet) -> Pose:
    return packet["x"], packet["y"], packet["heading"]


def _numbers(*values: float) -> tuple[float, ...]:
    if not all(abs(value) < _FARTHEST_M for value in values):
        raise ValueError(f"metres and radians are expected, not {values}")
    return values
