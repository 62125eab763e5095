"""How far odometry can be trusted, learnt from the scans while driving."""

from math import sqrt

from microslam.geometry import Pose

FLOOR_M = 0.01
FLOOR_RAD = 0.01
SLIP = 0.1
SIDE = 0.08
SWING = 0.05
TURN_SLIP = 0.1
DRIFT = 0.1
MEMORY_M = 5.0
MEMORY_RAD = 6.0


def uncertainty(motion: Pose) -> Pose:
    """One standard deviation of odometry's error over this motion."""
    distance = sqrt(motion[0] * motion[0] + motion[1] * motion[1])
    turn = abs(motion[2])
    return (
        FLOOR_M + SLIP * distance + SWING * turn,
        FLOOR_M + SIDE * distance + SWING * turn,
        FLOOR_RAD + TURN_SLIP * turn + DRIFT * distance,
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
        turn_error = (seen[2] - turn) / size
        self._scale += (seen[0] - forward) * forward / size / MEMORY_M
        self._turn_scale += turn_error * turn / MEMORY_RAD
        self._veer_rad_m += turn_error * forward / MEMORY_M
