"""In the place of encoders: the millimetres that the motors were told to go, if there are any."""

from utime import ticks_diff, ticks_ms

TYPE_CHECKING = False
if TYPE_CHECKING:
    from microslam.drivers.supervisor import Supervisor

_MASK = 0x3FFFFFFF


class Reckoning:
    """Used as `Encoders` is. The filter learns by how much the real motors differ."""

    def __init__(self, motors: "Supervisor | None") -> None:
        self._motors, self._then_ms = motors, ticks_ms()
        self.left = self.right = self._left_um = self._right_um = 0

    def poll(self) -> None:
        if self._motors:
            now_ms = ticks_ms()
            elapsed_ms, self._then_ms = ticks_diff(now_ms, self._then_ms), now_ms
            left_mm_s, right_mm_s = self._motors.speeds_mm_s()
            left, self._left_um = divmod(self._left_um + left_mm_s * elapsed_ms, 1000)
            right, self._right_um = divmod(self._right_um + right_mm_s * elapsed_ms, 1000)
            self.left, self.right = (self.left + left) & _MASK, (self.right + right) & _MASK

    def read(self) -> "tuple[int, int]":
        self.poll()
        return self.left, self.right
