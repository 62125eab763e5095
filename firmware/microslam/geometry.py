"""Poses in the plane: (x_m, y_m, heading_rad), x forward, y left, angles counter-clockwise."""

from math import cos, pi, sin

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import TypeAlias

    Pose: TypeAlias = tuple[float, float, float]
else:
    Pose = tuple

ORIGIN = (0.0, 0.0, 0.0)
TAU = 2 * pi
_MINUS_PI = -pi  # On a board, each float that is worked out is garbage.
BRADS_PER_RAD = 65536 / TAU  # Kernels count angles in binary radians, 65536 to the turn.


def wrap(angle_rad: float) -> float:
    """The same direction, between -pi and pi."""
    return angle_rad if _MINUS_PI <= angle_rad < pi else (angle_rad + pi) % TAU - pi


def brads(angle_rad: float) -> int:
    return round(angle_rad * BRADS_PER_RAD) & 0xFFFF


def compose(pose: Pose, motion: Pose) -> Pose:
    """Where `motion`, given in the frame of `pose`, leads."""
    x, y, heading = pose
    forward, left, turn = motion
    c, s = cos(heading), sin(heading)
    return x + c * forward - s * left, y + s * forward + c * left, wrap(heading + turn)


def between(start: Pose, end: Pose) -> Pose:
    """The motion that leads from `start` to `end`."""
    dx, dy = end[0] - start[0], end[1] - start[1]
    c, s = cos(start[2]), sin(start[2])
    return c * dx + s * dy, c * dy - s * dx, wrap(end[2] - start[2])


def apart(one: Pose, other: Pose) -> float:
    """Metres, with a turn counted as the arc that it makes two metres away."""
    return abs(one[0] - other[0]) + abs(one[1] - other[1]) + 2 * abs(wrap(one[2] - other[2]))


def length(motion: Pose) -> float:
    """How far `apart` it takes the robot, if it turns by less than half a turn."""
    return abs(motion[0]) + abs(motion[1]) + 2 * abs(motion[2])
