"""What every log reader gives to `replay`."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from microslam.geometry import Pose
from microslam_host.arrays import Complexes, Floats


@dataclass
class Step:
    """One scan, with the odometry of its time: either `ticks` or `pose`."""

    stamp_s: float
    ticks: tuple[int, int] | None = None  # the raw counters
    pose: Pose | None = None
    # In the order measured; counter-clockwise in the sensor's frame; range 0 for no return.
    angles_rad: Floats = field(default_factory=lambda: np.empty(0))
    ranges_m: Floats = field(default_factory=lambda: np.empty(0))
    duration_s: float = 0.0  # from the first reading to the last, which is at `stamp_s`
    sightings: Floats | None = None  # rows of landmark identity, range_m and bearing_rad
    gyro: tuple[int, int] | None = None  # its two counters, as the firmware's `Heading` takes them
    # From the sweep's end back to the pose that is reported: the motion, and its share of the step.
    stamped: tuple[float, ...] = (0.0, 0.0, 0.0, 0.0)

    def points(self) -> Complexes:
        """The returns, in the sensor's frame."""
        return np.asarray((self.ranges_m * np.exp(1j * self.angles_rad))[self.ranges_m > 0])


@dataclass
class Log:
    steps: list[Step]
    # What the log itself says about the robot, as tables and keys of a robot file.
    robot: dict[str, dict[str, object]] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    origin: str = ""  # which of a bag's topics it came from
    in_metres: bool = False  # whether its lengths are past doubt, as a board's own are
    has_wheels: bool = True  # false where odometry that stands still is no news
    sweep_s: float = 0.0  # how long a sweep takes, where the log does not say which way it runs


class Topics(NamedTuple):
    """The user's choice among a bag's topics."""

    scan: str | None = None
    odometry: str | None = None
