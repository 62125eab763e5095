"""How much floor the last sweep showed to be clear, ahead of the robot and behind it."""

from math import radians

import micropython
from micropython import const

from microslam.buffers import BIAS, ptr16
from microslam.geometry import brads
from microslam.sensing.scan import Scan
from microslam.sensing.sweep import Sweep

TYPE_CHECKING = False
if TYPE_CHECKING:
    from microslam.settings import Settings

_FAR_MM = const(1000)
_CONE = const(3600)  # 20 degrees to each side
_DARK_MM = const(60)  # is granted where nothing echoes, so that the robot may feel its way
_SWING_Q8 = const(64)  # A turn is tried this many 256ths of a radian ahead.


class Clearance:
    """`run_mm` is ahead and behind; `may_turn` is left and right. A `blind` ranger is covered."""

    def __init__(self, settings: "Settings") -> None:
        ranger, motors = settings["ranger"], settings["motors"]
        assert motors
        radius_mm, outline_mm = int(motors.get("radius_mm", 100)), motors.get("outline_mm")
        ahead, behind, width = map(int, outline_mm or (0, 0, 2 * radius_mm))
        self._shape = ahead, behind, width // 2
        self._spins = "cone_deg" not in ranger
        self._nearest_mm = max(1, int(ranger["min_range_mm"]))
        yaw = brads(radians(ranger["yaw_deg"]))
        self._ahead = yaw if ranger["upside_down"] else -yaw
        # What comes nearer than this is lost from sight.
        self.blind_mm = max(0, int(ranger["min_range_mm"] + abs(ranger["x_mm"])) - radius_mm)
        self.run_mm, self.may_turn, self.blind = [0, 0], [True, True], True

    def hear(self, sweep: Sweep) -> None:
        """Call it with the sweep as it was measured, and then `look` with its scan."""
        angles, ranges, count = sweep.angles, sweep.ranges_mm, sweep.count * self._spins
        nearest = self._nearest_mm
        self.blind = not sweep.count or _dark_percent(angles, ranges, count, 0, 32768, nearest) > 95
        for side in (0, 1):
            dark = _dark_percent(angles, ranges, count, self._ahead + 32768 * side, _CONE, nearest)
            self.run_mm[side] = _DARK_MM if dark > 50 else _FAR_MM

    def look(self, scan: Scan) -> None:
        (ahead, behind, half), points, count = self._shape, scan.points, scan.count
        for side in (0, 1):
            sign, run_mm = 1 - 2 * side, self.run_mm[side]
            nose_mm = self._shape[side]
            self.run_mm[side] = _run(points, count, sign, nose_mm, half, run_mm, int(self._spins))
            self.may_turn[side] = not (ahead and _swept(points, count, sign, ahead, behind, half))


@micropython.viper
def _dark_percent(
    angles: ptr16, ranges: ptr16, count: int, middle: int, half: int, nearest: int
) -> int:
    beams = 1
    dark = 0
    for i in range(count):
        if ((angles[i] - middle + half) & 0xFFFF) <= 2 * half:
            beams += 1
            dark += 0 if ranges[i] > nearest else 100
    return dark // beams


@micropython.viper
def _run(points: ptr16, count: int, sign: int, nose: int, half: int, most: int, pairs: int) -> int:
    """How far a flat `nose`, or with 0 a round one, can go. With `pairs`, one point is noise."""
    last = _FAR_MM
    for i in range(count):
        x = (points[2 * i] - BIAS) * sign
        y = points[2 * i + 1] - BIAS
        if x <= 0 or y >= half or -y >= half:
            last = _FAR_MM
            continue
        # An octagon's edge, within a tenth of the circle's.
        y = y if y > 0 else -y
        x -= nose if nose else half if 5 * y < 2 * half else half + 2 * half // 5 - y
        y = last if pairs and last > x else x
        most = y if y < most else most
        last = x
    return most if most > 0 else 0


@micropython.viper
def _swept(points: ptr16, count: int, sign: int, ahead: int, behind: int, half: int) -> int:
    """Whether a rectangle that turned a little would cover a point."""
    for i in range(count):
        x = points[2 * i] - BIAS
        y = points[2 * i + 1] - BIAS
        u = x + ((sign * y * _SWING_Q8) >> 8)
        v = y - ((sign * x * _SWING_Q8) >> 8)
        if u < ahead and -u < behind and v < half and -v < half:
            return 1
    return 0
