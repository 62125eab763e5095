"""The filter's small matrices against NumPy's."""

import numpy as np
import pytest

from microslam.slam.grid import covariance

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
