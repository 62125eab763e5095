"""A board as the viewer's feed: the logger's events in, the page's orders out."""

import time

from microslam_host.link.connection import Status, Text
from microslam_host.link.crashes import tells_of_crash
from microslam_host.link.logger import Event, Logger, Note
from microslam_host.mapping.packets import Packet
from microslam_host.viewer.editor import EDITS, Editor
from microslam_host.viewer.health import warning
from microslam_host.viewer.orders import Orders, top_task_speed_m_s
from microslam_host.viewer.scene import Scene

_SILENCE_S = 3.0


class Live:
    """Give `show` the result of every `logger.poll()`. With `watch_only`, it takes no orders."""

    def __init__(
        self, logger: Logger, scene: Scene, name: str = "", *, watch_only: bool = False
    ) -> None:
        self.scene = scene
        self.relay = logger.connection.relay
        self.watch_only = watch_only
        self._logger = logger
        self._orders = Orders(logger.connection.send)
        self._editor = Editor(logger, scene.pieces)
        self._name = name
        self._run = logger.run
        self._status = "No board is plugged in; waiting for one."
        self._heard_s = time.monotonic()
        self._crashed = False
        self._describe()

    def show(self, events: list[Event]) -> None:
        restarted = self._run is not self._logger.run
        items: list[Packet | str] = []
        for event in events:
            if isinstance(event, Packet):
                items.append(event)
                self._heard_s, self._crashed = time.monotonic(), False
            elif isinstance(event, Text):
                items.append(event.line)
                self._crashed |= tells_of_crash(event.line)
            elif isinstance(event, Status):
                self._status, self._heard_s = event.line, time.monotonic()
            elif isinstance(event, Note) and restarted:  # It stands between the two runs.
                items = [item for item in items if isinstance(item, str)]
                self._run, restarted = self._logger.run, False
                self.scene.restart()
        if events:
            self.scene.add(items)
        self._describe()

    def obey(self, order: str, values: list[float], page: object = None, *names: str) -> None:
        if self.watch_only:
            return
        if order in EDITS:
            self._editor.take(order, values, list(names))
        else:
            self._orders.obey(order, values, page, self.scene.settings, *names)

    def _describe(self) -> None:
        logger, troubles = self._logger, []
        if not logger.connection.connected:
            troubles.append(self._status)
        elif self._crashed:
            troubles.append("The firmware has stopped with an error. See the board's messages.")
        elif time.monotonic() - self._heard_s > _SILENCE_S:
            troubles.append("The board sends nothing. Reset it, or run `microslam flash`.")
        recording = logger.paths[-1].name if logger.paths and not logger.problem else None
        source: dict[str, object] = {
            "name": self._name or logger.connection.port or "",
            "state": "waiting" if troubles else "live",
            "takes_orders": logger.connection.takes_orders and not self.watch_only,
            "recording": recording,
        }
        if logger.problem:
            troubles.append(str(logger.problem))
        source["warnings"] = [warning(text, "error") for text in troubles]
        orders = self._orders.follow(logger.run.task)
        orders["top_m_s"] = top_task_speed_m_s(self.scene.settings)
        self.scene.pieces.update({"source": source, "orders": orders})
