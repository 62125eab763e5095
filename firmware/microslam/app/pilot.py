"""Runs tasks between the sweeps, and tells the host. Only a robot with motors loads it."""

from struct import pack, unpack_from

from micropython import const
from ulab import numpy as np

from microslam.geometry import ORIGIN, Pose
from microslam.link import tasks
from microslam.navigation.floor import to_mm
from microslam.navigation.layout import (
    GOAL_X,
    GOAL_Y,
    MOST_HAZARDS,
    MOST_NEAR,
    MOST_NO_GO,
    PITCH,
    WAYPOINT,
    ZERO,
)
from microslam.navigation.navigator import Navigator
from microslam.navigation.task import Task
from microslam.sensing.sweep import Sweep

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from microslam.app.body import Body
    from microslam.app.mapper import Mapper
    from microslam.app.orders import Orders
    from microslam.drivers.hardware import Hardware
    from microslam.settings import Settings
    from microslam.slam.grid.correction import Correction

_USUAL_M_S, _SPARSE_M_S = 0.3, 0.15
_SLOWEST_M_S, _FASTEST_M_S = 0.05, 0.5
_FARTHEST_M = const(300)
_WALL_MM = const(30)  # A map has a point of wall for each cell.
_START_MS = const(10_000)  # before a robot explores at power-on
_SILENT_MS = const(3000)
_ROOM_BYTES = const(1000)  # A route must not crowd out a pose or an update.


def _is_task(order: bytes) -> bool:
    return tasks.GO_TO.kind <= order[0] <= tasks.GO_HOME.kind


