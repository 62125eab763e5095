"""From each sweep to a pose, a better map and the messages that tell of them."""

import json

from utime import ticks_diff, ticks_us

from microslam.app.map_stream import MapStream
from microslam.app.memory import heap_figure, largest_filter
from microslam.app.node_stream import NodeStream
from microslam.app.publisher import Publisher
from microslam.geometry import ORIGIN, Pose, compose
from microslam.link import messages
from microslam.overlay import keep_room
from microslam.sensing.scan import ScanBuilder
from microslam.sensing.sweep import Sweep

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence

    from microslam.settings import Settings

_PAGES_PER_SWEEP = 2
_PAGES_WHILE_CATCHING_UP = 8


class Mapper:
    """The same whether the sweeps come from a ranger or from a log.

    `yield_cpu` is called every few milliseconds of long work, to serve the hardware and the link.
    `run` marks every frame, so that the host can tell this map from the one before a reboot.
    """

    def __init__(self, settings: "Settings", yield_cpu: "Callable[[], None]", run: int) -> None:
        self.publisher = Publisher(settings)
        self.outbox = self.publisher.outbox
        self._yield_cpu = yield_cpu
        self.builder = ScanBuilder(settings["ranger"])
        self._stream = MapStream(self.outbox)
        self.filter = slam = largest_filter(settings)
        # The settings as fitting has left them.
        self.publisher.greeting = json.dumps(settings, separators=(",", ":")).encode()
        self.grid = slam if slam.name != "landmarks" else None  # the filter, if its map is a grid
        self._nodes = NodeStream(self.outbox, slam) if slam.name == "grid" else None
        self._map_capacity = settings["board"]["map_bytes"]
        # It is told whether an update is due, before the link thins the sweep or the next comes.
        self.on_sweep: Callable[[Sweep, bool], None] | None = None
        self.on_pose: Callable[[], None] | None = None
        self.time_ms = 0
        self.period_ms = 100
        self.updates = 0
        self._begin(run)

    def new_map(self) -> None:
        self.filter.reset()
        self._begin((self.outbox.run + 1) & 0xFFFF)

    def _begin(self, run: int) -> None:
        self.outbox.run = run
        self._odometry = self._pace = ORIGIN
        self._sweeps = self.updates = self._track_us = self._peak_bytes = 0
        self.resend()

    def resend(self) -> None:
        self._hello_due = True
        self._stream.restart()
        if self._nodes:
            self._nodes.restart()

    def sweep(
        self, time_ms: int, ticks: "tuple[int, int]", motion: Pose, sweep: Sweep, skew: Pose
    ) -> None:
        """Take a sweep that ended at `time_ms`, `motion` on from the last; `skew` is its share."""
        self.greet()
        started_us = ticks_us()
        period_ms, slam = time_ms - self.time_ms or 100, self.filter
        if slam.name == "grid" and slam.tracker.model.unaided:
            # With no wheels, it is taken to move on as it lately has.
            (x, y, turn), old = slam.tracker.model.moved, self._pace
            x, y, turn = self._pace = (x + old[0]) / 2, (y + old[1]) / 2, (turn + old[2]) / 2
            share = min(1.0, sweep.duration_ms / period_ms)
            skew = x * share, y * share, skew[2] or turn * share
        elif slam.name == "grid":  # Unequal wheels would bend every scan the same way.
            skew = slam.tracker.model.calibration.correct(skew)
        scan = self.builder.build(sweep, skew)
        # A sweep that was lost must not pass for time to spare.
        scan.period_ms, self.period_ms = min(period_ms, self.period_ms), period_ms
        due = self.filter.track(motion, scan)
        self._track_us = ticks_diff(ticks_us(), started_us)
        if self.on_sweep:
            self.on_sweep(sweep, due)
        self.publisher.sweep(self._sweeps, sweep, skew, period_ms, due)
        self._advance(time_ms, ticks, motion, due)

    def sightings(
        self,
        time_ms: int,
        ticks: "tuple[int, int]",
        motion: Pose,
        rows: "Sequence[Sequence[float]]",
    ) -> None:
        """Take landmarks that something else has recognised: identity, range and bearing."""
        assert self.filter.name == "landmarks"
        self.greet()
        self._advance(time_ms, ticks, motion, self.filter.sight(motion, rows))

    def greet(self) -> None:
        if self._hello_due:
            self._hello_due = not self.publisher.hello()
            self._yield_cpu()

    def _advance(self, time_ms: int, ticks: "tuple[int, int]", motion: Pose, due: bool) -> None:
        slam = self.filter
        self.time_ms = time_ms
        self._odometry = compose(self._odometry, motion)
        self.outbox.send(
            messages.POSE,
            (self._sweeps, time_ms, self.updates)
            + ticks
            + slam.pose
            + self._odometry
            + (int(100 * slam.fit), slam.mode),
        )
        self._yield_cpu()
        if self.on_pose:
            self.on_pose()
        if due:
            self._update(self._sweeps)
        elif self.grid:
            behind = self._stream.catching_up
            self._stream.step(self.grid, _PAGES_WHILE_CATCHING_UP if behind else _PAGES_PER_SWEEP)
        if self._nodes:
            self._nodes.step()
        for text in getattr(slam, "take_notices", tuple)():
            self.publisher.notice(time_ms, text)
        self._sweeps += 1

    def _update(self, sweep: int) -> None:
        slam = self.filter
        started_us = ticks_us()
        slam.update(self._yield_cpu)
        took_us = ticks_diff(ticks_us(), started_us)
        self.updates += 1
        if self._nodes:
            self._nodes.anchor(self.updates)
        best = self.grid.best if self.grid else slam.particles.best()
        self.publisher.update(self.updates, sweep, slam.particles, best, took_us)
        if slam.name != "landmarks":
            self._peak_bytes = slam.maps.peak_bytes
            self._stream.step(slam, 1)
        else:
            self._peak_bytes = max(self._peak_bytes, slam.map_bytes())
            self.publisher.landmarks(slam.landmarks())

    def settle(self) -> None:
        """Finish any loop that is being closed, so that the map is whole."""
        if self.filter.name == "grid" and self.filter.correction:
            self.filter.hurry(self._yield_cpu)
            self._update(self._sweeps - 1)

    def send_whole_map(self) -> None:
        """Waits for the link, so this is for the end of a replay."""
        self.settle()
        while self._nodes and not self._nodes.step():
            self._yield_cpu()
        self._stream.restart()
        while self.grid and not self._stream.step(self.grid, 1):
            self._yield_cpu()

    def health(self, time_ms: int, ranger: "tuple[int, int, int]", busy_percent: int) -> None:
        """`ranger` counts the bytes read, the bytes dropped and the sweeps dropped."""
        keep_room()
        memory = (heap_figure(), self.filter.map_bytes(), self._peak_bytes, self._map_capacity)
        fields = (time_ms, self._track_us) + memory + ranger + (self.outbox.dropped, busy_percent)
        self.outbox.send(messages.HEALTH, fields)
