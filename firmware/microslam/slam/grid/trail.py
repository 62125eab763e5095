"""Where the robot has been, in constant memory, and which way the building's walls run."""

from math import atan2, cos, sin

import micropython
from micropython import const

from microslam.buffers import BIAS, ptr16, words
from microslam.geometry import BRADS_PER_RAD, Pose, brads, wrap
from microslam.slam.maps.layout import POINT_WORDS
from microslam.slam.maps.points import PointCloud

MAX_POSES = const(256)
_KNOWN_CM = const(50)


class Trail:
    """`poses` holds x and y in centimetres plus BIAS, and a heading in binary radians."""

    def __init__(self) -> None:
        self.poses = words(3 * MAX_POSES)
        self.clear()

    def clear(self) -> None:
        self.count = self._skipped = 0
        self._stride = 1
        self.resumed = False  # If so, only new ground adds poses, or weeks would crowd out the old.
        self.grain = (0.0, 0.0)  # the sum of `grain` over the scans, in the map's frame

    def add(self, pose: Pose, cloud: PointCloud) -> None:
        """Take a key pose. A full trail drops every other one, and so covers any length of run."""
        if self.resumed and _has_passed(self.poses, self.count, _stored(pose[0]), _stored(pose[1])):
            return
        x, y = grain(cloud)
        c, s = cos(4 * pose[2]), sin(4 * pose[2])
        self.grain = (self.grain[0] + c * x - s * y, self.grain[1] + s * x + c * y)
        self._skipped = (self._skipped + 1) % self._stride
        if self._skipped:
            return
        poses = self.poses
        if self.count == MAX_POSES:
            self.count, self._stride = MAX_POSES // 2, min(2 * self._stride, 1 << 16)
            for at in range(3 * self.count):
                poses[at] = poses[2 * at - at % 3]
        self.put(self.count, pose)
        self.count += 1

    def pose(self, index: int) -> Pose:
        x, y, heading = self.poses[3 * index : 3 * index + 3]
        return (x - BIAS) / 100, (y - BIAS) / 100, wrap(heading / BRADS_PER_RAD)

    def put(self, index: int, pose: Pose) -> None:
        for axis in (0, 1):
            self.poses[3 * index + axis] = _stored(pose[axis])
        self.poses[3 * index + 2] = brads(pose[2])

    def heading_of(self, cloud: PointCloud) -> float:
        """A heading that lays the points' walls along the map's. Each quarter turn does too."""
        x, y = grain(cloud)
        return (atan2(self.grain[1], self.grain[0]) - atan2(y, x)) / 4


def _stored(at_m: float) -> int:
    return round(max(-327, min(327, at_m)) * 100) + BIAS


def grain(cloud: PointCloud) -> "tuple[int, int]":
    """The sum of the normals with their angles times four, in which square walls all agree."""
    return _grain(cloud.points, cloud.count, 0), _grain(cloud.points, cloud.count, 1)


@micropython.viper
def _has_passed(poses: ptr16, count: int, x: int, y: int) -> int:
    for at in range(0, 3 * count, 3):
        u = poses[at] - x
        v = poses[at + 1] - y
        if u < _KNOWN_CM and -u < _KNOWN_CM and v < _KNOWN_CM and -v < _KNOWN_CM:
            return 1
    return 0


@micropython.viper
def _grain(points: ptr16, count: int, axis: int) -> int:
    total = 0
    for i in range(count):
        x = points[i * POINT_WORDS + 2] - BIAS
        y = points[i * POINT_WORDS + 3] - BIAS
        if points[i * POINT_WORDS + 5]:
            u = (x * x - y * y) >> 7
            v = (x * y) >> 6
            total += (u * v) >> 6 if axis else (u * u - v * v) >> 7
    return total
