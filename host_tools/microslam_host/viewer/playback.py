"""A recording as the viewer's feed, with play, pause, speed and seek. It goes by board time."""

import mmap
import struct
import tempfile
import threading
import time
from array import array
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Self

from microslam.link import messages
from microslam_host.errors import UserError
from microslam_host.formats import recording
from microslam_host.formats.recording.reader import keep_stamp
from microslam_host.mapping import Run
from microslam_host.mapping.occupancy import Grid, Occupancy
from microslam_host.mapping.packets import Packet, parse
from microslam_host.viewer import download
from microslam_host.viewer.health import warning
from microslam_host.viewer.scene import Scene
from microslam_host.viewer.unseen import completed

_TICK_S = 0.02
_SPEEDS = (0.1, 256.0)
_HEAD = struct.Struct("<d?I")  # of an item in the spool: its time, whether it is text, its size


class Playback:
    """Opens at the end, on the finished map.

    The packets are unpacked once into a temporary file. That is several times quicker to go
    through again than the recording, and keeps them out of memory.
    """

    def __init__(self, path: Path, scene: Scene) -> None:
        self.scene, self._path = scene, path
        self.warnings: list[str] = []
        self._stamps = array("d")
        with tempfile.TemporaryFile(prefix="microslam-") as file:
            self._start_s, self._end_s = self._unpack(path, file)
            file.flush()
            self._spool = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
        scene.start_s, self._played = self._start_s, 0  # how far into the spool the scene is
        self._marks_s: list[float] = []
        self._time_s, self._speed = self._end_s, 1.0
        self._playing = False
        self._wanted_s: float | None = None
        self._lock = threading.Lock()
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._play, name="playback", daemon=True)
        troubles = [warning(text) for text in self.warnings]
        source = {"name": path.name, "state": "recording", "warnings": troubles}
        scene.pieces.update({"source": source})

    def __enter__(self) -> Self:
        try:
            self._seek(backwards=False)
        except (ValueError, LookupError, TypeError) as error:
            self._spool.close()
            raise UserError(f"{self._path}: a message in it is damaged") from error
        found = [(max(self._start_s, time_s), text) for time_s, text in self.scene.marks.found]
        marks = [{"time_s": time_s, "text": text} for time_s, text in found]
        self._marks_s = sorted(time_s for time_s, _ in found)
        self._describe(seeking=False)
        self.scene.pieces.update({"marks": marks})
        self._thread.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._closing.set()
        self._thread.join()
        self._spool.close()

    def obey(self, order: str, values: list[float], page: object = None) -> None:
        """Orders build on those before them, which a page has not always seen carried out."""
        with self._lock:
            time_s = self._time_s if self._wanted_s is None else self._wanted_s
            match order, values:
                case "play" | "pause" | "toggle", _:
                    self._playing = not self._playing if order == "toggle" else order == "play"
                    if self._playing and time_s >= self._end_s:
                        self._wanted_s = self._start_s
                case "speed", [speed]:
                    self._speed = max(_SPEEDS[0], min(_SPEEDS[1], speed))
                case "seek", [wanted_s]:
                    self._wanted_s = self._within(wanted_s)
                case "skip", [skip_s]:
                    self._wanted_s = self._within(time_s + skip_s)
                case "next_mark", _ if self._marks_s:
                    later_s = (mark_s for mark_s in self._marks_s if mark_s > time_s)
                    self._playing, self._wanted_s = False, next(later_s, self._marks_s[0])

    def archive(self, square: bool = False, until_s: float | None = None) -> bytes:
        """As `Scene.archive`, but from a run of its own, which no seeking can disturb."""
        run, until_s = Run(), self._time_s if until_s is None else self._within(until_s)
        run.stamps = self._stamps or None
        for _, item in self._read(0, until_s):
            if isinstance(item, Packet):
                run.add(item)

        def draw(turn_rad: float) -> Grid:
            return completed(Occupancy(run, turn_rad).grid(), run, turn_rad)

        return download.zipped(run, draw, self.scene.square_rad if square else None)

    def _within(self, time_s: float) -> float:
        return max(self._start_s, min(self._end_s, time_s))

    def _unpack(self, path: Path, spool: IO[bytes]) -> tuple[float, float]:
        """Returns the times of the first pose and the last."""
        start_s, time_s = None, 0.0
        for entry in recording.entries(path, self.warnings):
            item = entry.item
            keep_stamp(self._stamps, entry, path)
            if isinstance(item, Packet) and item.message is messages.POSE:
                time_s = max(time_s, item["time_ms"] / 1000)
                start_s = time_s if start_s is None else start_s
            data = item.encode() if isinstance(item, str) else item.frame
            spool.write(_HEAD.pack(time_s, isinstance(item, str), len(data)) + data)
        if start_s is None:
            raise UserError(f"{path}: it holds no pose, so there is nothing to show")
        return start_s, time_s

    def _play(self) -> None:
        then_s = time.monotonic()
        while not self._closing.wait(_TICK_S):
            now_s = time.monotonic()
            with self._lock:
                wanted_s, self._wanted_s, shown_s = self._wanted_s, None, self._time_s
                if wanted_s is not None:
                    self._time_s = wanted_s
                elif self._playing:
                    # A host that cannot keep up plays slower, and stays responsive.
                    step_s = min(now_s - then_s, 10 * _TICK_S) * self._speed
                    self._time_s = min(self._end_s, shown_s + step_s)
                self._playing &= self._time_s < self._end_s
            if wanted_s is not None:
                self._seek(backwards=wanted_s < shown_s)
            elif items := list(self._due()):
                self.scene.add(items)
            then_s = now_s if wanted_s is None else time.monotonic()
            self._describe(seeking=False)

    def _seek(self, backwards: bool) -> None:
        self._describe(seeking=True)
        with self.scene.lock:
            if backwards:
                self._played = 0
                self.scene.restart()
                self.scene.text.clear()
            self.scene.add(self._due())
            self.scene.paint()

    def _due(self) -> Iterator[Packet | str]:
        for played, item in self._read(self._played, self._time_s):
            self._played = played
            if item:
                yield item

    def _read(self, at: int, until_s: float) -> Iterator[tuple[int, Packet | str | None]]:
        """The spool's items from an offset on, each with the offset of the next."""
        while not self._closing.is_set() and at < len(self._spool):
            time_s, is_text, size = _HEAD.unpack(self._spool[at : at + _HEAD.size])
            if time_s > until_s:
                return
            at += _HEAD.size + size
            data = self._spool[at - size : at]
            yield at, data.decode() if is_text else parse(data)

    def _describe(self, seeking: bool) -> None:
        transport = {
            "start_s": self._start_s,
            "end_s": self._end_s,
            "time_s": round(self._time_s, 1) if self._playing else self._time_s,
            "whole": self._time_s >= self._end_s,
            "speed": self._speed,
            "playing": self._playing,
            "seeking": seeking,
        }
        self.scene.pieces.update({"transport": transport})
