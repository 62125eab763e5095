"""QST's QMI8658. Its FIFO opens only after a wait, so the wheels bridge a pause instead."""

from microslam.drivers.gyro.bus import BusGyro


class Chip(BusGyro):
    ADDRESS, ID_REGISTER, IDS = 0x6A, 0x00, (0x05,)
    # Addresses count up; 112 Hz and 1024 deg/s; a 6 Hz filter; the gyro alone.
    # Only the latest sample is read, so the filter must span the time that matching a scan takes.
    SETUP = b"\x02\x60\x04\x66\x06\x50\x08\x02"
    SAMPLE = 0x3B, 6, 5, 4
    PER_10_DEG_S = 320
    GAP_MS = 100

    def waiting(self) -> int:
        return self.read(0x2E, 1)[0] >> 1 & 1
