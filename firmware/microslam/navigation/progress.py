"""Whether the robot gets anywhere: its wheels may spin, or its plans go round in circles."""

from micropython import const

from microslam.geometry import Pose

# It is in a rut if it stays within so many millimetres for so many milliseconds.
_RUTS = ((200, 6000), (1200, 45_000))
_SLIP_MS = const(600)
_SLIP_M, _SLIP_RAD = 0.075, 0.7  # A shorter move may be lost in a scan's lateness.


class Progress:
    def __init__(self) -> None:
        self.rest()
        self._begin()

    def rest(self) -> None:
        """It has good reason to stay where it is."""
        self._ruts = [(0, 0, 0)] * len(_RUTS)

    def lingered_ms(self, now_ms: int) -> int:
        return now_ms - self._ruts[0][2]

    def is_in_a_rut(self, x: int, y: int, now_ms: int) -> bool:
        found = False
        for at, (reach_mm, time_ms) in enumerate(_RUTS):
            rut_x, rut_y, since_ms = self._ruts[at]
            if abs(x - rut_x) + abs(y - rut_y) > reach_mm:
                self._ruts[at] = x, y, now_ms
            elif now_ms - since_ms > time_ms:
                self._ruts[at], found = (x, y, now_ms - time_ms // 2), True
        return found

    def slips(self, rolled: Pose, moved: Pose, period_ms: int) -> bool:
        """Whether the scans have shown under a third of what the wheels rolled, for a while."""
        sums = self._sums
        sums[:] = sums[0] + rolled[0], sums[1] + rolled[2], sums[2] + moved[0], sums[3] + moved[2]
        self._time_ms += period_ms
        turning = abs(sums[0]) <= abs(sums[1]) / 20
        owed, done = sums[turning], sums[2 + turning]
        moving = not owed or done / owed > 0.33
        due = abs(owed) > (_SLIP_RAD if turning else _SLIP_M) and self._time_ms >= _SLIP_MS
        if due or moving or self._time_ms > 3 * _SLIP_MS:
            self._begin()
        return due and not moving

    def _begin(self) -> None:
        self._sums, self._time_ms = [0.0] * 4, 0
