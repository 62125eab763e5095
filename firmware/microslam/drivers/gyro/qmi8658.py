"""QST's QMI8658. Its FIFO opens only after a wait, so the wheels bridge a pause instead."""

from microslam.drivers.gyro.bus import BusGyro


class Chip(BusGyro):
    ADDRESS, ID_REGISTER, IDS = 0x6A, 0x00, (0x05,)
    # Addresses count up; 112 Hz and 1024 deg/s; a 15 Hz filter; the gyro alone.
    SETUP = b"\x02\x60\x04\x66\x06\x70\x08\x02"
    SAMPLE = 0x3B, 6, 5, 4
    PER_10_DEG_S = 320
    GAP_MS = 100  # A scan is matched between two polls.

    def waiting(self) -> int:
        return self.read(0x2E, 1)[0] >> 1 & 1

    def measure(self, elapsed_ms: int) -> "int | None":
        """By the trapezoid rule, since the one sample is from the end of an uneven time."""
        before = self._last
        if super().measure(elapsed_ms) is None:
            return None
        return (before + self._last) * elapsed_ms * 50 // self.PER_10_DEG_S
