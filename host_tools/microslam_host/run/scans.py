"""Raw sweeps back to points, by the firmware's own scan builder."""

from array import array
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from microslam.sensing.scan import BIAS, ScanBuilder
from microslam.sensing.sweep import Sweep
from microslam_host.link.packets import Packet


@dataclass(frozen=True)
class Points:
    """A scan in the robot's frame."""

    xy_m: NDArray[np.float32]
    sensor_m: tuple[float, float]


class SweepReader:
    def __init__(self, settings: dict[str, Any]) -> None:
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
        return Points(xy_mm.reshape(-1, 2) / 1000, (x_mm / 1000, y_mm / 1000))
