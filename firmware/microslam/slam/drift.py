"""How far odometry can be trusted, and its repeating errors, learnt while driving."""

from microslam.geometry import Pose

_FLOOR_M = 0.01
_FLOOR_RAD = 0.01
_SLIP = 0.09  # metres a metre
_SWING = 0.05  # metres a radian
_TURN_SLIP = 0.1  # radians a radian
_VEER = 0.1  # radians a metre

# How far the robot goes while a correction settles.
_MEMORY_M = 5.0
_MEMORY_RAD = 6.0
_LONGEST_STEP = 3.0  # metres and radians; a longer one is a gap in the data


def uncertainty(motion: Pose) -> "tuple[float, float]":
    """One standard deviation of odometry's error over this motion, in metres and in radians."""
    distance, turn = abs(motion[0]) + abs(motion[1]), abs(motion[2])
    return (
        _FLOOR_M + _SLIP * distance + _SWING * turn,
        _FLOOR_RAD + _TURN_SLIP * turn + _VEER * distance,
    )


class Drift:
    """The errors that repeat: a wrong wheel size, a wrong track, and wheels that differ."""

    def __init__(self) -> None:
        self._scale = 1.0
        self._turn_scale = 1.0
        self._veer_rad_m = 0.0

    def correct(self, motion: Pose) -> Pose:
        forward, left, turn = motion
        corrected = turn * self._turn_scale + forward * self._veer_rad_m
        forward *= self._scale
        return forward, left * self._scale + forward * (corrected - turn) / 2, corrected

    def learn(self, expected: Pose, seen: Pose) -> None:
        """Move the corrections a little towards what would have given `seen`."""
        forward, turn = expected[0], expected[2]
        size = abs(forward) + abs(turn) + 0.01
        if size > _LONGEST_STEP:
            return
        turn_error = (seen[2] - turn) / size
        scale = self._scale + (seen[0] - forward) * forward / size / _MEMORY_M
        self._scale = max(0.5, min(2.0, scale))
        self._turn_scale = max(0.5, min(2.0, self._turn_scale + turn_error * turn / _MEMORY_RAD))
        self._veer_rad_m = max(-1.0, min(1.0, self._veer_rad_m + turn_error * forward / _MEMORY_M))
