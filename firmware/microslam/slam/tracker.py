"""The live pose: one cheap match on every scan, against the best particle's map."""

from microslam.geometry import ORIGIN, Pose, between, compose
from microslam.slam.drift import Drift, uncertainty
from microslam.slam.matcher import Matcher

_BEAMS = 48
_REACH_CELLS = 6
_ROUNDS = 2
_POOR = 0.85  # of the usual fit; under this, other starts are tried
_SWING_RAD = 0.1
# What leaving odometry's guess costs, in fit:
_SURPRISE_COST = 0.01  # for each squared standard deviation
_SLIP_COST, _SLIP_COST_PER_M = 0.03, 0.4  # or this, if it is less
_ORDINARY = 9.0  # squared standard deviations; a greater error is a slip, and teaches nothing
_FARTHEST_RETRY = 0.4  # metres and radians; farther off, a wrong place may well fit better
_CLEAR_M = 0.02  # a step long enough to show its direction
# Once this much reversing has been reported as forward, reversing is always tried, and costs less.
_ONE_WAY_M = 0.3
_FARTHEST_IF_ONE_WAY, _COST_PER_M_IF_ONE_WAY = 1.0, 0.05


class Tracker:
    """`fit` and `grip` are the last match's; `error` is how far it moved odometry's guess."""

    def __init__(self, matcher: Matcher) -> None:
        self._matcher = matcher
        self.pose = self.error = self.moved = ORIGIN
        self.fit = self.grip = self._usual_fit = 0.0
        self._sign = 1  # -1 while single-channel encoders report reversing as forward
        self._reversed_m = 0.0  # how far they have been caught doing so
        self._drift = Drift()

    def follow(self, root: int, motion: Pose) -> None:
        forward, left, turn = motion
        one_way = self._reversed_m > _ONE_WAY_M
        farthest = _FARTHEST_IF_ONE_WAY if one_way else _FARTHEST_RETRY
        if 2 * abs(forward) > farthest:
            self._sign = 1
        guess = self._drift.correct((forward * self._sign, left * self._sign, turn))
        sigma = uncertainty(guess)
        self._matcher.select(_BEAMS)
        self._matcher.trust(*sigma)
        best = self._attempt(root, guess, guess, sigma)
        for start in self._other_starts(guess, best[1] < _POOR * self._usual_fit, one_way):
            if abs(start[0] - guess[0]) + abs(start[2] - guess[2]) < farthest:
                best = max(best, self._attempt(root, start, guess, sigma))
        _, self.fit, self.grip, surprise, self.pose, self.moved, self.error = best
        self._usual_fit += (self.fit - self._usual_fit) * 0.3
        if abs(forward) > _CLEAR_M + 0.2 * abs(turn) and 2 * abs(self.moved[0]) > abs(forward):
            self._sign = 1 if self.moved[0] * forward > 0 else -1
            self._reversed_m += abs(forward) if self._sign < 0 else 0
        if surprise < _ORDINARY:
            self._drift.learn(guess, self.moved)

    def _other_starts(self, guess: Pose, poor: bool, one_way: bool) -> "tuple[Pose, ...]":
        """Reversing; and after a poor fit, turned either way, blocked, or carried on as before."""
        forward, left, turn = guess
        reversing = ((-forward, -left, turn),)
        if not poor:
            return reversing if one_way and abs(forward) > _CLEAR_M else ()
        turned = (forward, left, turn + _SWING_RAD), (forward, left, turn - _SWING_RAD)
        return turned + (ORIGIN, self.moved) + reversing

    def _attempt(
        self, root: int, start: Pose, guess: Pose, sigma: "tuple[float, float]"
    ) -> "tuple[float, float, float, float, Pose, Pose, Pose]":
        """Match from one start. Leaving the guess costs merit, but no more than a slip would."""
        matcher = self._matcher
        pose = matcher.match(root, compose(self.pose, start), _REACH_CELLS, _ROUNDS)
        moved = between(self.pose, pose)
        x, y, turn = error = moved[0] - guess[0], moved[1] - guess[1], moved[2] - guess[2]
        surprise = (x * x + y * y) / (sigma[0] * sigma[0]) + turn * turn / (sigma[1] * sigma[1])
        per_m = _COST_PER_M_IF_ONE_WAY if self._reversed_m > _ONE_WAY_M else _SLIP_COST_PER_M
        slip_cost = _SLIP_COST + per_m * (abs(x) + abs(y) + abs(turn))
        fit = matcher.fit()
        merit = fit - min(_SURPRISE_COST * surprise, slip_cost)
        return merit, fit, matcher.grip(), surprise, pose, moved, error
