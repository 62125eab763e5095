"""What the board has told of driving by itself."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from microslam.buffers import BIAS
from microslam.geometry import between
from microslam.link.messages import NOTICE
from microslam.link.tasks import AREAS, STATES, TASK
from microslam_host.arrays import Floats
from microslam_host.mapping.notices import FloorLeft, floor_left
from microslam_host.mapping.packets import Packet

_WORDS = STATES.split()
SUCCESSES = ("arrived", "explored", "covered", "patrolled", "docked")
_UNDER_WAY = (*_WORDS[: _WORDS.index("arrived")], "covering", "patrolling", "docking", "charging")
SENTENCES = {
    "idle": "The robot has no task.",
    "going": "On the way.",
    "exploring": "Exploring.",
    "homing": "On the way home.",
    "waiting": "No way there is open just now. Waiting for the way to clear, and looking for "
    "another.",
    "backing": "Backing off: something that the ranger cannot see stopped the robot.",
    "searching": "Driving about until it finds itself in the map.",
    "arrived": "The robot has arrived.",
    "explored": "The robot has seen all the floor that it can reach, and is home.",
    "cancelled": "The task was cancelled.",
    "taken_over": "The task ended when the robot was driven by hand.",
    "host_gone": "The task ended when the host that gave it fell silent.",
    "goal_blocked": "The robot does not fit there: a wall or a no-go area is too close.",
    "no_way": "There is no way there that is wide enough for the robot.",
    "stuck": "The robot is stuck, and has given up.",
    "lost": "The robot could not find itself in the map, and has given up.",
    "blind": "The task ended because the ranger fell silent, or is covered.",
    "unable": "This robot cannot run that task. It takes motors that are not manual_only, a "
    "grid map and a board with memory to spare; exploring takes a spinning LiDAR too, and docking "
    "that and a [battery].",
    "partly_explored": "The robot is home, but there is floor that it has not seen.",
    "wheel_fault": "The task ended because a wheel does not follow its motor.",
    "trapped": "A bumper or a cliff sensor stays triggered, and backing off does not free it.",
    "battery_low": "The task ended because the battery is low.",
    "covering": "Covering the floor.",
    "patrolling": "On patrol.",
    "docking": "On the way to the dock.",
    "charging": "Charging. Then it carries on.",
    "covered": "The robot has passed over all of that floor that it can reach.",
    "partly_covered": "The robot could not pass over all of that floor.",
    "patrolled": "The robot has been to every place.",
    "partly_patrolled": "The robot could not reach every place.",
    "no_dock": "The map has no dock. Place one, or begin a map with the robot charging on it.",
    "docked": "The robot is on its dock, and charging.",
    "not_docked": "The robot could not get its dock to charge it.",
    "unknown_place": "The map has no such place.",
}
_LOOKING = {"going": "Looking for a way there.", "homing": "Looking for a way home."}
_NO_WAY = {
    "homing": "The way home is barred.",
    "exploring": "The way to any more floor is barred, and so is the way home.",
}
_IN_NO_GO = "Home lies in a no-go area."
_NO_GAP = "A shut door, a no-go area or something else leaves no gap as wide as the robot."
_SHORT_M = 0.1  # A route that ends farther from the goal leads to unseen floor, for a look.


@dataclass(frozen=True)
class Task:
    number: int
    state: str  # a key of SENTENCES
    goal_m: tuple[float, float]
    speed_m_s: float
    route: Floats  # rows of x_m and y_m, from the robot on
    left: FloorLeft | None = None  # what exploring could not reach
    purpose: str = ""  # "homing" or "exploring", if it has been seen at either
    fenced: bool = False  # whether the goal lies in a no-go area

    @classmethod
    def of(cls, packet: Packet) -> "Task":
        state = _WORDS[packet["state"]] if packet["state"] < len(_WORDS) else "unable"
        route = _points_m(packet)[::-1]
        return cls(packet["number"], state, (packet["x"], packet["y"]), packet["speed_m_s"], route)

    @property
    def ended(self) -> bool:
        return self.state not in _UNDER_WAY

    @property
    def succeeded(self) -> bool:
        return self.state in SUCCESSES

    @property
    def sentence(self) -> str:
        short = len(self.route) and math.dist(self.route[-1], self.goal_m) > _SHORT_M
        if short and self.state in _LOOKING:
            return _LOOKING[self.state]
        if self.state == "no_way" and self.purpose:
            return f"{_NO_WAY[self.purpose]} {_IN_NO_GO if self.fenced else _NO_GAP}"
        return SENTENCES[self.state] + (f" {self.left.sentence}" if self.left else "")


def follow(task: Task | None, packet: Packet) -> Task | None:
    """The task as it stands after any packet. What it left may be told before its end, or after."""
    if packet.message is TASK:
        now = Task.of(packet)
        if task and task.number == now.number:
            now = replace(now, left=task.left, purpose=task.purpose, fenced=task.fenced)
        elif now.state == "waiting" and not any(now.goal_m):  # It found no way at once.
            return replace(now, purpose="homing")
        return replace(now, purpose=now.state) if now.state in _NO_WAY else now
    if packet.message is AREAS and task and not task.ended:
        return replace(task, fenced=any(_holds(area, task.goal_m) for area in areas(packet)[0]))
    left = floor_left(packet.tail.decode(errors="replace")) if packet.message is NOTICE else None
    return replace(task, left=left) if task and left else task


def _holds(area: Floats, point_m: tuple[float, float]) -> bool:
    x_m, y_m, heading_rad, length_m, width_m = area.tolist()
    along_m, across_m, _ = between((x_m, y_m, heading_rad), (*point_m, 0.0))
    return bool(abs(along_m) <= length_m / 2 and abs(across_m) <= width_m / 2)


def _nowhere() -> Floats:
    return np.empty((0, 2))


@dataclass(frozen=True)
class Obstacles:
    """What the board believes to be in its way, as rows of x_m and y_m."""

    edges_m: Floats = field(default_factory=_nowhere)  # where a cliff sensor found no floor
    bumps_m: Floats = field(default_factory=_nowhere)
    seen_m: Floats = field(default_factory=_nowhere)  # by the ranger, nearby, during a task

    @classmethod
    def of(cls, packet: Packet) -> "Obstacles":
        edges = packet["edges"]
        return cls(*np.split(_points_m(packet), [edges, edges + packet["bumps"]]))


def areas(packet: Packet) -> tuple[Floats, Floats]:
    """The owner's no-go areas, and the bumps: rows of x_m, y_m, heading_rad, length_m, width_m."""
    rows = np.frombuffer(packet.tail, "<f4", len(packet.tail) // 20 * 5).reshape(-1, 5)
    rows = np.nan_to_num(rows.astype(float), posinf=0, neginf=0)
    return rows[: packet["no_go"]], rows[packet["no_go"] :]


def _points_m(packet: Packet) -> Floats:
    centimetres = np.frombuffer(packet.tail, "<u2", len(packet.tail) // 4 * 2).reshape(-1, 2)
    return np.asarray((centimetres.astype(float) - BIAS) / 100)
