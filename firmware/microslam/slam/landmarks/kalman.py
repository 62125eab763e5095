"""The extended Kalman filter's update by a range and a bearing, for all particles at once."""

from ulab import numpy as np

from microslam.geometry import TAU

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import TypeAlias

    Vector: TypeAlias = list[np.ndarray]
    # identity, range_m, bearing_rad, and the variances of the range and of the bearing
    Sighting: TypeAlias = tuple[int, float, float, float, float]


def residual(pose: "Vector", landmark: "Vector", sighting: "Sighting") -> "Vector":
    """How a sighting differs from a landmark (x, y, xx, xy, yy), along the map's axes.

    Gives the offset from pose to landmark, the shift from the landmark to where it was seen,
    and that shift's covariance for a certain pose: dx, dy, x, y, xx, xy, yy. It is the usual
    polar innovation times the inverse Jacobian, which leaves the landmark's Jacobian the identity.
    """
    dx, dy = landmark[0] - pose[0], landmark[1] - pose[1]
    squared = dx * dx + dy * dy + 1e-9
    stretch = sighting[1] / np.sqrt(squared) - 1.0
    swing = wrapped(pose[2] - np.arctan2(dy, dx) + sighting[2])
    xx, xy, yy = sensor_covariance(dx, dy, squared, sighting)
    xx += landmark[2]
    xy += landmark[3]
    yy += landmark[4]
    return [dx, dy, dx * stretch - dy * swing, dy * stretch + dx * swing, xx, xy, yy]


def sensor_covariance(
    dx: np.ndarray, dy: np.ndarray, squared: "np.ndarray | float", sighting: "Sighting"
) -> "Vector":
    """The xx, xy and yy of a point sighted at (dx, dy), whose squared length is given."""
    across = squared * sighting[4]
    excess = sighting[3] / squared - sighting[4]
    scaled = dx * excess
    return [dx * scaled + across, dy * scaled, dy * dy * excess + across]


def wrapped(angles_rad: np.ndarray) -> np.ndarray:
    turns = np.floor(angles_rad * (1 / TAU) + 0.5)
    result: np.ndarray = angles_rad - turns * TAU
    return result


class Innovation:
    """A shift and its covariance, split into two independent parts so that nothing is inverted."""

    def __init__(
        self, x: np.ndarray, y: np.ndarray, xx: np.ndarray, xy: np.ndarray, yy: np.ndarray
    ) -> None:
        self._slope = slope = xy / xx
        self._first, self._first_variance = x, xx
        self._second = y - x * slope
        self._second_variance = np.maximum(yy - xy * slope, 1e-9)  # against rounding

    def distance(self) -> np.ndarray:
        """The squared Mahalanobis distance."""
        first, second = self._first, self._second
        result: np.ndarray = first * first / self._first_variance
        result += second * second / self._second_variance
        return result

    def log_determinant(self) -> np.ndarray:
        result: np.ndarray = np.log(self._first_variance * self._second_variance)
        return result

    def correct(
        self,
        mean: "Vector",
        covariance: "list[Vector]",
        with_x: "Vector",
        with_y: "Vector",
        share: np.ndarray,
    ) -> None:
        """Update a state in place, given its covariance with the shift's x and y.

        `covariance` is a lower triangle. `share` scales the gain: 0 leaves a particle as it is.
        """
        first, second = share / self._first_variance, share / self._second_variance
        with_second = [y - x * self._slope for x, y in zip(with_x, with_y)]
        # Last row first, because `with_x` may be the covariance's own first column.
        for row in range(len(mean) - 1, -1, -1):
            gain, other_gain = with_x[row] * first, with_second[row] * second
            mean[row] += gain * self._first + other_gain * self._second
            for column in range(row, -1, -1):
                covariance[row][column] -= gain * with_x[column] + other_gain * with_second[column]
