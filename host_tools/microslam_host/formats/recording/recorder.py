"""Writes a recording."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any, Self

from mcap.writer import Writer
from rosbags.rosbag2.metadata import dump_qos_v8

from microslam.link import body, messages, tasks
from microslam.settings import Settings
from microslam_host.errors import UserError
from microslam_host.formats.recording import layout, ros
from microslam_host.mapping import Run
from microslam_host.mapping.body import Senses
from microslam_host.mapping.notices import explain
from microslam_host.mapping.occupancy import Grid, Occupancy
from microslam_host.mapping.packets import Packet, settings_in
from microslam_host.mapping.tasks import Obstacles

_CHUNK_BYTES = 1 << 16  # about 16 sweeps of 360 beams, which is what one damaged byte costs
_PATH_POSES = 2000  # enough for a picture; the frames hold every pose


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
        self._settings: Settings | None = None
        self._sweep: Packet | None = None
        self._scans: ros.LaserScans | None = None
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
            self._register(layout.LINK_TOPIC, layout.FRAME_TYPE, layout.FRAME_DEFINITION)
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
        prefix = layout.FRAME_PREFIX.pack(layout.CDR_HEADER, log_stamp_s, len(packet.frame))
        if not self._file.closed:
            with self._writing():
                self._write(layout.LINK_TOPIC, prefix + packet.frame, self._time_s)
                self._illustrate(packet)

    def add_text(self, line: str, time_s: float | None = None) -> None:
        """A line that the board printed."""
        self._time_s = self._time_s if time_s is None else time_s
        if not self._file.closed:
            with self._writing():
                self._publish(layout.TEXT_TOPIC, ros.log_line(self._time_s, "board", line))

    def add_map(self, run: Run, grid: Grid | None = None) -> None:
        """The map and the corrected path so far, for other viewers; `load` does not need them.

        A replay's are dated at its start, so that they show all the way through.
        """
        if self._file.closed:
            return
        time_s = self._time_s if self._stamps is None else float(self._stamps[0])
        rows = run.path()
        rows = rows[:: len(rows) // _PATH_POSES + 1]
        with self._writing():
            self._publish("/map", ros.occupancy_grid(time_s, grid or Occupancy(run).grid()), time_s)
            self._publish("/path", ros.path(time_s, rows), time_s)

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

    def _illustrate(self, packet: Packet) -> None:
        """Say the same in standard messages."""
        time_s, settings = self._time_s, self._settings
        if packet.message is messages.HELLO and settings is None:
            self._settings = settings_in(packet)
            self._writer.add_metadata(layout.SETTINGS, {"json": packet.tail.decode()})
            self._publish("/tf_static", ros.mount(time_s, self._settings["ranger"]))
        elif packet.message is messages.SWEEP and len(packet.tail) >= 4:
            self._sweep = packet
        elif packet.message is messages.POSE:
            pose = packet["x"], packet["y"], packet["heading"]
            self._publish("/tf", ros.transforms(time_s, (ros.MAP, ros.BASE, pose)))
            self._publish("/pose", ros.pose_stamped(time_s, pose))
            if settings and self._sweep and self._sweep["sweep"] == packet["sweep"]:
                self._scans = self._scans or ros.LaserScans(self._sweep, settings["ranger"])
                self._publish("/scan", self._scans.scan(time_s, self._sweep))
        elif packet.message is messages.NOTICE:
            sentence = explain(packet.tail.decode(errors="replace"))
            self._publish(layout.TEXT_TOPIC, ros.log_line(time_s, "notice", sentence))
        elif packet.message is tasks.OBSTACLES:
            found = Obstacles.of(packet)
            self._publish("/obstacles", ros.points(time_s, found.seen_m))
            self._publish("/bumps", ros.points(time_s, found.bumps_m))
            self._publish("/edges", ros.points(time_s, found.edges_m))
        elif packet.message is body.SENSES and settings:
            senses = Senses.of(packet)
            if triggered := senses.triggered(settings):
                self._publish("/diagnostics", ros.contacts(time_s, triggered))
            if battery := settings.get("battery"):
                self._publish(
                    "/battery_state", ros.battery_state(time_s, senses.battery_v, battery)
                )

    def _publish(self, topic: str, message: ros.Message, time_s: float | None = None) -> None:
        if topic not in self._channels:
            definition, _ = ros.STORE.generate_msgdef(message.__msgtype__, ros_version=2)
            self._register(topic, message.__msgtype__, definition)
        self._write(topic, ros.serialise(message), self._time_s if time_s is None else time_s)

    def _register(self, topic: str, kind: str, definition: str) -> None:
        schema = self._writer.register_schema(kind, "ros2msg", definition.encode())
        metadata = {"offered_qos_profiles": dump_qos_v8(ros.offered_qos(topic))}
        self._channels[topic] = self._writer.register_channel(topic, "cdr", schema, metadata)

    def _write(self, topic: str, data: bytes, time_s: float) -> None:
        time_ns = ros.nanoseconds(time_s)
        self._writer.add_message(self._channels[topic], time_ns, data, time_ns)
