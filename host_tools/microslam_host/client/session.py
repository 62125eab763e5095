"""Waiting on a board, in such a way that nothing waits for ever."""

import math
import time
from collections import deque
from collections.abc import Callable, Iterator
from typing import TypeVar

from microslam.link import messages
from microslam.link.messages import Message
from microslam.settings import Settings
from microslam_host.errors import UserError
from microslam_host.link.connection import Text
from microslam_host.link.crashes import tells_of_crash
from microslam_host.link.logger import Event, Logger
from microslam_host.mapping import Run
from microslam_host.mapping.packets import Packet

ANSWER_S = 5.0  # A board is silent for a second or two while it saves.
_BOOT_S = 15.0
_TICK_S = 0.01
_BACKLOG = 1000  # packets, for a loop that is slower than the robot

_T = TypeVar("_T")


class RobotError(UserError):
    """The robot has gone, has restarted, does not answer, or cannot do what was asked."""


class Session:
    """A thread follows the board, so that it hears from this host while the script is busy."""

    def __init__(self, logger: Logger) -> None:
        self.logger = logger
        self._heard_s, self._patience_s = self.time_s, _BOOT_S
        self._trouble = ""  # which the next wait or order raises, once
        self._crash = ""
        self._known = logger.run
        self._queues: list[tuple[Message, deque[Packet]]] = []
        self.expects_new_map = False

    @property
    def time_s(self) -> float:
        return time.monotonic()

    @property
    def name(self) -> str:
        return self.logger.connection.port or "the robot"

    @property
    def run(self) -> Run:
        """Once the board has said who it is, and where."""
        self.until(lambda: self._greeted(self.logger.run), _BOOT_S)
        return self.logger.run

    @property
    def settings(self) -> Settings:
        settings = self.run.settings
        assert settings
        return settings

    def start(self) -> None:
        self.logger.start(self.take)

    def close(self) -> None:
        self.logger.close()

    def tick(self) -> None:
        """Let a moment pass."""
        time.sleep(_TICK_S)

    def take(self, events: list[Event]) -> None:
        for event in events:
            if isinstance(event, Packet):
                self._heard_s, self._patience_s, self._crash = self.time_s, ANSWER_S, ""
                for message, queue in self._queues:
                    if event.message is message:
                        queue.append(event)
            elif isinstance(event, Text) and (self._crash or tells_of_crash(event.line)):
                self._crash = event.line if event.line.strip(">. ") else self._crash
        if self._known is not self.logger.run:
            self._known = self.logger.run
            if not self.expects_new_map:
                self._trouble = "the board has restarted or begun a new map, which ends any task"

    def check(self) -> None:
        if problem := self.logger.problem:
            raise RobotError(str(problem))
        trouble, self._trouble = self._trouble, ""
        if not trouble and self.time_s - self._heard_s > self._patience_s:
            if not self.logger.connection.connected:
                trouble = "the board has gone; check its cable or its network"
            elif self._crash:
                trouble = f"the board's program has stopped: {self._crash}"
            else:
                trouble = "the board sends nothing; reset it, or run `microslam flash`"
        if trouble:
            raise RobotError(f"{self.name}: {trouble}")

    def within(self, seconds: float, ready: Callable[[], _T | None]) -> _T | None:
        """What `ready` gives once that is true, or None if the time is up."""
        end_s = self.time_s + seconds
        while True:
            self.check()
            # Not under the logger's lock: `ready` may itself wait for the board.
            if result := ready():
                return result
            if self.time_s >= end_s:
                return None
            self.tick()

    def until(self, ready: Callable[[], _T | None], seconds: float = ANSWER_S) -> _T:
        if result := self.within(seconds, ready):
            return result
        raise RobotError(f"{self.name}: the board does not answer; is it running microslam?")

    def send(self, message: Message, *fields: float, tail: bytes = b"") -> None:
        if self.logger.connection.connected and not self.logger.connection.takes_orders:
            raise RobotError(f"{self.name}: this viewer only watches, and takes no orders")
        send = self.logger.connection.send
        self.until(lambda: send(message, *fields, tail=tail), 2 * ANSWER_S)

    def watch(self, message: Message) -> deque[Packet]:
        """It receives each such packet from now on, until it is given to `unwatch`."""
        queue: deque[Packet] = deque(maxlen=_BACKLOG)
        self._queues = [*self._queues, (message, queue)]
        return queue

    def unwatch(self, queue: deque[Packet]) -> None:
        self._queues = [pair for pair in self._queues if pair[1] is not queue]

    def stream(self, message: Message) -> Iterator[Packet]:
        queue = self.watch(message)
        try:
            while True:
                self.until(queue.__len__, math.inf)
                yield queue.popleft()
        finally:
            self.unwatch(queue)

    def require(self, what: str, revision: int = messages.REVISION) -> None:
        if self.settings["board"].get("revision", 0) < revision:
            raise RobotError(
                f"{self.name}: this firmware is too old for {what}; run `microslam flash`"
            )

    @staticmethod
    def _greeted(run: Run) -> bool:
        drives = bool(run.settings and run.settings["board"].get("floor_cells"))
        return bool(run.settings and run.pose and (run.task or not drives))
