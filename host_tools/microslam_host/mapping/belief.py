"""Where the board took the robot to be at one update, and how sure it was."""

import math
from typing import NamedTuple

import numpy as np

from microslam_host.mapping.ancestry import Generation
from microslam_host.mapping.packets import Packet

_CHI_SQUARED_95 = 5.991  # with two degrees of freedom


class Belief(NamedTuple):
    x_m: float
    y_m: float
    heading_rad: float
    xx_m2: float
    xy_m2: float
    yy_m2: float

    @classmethod
    def of(cls, packet: Packet) -> "Belief":
        return cls._make(packet[name] for name in ("x", "y", "heading", "xx", "xy", "yy"))

    @classmethod
    def of_particles(cls, generation: Generation) -> "Belief":
        """Their weighted mean and covariance."""
        poses = np.nan_to_num(generation.poses).astype(float)
        weights = np.nan_to_num(generation.weights).astype(float).clip(1e-30)
        weights /= weights.sum()
        mean_m = weights @ poses[:, :2]
        offsets_m = poses[:, :2] - mean_m
        (xx, xy), (_, yy) = ((offsets_m.T * weights) @ offsets_m).tolist()
        heading_rad = float(np.angle(weights @ np.exp(1j * poses[:, 2])))
        return cls._make((*mean_m.tolist(), heading_rad, xx, xy, yy))

    @property
    def half_axis_m(self) -> float:
        """The longer one of the 95 % ellipse."""
        spread = math.hypot((self.xx_m2 - self.yy_m2) / 2, self.xy_m2)
        return math.sqrt(_CHI_SQUARED_95 * max(0.0, (self.xx_m2 + self.yy_m2) / 2 + spread))
