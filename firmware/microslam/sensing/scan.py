"""Sweeps to scans: mount, masks and de-skewing."""

from math import radians

import micropython
from micropython import const

from microslam.buffers import BIAS, longs, ptr16, ptr32, words
from microslam.geometry import BRADS_PER_RAD, Pose, brads
from microslam.sensing.sweep import Sweep
from microslam.sine import SINE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from microslam.settings import RangerSettings

MAX_RANGE_MM = const(30000)  # leaves room in 16 bits for the mount and an ordinary skew
_MAX_SHIFT_MM = const(1000)
_MAX_TURN_BRADS = const(16000)

# The kernel's parameters. Signed ones are stored plus BIAS.
_X = const(0)
_Y = const(1)
_YAW = const(2)
_MIRROR = const(3)
_NEAREST = const(4)
_FARTHEST = const(5)
_SKEW_X = const(6)
_SKEW_Y = const(7)
_SKEW_TURN = const(8)
_MASK_END = const(9)
_MASKS = const(10)  # pairs of first angle and width


class Scan:
    """Returns as points in the robot's frame, in order along the room's outline.

    `points` holds x and y in turn, in millimetres plus BIAS. The sensor sits at `sensor_mm`.
    """

    def __init__(self, capacity: int, sensor_mm: "tuple[int, int]" = (0, 0)) -> None:
        self.points = words(2 * capacity)
        self.count = 0
        self.sensor_mm = sensor_mm
        self.period_ms = 100  # from scan to scan, which is the time there is for each

    def __len__(self) -> int:
        return self.count

    def __getitem__(self, index: int) -> "tuple[float, float]":
        """A point's x_m and y_m, for the owner's code. All at once would not fit a board."""
        at = 2 * range(self.count)[index]
        return (self.points[at] - BIAS) / 1000, (self.points[at + 1] - BIAS) / 1000


class ScanBuilder:
    """Turns the sweeps of one mounted scanner into scans, reusing one `Scan`."""

    def __init__(self, ranger: "RangerSettings") -> None:
        x_mm, y_mm = round(ranger["x_mm"]), round(ranger["y_mm"])
        self.scan = Scan(ranger["beams"], (x_mm, y_mm))
        self._setup = setup = longs(_MASKS + 2 * len(ranger["masks_deg"]))
        setup[_X], setup[_Y] = x_mm + BIAS, y_mm + BIAS
        setup[_YAW] = brads(radians(ranger["yaw_deg"]))
        setup[_MIRROR] = int(ranger["upside_down"])
        setup[_NEAREST] = max(1, round(ranger["min_range_mm"]))
        setup[_FARTHEST] = min(MAX_RANGE_MM, round(ranger["max_range_mm"]))
        setup[_MASK_END] = len(setup)
        for i, (first_deg, last_deg) in enumerate(ranger["masks_deg"]):
            setup[_MASKS + 2 * i] = brads(radians(first_deg))
            setup[_MASKS + 2 * i + 1] = brads(radians(last_deg - first_deg))

    def build(self, sweep: Sweep, skew: Pose, into: "Scan | None" = None) -> Scan:
        """The sweep as seen from where it ended. `skew` is the robot's motion while it lasted."""
        setup, scan = self._setup, self.scan if into is None else into
        scan.sensor_mm = self.scan.sensor_mm
        setup[_SKEW_X] = _biased(skew[0] * 1000, _MAX_SHIFT_MM)
        setup[_SKEW_Y] = _biased(skew[1] * 1000, _MAX_SHIFT_MM)
        setup[_SKEW_TURN] = _biased(skew[2] * BRADS_PER_RAD, _MAX_TURN_BRADS)
        count = min(sweep.count, len(scan.points) // 2)
        scan.count = _project(setup, SINE, sweep.angles, sweep.ranges_mm, count, scan.points)
        return scan


def _biased(value: float, limit: int) -> int:
    return round(max(-limit, min(limit, value))) + BIAS


@micropython.viper
def _project(
    setup: ptr32, sine: ptr16, angles: ptr16, ranges: ptr16, count: int, points: ptr16
) -> int:
    """Place each valid reading from the pose at its own time. Returns the number of points."""
    turn = setup[_SKEW_TURN] - BIAS
    mount_x = setup[_X] - BIAS
    mount_y = setup[_Y] - BIAS
    # The sensor's travel during the sweep, in the final frame, to first order in the turn.
    turn_q12 = (turn * 25736) >> 16
    skew_x = setup[_SKEW_X] - BIAS
    skew_y = setup[_SKEW_Y] - BIAS
    travel_x = skew_x + (((skew_y - mount_y) * turn_q12) >> 12)
    travel_y = skew_y - (((skew_x - mount_x) * turn_q12) >> 12)
    step_q24 = (1 << 24) // (count - 1) if count > 1 else 0
    out = 0
    for i in range(count):
        distance = ranges[i]
        if distance < setup[_NEAREST] or distance > setup[_FARTHEST]:
            continue
        angle = setup[_YAW] - angles[i] if setup[_MIRROR] else setup[_YAW] + angles[i]
        mask = _MASKS
        while mask < setup[_MASK_END] and ((angle - setup[mask]) & 0xFFFF) > setup[mask + 1]:
            mask += 2
        if mask < setup[_MASK_END]:
            continue
        age_q12 = ((count - 1 - i) * step_q24) >> 12
        angle -= (turn * age_q12) >> 12
        at = (angle >> 8) & 255
        part = angle & 255
        s = sine[at] + (((sine[at + 1] - sine[at]) * part) >> 8) - 16384
        c = sine[at + 64] + (((sine[at + 65] - sine[at + 64]) * part) >> 8) - 16384
        # Q14 times a 15-bit range stays under 2**30.
        x = ((c * distance + 8192) >> 14) - ((travel_x * age_q12) >> 12) + setup[_X]
        y = ((s * distance + 8192) >> 14) - ((travel_y * age_q12) >> 12) + setup[_Y]
        if (x | y) >> 16 == 0:
            points[out] = x
            points[out + 1] = y
            out += 2
    return out >> 1
