"""What a page may tell a robot. An order that makes no sense is dropped."""

import threading
import time
from collections.abc import Callable

from microslam.link import messages, tasks
from microslam.navigation.places import MOST_NAME_BYTES
from microslam.settings import Settings
from microslam_host.mapping.tasks import Task

# Faster than this, a ranger that sweeps 5 to 10 times a second maps badly.
_TOP_SPEED_M_S = 0.5
_TOP_TURN_RAD_S = 2.0
_TASK_SHARE = 0.8  # of the motors' top speed, which is all that the board gives a task
_BEGINS_WITHIN_S = 5.0  # A board that closes a loop lets orders wait.
_FARTHEST_M = 1e6  # The board has nearer limits, and says so; this one keeps a float32 whole.
_TASKS = {
    "go_to": tasks.GO_TO,
    "explore": tasks.EXPLORE,
    "go_home": tasks.GO_HOME,
    "dock": tasks.DOCK,
}
# With no name, no lane and no rectangle, it covers all the floor in lanes of its own width.
_NAMED_TASKS = {"go_to_place": (tasks.GO_TO_PLACE,), "cover": (tasks.COVER, 0, 0, 0, 0, 0, 0)}
_CLOSED = "The task ended because the page that gave it was closed or reloaded."
_CUT_OFF = "The task ended because the page that gave it lost the network."


def runs_tasks(settings: Settings) -> bool:
    return bool(settings.get("motors") and settings["board"].get("floor_cells"))


def top_task_speed_m_s(settings: Settings | None) -> float:
    motors = settings.get("motors") if settings else None
    top_m_s = _TASK_SHARE * motors["max_speed_mm_s"] / 1000 if motors else _TOP_SPEED_M_S
    return round(min(_TOP_SPEED_M_S, top_m_s), 3)


class Orders:
    """Any thread may use it. A task ends when its `page` leaves, unless told to carry on.

    After a stop, no page that was driving is obeyed until it has let go.
    """

    def __init__(self, send: Callable[..., object]) -> None:
        self._send = send
        self._lock = threading.Lock()
        self._tether: object = None
        self._given: tuple[str, list[float], str] | None = None  # the task, if it is a page's
        self._carries_on = False
        self._number = self._awaited = self._stops = 0
        self._given_s = 0.0
        self._why = ""  # the task was cancelled, which the board cannot know
        self._driving: set[object] = set()
        self._stopped: set[object] = set()

    def obey(
        self, order: str, values: list[float], page: object, settings: Settings | None, *names: str
    ) -> None:
        """A drive takes shares of the top speed and turn rate; the rest, their message's fields."""
        motors = settings.get("motors") if settings else None
        with self._lock:
            match order, values:
                case _ if names and order not in _NAMED_TASKS:
                    pass
                case "new_map", _:
                    self._send(messages.NEW_MAP)
                case "save", _:
                    self._send(messages.SAVE)
                case "drive" | "drive_guarded", [_, _] if motors:
                    self._drive(order, values, page, motors["max_speed_mm_s"] / 1000)
                case "stop", _:
                    self._stop()
                case "leave", _:
                    self._leave(page, _CUT_OFF if any(values) else _CLOSED)
                case _ if not all(abs(value) < _FARTHEST_M for value in values):
                    pass
                case "near", [x_m, y_m]:
                    self._send(messages.NEAR, x_m, y_m)
                case _ if settings and runs_tasks(settings):
                    self._pilot(order, values, page, "".join(names[:1]))

    def follow(self, task: Task | None) -> dict[str, object]:
        """Take the board's task, and tell what pages cannot learn from the board."""
        with self._lock:
            if time.monotonic() - self._given_s > _BEGINS_WITHIN_S:
                self._awaited = 0
            number = task.number if task else 0
            begun, self._number = (number - self._number) & 0xFFFF, number
            if begun > self._awaited:  # A script gave it, or the robot itself.
                self._given, self._tether, self._why = None, None, ""
            self._awaited = max(0, self._awaited - begun)
            if not self._awaited and (not task or task.ended):
                self._given = None
            return {
                "carry_on": self._carries_on if self._given else None,
                "why_cancelled": self._why,
                "stops": self._stops,
            }

    def _drive(self, order: str, shares: list[float], page: object, top_m_s: float) -> None:
        if page not in self._stopped:
            speed, turn = (max(-1.0, min(1.0, share)) for share in shares)
            self._tether = self._given = None
            self._driving.add(page)
            message = messages.DRIVE if order == "drive" else messages.DRIVE_GUARDED
            self._send(message, speed * min(_TOP_SPEED_M_S, top_m_s), turn * _TOP_TURN_RAD_S)
        if not any(shares):
            self._driving.discard(page)
            self._stopped.discard(page)

    def _stop(self) -> None:
        self._tether = self._given = None
        self._send(messages.CANCEL)
        if self._driving:  # The oldest firmware knows no other way to stop.
            self._send(messages.DRIVE, 0.0, 0.0)
        self._stopped |= self._driving
        self._driving.clear()
        self._stops += 1

    def _leave(self, page: object, why: str) -> None:
        if page in self._driving:
            self._send(messages.DRIVE, 0.0, 0.0)
        self._driving.discard(page)
        self._stopped.discard(page)
        if page is self._tether:
            self._tether, self._given, self._why = None, None, why
            self._send(messages.CANCEL)

    def _note(self, order: str, values: list[float], page: object, name: str) -> None:
        self._given, self._carries_on = (order, values[1:], name), bool(values[0])
        self._tether, self._why = None if values[0] else page, ""
        self._awaited, self._given_s = self._awaited + 1, time.monotonic()

    def _pilot(self, order: str, values: list[float], page: object, name: str) -> None:
        match order, values:
            case ("go_to", [0 | 1, _, _]) | ("explore" | "go_home" | "dock", [0 | 1]):
                self._note(order, values, page, name)
                self._send(_TASKS[order], int(values[0]), *values[1:])
            case "go_to_place" | "cover", [0 | 1] if len(name) <= MOST_NAME_BYTES:
                self._note(order, values, page, name)
                message, *fields = _NAMED_TASKS[order]
                self._send(message, int(values[0]), *fields, tail=name.encode(errors="replace"))
            case "carry_on", [0 | 1] if self._given:  # A board takes the mode only with a task.
                order, goal, name = self._given
                self._pilot(order, values + goal, page, name)
            case "errand_speed", [speed_m_s] if speed_m_s > 0:
                self._send(tasks.SPEED, speed_m_s)
            case "add_no_go", [_, _, _, length_m, width_m] if min(length_m, width_m) > 0:
                self._send(tasks.ADD_NO_GO, *values)
            case "remove_no_go", [index] if index in range(256):
                self._send(tasks.REMOVE_NO_GO, int(index))
