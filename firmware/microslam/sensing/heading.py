"""Puts a gyro's turns in the place of the wheels'."""

from math import cos, sin

from micropython import const

from microslam.geometry import ORIGIN, TAU, Pose, between
from microslam.sensing.odometry import count_change

COUNTS_PER_TURN = const(3_600_000)

# The bias is learnt from pairs of windows in which the robot stands, and whose rates agree.
_WINDOW_MS = const(220)
_LEAST_MS = const(150)  # of a window that is cut short, while there is no other
_MEMORY_MS = const(8000)
_STEADY_RAD_S = 0.015  # No hand turns a robot as evenly.
_MOST_BIAS_RAD_S = 0.4  # An MPU-6050 may have 20 degrees a second.
_RESTING_RAD_S = 0.04  # Less is noise, if the robot stands.
_SETTLED = 0.015  # metres and radians in a window, as scans measure a robot that stands

_SILENCE_MS = const(1000)
_FROZEN_RAD = 0.3  # by the wheels, without one count of the gyro's
_OPPOSED_RAD, _MOST_AGREED_RAD = 0.3, 3.0


class Heading:
    """A reading is two counters of 30 bits: the angle, and the milliseconds that it covers.

    The wheels answer for any time that is not covered, and for all until the bias is known.
    Unless they are `counted`, it takes the scans to show that the robot stands.
    """

    def __init__(self, scale: float, counted: bool) -> None:
        self.bias_rad_s = 0.0
        self.turn_rad: float | None = None  # the last step's by the gyro, whether used or not
        self.used = False
        self.trouble = ""
        self._scale, self._counted = scale, counted
        self._reading: tuple[int, int] | None = None
        self._window_rad = self._owed_rad = self._agreed_rad = 0.0
        self._window_ms = self._learnt_ms = self._silent_ms = 0
        self._rate_rad_s: float | None = None  # of the window before, if the robot stood
        self._pose = ORIGIN  # as the window began

    def correct(self, motion: Pose, period_ms: int, reading: "tuple[int, int]", pose: Pose) -> Pose:
        """The wheels' `motion`, with the gyro's turn. `pose` is the filter's latest."""
        before, self._reading = self._reading or reading, reading
        raw_rad = count_change(reading[0], before[0], 29) * (TAU / COUNTS_PER_TURN)
        heard_ms = count_change(reading[1], before[1], 29)
        forward, left, by_wheels = motion
        self._learn(motion == ORIGIN, raw_rad, heard_ms, pose)
        turn = (raw_rad - self.bias_rad_s * heard_ms / 1000) * self._scale
        self.turn_rad = turn if self._learnt_ms and heard_ms else None
        was_used = self.used
        self._judge(by_wheels, raw_rad, 0 if heard_ms else period_ms)
        if not self.used:
            owed = was_used and heard_ms and not raw_rad  # It froze some steps ago.
            return (forward, left, self._owed_rad) if owed else motion
        if self._rate_rad_s is not None and abs(turn) <= _RESTING_RAD_S * heard_ms / 1000:
            return motion
        turn += by_wheels * (1 - heard_ms / period_ms) if period_ms > 0 else 0.0
        c, s = cos((turn - by_wheels) / 2), sin((turn - by_wheels) / 2)
        return c * forward - s * left, s * forward + c * left, turn

    def _judge(self, by_wheels: float, raw_rad: float, silent_ms: int) -> None:
        self._silent_ms = min(self._silent_ms + silent_ms, _SILENCE_MS) if silent_ms else 0
        if raw_rad:
            self._owed_rad = 0.0
        elif not silent_ms and abs(self._owed_rad) <= _FROZEN_RAD:
            self._owed_rad += by_wheels
        if turn := self.turn_rad:
            agreed = min(abs(turn), abs(by_wheels)) * (1 if turn * by_wheels > 0 else -1)
            self._agreed_rad = max(-1.0, min(self._agreed_rad + agreed, _MOST_AGREED_RAD))
        if self._silent_ms == _SILENCE_MS or abs(self._owed_rad) > _FROZEN_RAD:
            self.trouble = "gyro_silent"
        else:
            self.trouble = "gyro_reversed" if self._agreed_rad < -_OPPOSED_RAD else ""
        self.used = self._learnt_ms > 0 and not self.trouble

    def _learn(self, still: bool, raw_rad: float, heard_ms: int, pose: Pose) -> None:
        if not still and not self._learnt_ms and self._window_ms >= _LEAST_MS:
            first = self._window_rad * 1000 / self._window_ms
            if abs(first) < _MOST_BIAS_RAD_S:
                self.bias_rad_s, self._learnt_ms = first, 1
        self._window_rad += raw_rad
        self._window_ms += heard_ms
        if still and self._window_ms < _WINDOW_MS:
            return
        if still and not self._counted:
            still = max(abs(part) for part in between(self._pose, pose)) < _SETTLED
        before = self._rate_rad_s
        rate = self._rate_rad_s = self._window_rad * 1000 / self._window_ms if still else None
        if rate is not None and abs(rate) < _MOST_BIAS_RAD_S:
            if before is not None and abs(rate - before) < _STEADY_RAD_S:
                error = (rate + before) / 2 - self.bias_rad_s
                kept_ms = self._learnt_ms if abs(error) < _STEADY_RAD_S else 0
                self.bias_rad_s += error * self._window_ms / (kept_ms + self._window_ms)
                self._learnt_ms = min(kept_ms + self._window_ms, _MEMORY_MS)
            elif self._learnt_ms < _WINDOW_MS:  # One will do, for a robot that sets off at once.
                self.bias_rad_s, self._learnt_ms = rate, 1
        self._window_rad, self._window_ms, self._pose = 0.0, 0, pose
