"""The live pose: one cheap match on every scan, against the best particle's map."""

from microslam.geometry import ORIGIN, Pose, between, compose
from microslam.slam.drift import Drift, uncertainty
from microslam.slam.matcher import Matcher

BEAMS = 96
RETRY = 0.85
SPAN = 0.1
REACH = 4
ROUNDS = 3
PEN = 0.01
CAP = 0.2
CAP0 = 0.03
WIDE = 0.06
LEARN = 9


class Tracker:
    def __init__(self, matcher: Matcher) -> None:
        self._matcher = matcher
        self.pose = ORIGIN
        self.fit = 0.0
        self._usual_fit = 0.0
        self._last = ORIGIN
        self._sign = 1
        self._drift = Drift()
        self.retries = 0

    def follow(self, root: int, motion: Pose) -> None:
        matcher, start = self._matcher, self.pose
        if abs(motion[0]) > 0.2:
            self._sign = 1
        guess = self._drift.correct((motion[0] * self._sign, motion[1] * self._sign, motion[2]))
        sigma = uncertainty(guess)
        matcher.select(BEAMS)
        matcher.trust(sigma)

        def attempt(other):
            pose = matcher.match(root, compose(start, other), REACH, ROUNDS)
            seen = between(start, pose)
            off = between(guess, seen)
            surprise = sum((off[i] / sigma[i]) ** 2 for i in range(3))
            cap = CAP0 + CAP * (abs(off[0]) + abs(off[1]) + abs(off[2])) * 2
            return matcher.fit() - min(PEN * surprise, cap), matcher.fit(), pose, seen, surprise

        best = attempt(guess)
        poor = best[1] < RETRY * self._usual_fit
        if poor or sigma[2] > WIDE:
            self.retries += 1
            for other in (
                (guess[0], guess[1], guess[2] + SPAN),
                (guess[0], guess[1], guess[2] - SPAN),
            ) + (
                (
                    ORIGIN,
                    self._last,
                    (-guess[0], -guess[1], guess[2]),
                )
                if poor
                else ()
            ):
                if abs(other[0] - guess[0]) + abs(other[2] - guess[2]) > 0.4:
                    continue
                best = max(best, attempt(other))
        _, self.fit, self.pose, self._last, surprise = best
        if abs(motion[0]) > 0.02 + 0.2 * abs(motion[2]) and abs(self._last[0]) > 0.5 * abs(
            motion[0]
        ):
            self._sign = 1 if self._last[0] * motion[0] > 0 else -1
        if surprise < LEARN:
            self._drift.learn(guess, self._last)
        self._usual_fit += (self.fit - self._usual_fit) * 0.3
