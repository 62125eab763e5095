"""How far odometry can be trusted, and its repeating errors, learnt while driving."""

from math import sqrt

from microslam.geometry import ORIGIN, Pose
from microslam.slam.grid import tuning


def uncertainty(motion: Pose) -> "tuple[float, float]":
    """One standard deviation of odometry's error over this motion, in metres and in radians."""
    distance, turn = abs(motion[0]) + abs(motion[1]), abs(motion[2])
    return (
        tuning.FLOOR_M + tuning.SLIP * distance + tuning.SWING * turn,
        tuning.FLOOR_RAD + tuning.TURN_SLIP * turn + tuning.VEER * distance,
    )


class Calibration:
    """The errors that repeat: a wrong wheel size or track, wheels that differ, and late scans."""

    def __init__(self) -> None:
        self._scale = self._shift_share = 1.0
        self._lag = self._slope = 0.0
        self._recent = (ORIGIN, ORIGIN, ORIGIN)
        self._memory_m = tuning.FIRST_MEMORY
        self._memory_lag = tuning.LAG_MEMORY / 10
        self.forget_turns()

    def forget_turns(self) -> None:
        """For when a gyro takes over from the wheels, or they from it."""
        self._turn_scale = self._turn_share = 1.0
        self._veer_rad_m, self._memory_rad = 0.0, tuning.FIRST_MEMORY

    def delay(self, motion: Pose) -> Pose:
        """Take the wheels' newest step. Returns the one that they made between the two scans."""
        recent = self._recent = (motion, self._recent[0], self._recent[1])
        whole = min(1, int(self._lag))
        (x, y, turn), old, part = recent[whole], recent[whole + 1], self._lag - whole
        self._slope = old[2] - turn
        return x + (old[0] - x) * part, y + (old[1] - y) * part, turn + self._slope * part

    def correct(self, motion: Pose) -> Pose:
        forward, left, turn = motion
        corrected = turn * self._turn_scale + forward * self._veer_rad_m
        forward *= self._scale
        return forward, left * self._scale + forward * (corrected - turn) / 2, corrected

    def uncertainty(self, motion: Pose) -> "tuple[float, float]":
        """As the function, but for this robot once its odometry is corrected."""
        sigma_m, sigma_rad = uncertainty(motion)
        return sigma_m * sqrt(self._shift_share), sigma_rad * sqrt(self._turn_share)

    def learn_lag(self, error_rad: float) -> None:
        """A late scan shows the start and the end of each turn late."""
        slope = self._slope
        if abs(error_rad) < 2 * abs(slope):
            self._memory_lag = min(tuning.LAG_MEMORY, self._memory_lag + slope * slope)
            lag = self._lag + error_rad * slope / (self._memory_lag + 10 * slope * slope)
            self._lag = _within(0.0, lag, tuning.MOST_LAG)

    def learn(self, expected: Pose, seen: Pose) -> None:
        """Move the corrections a little towards what would have given `seen`."""
        forward, left, turn = expected
        size = abs(forward) + abs(turn) + 0.01
        x, y, error = seen[0] - forward, seen[1] - left, seen[2] - turn
        self._memory_m = min(tuning.MEMORY, self._memory_m + forward * forward / size)
        self._memory_rad = min(tuning.MEMORY, self._memory_rad + turn * turn / size)
        gain = forward / size / self._memory_m
        self._scale = _within(0.5, self._scale + x * gain, 2.0)
        self._veer_rad_m = _within(-1.0, self._veer_rad_m + error * gain, 1.0)
        gain = turn / size / self._memory_rad
        self._turn_scale = _within(0.5, self._turn_scale + error * gain, 2.0)
        (sigma_m, sigma_rad), gain = (
            uncertainty(expected),
            min(1.0, (size - 0.01) / tuning.SHARE_MEMORY),
        )
        self._shift_share = _follow(
            self._shift_share, (x * x + y * y) / (2 * sigma_m * sigma_m), gain
        )
        self._turn_share = _follow(self._turn_share, error * error / (sigma_rad * sigma_rad), gain)


def _follow(share: float, seen: float, gain: float) -> float:
    return _within(
        tuning.LEAST_SHARE, share + (tuning.SHARE_MARGIN * seen - share) * gain, tuning.MOST_SHARE
    )


def _within(least: float, value: float, most: float) -> float:
    return least if value < least else most if value > most else value