class Pilot:
    """It takes its memory before the map does, and is then told which mapper to `serve`."""

    def __init__(
        self,
        settings: "Settings",
        hardware: "Hardware",
        body: "Body",
        yield_cpu: "Callable[[], None]",
    ) -> None:
        self.navigator = Navigator(settings, yield_cpu)
        assert settings["motors"] and hardware.motors
        self._motors, self._contacts = hardware.motors, hardware.contacts
        self._body, self._yield_cpu = body, yield_cpu
        self._counted, self._motion = settings["wheels"].get("counted", True), ORIGIN
        self._top_m_s = min(_FASTEST_M_S, settings["motors"]["max_speed_mm_s"] * 0.0008)
        self.set_speed(_SPARSE_M_S if self.navigator.sparse else _USUAL_M_S)
        self._start_ms = _START_MS if settings["motors"]["explore_at_start"] else 0
        self.task: Task | None = None
        self._tethered = False  # whether the task ends when the host goes
        self._correction: Correction | None = None
        self._number = self._updates = 0
        self._told: object = None

    def serve(self, mapper: "Mapper", orders: "Orders") -> None:
        assert mapper.grid
        self._mapper, self.navigator.grid, self._orders = mapper, mapper.grid, orders

    @property
    def busy(self) -> bool:
        return bool(self.task and not self.task.ended) or any(map(_is_task, self._orders.waiting))

    @property
    def state(self) -> str:
        if any(map(_is_task, self._orders.waiting)):
            return "waiting"
        return self.task.state if self.task else "idle"

    def order(self, state: str, later: bool, x_m: float = 0.0, y_m: float = 0.0) -> bool:
        """The owner's, which waits its turn if it comes in the middle of a step."""
        self.interrupt("cancelled")
        if not later:
            return self.start(state, x_m, y_m)
        if state == "going":
            self._orders.add(tasks.GO_TO, 1, x_m, y_m)
        else:
            self._orders.add(tasks.EXPLORE if state == "exploring" else tasks.GO_HOME, 1)
        return True

    def clear(self) -> None:
        """For a new map."""
        self.stop("cancelled")
        self.navigator.clear()
        self._correction, self._updates = None, 0

    def start(self, state: str, x_m: float = 0.0, y_m: float = 0.0) -> bool:
        """Begin a task in place of any other. False if it is refused."""
        self.stop("cancelled")
        sane = abs(x_m) < _FARTHEST_M and abs(y_m) < _FARTHEST_M  # not so for NaN
        self.task = task = Task(self.navigator, x_m if sane else 0, y_m if sane else 0, state)
        if not sane or self._motors.holds or (state == "exploring" and self.navigator.sparse):
            task.ended = "unable" if sane else "no_way"
        task.may_look_round = not self._body.familiar
        self._motors.try_again()
        self._number, self._tethered = (self._number + 1) & 0xFFFF, False
        return not task.ended

    def interrupt(self, reason: str) -> None:
        """End the task, and any that has yet to begin."""
        if waiting := self._orders.waiting:
            waiting[:] = [order for order in waiting if not _is_task(order)]
        self.stop(reason)

    def stop(self, reason: str) -> None:
        self._start_ms = 0
        if self.task and not self.task.ended:
            self.task.end(reason)
            if reason != "taken_over":
                self._motors.stop()

    def set_speed(self, speed_m_s: float) -> None:
        self._speed_m_s = min(
            speed_m_s if speed_m_s > _SLOWEST_M_S else _SLOWEST_M_S, self._top_m_s
        )

    def is_free(self, x_m: float, y_m: float) -> bool:
        if not (abs(x_m) < _FARTHEST_M and abs(y_m) < _FARTHEST_M):
            return False
        x, y = to_mm(x_m), to_mm(y_m)
        return self.navigator.floor.is_seen(x, y) and self.navigator.is_clear(x, y, _WALL_MM)

    def obey(self, order: bytes) -> None:
        """`order` is a message's kind, and then its fields."""
        for message in (
            tasks.GO_TO, tasks.EXPLORE, tasks.GO_HOME,
            tasks.SPEED, tasks.ADD_NO_GO, tasks.REMOVE_NO_GO,
        ):  # fmt: skip
            if message.kind == order[0] and len(order) > message.size:
                break
        else:
            return
        fields, no_go = unpack_from(message.layout, order, 1), self.navigator.no_go
        if message is tasks.SPEED:
            self.set_speed(fields[0])
        elif message is tasks.ADD_NO_GO:
            sane = all(abs(value) < _FARTHEST_M for value in fields) and min(fields[3:]) >= 0
            if sane and len(no_go) < MOST_NO_GO:
                no_go.append(fields)
            else:
                self._mapper.publisher.notice(self._mapper.time_ms, "no_go_refused")
        elif message is tasks.REMOVE_NO_GO:
            del no_go[fields[0] : fields[0] + 1]
        else:
            state = "exploring" if message is tasks.EXPLORE else "going" if fields[1:] else "homing"
            self.start(state, *fields[1:])
            self._tethered = not fields[0]
        self.navigator.lay_areas()
        if self.task and message.kind >= tasks.ADD_NO_GO.kind:
            self.task.forget_route()

    def steer(self, touched: int, moved: Pose) -> None:
        """For a sweep that has a pose. The robot has driven into the `touched` contacts."""
        task, navigator, motors, contacts = self.task, self.navigator, self._motors, self._contacts
        if contacts and touched and not navigator.grid.mode:
            for bit, bearing_deg in contacts.bearings_deg.items():
                if touched & bit:
                    navigator.note_hazard(bearing_deg, bit >= contacts.first_cliff)
        if not task or task.ended:
            return
        clearance, period_ms = motors.clearance, self._mapper.period_ms
        if motors.fault and not motors.stalled:
            task.end("wheel_fault")
        elif contacts and (touched or motors.touching):
            task.touch(-1 if (touched | motors.touching) & contacts.ahead else 1, period_ms)
        elif motors.fault or self._slips(task, moved, period_ms):
            task.stall()
            motors.try_again()
        count = -1 if clearance.blind else navigator.look(self._mapper.builder.scan)
        speed_m_s, turn_rad_s = task.steer(count, self._speed_m_s, period_ms)
        speed_m_s, turn_rad_s = navigator.follower.feasible(
            speed_m_s, turn_rad_s, clearance, navigator.sparse
        )
        motors.drive(speed_m_s, turn_rad_s, True)
        if task.ended:  # An order from a timer's callback may have come in between.
            motors.stop()

    def _slips(self, task: Task, moved: Pose, period_ms: int) -> bool:
        """With no encoders, a motor that has yet to find its dead band must not pass for a bump."""
        left, right = self._motors.wheels
        sure = self._counted or (left.model.known and right.model.known)
        return task.progress.slips(self._motion, moved, period_ms) and sure

    def sweep(
        self, time_ms: int, ticks: "tuple[int, int]", motion: Pose, sweep: Sweep, skew: Pose
    ) -> None:
        """As the mapper's, and then draw the floor and plan."""
        navigator, mapper, task = self.navigator, self._mapper, self.task
        grid, self._motion = navigator.grid, motion
        if self._tethered and self._orders.silent_ms() >= _SILENT_MS:
            self.stop("host_gone")
        # Before the link thins the sweep, or the ranger overwrites it.
        navigator.horizon.take(sweep, self._body.reach_mm)
        mapper.sweep(time_ms, ticks, motion, sweep, skew)
        if task and task.ended:
            task = None
        if mapper.filter.name == "grid" and self._correction is not mapper.filter.correction:
            if self._correction and self._correction.ready:
                navigator.follow_loop(self._correction)
                if task:
                    task.forget_route()
            self._correction = mapper.filter.correction
        if not (grid.mode or grid.correction):
            news, crumbs = 0, task.routed if task else not self.busy
            due = mapper.updates != self._updates or navigator.sparse
            self._updates = mapper.updates
            if grid.trusted and (due or (task and task.wants_plan())):
                news = self._draw(skew, crumbs)
            elif task:
                navigator.tread(crumbs)
            if task:
                task.think(news, self._yield_cpu)
        if 0 < self._start_ms <= time_ms:
            self.start("exploring")
        self._tell()

    def every_second(self) -> None:
        self._told, outbox = None, self._mapper.outbox
        if outbox.room() > _ROOM_BYTES // 2 + 4 * (MOST_HAZARDS + MOST_NEAR):
            edges, bumps, points, count = self.navigator.in_the_way(self.busy)
            tail = np.frombuffer(points, dtype=np.uint8, count=4 * count) if count else b""
            outbox.send(tasks.OBSTACLES, (edges, bumps), (tail, 4 * count))

    def _draw(self, skew: Pose, leave_crumbs: bool) -> int:
        navigator, mapper = self.navigator, self._mapper
        pitch_mm = navigator.state[PITCH]
        navigator.locate()
        news = navigator.floor.draw(mapper.builder.build(navigator.horizon, skew))
        navigator.tread(leave_crumbs)
        if navigator.state[PITCH] != pitch_mm:
            mapper.publisher.notice(mapper.time_ms, "floor_coarsened %d" % navigator.state[PITCH])
        self._yield_cpu()
        return news

    def _tell(self) -> None:
        task, navigator, outbox = self.task, self.navigator, self._mapper.outbox
        state, numbers = task.state if task else "idle", navigator.state
        if task and task.notice:
            self._mapper.publisher.notice(self._mapper.time_ms, task.notice)
            task.notice = ""
        told = self._number, state, task and task.routes
        if told == self._told or outbox.room() < _ROOM_BYTES:
            return
        self._told = told
        size = 4 * numbers[WAYPOINT] + 4 if task and task.routed else 0
        x_m, y_m = ((numbers[at] - ZERO) / 1000 if task else 0 for at in (GOAL_X, GOAL_Y))
        word = tasks.STATES[: (" " + tasks.STATES).index(" " + state)].count(" ")
        route = np.frombuffer(navigator.planner.route, dtype=np.uint8, count=size) if size else b""
        outbox.send(tasks.TASK, (self._number, word, x_m, y_m, self._speed_m_s), (route, size))
        rows = b"".join(pack("<5f", *area) for area in navigator.no_go)
        if outbox.room() > _ROOM_BYTES:
            outbox.send(tasks.AREAS, (len(navigator.no_go),), (rows, len(rows)))
