"""Runs tasks between the sweeps, and tells the host. Only a robot with motors loads it."""

from struct import pack, unpack_from

from micropython import const

from microslam.app.memory import heap_free
from microslam.app.pilot_stream import PilotStream
from microslam.geometry import ORIGIN, Pose
from microslam.link import tasks
from microslam.link.messages import starts_task
from microslam.navigation.exploration import Exploration
from microslam.navigation.floor import to_mm
from microslam.navigation.layout import (
    MOST_NO_GO,
    PITCH,
)
from microslam.navigation.navigator import Navigator
from microslam.navigation.task import Task
from microslam.overlay import borrow
from microslam.sensing.sweep import Sweep

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from microslam.app.body import Body
    from microslam.app.charger import Charger
    from microslam.app.mapper import Mapper
    from microslam.app.orders import Orders
    from microslam.drivers.hardware import Hardware
    from microslam.link.messages import Message
    from microslam.settings import Settings
    from microslam.slam.grid.correction import Correction

_USUAL_M_S, _SPARSE_M_S = 0.3, 0.15
_SLOWEST_M_S, _FASTEST_M_S = 0.05, 0.5
_FARTHEST_M = const(300)
_WALL_MM = const(30)  # A map has a point of wall for each cell.
_START_MS = const(10_000)  # before a robot explores at power-on
_SILENT_MS = const(3000)
_LEAST_FREE_BYTES = const(9000)  # beside a program; with less, a step may run out half-way


