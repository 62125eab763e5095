"""Where the local map may lie in the far layer. A dozen particles cannot cover a metre of drift,
let alone a building, so starts are drawn from the prior and the matcher climbs from each."""

from math import log

from microslam.geometry import ORIGIN, Pose, apart, between, compose
from microslam.slam.grid import covariance, tuning

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from microslam.slam.grid.covariance import Covariance
    from microslam.slam.grid.particles import Hypothesis
    from microslam.slam.grid.submaps import Submaps

# Steps of these irrational lengths fill a cube evenly, however soon the search ends.
_STEP_X, _STEP_Y, _STEP_TURN = 0.8191725, 0.6710436, 0.5497005


class Proposal:
    """Keeps the best shift that no particle holds yet. The matcher must look in the far layer."""

    def __init__(self, submaps: "Submaps") -> None:
        self.submaps, self.matcher = submaps, submaps.updater.matcher
        self.best: Pose | None = None
        self._fit, self._draw = 0.0, (0.5, 0.5, 0.5)

    def take(self) -> "Pose | None":
        shift, self.best, self._fit = self.best, None, 0.0
        return shift

    def coverage(self) -> float:
        """From 1 on, any place that fits the robot's piece has probably been found."""
        return 0.0

    def cost(self, shift: Pose) -> float:
        """Against a shift that would join the robot's piece. A small map has few places to try."""
        graph = self.submaps.graph
        return tuning.CARRIED + log(min(1.0, (graph.pieces[graph.here] + 1) / tuning.MANY_NODES))

    def round(
        self,
        pose: Pose,
        prior: "Covariance",
        keys: float,
        held: "list[Hypothesis]",
        yield_cpu: "Callable[[], None]",
    ) -> None:
        """For a loop. Every other start slides along a hypothesis that only a corridor holds."""
        turn, xt, x, yt, xy, y = covariance.factor(prior)
        loose = [hypothesis for hypothesis in held if hypothesis.loose]
        basins = (prior[0] + prior[1]) / self.submaps.graph.cell_m**2
        self.matcher.select(tuning.TRY_BEAMS)
        for at in range(1 + int(min(tuning.TRIES_PER_KEY * min(keys, 4), basins))):
            # A logistic distribution stands in for the normal one.
            a, b, c = [tuning.SCATTER * log((1.01 + u) / (1.01 - u)) for u in self.next_draw()]
            start = pose[0] + xt * a + x * b, pose[1] + yt * a + xy * b + y * c, turn * a
            if loose and at & 1:
                hypothesis = loose[(at >> 1) % len(loose)]
                start = _slide(compose(hypothesis.shift, pose), hypothesis.covariance, start)
            self.climb(pose, start, held, 0.0)
            yield_cpu()
            if self.matcher.budget < 0:
                return

    def climb(self, pose: Pose, start: Pose, held: "list[Hypothesis]", least_fit: float) -> None:
        """The point cloud is as seen from `pose`."""
        matcher = self.matcher
        matcher.trust(1.0, 0.2)
        found = matcher.match(self.submaps.maps.roots[0], start, 8, tuning.ROUNDS)
        if matcher.fit() > max(least_fit, self._fit) and is_new(
            found, pose, held, tuning.SAME_SHIFT_M
        ):
            self._fit, self.best = matcher.fit(), compose(found, between(pose, ORIGIN))

    def next_draw(self) -> Pose:
        """Three numbers from -1 to 1."""
        a, b, c = self._draw
        a, b, c = self._draw = (a + _STEP_X) % 1, (b + _STEP_Y) % 1, (c + _STEP_TURN) % 1
        return 2 * a - 1, 2 * b - 1, 2 * c - 1


def is_new(place: Pose, pose: Pose, held: "list[Hypothesis]", least_m: float) -> bool:
    return all(apart(place, compose(hypothesis.shift, pose)) > least_m for hypothesis in held)


def _slide(pose: Pose, ellipse: "Covariance", towards: Pose) -> Pose:
    """Along the long axis of a thin ellipse."""
    xx, yy, xy = ellipse[:3]
    x, y = (towards[0] - pose[0]) / (xx + yy), (towards[1] - pose[1]) / (xx + yy)
    return pose[0] + xx * x + xy * y, pose[1] + xy * x + yy * y, pose[2]
