"""A vacuum's states and commands, over the board's tasks."""

import time
from collections.abc import Callable

from microslam.link import messages, tasks
from microslam_host.errors import UserError
from microslam_host.mapping import Run
from microslam_host.mapping.tasks import SENTENCES
from microslam_host.mqtt.commands import Order, orders_for
from microslam_host.viewer.orders import runs_tasks

_ANSWER_S = 3.0  # A task that begins so soon after an order is taken to be that order's.
_LONGEST_STATE = 255  # Home Assistant's limit
_BATTERY_STEP = 2  # percent; less is noise, which Home Assistant would record for ever
_DETOURS = ("waiting", "backing", "searching")
_HARMLESS_ENDS = ("idle", "cancelled", "taken_over")
_ACTIVITIES = {"homing": "returning", "docking": "returning", "charging": "docked"}
_PLAIN_TASKS = {"exploring": tasks.EXPLORE, "homing": tasks.GO_HOME, "docking": tasks.DOCK}
_OLDEST_TASKS = (tasks.GO_TO, tasks.EXPLORE, tasks.GO_HOME)  # All firmware that drives has them.


class Vacuum:
    """For one run. The board has no pause, so a paused task is cancelled, and then given again."""

    def __init__(self, run: Run, send: Callable[..., object], cancel: Callable[[], None]) -> None:
        self.run = run
        self._send, self._cancel = send, cancel
        self._orders: list[Order] = []  # The first is under way, or paused.
        self._paused = self._begun = False
        self._answer_by_s = 0.0
        self._number: int | None = None
        self._stopped: int | None = None  # A stop also dismisses that task's failure.
        self._doing = ""  # the task's last state that was not a detour
        self._refusal = ""
        self._percent: int | None = None

    def obey(self, topic: str, payload: bytes) -> None:
        """A command that raises `UserError` leaves the robot to what it was doing."""
        text, self._refusal = payload.decode(errors="replace"), ""
        try:
            match topic, text:
                case "command", "stop":
                    self._orders, self._paused, self._stopped = [], False, self._number
                    self._cancel()
                case "command", "pause":
                    self._orders = self._orders or self._task_of_another()
                    self._paused = bool(self._orders)
                    self._cancel()
                case "command", "start" if self._paused:
                    self._give(self._orders)
                case _:
                    self._give(orders_for(topic, text, self.run.places))
        except UserError as error:
            self._refusal = f"Refused: {error}."
            raise

    def follow(self) -> None:
        """Call it whenever the run has had packets."""
        task, waiting = self.run.task, time.monotonic() < self._answer_by_s
        if task is None:
            return
        if task.number != self._number:
            self._number, self._begun, self._doing = task.number, True, ""
            if not waiting:  # Someone else has given the robot a task.
                self._orders, self._paused, self._refusal = [], False, ""
        if task.state not in _DETOURS:
            self._doing = task.state
        # While an answer is awaited, it is the task before that has ended or been cancelled.
        answered = not waiting or (self._begun and task.state != "cancelled")
        if answered and task.ended and not self._paused:
            done = self._begun and task.state in ("covered", "partly_covered")
            self._orders = self._orders[1:] if done else []
            if self._orders:
                self._give(self._orders)

    def state(self) -> dict[str, object]:
        task, names = self.run.task, [place.name for place in self.run.places]
        aims = {order.message: order.place for order in self._orders[:1] if order.place in names}
        status = "Paused." if self._paused else task.sentence if task else SENTENCES["idle"]
        rooms = [place.name for place in self.run.places if place.kind == "room"]
        return {
            "state": self._activity(),
            "status": (self._refusal or status)[:_LONGEST_STATE],
            "battery": self._battery_percent(),
            "charging": self.run.charging,
            "segments": {name: name for name in rooms},
            "go_to": aims.get(tasks.GO_TO_PLACE),
            "clean_room": aims.get(tasks.COVER),
        }

    def _give(self, orders: list[Order]) -> None:
        settings, (message, fields, place) = self.run.settings, orders[0]
        if not (settings and runs_tasks(settings)):
            raise UserError("this robot cannot drive by itself")
        outdated = settings["board"].get("revision", 0) < messages.REVISION
        if outdated and message not in _OLDEST_TASKS:
            raise UserError("this firmware is too old for that; run `microslam flash`")
        self._cancel()
        self._orders, self._paused, self._begun = orders, False, False
        self._answer_by_s = time.monotonic() + _ANSWER_S
        self._send(message, False, *fields, tail=place.encode())  # It is not to `carry_on`.

    def _task_of_another(self) -> list[Order]:
        """The board does not tell which rooms it covers or patrols, so those cannot be repeated."""
        task = self.run.task
        if task is None or task.ended:
            return []
        if self._doing == "going":
            return [Order(tasks.GO_TO, task.goal_m)]
        return [Order(_PLAIN_TASKS[self._doing])] if self._doing in _PLAIN_TASKS else []

    def _activity(self) -> str:
        task = self.run.task
        if self._paused:
            return "paused"
        if task and not task.ended and task.state != "idle":
            return _ACTIVITIES.get(self._doing, "cleaning")
        if self.run.charging:
            return "docked"
        if not task or task.succeeded or task.number == self._stopped:
            return "idle"
        return "idle" if task.state.startswith(("partly_", *_HARMLESS_ENDS)) else "error"

    def _battery_percent(self) -> int | None:
        """In proportion to the voltage, from `low_v` to `full_v`."""
        table, senses = self.run.settings and self.run.settings.get("battery"), self.run.senses
        if table and senses:
            share = (senses.battery_v - table["low_v"]) / (table["full_v"] - table["low_v"])
            percent = min(100, max(0, round(100 * share)))
            last = self._percent
            if last is None or abs(percent - last) >= _BATTERY_STEP or percent in (0, 100):
                self._percent = percent
        return self._percent
