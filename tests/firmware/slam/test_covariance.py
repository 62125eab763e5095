"""The filter's small matrices against NumPy's."""

import numpy as np
import pytest

from microslam.slam.grid import covariance
from microslam.slam.grid.calibration import Calibration

ORDER = [0, 1, 0, 2, 0, 1], [0, 1, 1, 2, 2, 2]


@pytest.mark.parametrize("seed", range(10))
def test_each_operation_is_numpys(seed):
    random = np.random.default_rng(seed)
    root, error, (x_m, y_m) = (
        random.normal(size=(3, 3)),
        random.normal(size=3),
        random.normal(size=2),
    )
    matrix = root @ root.T + 0.01 * np.eye(3)
    ours, lever = tuple(matrix[ORDER]), np.array([[1, 0, -y_m], [0, 1, x_m], [0, 0, 1]])
    assert covariance.divide(error, ours) == pytest.approx(np.linalg.solve(matrix, error))
    assert covariance.mahalanobis(error, ours) == pytest.approx(
        error @ np.linalg.solve(matrix, error)
    )
    assert covariance.log_volume(ours) == pytest.approx(np.linalg.slogdet(matrix)[1] / 2)
    assert covariance.axes(ours) == pytest.approx(np.linalg.eigvalsh(matrix[:2, :2])[::-1])
    assert covariance.carry(ours, x_m, y_m) == pytest.approx((lever @ matrix @ lever.T)[ORDER])


def test_unequal_wheels_are_learnt_within_a_few_metres_of_weaving():
    calibration, veer_rad_m = Calibration(), -0.2
    for step in range(150):
        rolled = 0.03, 0.0, 0.03 * (-1) ** (step // 5)
        calibration.learn(calibration.correct(rolled), (0.03, 0.0, rolled[2] + 0.03 * veer_rad_m))
    assert abs(calibration.correct((1.0, 0.0, 0.0))[2] - veer_rad_m) < 0.04
