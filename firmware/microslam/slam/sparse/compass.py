"""The heading, and odometry's repeating errors, from the directions of straight walls.

A wall keeps its direction along its length, and most others lie parallel or square to it. That
holds the heading even in a place never seen before, which matching a few beams to a map cannot.
"""

from math import exp, pi, sqrt

from ulab import numpy as np

from microslam.geometry import Pose
from microslam.sensing.gather import Gathering
from microslam.slam.sparse.lines import Line

# The Kalman filter's state.
_HEADING = 0
_VEER = 1  # radians a metre, from wheels that differ
_TURN_SCALE = 2  # less 1; from a wrong track
_AXES = 3  # the directions that walls have, each standing for four
_AXIS_COUNT = 2

# Standard deviations, in radians or as shares:
# the first veer and turn scale; and the heading's walk over one metre and over one radian.
_BY_WHEELS = 0.04, 0.05, 0.025, 0.015
_BY_GYRO = 0.008, 0.02, 0.004, 0.004
_WANDER = 0.001  # of the two repeating errors, over a metre or a radian
_CROOKED = 0.015  # of a real wall from its axis

_GATE = 4.0  # standard deviations
_STRAY = 0.3  # the odds of a line that lies along no axis
_FADE = 0.97  # of an axis's support, with each line


class Compass:
    def __init__(self) -> None:
        self._state = np.zeros(_AXES + _AXIS_COUNT)
        self._covariance = np.zeros((_AXES + _AXIS_COUNT, _AXES + _AXIS_COUNT))
        self.by_gyro = True
        self.rely_on(False)
        self._support = [0.0] * _AXIS_COUNT
        self.gain = 0.0  # the share of the heading's variance that the last walls took away
        self.sigma_rad = 0.0  # of the last gathering's turn, before they did

    @property
    def heading_rad(self) -> float:
        return float(self._state[_HEADING])

    def rely_on(self, gyro: bool) -> None:
        """Say whether the turns come from a gyro. The wheels' errors are not a gyro's."""
        if gyro != self.by_gyro:
            self.by_gyro, covariance = gyro, self._covariance
            self._sigmas = _BY_GYRO if gyro else _BY_WHEELS
            for at in (_VEER, _TURN_SCALE):
                self._state[at] = 0
                covariance[at, :] = covariance[:, at] = np.zeros(_AXES + _AXIS_COUNT)
                covariance[at, at] = self._sigmas[at - _VEER] ** 2

    def correct(self, motion: Pose) -> Pose:
        forward, left, turn = motion
        extra = turn * float(self._state[_TURN_SCALE]) + forward * float(self._state[_VEER])
        return forward, left + forward * extra / 2, turn + extra

    def advance(self, gathering: Gathering, lines: "list[Line]") -> float:
        """Returns what the walls add to the gathering's turn."""
        state, size = self._state, _AXES + _AXIS_COUNT
        step = np.zeros((size, size))
        for i in range(size):
            step[i, i] = 1
        step[_HEADING, _VEER], step[_HEADING, _TURN_SCALE] = gathering.forward_m, gathering.turn_rad
        covariance = self._covariance = np.dot(np.dot(step, self._covariance), step.transpose())
        walk_m, walk_rad = self._sigmas[2:]
        walk = walk_m**2 * gathering.travel_m + walk_rad**2 * gathering.swing_rad + 1e-7
        covariance[_HEADING, _HEADING] += walk
        covariance[_VEER, _VEER] += _WANDER**2 * gathering.travel_m
        covariance[_TURN_SCALE, _TURN_SCALE] += _WANDER**2 * gathering.swing_rad
        before = float(covariance[_HEADING, _HEADING])
        state[_HEADING] += gathering.motion[2]
        expected = state.copy()
        for line in sorted(lines, key=lambda line: line.variance):
            slope = np.zeros(size)
            slope[_HEADING] = 1
            slope[_VEER] = line.forward_m - gathering.forward_m
            slope[_TURN_SCALE] = line.turn_rad - gathering.turn_rad
            seen = float(expected[_HEADING] + np.dot(slope, state - expected))
            seen += line.normal_rad - gathering.motion[2]
            self._observe(seen, slope, line.variance + _CROOKED**2 + walk / 3)
        self.gain = 1 - float(self._covariance[_HEADING, _HEADING]) / before
        self.sigma_rad = sqrt(walk)
        return float(state[_HEADING] - expected[_HEADING])

    def _observe(self, seen: float, slope: np.ndarray, noise: float) -> None:
        """Take a wall's direction, as far as it is believed to lie on an axis; or found one."""
        support, covariance = self._support, self._covariance
        best, total = (0.0, 0, 0.0, 0.0), _STRAY * (sum(support) + 1) * 2 / pi
        for axis in range(_AXIS_COUNT):
            slope[_AXES + axis] = -1
            variance = float(np.dot(slope, np.dot(covariance, slope))) + noise
            slope[_AXES + axis] = 0
            error = (float(self._state[_AXES + axis]) - seen + pi / 4) % (pi / 2) - pi / 4
            if support[axis] and error * error < _GATE * _GATE * variance:
                odds = support[axis] * exp(-error * error / variance / 2) / sqrt(2 * pi * variance)
                best, total = max(best, (odds, axis, error, variance)), total + odds
            support[axis] *= _FADE
        odds, axis, error, variance = best
        if odds:
            belief = odds / total
            slope[_AXES + axis] = -1
            link = np.dot(covariance, slope)
            self._state += link * (belief * error / variance)
            for row in range(_AXES + _AXIS_COUNT):
                covariance[row, :] = covariance[row, :] - link * (belief * link[row] / variance)
            support[axis] += belief
        elif min(support) < 1:
            axis = support.index(min(support))
            link = np.dot(covariance, slope)
            link[_AXES + axis] = np.dot(slope, link) + noise
            covariance[_AXES + axis, :] = link
            covariance[:, _AXES + axis] = link
            self._state[_AXES + axis], support[axis] = seen, 1.0
