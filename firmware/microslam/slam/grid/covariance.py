"""Gaussians over poses, in the map's frame. Plain floats: these are too small for ulab."""

from math import atan2, cos, log, sin, sqrt

from microslam.geometry import Pose
from microslam.slam.grid.tuning import FALSE_BEAMS, FALSE_INFORMATION

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import TypeAlias

    # xx, yy, xy and heading; then x with heading, and y with heading.
    Covariance: TypeAlias = tuple[float, ...]

NONE: "Covariance" = (0.0,) * 6


def circle(sigma_m: float, sigma_rad: float) -> "Covariance":
    return sigma_m * sigma_m, sigma_m * sigma_m, 0.0, sigma_rad * sigma_rad, 0.0, 0.0


def add(one: "Covariance", other: "Sequence[float]") -> "Covariance":
    xx, yy, xy, tt, xt, yt = other
    return one[0] + xx, one[1] + yy, one[2] + xy, one[3] + tt, one[4] + xt, one[5] + yt


def carry(covariance: "Covariance", x_m: float, y_m: float) -> "Covariance":
    """That of a point which is fixed this far from the pose, and swings with its heading."""
    xx, yy, xy, tt, xt, yt = covariance
    new_xt, new_yt = xt - y_m * tt, yt + x_m * tt
    xx, yy = xx - y_m * (xt + new_xt), yy + x_m * (yt + new_yt)
    return xx, yy, xy + x_m * xt - y_m * new_yt, tt, new_xt, new_yt


def axes(matrix: "Covariance") -> "tuple[float, float]":
    """The greater and the lesser eigenvalue of the position's part."""
    xx, yy, xy = matrix[0], matrix[1], matrix[2]
    swing = sqrt((xx - yy) * (xx - yy) / 4 + xy * xy)
    return (xx + yy) / 2 + swing, (xx + yy) / 2 - swing


def half_axis_m(covariance: "Covariance") -> float:
    """The longer one of the ellipse that holds 95 %."""
    return sqrt(5.991 * axes(covariance)[0])


def of_match(
    information: "Covariance", beam: "Covariance", heading: float, prior: "tuple[float, float]"
) -> "Covariance":
    """Of a pose that walls fix as `Matcher.information` says, given that of one `beam`.

    `prior` has the variances of the position and of the heading without them.
    """
    most, least = axes(information)
    least = max(0.0, least - FALSE_INFORMATION * (most + least) - FALSE_BEAMS)
    firm, loose = 1 / (most / beam[0] + 1 / prior[0]), 1 / (least / beam[0] + 1 / prior[0])
    angle = heading + atan2(2 * information[2], information[0] - information[1]) / 2
    c, s = cos(angle), sin(angle)
    xx, xy = loose + (firm - loose) * c * c, (firm - loose) * c * s
    tt = 1 / (information[3] / beam[3] + 1 / prior[1])
    return xx, firm + loose - xx, xy, tt, 0.0, 0.0


def factor(covariance: "Covariance") -> "tuple[float, ...]":
    """Cholesky's, with the heading first: its row, then x's, then y's."""
    xx, yy, xy, tt, xt, yt = covariance
    turn = sqrt(tt)
    xt, yt = xt / turn, yt / turn
    x = sqrt(max(1e-8, xx - xt * xt))
    xy = (xy - xt * yt) / x
    return turn, xt, x, yt, xy, sqrt(max(1e-8, yy - yt * yt - xy * xy))


def divide(error: Pose, covariance: "Covariance") -> Pose:
    """The covariance's inverse, times `error`."""
    turn, xt, x, yt, xy, y = factor(covariance)
    a = error[2] / turn
    b = (error[0] - xt * a) / x
    c = (error[1] - yt * a - xy * b) / (y * y)
    b = (b - xy * c) / x
    return b, c, (a - xt * b - yt * c) / turn


def mahalanobis(error: Pose, covariance: "Covariance") -> float:
    """Squared standard deviations."""
    return sum([a * b for a, b in zip(error, divide(error, covariance))])


def log_volume(covariance: "Covariance") -> float:
    turn, _, x, _, _, y = factor(covariance)
    return log(turn * x * y)
