"""The robot under examination: what it has sent, and ways to wait for more."""

import time
from collections import deque
from collections.abc import Callable, Sequence
from typing import Protocol

from microslam.link import messages
from microslam.link.messages import Message
from microslam.settings import Settings
from microslam_host.link.connection import Event, Text
from microslam_host.link.crashes import CrashWatch
from microslam_host.mapping import Run
from microslam_host.mapping.packets import Packet

_REPORTS = 4  # HEALTH comes every second
_SILENCE_SHARE = 0.5  # of the patience; a Pico that has just been reset is quiet for 10 s


class Link(Protocol):
    def poll(self) -> Sequence[Event]: ...

    def send(self, message: Message, *fields: float) -> bool: ...


class Patient:
    def __init__(self, link: Link, patience_s: float) -> None:
        self.link = link
        self.run = Run()
        self.packets: list[Packet] = []  # from the first HEALTH to the last, while listening
        self.lines: deque[str] = deque(maxlen=3)
        self.crash = CrashWatch()
        self.restarts = 0
        self._patience_s = patience_s
        self._last: Packet | None = None
        self._listening = True

    @property
    def settings(self) -> Settings:
        assert self.run.settings
        return self.run.settings

    @property
    def ticks(self) -> tuple[int, int]:
        assert self.run.pose
        return self.run.pose["left"], self.run.pose["right"]

    @property
    def time_s(self) -> float:
        """By the board's clock."""
        assert self.run.pose
        return float(self.run.pose["time_ms"]) / 1000

    def listen(self) -> bool:
        """Gather a few seconds of the robot at work. False if it does not say enough."""

        def enough() -> bool:
            return bool(self.run.settings and self.run.pose) and len(self.reports()) >= _REPORTS

        heard = self.wait(lambda: self._last is not None, _SILENCE_SHARE) and self.wait(enough)
        self._listening = False
        return heard

    def reports(self) -> list[Packet]:
        return self.of_kind(messages.HEALTH)

    def of_kind(self, message: Message) -> list[Packet]:
        return [packet for packet in self.packets if packet.message is message]

    def growth(self, counter: str) -> int:
        """How much a counter of HEALTH rose while listening."""
        first, *_, last = self.reports()
        return int(last[counter] - first[counter])

    def wait(self, done: Callable[[], object], share: float = 1) -> bool:
        end_s = time.monotonic() + share * self._patience_s
        while not done():
            if time.monotonic() > end_s:
                return False
            for event in self.link.poll():
                self._take(event)
        return True

    def _take(self, event: Event) -> None:
        if isinstance(event, Text):
            self.lines.append(event.line.strip())
            self.crash.hear(event.line)
        if not isinstance(event, Packet):
            return
        if self._listening and self._last and event.run != self._last.run:
            self.run, self.packets = Run(), []
            self.restarts += 1
        self._last = event
        self.run.add(event)
        if self._listening and (self.packets or event.message is messages.HEALTH):
            self.packets.append(event)
