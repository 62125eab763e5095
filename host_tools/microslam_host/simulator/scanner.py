"""What all virtual LiDARs share: a spinning head, and a wire that carries bytes at a baud rate."""

from collections import deque
from collections.abc import Sequence

import numpy as np
from numba import njit

from microslam_host.arrays import Floats

STRENGTH = 200.0  # of an ordinary echo, as an LD19 gives it
_NO_READINGS: Floats = np.empty((0, 4))


class VirtualLidar:
    """Angles are in degrees from the sensor's zero, growing the way that its head spins."""

    BAUD: int
    READINGS_PER_S: int
    TURNS_PER_S: float
    RANGE_MM: tuple[int, int]
    PACKET_READINGS: int
    CLOCKWISE = True
    # A laser beside the lens: millimetres to the side that the head turns to, and radians that way.
    PARALLAX = (0.0, 0.0)

    def __init__(self) -> None:
        self.readings_per_s: float = self.READINGS_PER_S
        self.turns_per_s = self.TURNS_PER_S
        self.streaming = self.spinning = True
        self.blind = False  # It spins and reports no returns.
        self.stalled = False  # It sends nothing.
        self.bytes_sent = 0
        self._angle_deg = 75.0
        self._due = 0.0
        self._time_s = 0.0
        self._readings = _NO_READINGS  # that wait for their packet to fill
        self._wire: deque[tuple[float, bytes]] = deque()  # when each packet starts, and its bytes
        self._wire_free_s = 0.0

    def packet(self, angles_deg: Sequence[float], ranges_mm: Sequence[int]) -> bytes:
        raise NotImplementedError

    def packets(self, readings: Floats) -> list[bytes]:
        """Of rows of time_s, angle_deg, range_mm and strength, which fill whole packets."""
        angles, ranges = readings[:, 1].tolist(), readings[:, 2].astype(int).tolist()
        size = self.PACKET_READINGS
        starts = range(0, len(angles), size)
        return [self.packet(angles[at : at + size], ranges[at : at + size]) for at in starts]

    def receive(self, data: bytes) -> None:
        """Take bytes from the board."""

    def power(self, level: float | None, step_s: float) -> None:
        """Feel the motor pin's mean level for one step. None if the board has no such pin."""

    def spin(self, step_s: float) -> tuple[Floats, Floats]:
        """Turn for one step. Returns how far into it each reading falls, 0 to 1, and its angle."""
        before, readings = self._due, self.readings_per_s * step_s
        count, self._due = divmod(before + readings, 1)
        turned_deg = 360 * self.turns_per_s * step_s
        parts, angles = _spread(int(count), before, readings or 1.0, self._angle_deg, turned_deg)
        self._angle_deg = (self._angle_deg + turned_deg) % 360
        return parts, angles

    def report(self, times_s: Floats, angles: Floats, ranges_mm: Floats, strengths: Floats) -> None:
        """Put each packet on the wire as its last reading is taken."""
        if self.stalled or not (self.streaming and self.spinning):
            self._readings = _NO_READINGS
            return
        least_mm, most_mm = (0, -1) if self.blind else self.RANGE_MM
        readings = _append(self._readings, times_s, angles, ranges_mm, strengths, least_mm, most_mm)
        size = self.PACKET_READINGS
        full = len(readings) // size * size
        self._readings = readings[full:]
        for i, packet in enumerate(self.packets(readings[:full]), 1):
            self._time_s = readings.item(i * size - 1, 0)
            self.send(packet)

    def send(self, data: bytes) -> None:
        start_s = max(self._time_s, self._wire_free_s)
        self._wire.append((start_s, data))
        self._wire_free_s = start_s + len(data) * 10 / self.BAUD

    def read(self, until_s: float) -> bytes:
        """The bytes that have come down the wire since the last call."""
        arrived = b""
        while self._wire:
            start_s, data = self._wire[0]
            count = max(0, int((until_s - start_s) * self.BAUD / 10))
            arrived += data[:count]
            if count < len(data):
                self._wire[0] = (start_s + count * 10 / self.BAUD, data[count:])
                break
            self._wire.popleft()
        self.bytes_sent += len(arrived)
        return arrived


@njit(cache=True)
def _spread(
    count: int, before: float, readings: float, start_deg: float, turned_deg: float
) -> tuple[Floats, Floats]:
    parts, angles = np.empty(count), np.empty(count)
    for i in range(count):
        parts[i] = (i + 1 - before) / readings
        angles[i] = (start_deg + parts[i] * turned_deg) % 360
    return parts, angles


@njit(cache=True)
def _append(
    old: Floats, times_s: Floats, angles: Floats, ranges_mm: Floats, strengths: Floats,
    least_mm: int, most_mm: int,
) -> Floats:  # fmt: skip
    rows = np.empty((len(old) + len(angles), 4))
    for i in range(len(old)):
        for j in range(4):
            rows[i, j] = old[i, j]
    for i in range(len(angles)):
        range_mm = int(ranges_mm[i] + 0.5) if least_mm <= ranges_mm[i] <= most_mm else 0
        at = len(old) + i
        rows[at, 0], rows[at, 1], rows[at, 2] = times_s[i], angles[i], range_mm
        rows[at, 3] = strengths[i]
    return rows
