"""Raw sweeps back to points, by the firmware's own scan builder."""

from array import array
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from microslam.buffers import BIAS
from microslam.geometry import Pose, between
from microslam.sensing.scan import ScanBuilder
from microslam.sensing.sweep import Sweep
from microslam.settings import Settings
from microslam_host.arrays import Bools, Floats
from microslam_host.mapping.packets import Packet

_MOST_GATHERED = 100


@dataclass(frozen=True)
class Points:
    """A scan in the robot's frame."""

    xy_m: NDArray[np.float32]
    sensor_m: tuple[float, float]
    origins_m: NDArray[np.float32] | None = None  # each point's own, if they were gathered
    rubbed_out: Bools | None = None  # the points that the owner says are no wall

    def placed(self, pose: Sequence[float]) -> Floats:
        """The beams' starts and then their ends, in the frame in which the robot has `pose`."""
        c, s = np.cos(pose[2]), np.sin(pose[2])
        local = np.vstack([self.sensor_m if self.origins_m is None else self.origins_m, self.xy_m])
        return np.asarray(local @ np.array([[c, s], [-s, c]]) + pose[:2])

    def rubbed(self, pose: Sequence[float], area: Sequence[float]) -> "Points":
        """With the points in a rectangle rubbed out. `area` is as a row of `Run.no_go`."""
        x_m, y_m = (self.placed(pose)[-len(self.xy_m) :] - area[:2]).T
        offsets_m = (x_m + 1j * y_m) * np.exp(-1j * area[2])
        inside = (2 * abs(offsets_m.real) < area[3]) & (2 * abs(offsets_m.imag) < area[4])
        if not (len(self.xy_m) and inside.any()):
            return self
        before = False if self.rubbed_out is None else self.rubbed_out
        return replace(self, rubbed_out=inside | before)


class SweepReader:
    def __init__(self, settings: Settings) -> None:
        self._builder = ScanBuilder(settings["ranger"])

    def points(self, packet: Packet) -> Points:
        sweep = Sweep(0)
        sweep.count = count = len(packet.tail) // 4
        sweep.angles = array("H", packet.tail[: 2 * count])
        sweep.ranges_mm = array("H", packet.tail[2 * count : 4 * count])
        skew = np.nan_to_num([packet["skew_x"], packet["skew_y"], packet["skew_heading"]])
        scan = self._builder.build(sweep, tuple(skew.tolist()))
        xy_mm = np.frombuffer(scan.points, np.uint16, 2 * scan.count).astype(np.float32) - BIAS
        x_mm, y_mm = scan.sensor_mm
        return Points(xy_mm.reshape(-1, 2) / np.float32(1000), (x_mm / 1000, y_mm / 1000))


class Gatherer:
    """Time-of-flight sweeps hold a few points each, so all since the last update make one scan."""

    def __init__(self) -> None:
        self._sweeps: deque[tuple[Pose, Points]] = deque(maxlen=_MOST_GATHERED)

    def add(self, pose: Pose, scan: Points) -> None:
        if np.isfinite(pose).all():
            self._sweeps.append((pose, scan))

    def take(self) -> Points | None:
        """All the points, as seen from the last pose."""
        if not self._sweeps:
            return None
        ends, origins = [], []
        for pose, scan in self._sweeps:
            moved = scan.placed(between(self._sweeps[-1][0], pose))
            ends.append(moved[1:])
            origins.append(np.broadcast_to(moved[0], ends[-1].shape))
        self._sweeps.clear()
        xy_m, origins_m = (np.concatenate(part).astype(np.float32) for part in (ends, origins))
        return Points(xy_m, scan.sensor_m, origins_m)
