"""Data association: how likely is it that a shift lays the local map on an older submap?

A loop, being carried and starting in a saved map differ only in the prior: the covariance of the
way round, or anywhere. One scan of a short-sighted sensor fits many places, so the local map itself
is matched: some ten metres of building, as they were just drawn.
"""

from math import log, pi, sqrt

from microslam.geometry import ORIGIN, Pose, apart, between, compose, wrap
from microslam.slam.grid import covariance, tuning
from microslam.slam.grid.particles import Hypothesis
from microslam.slam.grid.proposal import Proposal
from microslam.slam.maps.layers import ANY_OWNER, harvest
from microslam.slam.maps.layout import FAR, MAX_POINTS, SIDE_CELLS, UNCONNECTED, UNFAMILIAR

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from microslam.slam.grid.covariance import Covariance
    from microslam.slam.grid.submaps import Submaps

_NEVER = -99.0


class Association:
    def __init__(self, submaps: "Submaps") -> None:
        self._submaps = submaps
        self._graph, self._matcher = submaps.graph, submaps.updater.matcher
        self.proposal = Proposal(submaps)
        self.saved = False  # whether the first piece comes from a file, and so from another day
        self._stride = 2
        self._beam_m = 0.0  # the length of wall that each point of a match stands for
        self._centre = ORIGIN  # from which the local map is seen
        self._priors: dict[int, Covariance] = {}  # They hold until the robot is at another node.
        self._changes = 0

    def judge(
        self,
        pose: Pose,
        held: "list[Hypothesis]",
        keys: float,
        trace: "Callable[[], None]",
        yield_cpu: "Callable[[], None]",
    ) -> "Hypothesis | None":
        """Give each hypothesis its odds anew. Returns a new one, if the proposal has any.

        The point cloud is used meanwhile, and `trace` puts the scan back in it.
        """
        graph, cell_m = self._graph, self._graph.cell_m
        node, apart_m = graph.nearest(pose, graph.familiarity, UNFAMILIAR)
        if not (node or held or self.proposal.best):
            return None
        x, y = graph.cell(pose)
        x, y = x & ~7, y & ~3
        self._centre = (x - SIDE_CELLS // 2) * cell_m, (y - SIDE_CELLS // 2) * cell_m, 0.0
        prior = self._loop_prior(node, apart_m)
        if not (prior or held or self.proposal.best):
            return None
        self._gather(x, y)
        self._matcher.look_in(FAR)
        if prior:
            self.proposal.round(self._centre, prior, keys, held, yield_cpu)
        shift = self.proposal.take()
        judged = held + [Hypothesis(shift)] if shift else held
        walls = [self._match(hypothesis, yield_cpu) for hypothesis in judged]
        trace()
        for at, hypothesis in enumerate(judged):
            self._give_odds(hypothesis, walls[at], pose, keys)
            if any(self._same(hypothesis, other) for other in judged[:at]):
                hypothesis.log_odds = _NEVER
        self._matcher.look_in(0)
        return judged[-1] if shift and judged[-1].log_odds > tuning.HOPELESS else None

    def _loop_prior(self, node: int, apart_m: float) -> "Covariance | None":
        """That of a node that is not familiar, if its walls may be in sight."""
        if apart_m > tuning.FARTHEST_LOOP_M or not self._graph.has_room():
            return None
        prior = self._prior(node)
        return prior if apart_m < tuning.SIGHT_M + 2 * sqrt(prior[0] + prior[1]) else None

    def _prior(self, node: int) -> "Covariance":
        """That of a shift which leads to this node."""
        graph = self._graph
        if graph.familiarity[node] == UNCONNECTED:
            return covariance.circle(tuning.ANYWHERE_M, pi)
        if self._changes != graph.changes:
            self._changes, self._priors = graph.changes, {}
        if node not in self._priors:
            self._priors[node] = _blurred(graph.relative(node, self._centre))
        return self._priors[node]

    def _gather(self, x: int, y: int) -> None:
        """Fill the point cloud with the near walls round a tile's corner."""
        maps, cloud, cell_m = self._submaps.maps, self._submaps.cloud, self._graph.cell_m
        tiles = max(2, min(12, round(tuning.AROUND_M / 8 / cell_m)))
        cloud.count = MAX_POINTS
        while cloud.count == MAX_POINTS:
            cloud.count = harvest(
                maps.pool, maps.references, cloud.points, maps.roots[0],
                x, y, tiles, 2 * tiles, ANY_OWNER, self._stride,
            )  # fmt: skip
            cells = cloud.count * self._stride
            self._stride = cells // (2 * tuning.LOOP_BEAMS - 12) + 1
        self._matcher.select(tuning.LOOP_BEAMS)
        self._matcher.budget -= tuning.LOOP_BEAMS
        self._beam_m = cells * cell_m / (self._matcher.beams() or 1)

    def _match(
        self, hypothesis: Hypothesis, yield_cpu: "Callable[[], None]"
    ) -> "tuple[float, float]":
        """Refine a shift. Returns the log-likelihood ratio of the walls that it lays together.

        The second is the same if the furniture has been moved.
        """
        matcher, root, beam_m = self._matcher, self._submaps.maps.roots[0], self._beam_m
        matcher.select(tuning.LOOP_BEAMS)
        matcher.trust(0.3, 0.1)
        start = compose(hypothesis.shift, self._centre)
        pose = matcher.match(root, start, 4, tuning.ROUNDS)
        if not hypothesis.node:
            pose = matcher.match(root, pose, 3, 1)
        elif apart(pose, start) < tuning.SAME_SHIFT_M:  # Each look takes other points.
            turn = start[2] + wrap(pose[2] - start[2]) / 2
            pose = (start[0] + pose[0]) / 2, (start[1] + pose[1]) / 2, turn
        yield_cpu()
        if not (node := self._submaps.seen_node(matcher.beams(), 1)):
            return _NEVER, _NEVER
        hypothesis.shift, hypothesis.node = compose(pose, between(self._centre, ORIGIN)), node
        beam = covariance.circle(tuning.LOOP_M, 1.5 * tuning.LOOP_M)
        hypothesis.covariance = covariance.add(
            covariance.of_match(matcher.information(), beam, pose[2], (1.0, 0.01)),
            covariance.circle(tuning.LOOP_M, tuning.LOOP_RAD),
        )
        # Walls that all run one way, as a corridor's, would fit in many places.
        fit, length_m = (
            matcher.fit() * min(1.0, 4.5 * matcher.constraint()),
            matcher.beams() * beam_m,
        )
        per_m = tuning.PER_METRE_THAT_FITS * fit - tuning.PER_METRE_THAT_DOES_NOT * (1 - fit)
        return (
            tuning.PER_SHARE * matcher.fit()
            + tuning.PER_FITTING * sqrt(matcher.fit() * matcher.beams() * beam_m)
            + tuning.PER_WEAKEST * sqrt(matcher.constraint() * matcher.score() * beam_m)
            - tuning.PER_ASTRAY * sqrt(matcher.astray() * beam_m),
            tuning.REFURNISHED + per_m * length_m if self.saved else _NEVER,
        )

    def _give_odds(
        self, hypothesis: Hypothesis, ratios: "tuple[float, float]", pose: Pose, keys: float
    ) -> None:
        """Add what the scan says against a shift, and how likely the prior makes it."""
        graph, match = self._graph, hypothesis.covariance
        piece, its_piece = graph.pieces[graph.here], graph.pieces[hypothesis.node]
        walls, refurnished = ratios
        if walls == _NEVER or its_piece > piece:
            hypothesis.log_odds = _NEVER
            return
        root, place = self._submaps.maps.roots[0], compose(hypothesis.shift, pose)
        conflict = self._submaps.updater.conflict(root, place)
        walls -= tuning.PER_CONFLICT * conflict * (0.5 + conflict / tuning.CONFLICT)
        refurnished -= tuning.REFURNISHED_CONFLICT * conflict
        # What only moved furniture explains counts towards certainty as the hypothesis lasts.
        excused = max(0.0, refurnished - walls) if piece and not its_piece else 0.0
        walls += excused
        # Each look is at much the same walls as the last, so they are averaged and not summed.
        hypothesis.evidence = (hypothesis.evidence + walls) / 2 if hypothesis.keys else walls
        hypothesis.keys += min(1.0, keys + 0.01)
        prior, joining = self._prior(hypothesis.node), its_piece != piece
        total = covariance.add(prior, match)
        surprise = covariance.mahalanobis(self._offset(hypothesis), total)
        # Student's t, because a slip may be of any size; and Occam's razor for a wide prior.
        cost = (
            self.proposal.cost(hypothesis.shift)
            if joining
            else (tuning.FREEDOM + 3) / 2 * log(1 + surprise / tuning.FREEDOM)
        )
        cost += covariance.log_volume(total) - covariance.log_volume(match)
        hypothesis.log_odds = hypothesis.evidence - cost + tuning.CHANCE
        loosest = 1 / (1 / covariance.axes(match)[0] + 1 / covariance.axes(prior)[0])
        hypothesis.loose = loosest > tuning.SETTLED_M**2
        young = 1 / (1 + hypothesis.keys)
        doubt = min(excused + tuning.YOUTH * young, tuning.REFURNISHED_YOUTH * young)
        hypothesis.ripe = (
            not hypothesis.loose
            and hypothesis.log_odds > tuning.SURE + doubt
            and (self.proposal.coverage() >= 1 if joining else graph.has_room())
        )

    def _offset(self, hypothesis: Hypothesis) -> Pose:
        x_m, y_m, turn = compose(hypothesis.shift, self._centre)
        return x_m - self._centre[0], y_m - self._centre[1], turn

    def _same(self, one: Hypothesis, other: Hypothesis) -> bool:
        if min(one.log_odds, other.log_odds) < tuning.HOPELESS:
            return False
        a, b = self._offset(one), self._offset(other)
        gap = a[0] - b[0], a[1] - b[1], wrap(a[2] - b[2])
        return all(covariance.mahalanobis(gap, _blurred(h.covariance)) < 9 for h in (one, other))


def _blurred(spread: "Covariance") -> "Covariance":
    return covariance.add(spread, covariance.circle(tuning.LAYERS_M, tuning.LAYERS_RAD))
