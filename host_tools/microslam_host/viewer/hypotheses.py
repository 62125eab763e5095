"""The modes of the particle cloud: the other places where the robot may be."""

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import cdist

from microslam_host.arrays import Floats
from microslam_host.mapping import Run
from microslam_host.viewer.layers import finite

_GAP_M = 1.0  # A smaller gap opens by chance between a dozen draws from one wide mode.
_LEVER_M = 1.0  # what a radian of heading counts for


def hypotheses(run: Run) -> list[dict[str, object]] | None:
    """Each mode but the robot's own, with its weight; None for a filter with a plain cloud."""
    if run.particles is None or not run.ancestry.nodes.anchored:
        return None
    poses, weights = finite(run.particles.poses), finite(run.particles.weights)
    if run.belief is None:  # Then the particles are exact copies of a few poses.
        modes = np.unique(poses, axis=0, return_inverse=True)[1].ravel()
        own = modes[run.particles.best]
    else:
        points_m = _points_m(poses)
        modes = connected_components(cdist(points_m, points_m) < _GAP_M, directed=False)[1]
        own = modes[cdist(_points_m(finite([run.belief[:3]])), points_m).argmin()]
    return [_mode(poses[modes == m], weights[modes == m]) for m in np.unique(modes) if m != own]


def _points_m(poses: Floats) -> Floats:
    x_m, y_m, heading = poses.T
    return np.column_stack([x_m, y_m, _LEVER_M * np.cos(heading), _LEVER_M * np.sin(heading)])


def _mode(poses: Floats, weights: Floats) -> dict[str, object]:
    x_m, y_m, cos, sin = np.average(_points_m(poses), axis=0, weights=weights.clip(1e-30))
    place = np.round([x_m, y_m, np.arctan2(sin, cos)], 3)
    return {"place": place.tolist(), "weight": round(float(weights.sum()), 4)}
