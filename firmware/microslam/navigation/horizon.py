"""How far a sweep shows floor in each direction. Where nothing echoes it shows none."""

from math import radians

import micropython
from micropython import const

from microslam.buffers import ptr16
from microslam.geometry import brads
from microslam.sensing.sweep import Sweep

TYPE_CHECKING = False
if TYPE_CHECKING:
    from microslam.settings import RangerSettings

_BEAMS = const(240)
_REACH_MM = const(3500)  # Farther off, beams miss legs.
# From beyond this, noise shuts doors and a tilted beam draws the floor as a wall. So the floor
# before such a wall stays unseen, until the robot has come nearer.
_SURE_MM = const(2000)
_NOISY_SURE_MM = const(1400)
_QUIET = const(800)  # as `PointCloud.noise`: 0.7 % of a range,
_NOISY = const(2000)  # and 2 %
_UNSURE_MM = const(1500)
_QUIET_BEAMS = const(3)  # to either side, before a missing echo is more than chance


class Horizon(Sweep):
    """A range is 0 where the beams are dark, and 1 where they only say nothing."""

    def __init__(self, ranger: "RangerSettings") -> None:
        super().__init__(min(_BEAMS, ranger["beams"]))
        self._reach_mm = min(_REACH_MM, int(ranger["max_range_mm"] * 0.9))
        self.yaw = brads(radians(ranger["yaw_deg"]))
        self.sense = -1 if ranger["upside_down"] else 1

    def take(self, sweep: Sweep, reach_mm: int, noise: int) -> None:
        nearer_mm = (_SURE_MM - _NOISY_SURE_MM) * max(0, noise - _QUIET) // (_NOISY - _QUIET)
        self.count = min(sweep.count, len(self.angles))
        _nearest(
            sweep.angles, sweep.ranges_mm, self.angles, self.ranges_mm,
            sweep.count, self.count, min(self._reach_mm, reach_mm), _SURE_MM - nearer_mm,
        )  # fmt: skip


@micropython.viper
def _nearest(
    angles: ptr16,
    ranges: ptr16,
    kept_angles: ptr16,
    kept: ptr16,
    count: int,
    beams: int,
    reach: int,
    sure: int,
) -> int:
    """Keep the nearest reading of each of `beams` groups."""
    for beam in range(beams):
        first = beam * count // beams
        least = 0
        kept_angles[beam] = angles[first]
        for at in range(first, (beam + 1) * count // beams):
            if ranges[at] and (least == 0 or ranges[at] < least):
                least = ranges[at]
                kept_angles[beam] = angles[at]
        if least == 0:
            for at in range(first - _QUIET_BEAMS, first + _QUIET_BEAMS + 2):
                if at >= 0 and at < count and ranges[at]:
                    least = 1
        if least > sure:
            least = least - _UNSURE_MM if least > sure + _UNSURE_MM else sure
        kept[beam] = least if least < reach else reach
    return 0
