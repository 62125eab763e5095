"""The live pose: one cheap match on every scan, against the best particle's map."""

from math import sqrt

from microslam.geometry import ORIGIN, Pose, between, compose
from microslam.slam.matcher import Matcher

BEAMS = 96
FLOOR_M = 0.01
FLOOR_RAD = 0.01
SLIP = 0.15
SIDE = 0.1
TURN_SLIP = 0.15
DRIFT = 0.15
RETRY = 0.85
MARGIN = 0.04
SPAN = 0.1
REACH = 4
ROUNDS = 3


def uncertainty(motion: Pose) -> Pose:
    """How far odometry may be out over this motion."""
    distance = sqrt(motion[0] * motion[0] + motion[1] * motion[1])
    turn = abs(motion[2])
    return (
        FLOOR_M + SLIP * distance + 0.05 * turn,
        FLOOR_M + SIDE * distance + 0.05 * turn,
        FLOOR_RAD + TURN_SLIP * turn + DRIFT * distance,
    )


class Tracker:
    def __init__(self, matcher: Matcher) -> None:
        self._matcher = matcher
        self.pose = ORIGIN
        self.fit = 0.0
        self._usual_fit = 0.0
        self._last = ORIGIN
        self._sign = 1
        self.retries = 0

    def follow(self, root: int, motion: Pose) -> None:
        matcher, start = self._matcher, self.pose
        sigma = uncertainty(motion)
        matcher.select(BEAMS)
        matcher.trust(sigma)
        guess = (motion[0] * self._sign, motion[1] * self._sign, motion[2])
        pose = matcher.match(root, compose(start, guess), REACH, ROUNDS)
        fit = matcher.fit()
        if fit < RETRY * self._usual_fit or sigma[2] > 0.06:
            self.retries += 1
            bar = fit + MARGIN
            flip = (-guess[0], -guess[1], guess[2])
            for other in (
                (guess[0], guess[1], guess[2] + SPAN),
                (guess[0], guess[1], guess[2] - SPAN),
                ORIGIN,
                self._last,
                flip,
            ):
                if abs(other[0] - guess[0]) > 0.4:
                    continue
                tried = matcher.match(root, compose(start, other), REACH, ROUNDS)
                if matcher.fit() > bar:
                    pose, fit = tried, matcher.fit()
                    bar = fit
        self._last = between(start, pose)
        if abs(motion[0]) > 0.02 and abs(self._last[0]) > 0.5 * abs(motion[0]):
            self._sign = 1 if self._last[0] * motion[0] > 0 else -1
        self.pose, self.fit = pose, fit
        self._usual_fit += (fit - self._usual_fit) * 0.3