def _is_task(order: bytes) -> bool:
    return starts_task(order[0])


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
        self._body, self._yield_cpu, self._ranger = body, yield_cpu, hardware.ranger
        self.brush, outline_mm = hardware.brush, settings["motors"].get("outline_mm")
        self.width_mm = outline_mm[2] if outline_mm else 2 * settings["motors"]["radius_mm"]
        self._counted, self._motion = settings["wheels"].get("counted", True), ORIGIN
        self._top_m_s = min(_FASTEST_M_S, settings["motors"]["max_speed_mm_s"] * 0.0008)
        self.set_speed(_SPARSE_M_S if self.navigator.sparse else _USUAL_M_S)
        self._start_ms = _START_MS if settings["motors"]["explore_at_start"] else 0
        self.task: Task | None = None
        self.charger: Charger | None = None
        if hardware.battery and not self.navigator.sparse:  # Single beams cannot find a dock.
            from microslam.app import charger

            self.charger = charger.Charger(self, hardware.battery)
        self._tethered = False  # whether the task ends when the host goes
        self._correction: Correction | None = None
        self._number = self._updates = 0

    def serve(self, mapper: "Mapper", orders: "Orders") -> None:
        assert mapper.grid
        self._mapper, self.navigator.grid, self._orders = mapper, mapper.grid, orders
        self.stream = PilotStream(self.navigator, mapper.outbox)
        mapper.on_sweep = self._keep_horizon

    @property
    def busy(self) -> bool:
        return bool(self.task and not self.task.ended) or any(map(_is_task, self._orders.waiting))

    @property
    def state(self) -> str:
        if any(map(_is_task, self._orders.waiting)):
            return "waiting"
        return self.task.state if self.task else "idle"

    def order(self, name: str, later: bool, *fields: float, tail: bytes = b"") -> bool:
        """The owner's, which waits its turn if it comes in the middle of a step."""
        message = getattr(tasks, name)
        if starts_task(message.kind):
            self.interrupt("cancelled")
        if later:
            return self._orders.add(message, *fields, tail=tail)
        return self.obey(bytes((message.kind,)) + pack(message.layout, *fields) + tail)

    def clear(self) -> None:
        """For a new map."""
        self.stop("cancelled")
        self.navigator.clear()
        self.stream.restart()
        self._correction, self._updates = None, 0

    def start(
        self, state: str, x_m: float = 0.0, y_m: float = 0.0, heading_rad: "float | None" = None
    ) -> bool:
        """Begin a task in place of any other. False if it is refused."""
        self.stop("cancelled")
        # NaN is not sane either.
        if not (abs(x_m) < _FARTHEST_M and abs(y_m) < _FARTHEST_M and abs(heading_rad or 0) < 1e4):
            return self._begin(self.refusal("no_way"))
        if state == "exploring" and self.navigator.sparse:
            return self._begin(self.refusal("unable"))
        if state != "going" and self.charger:
            x_m, y_m, _ = self.charger.home()
        kind = Exploration if state == "exploring" else Task
        return self._begin(kind(self.navigator, x_m, y_m, state, heading_rad))

    def refusal(self, reason: str) -> Task:
        """A task that has ended already."""
        task = Task(self.navigator, 0.0, 0.0, "homing")
        task.ended = reason
        if reason == "unknown_place":
            places = self.navigator.places
            task.notice = reason + " " + (", ".join(map(places.name, places.records)) or "none")
        return task

    def _begin(self, task: Task) -> bool:
        self.task, task.may_look_round = task, not self._body.familiar
        task.docked = bool(self.charger and self.charger.is_docked())
        if self._motors.holds:
            task.ended = "unable"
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
        if self.charger:
            self.charger.abandon(reason)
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

    def obey(self, order: bytes) -> bool:
        """`order` is a message's kind, and then its fields. False if it is refused."""
        for message in tasks.ORDERS:
            if message.kind == order[0] and len(order) > message.size:
                break
        else:
            return False
        fields, tail = unpack_from(message.layout, order, 1), order[1 + message.size :]
        try:
            if starts_task(message.kind):
                taken, self._tethered = self._take(message, fields[1:], tail), not fields[0]
                return taken
            if message is tasks.REMOVE_PLACE:
                self.navigator.places.remove(tail.decode())
            elif message is tasks.RUB_OUT:
                self._rub_out(fields)
            elif message is tasks.SPEED:
                self.set_speed(fields[0])
            elif message is not tasks.PUT_PLACE:
                return self._change_areas(fields)
            elif not self.navigator.places.put(tail):
                self._mapper.publisher.notice(self._mapper.time_ms, "place_refused")
                return False
        except UnicodeError:
            return False
        return True

    def _take(self, message: "Message", fields: "tuple[float, ...]", tail: bytes) -> bool:
        places = self.navigator.places
        self.stop("cancelled")
        if message is tasks.GO_TO_PLACE and self.charger and self.charger.is_named(tail.decode()):
            message = tasks.DOCK
        if message in tasks.PROGRAMS:
            self.task = None  # An earlier program's code is freed with it.
            try:
                module = borrow("programs." + tasks.PROGRAMS[message], "navigation.program")
                task: Task = module.start(self, fields, tail)
                if not 0 < heap_free() < _LEAST_FREE_BYTES:
                    return self._begin(task)
            except MemoryError:
                pass
            return self._begin(self.refusal("unable"))
        if message is tasks.GO_TO_PLACE:
            if place := places.find(tail.decode()):
                return self.start("going", *places.pose(place))
            return self._begin(self.refusal("unknown_place"))
        state = "exploring" if message is tasks.EXPLORE else "going" if fields else "homing"
        return self.start(state, *fields)

    def _rub_out(self, area: "tuple[float, ...]") -> None:
        try:
            notice = borrow("app.eraser").rub_out(self.navigator.grid, area, self._yield_cpu)
        except MemoryError:
            notice = "rub_out_refused"
        self._mapper.publisher.notice(self._mapper.time_ms, notice)

    def _change_areas(self, fields: "tuple[Any, ...]") -> bool:
        """Add an area; or, given only its number, remove it."""
        no_go = self.navigator.no_go
        if len(fields) == 1:
            if fields[0] >= len(no_go):
                return False
            del no_go[fields[0]]
        else:
            sane = all(abs(value) < _FARTHEST_M for value in fields) and min(fields[3:]) >= 0
            if not sane or len(no_go) == MOST_NO_GO:
                self._mapper.publisher.notice(self._mapper.time_ms, "no_go_refused")
                return False
            no_go.append(fields)
        self.navigator.lay_areas()
        self.stream.repeat()
        if self.task:
            self.task.forget_route()
        return True

    def steer(self, touched: int, moved: Pose) -> None:
        """For a sweep that has a pose. The robot has driven into the `touched` contacts."""
        task, navigator, motors, contacts = self.task, self.navigator, self._motors, self._contacts
        # A dock may keep the bumper pressed.
        pressed, charger = touched | motors.touching, self.charger
        if contacts and 0 < pressed < contacts.first_cliff and charger and charger.battery.sense():
            touched = pressed = 0
        if contacts and touched and not navigator.grid.mode:
            for bit, bearing_deg in contacts.bearings_deg.items():
                if touched & bit:
                    navigator.note_hazard(bearing_deg, bit >= contacts.first_cliff)
        if not task or task.ended:
            return
        clearance, period_ms = motors.clearance, self._mapper.period_ms
        if motors.fault and not motors.stalled:
            task.end("wheel_fault")
        elif contacts and pressed:
            task.touch(-1 if pressed & contacts.ahead else 1, period_ms)
        elif motors.fault or self._slips(task, moved, period_ms):
            task.stall()
            motors.try_again()
        count = -1 if clearance.blind else navigator.look(self._mapper.builder.scan)
        speed_m_s, turn_rad_s = task.steer(count, self._speed_m_s, period_ms)
        speed_m_s, turn_rad_s = navigator.follower.feasible(
            speed_m_s, turn_rad_s, clearance, navigator.sparse
        )
        motors.drive(speed_m_s, turn_rad_s, True, task.gap_mm)
        if task.ended:  # An order from a timer's callback may have come in between.
            motors.stop()
            if charger:
                charger.conclude(task.ended)

    def _slips(self, task: Task, moved: Pose, period_ms: int) -> bool:
        """With no encoders, a motor that has yet to find its dead band must not pass for a bump."""
        left, right = self._motors.wheels
        sure = self._counted or (left.model.known and right.model.known)
        return task.progress.slips(self._motion, moved, period_ms) and sure

    def sweep(
        self, time_ms: int, ticks: "tuple[int, int]", motion: Pose, sweep: Sweep, skew: Pose
    ) -> None:
        """As the mapper's, and then draw the floor and plan."""
        navigator, mapper = self.navigator, self._mapper
        grid, self._motion = navigator.grid, motion
        if self._tethered and self._orders.commander_silent_ms() >= _SILENT_MS:
            self.stop("host_gone")
        mapper.sweep(time_ms, ticks, motion, sweep, skew)
        task = self.task if self.task and not self.task.ended else None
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
                task.think(news, self._give_way)
        if 0 < self._start_ms <= time_ms:
            self.start("exploring")
        if self.task and self.task.notice:
            mapper.publisher.notice(mapper.time_ms, self.task.notice)
            self.task.notice = ""
        self.stream.every_sweep(self._number, self.task, self._speed_m_s)

    def _give_way(self) -> bool:
        """Serve the hardware. True if a LiDAR's next turn has come, which must not wait."""
        self._yield_cpu()
        return getattr(self._ranger, "ready", False)

    def _keep_horizon(self, sweep: Sweep, due: bool) -> None:
        navigator = self.navigator
        if due or navigator.sparse or (self.task and not self.task.ended):
            navigator.horizon.take(sweep, self._body.reach_mm, navigator.grid.cloud.noise)

    def _draw(self, skew: Pose, leave_crumbs: bool) -> int:
        navigator, mapper = self.navigator, self._mapper
        pitch_mm = navigator.state[PITCH]
        navigator.locate()
        news = navigator.floor.draw(mapper.builder.build(navigator.horizon, skew, navigator.spare))
        navigator.tread(leave_crumbs)
        self.stream.floor_changed = True
        if navigator.state[PITCH] != pitch_mm:
            mapper.publisher.notice(mapper.time_ms, "floor_coarsened %d" % navigator.state[PITCH])
        self._yield_cpu()
        return news
