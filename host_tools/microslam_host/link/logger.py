"""Follows a board: keeps its run up to date, and records each run in a file of its own."""

import threading
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from microslam.link import messages
from microslam_host.errors import UserError
from microslam_host.formats.recording import Recorder
from microslam_host.formats.recording.thinning import Thinner
from microslam_host.link import connection
from microslam_host.link.connection import Connection, Text
from microslam_host.mapping import Run
from microslam_host.mapping.occupancy import Occupancy
from microslam_host.mapping.packets import Packet
from microslam_host.paths import numbered

_FLUSH_S = 0.7
_MAP_EVERY_S = 10.0
_MAP_SHARE = 0.01  # of the time at most, so that a long run's map does not hold up the link
_TEXT_LINES = 200


@dataclass(frozen=True)
class Note:
    """A run has begun, or its recording has failed."""

    line: str


Event = connection.Event | Note


class Logger:
    """Call `poll` in a loop, or `start` a thread that does. Commands go through `connection.send`.

    `out` is a folder, a path that ends in .mcap, or None to record nothing. Other threads hold
    `lock` while they use `run` or `occupancy`, which are replaced when the board reboots or
    starts a new map. If recording fails, `problem` says why and the rest goes on. Little is
    recorded while nothing changes, but the events hold every packet.
    """

    def __init__(
        self, port: str | Connection | None = None, out: Path | None = None, *, wait: bool = False
    ) -> None:
        self.lock = threading.RLock()
        self.run = Run(thin=True)
        self.occupancy = Occupancy(self.run)
        self.paths: list[Path] = []  # the recordings so far
        self.text: deque[str] = deque(maxlen=_TEXT_LINES)  # the last lines that the board printed
        self.problem: UserError | None = None
        self._out = out
        self._recorder: Recorder | None = None
        self._thinner = Thinner()
        self._heard_s = 0.0
        self._last: Packet | None = None
        self._sweep = 0
        self._notes: list[Note] = []
        # The host's clock may be set while it records; this one never goes back.
        self._epoch_s = time.time() - time.monotonic()
        self._flush_at_s = self._map_at_s = 0.0
        self._closing = threading.Event()
        self._thread: threading.Thread | None = None
        self.connection = port if isinstance(port, Connection) else Connection(port, wait=wait)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def poll(self) -> list[Event]:
        """Take in what has come, and return it. It waits about 20 ms."""
        events: list[Event] = []
        arrived = self.connection.poll()
        with self.lock:
            for event in arrived:
                if isinstance(event, Packet):
                    self._on_packet(event)
                elif isinstance(event, Text):
                    self._on_text(event.line)
                events += [*self._take_notes(), event]
            self._record(self._keep_up)
            return events + self._take_notes()

    def start(self, on_events: Callable[[list[Event]], object] = lambda _: None) -> Self:
        """Poll in a thread until `close`. `on_events` is called from that thread."""

        def follow() -> None:
            try:
                while not self._closing.is_set():
                    if events := self.poll():
                        on_events(events)
            except UserError as error:  # The board speaks another version.
                self.problem = error
                on_events([Note(str(error))])

        self._thread = threading.Thread(target=follow, name="logger", daemon=True)
        self._thread.start()
        return self

    def close(self) -> None:
        self._closing.set()
        if self._thread:
            self._thread.join()
        self.connection.close()
        with self.lock:
            self._finish()

    def _on_packet(self, packet: Packet) -> None:
        if self._last is None or self._starts_anew(packet, self._last):
            self._begin()
        self._last, self._sweep = packet, int(packet.fields.get("sweep", self._sweep))
        self._heard_s = time.monotonic()
        self._offer(packet)
        self.run.add(packet)

    def _on_text(self, line: str) -> None:
        self.text.append(line)
        self._offer(line)

    def _offer(self, item: Packet | str) -> None:
        self._record(lambda recorder: recorder.add_all(self._thinner.add(item, self._now_s())))

    def _starts_anew(self, packet: Packet, last: Packet) -> bool:
        """A reboot may draw the same run number again, but it always counts from nothing."""
        greeting = packet.message is messages.HELLO and packet.sequence == 0
        rebooted = greeting and last.sequence != 0xFFFF and self._sweep > 0
        counts_again = int(packet.fields.get("sweep", self._sweep)) < self._sweep
        return packet.run != last.run or rebooted or counts_again

    def _begin(self) -> None:
        if self._last is not None:
            self._finish()
            self.run = Run(thin=True)
            self.occupancy = Occupancy(self.run)
            self._notes.append(Note("the board has rebooted or started a new map"))
        self._sweep, self._map_at_s = 0, time.monotonic() + _MAP_EVERY_S
        self._thinner = Thinner()
        if self._out is None:
            return
        try:
            self._recorder = Recorder(_unused_path(self._out))
        except OSError as error:
            self._fail(UserError(f"{error.filename}: {error.strerror}; nothing is being recorded"))
        except UserError as error:
            self._fail(error)
        else:
            self.paths.append(self._recorder.path)
            self._notes.append(Note(f"recording to {self._recorder.path}"))
            if self._last is None and self.text:
                self._record(
                    lambda recorder: recorder.add_text("\n".join(self.text), self._now_s())
                )

    def _keep_up(self, recorder: Recorder) -> None:
        now_s = time.monotonic()
        if now_s >= self._flush_at_s:
            self._flush_at_s = now_s + _FLUSH_S
            if now_s - self._heard_s > _FLUSH_S:
                recorder.add_all(self._thinner.release())
            recorder.flush()
            if (
                now_s >= self._map_at_s
                and self.connection.connected
                and recorder.map_is_stale(self.run)
            ):
                recorder.add_map(self.run, self.occupancy.grid())
                self._map_at_s = now_s + max(_MAP_EVERY_S, (time.monotonic() - now_s) / _MAP_SHARE)

    def _finish(self) -> None:
        self._record(lambda recorder: recorder.add_all(self._thinner.release()))
        self._record(Recorder.flush)
        self._record(lambda recorder: recorder.add_map(self.run, self.occupancy.grid()))
        self._record(Recorder.close)
        self._recorder = None

    def _record(self, action: Callable[[Recorder], None]) -> None:
        try:
            if self._recorder:
                action(self._recorder)
        except UserError as error:
            self._fail(error)

    def _fail(self, error: UserError) -> None:
        self._recorder, self.problem = None, error
        self._notes.append(Note(str(error)))

    def _take_notes(self) -> list[Note]:
        notes, self._notes = self._notes, []
        return notes

    def _now_s(self) -> float:
        return self._epoch_s + time.monotonic()


def _unused_path(out: Path) -> Path:
    wanted = out if out.suffix.lower() == ".mcap" else out / time.strftime("run-%Y%m%d-%H%M%S.mcap")
    wanted.parent.mkdir(parents=True, exist_ok=True)
    return next(path for path in numbered(wanted) if not path.exists())
