"""InvenSense's MPU-6050, 6500, 9250 and 9255, and the clones that answer 0x72 or 0x98."""

from microslam.drivers.gyro.bus import BusGyro


class Chip(BusGyro):
    ADDRESS, ID_REGISTER, IDS = 0x68, 0x75, (0x68, 0x70, 0x71, 0x72, 0x73, 0x98)
    # Awake on the gyro's clock; a 42 Hz filter; 100 Hz; 1000 deg/s; z alone into an emptied FIFO.
    SETUP = b"\x6b\x01\x1a\x03\x19\x09\x1b\x10\x23\x10\x6a\x00\x6a\x04\x6a\x40"
    SAMPLE = 0x74, 2, 0, 1
    PER_10_DEG_S = 328

    def waiting(self) -> int:
        count = self.read(0x72, 2)
        return (count[0] << 8 | count[1]) >> 1
