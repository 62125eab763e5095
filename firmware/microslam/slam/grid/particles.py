"""FastSLAM's particles, which cost poses and not cells.

A particle is a path, and its map is the shared submaps as that path places them. So all that it
keeps is its pose, its offset from where it places the submap that the robot is in, and its data
association: which older submap, if any, it takes the local map to be a part of.
"""

from math import cos, log, sin, sqrt

from ulab import numpy as np

from microslam.geometry import ORIGIN, Pose, compose
from microslam.slam.grid import covariance, tuning
from microslam.slam.particles import Particles, pick

TYPE_CHECKING = False
if TYPE_CHECKING:
    from microslam.slam.grid.covariance import Covariance
    from microslam.slam.grid.step import Step


class Hypothesis:
    """That `shift` lays the local map on the submap of `node`; or with none, that it is new."""

    def __init__(self, shift: Pose) -> None:
        self.shift = shift
        self.node = 0
        self.covariance = covariance.NONE  # of the match
        self.loose = True  # whether it may yet slide, as along a corridor
        self.ripe = False  # whether nothing but another hypothesis stands in its way
        self.keys = 0.0  # the key steps through which it has been followed
        self.evidence = 0.0  # the walls' log-likelihood ratio against new ground
        self.log_odds = 0.0  # with the prior


class GridParticles(Particles):
    """`hypotheses` lists those that particles hold, other than new ground."""

    def __init__(self, count: int, seed: int) -> None:
        super().__init__(count, seed)
        self._new_ground = Hypothesis(ORIGIN)
        self.forget()

    def forget(self) -> None:
        """Drop every association."""
        self._hold([self._new_ground] * self.count)
        self._offsets = self._before = [np.zeros(self.count)] * 3  # forward, left and turn
        self.weights = np.full(self.count, 1 / self.count)

    def share(self, hypothesis: Hypothesis) -> float:
        return sum([w for w, held in zip(self.weights.tolist(), self._held) if held is hypothesis])

    def propose(self, step: "Step") -> None:
        """Each particle draws its step from FastSLAM 2.0's proposal, a Kalman update on each axis.

        Where walls fix the pose, a particle is drawn back to its submap; along a corridor it
        wanders off.
        """
        self._before, self._offsets, changes = self._offsets, [], []
        for offsets, wheels, walls in zip(self._before, step.wheels, step.walls):
            gain = wheels / (wheels + walls)
            # Uniform, of the same variance: without ulab, a normal draw takes ten times as long.
            change = self.random.random(size=(self.count,))
            change -= 0.5
            change *= sqrt(12 * gain * walls)
            change -= offsets * gain
            changes.append(change)
            self._offsets.append(offsets + change)
        (forward, left, turn), (x_m, y_m, heading), start = changes, step.end, step.start
        c, s = cos(heading), sin(heading)
        self.x_m += forward * c
        self.x_m -= left * s
        self.x_m += x_m - start[0]
        self.y_m += forward * s
        self.y_m += left * c
        self.y_m += y_m - start[1]
        self.heading_rad += turn
        self.heading_rad += heading - start[2]
        self.parents = list(range(self.count))

    def weigh(self, step: "Step") -> None:
        """By how well each one's own placing of its submap foretold what the scan showed."""
        logs = np.zeros(self.count)
        for axis, offsets in enumerate(self._before):
            error = offsets - step.innovation[axis]
            logs -= error * error * (0.5 / (step.wheels[axis] + step.walls[axis]))
        self._normalise(self.weights * np.exp(logs))

    def associate(self, newcomer: "Hypothesis | None", pose: Pose) -> None:
        """Give a newcomer a particle, and each hypothesis the weight that its odds say.

        Odds are of all that has been seen, so they replace the old shares and do not multiply them.
        """
        if not (newcomer or self.hypotheses):
            return
        weights, new_ground = self.weights.tolist(), self._new_ground
        held = [h if h.log_odds > tuning.HOPELESS else new_ground for h in self._held]
        for candidate in (new_ground, newcomer):
            if candidate and candidate not in held:
                # It takes a particle that has a twin, or else that of a less likely hypothesis.
                ranks = [(held.count(h) == 1, h.log_odds, w) for h, w in zip(held, weights)]
                alone, log_odds, _ = least = min(ranks)
                if not alone or log_odds < candidate.log_odds:
                    held[ranks.index(least)] = candidate
                    self.place(ranks.index(least), pose)
        self._hold(held)
        self.weights += 1e-9
        logs = {
            hypothesis: hypothesis.log_odds - log(self.share(hypothesis))
            for hypothesis in set(held)
        }
        self.reweigh(np.array([logs[hypothesis] for hypothesis in held]))
        self._place(pose)

    def redraw(self, pose: Pose, posterior: "Covariance") -> None:
        """Draw the paths afresh from the graph: dying lineages would leave the cloud too sure."""
        turn, xt, x, yt, xy, y = covariance.factor(posterior)
        a, b = self.normal(), self.normal()
        self.heading_rad = a * turn + pose[2]
        self.x_m = a * xt + b * x + pose[0]
        self.y_m = a * yt + b * xy + self.normal() * y + pose[1]
        self._place(pose)

    def widen(self, total: "Covariance", pose: Pose) -> "Covariance":
        """Add the spread of the hypotheses to the covariance of a pose on new ground."""
        for hypothesis in self.hypotheses:
            x, y, _ = compose(hypothesis.shift, pose)
            x, y, share = x - pose[0], y - pose[1], self.share(hypothesis)
            total = covariance.add(total, (share * x * x, share * y * y, share * x * y, 0, 0, 0))
        return total

    def agreed(self) -> "Hypothesis | None":
        """The hypothesis that holds nearly all the weight, if it can be acted on."""
        for hypothesis in self.hypotheses:
            if hypothesis.ripe and self.share(hypothesis) > tuning.AGREED:
                return hypothesis
        return None

    def inherit(self, parents: "list[int]", weights: np.ndarray) -> None:
        super().inherit(parents, weights)
        self._hold([self._held[parent] for parent in parents])
        self._offsets = [pick(offsets, parents) for offsets in self._offsets]

    def _hold(self, held: "list[Hypothesis]") -> None:
        self._held = held
        self.hypotheses = [one for at, one in enumerate(held) if one.node and held.index(one) == at]

    def _place(self, pose: Pose) -> None:
        """A particle that has recognised a submap is where its match puts it."""
        if places := {held: compose(held.shift, pose) for held in self.hypotheses}:
            forward, left, turn = (axis.tolist() for axis in self._offsets)
            for at, held in enumerate(self._held):
                if held.node:
                    self.place(at, compose(places[held], (forward[at], left[at], turn[at])))
