"""Tells the host what the board knows, within what the link can carry."""

from array import array

import micropython
from ulab import numpy as np

from microslam.buffers import ptr16
from microslam.geometry import Pose
from microslam.link import messages
from microslam.link.frames import Outbox
from microslam.sensing.sweep import Sweep
from microslam.slam.particles import Particles

TYPE_CHECKING = False
if TYPE_CHECKING:
    from microslam.settings import Settings

_SWEEPS_PERCENT = 45  # of the link; the rest is for poses, particles and the map
_BESIDE_SWEEP_BYTES = 450  # left in the outbox for the pose and the update that follow
_REPEAT_MS = 5000
_LANDMARKS_PER_FRAME = 24


class Publisher:
    def __init__(self, settings: "Settings") -> None:
        self.greeting = b""  # the settings as JSON; a heap in use may have no gap to make it in
        sweep_bytes = 4 * settings["ranger"]["beams"]
        update_bytes = 20 * settings["slam"]["particles"]
        self.outbox = Outbox(max(sweep_bytes, 1400) + update_bytes + 900)
        self.bytes_per_s: int = settings["board"]["link_bytes_per_s"]  # 0 for no limit
        self._said_ms: dict[str, int] = {}

    def hello(self) -> bool:
        text = self.greeting
        if len(text) + 40 > self.outbox.room():
            return False
        return self.outbox.send(messages.HELLO, (), (text, len(text)))

    def sweep(self, number: int, sweep: Sweep, skew: Pose, period_ms: int, key: bool) -> None:
        """Send the raw readings, thinned in place if the link is slow. Key sweeps come first."""
        count = sweep.count
        allowed = self.outbox.room() - _BESIDE_SWEEP_BYTES
        if self.bytes_per_s:
            share = self.bytes_per_s // 100 * _SWEEPS_PERCENT // 100 * min(period_ms, 1000) // 10
            if not key and self.outbox.waiting > share:
                return
            allowed = min(allowed, share * 2 if key else share)
        if count == 0 or allowed < 64:
            return
        if 4 * count > allowed:
            count = _thin(sweep.angles, sweep.ranges_mm, count, 4 * count // allowed + 1)
        self.outbox.send(
            messages.SWEEP,
            (number, min(sweep.duration_ms, 0xFFFF)) + skew,
            (np.frombuffer(sweep.angles, dtype=np.uint8, count=2 * count), 2 * count),
            (np.frombuffer(sweep.ranges_mm, dtype=np.uint8, count=2 * count), 2 * count),
        )

    def update(
        self, number: int, sweep: int, particles: Particles, best: int, took_us: int
    ) -> None:
        columns = (particles.x_m, particles.y_m, particles.heading_rad, particles.weights)
        tail = b"".join(_float32(column) for column in columns)
        tail += bytes(particles.parents) + particles.regions
        fields = (number, sweep, best, took_us)
        self.outbox.send(messages.UPDATE, fields, (tail, len(tail)))

    def landmarks(self, rows: np.ndarray) -> None:
        total = len(rows)
        for first in range(0, total or 1, _LANDMARKS_PER_FRAME):
            last = min(total, first + _LANDMARKS_PER_FRAME)
            tail = b"".join(_float32(rows[row]) for row in range(first, last))
            self.outbox.send(messages.LANDMARKS, (first, total), (tail, len(tail)))

    def report(self, time_ms: int, text: bytes) -> bool:
        return self.outbox.send(messages.REPORT, (time_ms,), (text, len(text)))

    def notice(self, time_ms: int, text: str) -> None:
        """Report trouble, but not the same again within a few seconds, unless it is a state."""
        word = text.split(" ", 1)[0]
        if (
            word != text
            or "certain" in word
            or not 0 <= time_ms - self._said_ms.get(word, -_REPEAT_MS) < _REPEAT_MS
        ):
            data = text.encode()
            if self.outbox.send(messages.NOTICE, (time_ms,), (data, len(data))):
                self._said_ms[word] = time_ms


def _float32(values: np.ndarray) -> bytes:
    if values.itemsize == 4:  # as on a board, where each element taken out would be garbage
        return bytes(values.tobytes())
    return bytes(array("f", values.tolist()))


@micropython.viper
def _thin(angles: ptr16, ranges: ptr16, count: int, stride: int) -> int:
    kept = 0
    at = 0
    while at < count:
        angles[kept] = angles[at]
        ranges[kept] = ranges[at]
        kept += 1
        at += stride
    return kept
