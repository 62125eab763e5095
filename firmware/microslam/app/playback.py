"""Runs the mapper on a log that the host sends, in place of a robot's own sensors."""

from struct import unpack_from

import micropython

from microslam.app.mapper import Mapper
from microslam.buffers import ptr8, ptr16
from microslam.geometry import ORIGIN
from microslam.link import messages
from microslam.link.frames import HEADER_BYTES, Inbox
from microslam.overlay import borrow
from microslam.sensing.odometry import Odometry
from microslam.sensing.sweep import Sweep

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from microslam.settings import Settings

MAP = "map.msm"  # the saved map to start in, unless `slam.mode` is "map"


class Playback:
    """Takes PLAY messages through `feed`, and gives the board's usual messages to `write`."""

    def __init__(self, settings: "Settings", write: "Callable[[memoryview], object]") -> None:
        beams = settings["ranger"]["beams"]
        self._write = write
        self._inbox = Inbox(4 * beams + 32)
        self._sweep = Sweep(beams)
        self._odometry = Odometry(settings["wheels"])
        self._time_ms = self._period_ms = 0
        self._ticks = (0, 0)
        self._motion = ORIGIN
        self.mapper = Mapper(settings, self._flush, 0)
        self.mapper.publisher.bytes_per_s = 0
        self._turning = None
        if gyro := settings.get("gyro"):
            from microslam.app.turning import Turning

            self._turning = Turning(gyro, settings["wheels"], self.mapper)
        if settings["slam"]["mode"] != "map":
            self._resume()

    def _resume(self) -> None:
        grid = self.mapper.filter
        assert grid.name == "grid"
        with open(MAP, "rb") as file:
            borrow("app.map_file").Reader(file, grid.trail).resume(grid)

    def feed(self, data: ptr8) -> None:
        for sound, frame in self._inbox.feed(data, len(data)):
            if not sound:
                raise ValueError("a frame of the log arrived damaged")
            updates = self.mapper.updates
            self._play(frame[1], frame[HEADER_BYTES:])
            if self.mapper.updates != updates or frame[1] == messages.PLAY_END.kind:
                self.mapper.health(self._time_ms, (0, 0, 0), 0)
            self._flush()

    def _play(self, kind: int, body: memoryview) -> None:
        if kind == messages.PLAY_TICKS.kind:
            time_ms, left, right = unpack_from(messages.PLAY_TICKS.layout, body)
            self._ticks = (left, right)
            self._move(time_ms, self._odometry.advance(left, right))
        elif kind == messages.PLAY_MOTION.kind:
            time_ms, forward, left, turn = unpack_from(messages.PLAY_MOTION.layout, body)
            self._move(time_ms, (forward, left, turn))
        elif kind == messages.PLAY_SWEEP.kind:
            self._play_sweep(body)
        elif kind == messages.PLAY_SIGHTINGS.kind:
            rows = [unpack_from("<fff", body, at) for at in range(0, len(body) - 11, 12)]
            self.mapper.sightings(self._time_ms, self._ticks, self._motion, rows)
        elif kind == messages.PLAY_END.kind:
            self.mapper.send_whole_map()
        elif self._turning:
            self._turning.play(kind, body)

    def _move(self, time_ms: int, motion: "tuple[float, float, float]") -> None:
        if self._turning:
            motion = self._turning.correct(time_ms, motion)
        self._period_ms, self._time_ms, self._motion = time_ms - self._time_ms, time_ms, motion

    def _play_sweep(self, body: memoryview) -> None:
        sweep, motion, size = self._sweep, self._motion, messages.PLAY_SWEEP.size
        (sweep.duration_ms,) = unpack_from(messages.PLAY_SWEEP.layout, body)
        sweep.count = min((len(body) - size) // 4, len(sweep.angles))
        _copy_words(body, sweep.angles, size, sweep.count)
        _copy_words(body, sweep.ranges_mm, size + 2 * sweep.count, sweep.count)
        share = min(1.0, sweep.duration_ms / max(1, self._period_ms))
        skew = (motion[0] * share, motion[1] * share, motion[2] * share)
        self.mapper.sweep(self._time_ms, self._ticks, motion, sweep, skew)

    def _flush(self) -> None:
        outbox = self.mapper.outbox
        while outbox.waiting:
            data = outbox.peek()
            self._write(data)
            outbox.consume(len(data))


@micropython.viper
def _copy_words(source: ptr8, target: ptr16, at: int, count: int) -> int:
    for i in range(count):
        target[i] = source[at] | (source[at + 1] << 8)
        at += 2
    return 0
