"""What a page may tell a robot. An order that makes no sense is dropped."""

import threading
from collections.abc import Callable

from microslam.link import messages, tasks
from microslam.navigation.places import MOST_NAME_BYTES
from microslam.settings import Settings

# Faster than this, a ranger that sweeps 5 to 10 times a second maps badly.
_TOP_SPEED_M_S = 0.5
_TOP_TURN_RAD_S = 2.0
_FARTHEST_M = 1e6  # The board has nearer limits, and says so; this one keeps a float32 whole.
_TASKS = {
    "go_to": tasks.GO_TO,
    "explore": tasks.EXPLORE,
    "go_home": tasks.GO_HOME,
    "dock": tasks.DOCK,
}
# With no name, no lane and no rectangle, it covers all the floor in lanes of its own width.
_NAMED_TASKS = {"go_to_place": (tasks.GO_TO_PLACE,), "cover": (tasks.COVER, 0, 0, 0, 0, 0, 0)}


def runs_tasks(settings: Settings) -> bool:
    return bool(settings.get("motors") and settings["board"].get("floor_cells"))


class Orders:
    """Any thread may use it. A task ends when its `page` leaves, unless told to carry on."""

    def __init__(self, send: Callable[..., object]) -> None:
        self._send = send
        self._tether: object = None
        self._lock = threading.Lock()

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
                    speed, turn = (max(-1.0, min(1.0, value)) for value in values)
                    top_m_s = min(_TOP_SPEED_M_S, motors["max_speed_mm_s"] / 1000)
                    self._tether = None
                    message = messages.DRIVE if order == "drive" else messages.DRIVE_GUARDED
                    self._send(message, speed * top_m_s, turn * _TOP_TURN_RAD_S)
                case ("stop" | "leave", _) if order == "stop" or page is self._tether:
                    self._tether = None
                    self._send(messages.CANCEL)
                case _ if not all(abs(value) < _FARTHEST_M for value in values):
                    pass
                case "near", [x_m, y_m]:
                    self._send(messages.NEAR, x_m, y_m)
                case _ if settings and runs_tasks(settings):
                    self._pilot(order, values, page, "".join(names[:1]))

    def _pilot(self, order: str, values: list[float], page: object, name: str) -> None:
        match order, values:
            case ("go_to", [0 | 1, _, _]) | ("explore" | "go_home" | "dock", [0 | 1]):
                self._tether = None if values[0] else page
                self._send(_TASKS[order], int(values[0]), *values[1:])
            case "go_to_place" | "cover", [0 | 1] if len(name) <= MOST_NAME_BYTES:
                self._tether = None if values[0] else page
                message, *fields = _NAMED_TASKS[order]
                self._send(message, int(values[0]), *fields, tail=name.encode(errors="replace"))
            case "errand_speed", [speed_m_s] if speed_m_s > 0:
                self._send(tasks.SPEED, speed_m_s)
            case "add_no_go", [_, _, _, length_m, width_m] if min(length_m, width_m) > 0:
                self._send(tasks.ADD_NO_GO, *values)
            case "remove_no_go", [index] if index in range(256):
                self._send(tasks.REMOVE_NO_GO, int(index))
