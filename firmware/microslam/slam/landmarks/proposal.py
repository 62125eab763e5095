"""FastSLAM 2.0's proposal (Montemerlo, Thrun, Koller and Wegbreit, 2003)."""

from ulab import numpy as np

from microslam.geometry import Pose
from microslam.slam.landmarks.kalman import Innovation, residual, wrapped
from microslam.slam.particles import Particles

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import TypeAlias

    from microslam.slam.landmarks.kalman import Sighting, Vector

    # An innovation, and the covariance of the pose with its x and with its y.
    Match: TypeAlias = tuple[Innovation, Vector, Vector]


class Proposal:
    """A Gaussian over each particle's next pose: odometry's, until sightings narrow it."""

    def __init__(self, particles: Particles, motion: Pose, covariance: np.ndarray) -> None:
        """`motion` and its 3 x 3 `covariance` are in the frame of the pose that it starts from."""
        self._particles = particles
        c, s = np.cos(particles.heading_rad), np.sin(particles.heading_rad)
        self.mean = [
            particles.x_m + c * motion[0] - s * motion[1],
            particles.y_m + s * motion[0] + c * motion[1],
            particles.heading_rad + motion[2],
        ]
        (xx, xy, xh), (_, yy, yh), (_, _, hh) = covariance.tolist()
        u, v = c * xx - s * xy, c * xy - s * yy
        along_x = u * c - v * s
        self._covariance = [
            [along_x],
            [u * s + v * c, (xx + yy) - along_x],
            [c * xh - s * yh, s * xh + c * yh, np.full(particles.count, hh)],
        ]

    def match(self, landmark: "Vector", sighting: "Sighting") -> "Match":
        dx, dy, x, y, sxx, sxy, syy = residual(self.mean, landmark, sighting)
        if not self._covariance:
            return Innovation(x, y, sxx, sxy, syy), [], []
        (xx,), (xy, yy), (xh, yh, hh) = self._covariance
        # The pose has to move against the shift, and a turn moves the sighting by (-dy, dx).
        back = -dx
        with_x = [dy * xh - xx, dy * yh - xy, dy * hh - xh]
        with_y = [back * xh - xy, back * yh - yy, back * hh - yh]
        sxx += dy * with_x[2] - with_x[0]
        sxy += dy * with_y[2] - with_y[0]
        syy += back * with_y[2] - with_y[1]
        return Innovation(x, y, sxx, sxy, syy), with_x, with_y

    def narrow(self, match: "Match", share: np.ndarray) -> None:
        if self._covariance:
            match[0].correct(self.mean, self._covariance, match[1], match[2], share)

    def draw(self) -> None:
        """Move every particle to a draw. From then on its pose is certain."""
        if not self._covariance:
            return
        particles, (x_m, y_m, heading_rad) = self._particles, self.mean
        (xx,), (xy, yy), (xh, yh, hh) = self._covariance
        # The heading first, then x given the heading, then y given both.
        hh = np.maximum(hh, 1e-12)
        x_by_turn, y_by_turn = xh / hh, yh / hh
        xx, xy = np.maximum(xx - xh * x_by_turn, 1e-12), xy - yh * x_by_turn
        y_by_x = xy / xx
        yy = np.maximum(yy - yh * y_by_turn - xy * y_by_x, 0.0)
        turn, shift = particles.normal() * np.sqrt(hh), particles.normal() * np.sqrt(xx)
        particles.x_m = x_m + x_by_turn * turn + shift
        particles.y_m = y_m + y_by_turn * turn + y_by_x * shift + particles.normal() * np.sqrt(yy)
        particles.heading_rad = wrapped(heading_rad + turn)
        self.mean = [particles.x_m, particles.y_m, particles.heading_rad]
        self._covariance = []
