"""Writes a recording."""

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any, Self

from mcap.writer import Writer
from rosbags.rosbag2.metadata import dump_qos_v8

from microslam.link import messages
from microslam_host.errors import UserError
from microslam_host.formats.recording import layout, ros
from microslam_host.formats.recording.topics import Topics
from microslam_host.mapping import Run
from microslam_host.mapping.occupancy import Grid, Occupancy
from microslam_host.mapping.packets import Packet

_CHUNK_BYTES = 1 << 16  # about 16 sweeps of 360 beams, which is what one damaged byte costs


class Recorder:
    """Records one run in a new file. What was added before the last `flush` survives a crash.

    In a replay, `stamps` are the log's stamps by sweep, and the recording goes by them. A failed
    write raises `UserError` once; after that nothing more is written.
    """

    def __init__(self, path: Path | str, stamps: Sequence[float] | None = None) -> None:
        self.path = Path(path)
        self._stamps = stamps
        self._time_s = float(stamps[0]) if stamps is not None and len(stamps) else 0.0
        self._channels: dict[str, int] = {}
        self._topics = Topics(self._write)
        self._greeted = False
        try:
            self._file = self.path.open("xb")
        except FileExistsError:
            raise UserError(f"{path}: it exists, and a recording is never overwritten") from None
        # Half of its methods have no types.
        writer: Any = Writer(self._file, _CHUNK_BYTES, enable_data_crcs=True)
        self._writer = writer
        with self._writing():
            self._writer.start("ros2", layout.LIBRARY + version("microslam"))
            self._writer.add_metadata(layout.METADATA, {"version": str(layout.VERSION)})
            self._register(layout.LINK_TOPIC, layout.FRAME_TYPE)
            self._writer.flush()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def add(self, packet: Packet, time_s: float | None = None) -> None:
        """`time_s` is when the packet came. Without it, the log's or the board's time is used."""
        log_stamp_s = math.nan
        if packet.message is messages.POSE:
            self._time_s = packet["time_ms"] / 1000
            if self._stamps is not None:
                self._time_s = log_stamp_s = float(self._stamps[packet["sweep"]])
        if time_s is not None:
            self._time_s = time_s
        if not self._file.closed:
            with self._writing():
                self._topics.add(packet, self._time_s, log_stamp_s)
                if packet.message is messages.HELLO and not self._greeted:
                    self._greeted = True
                    self._writer.add_metadata(layout.SETTINGS, {"json": packet.tail.decode()})

    def add_text(self, line: str, time_s: float | None = None) -> None:
        """A line that the board printed."""
        self._time_s = self._time_s if time_s is None else time_s
        if not self._file.closed:
            with self._writing():
                self._topics.add_text(line, self._time_s)

    def add_all(self, items: Iterable[tuple[Packet | str, float]]) -> None:
        """Packets and lines of text, each with its time."""
        for item, time_s in items:
            if isinstance(item, str):
                self.add_text(item, time_s)
            else:
                self.add(item, time_s)

    def add_map(self, run: Run, grid: Grid | None = None) -> None:
        """The map and the corrected path so far, for other viewers; `load` does not need them.

        A replay's are dated at its start, so that they show all the way through.
        """
        if self._file.closed:
            return
        time_s = self._time_s if self._stamps is None else float(self._stamps[0])
        with self._writing():
            self._topics.add_map(run, grid or Occupancy(run).grid(), time_s)

    def map_is_stale(self, run: Run) -> bool:
        return self._topics.map_is_stale(run)

    def flush(self) -> None:
        if not self._file.closed:
            with self._writing():
                self._writer.flush()

    def close(self) -> None:
        if not self._file.closed:
            with self._writing():
                self._writer.finish()
                self._file.close()

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            with suppress(OSError):
                self._file.close()
            raise UserError(
                f"{self.path}: {error.strerror}; recording has stopped, and what was written opens"
            ) from error

    def _register(self, topic: str, kind: str) -> None:
        schema = self._writer.register_schema(kind, "ros2msg", Topics.definition(kind))
        metadata = {"offered_qos_profiles": dump_qos_v8(ros.offered_qos(topic))}
        self._channels[topic] = self._writer.register_channel(topic, "cdr", schema, metadata)

    def _write(self, topic: str, kind: str, data: bytes, time_ns: int) -> None:
        if topic not in self._channels:
            self._register(topic, kind)
        self._writer.add_message(self._channels[topic], time_ns, data, time_ns)
