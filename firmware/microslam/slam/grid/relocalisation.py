"""The proposal for a piece that may lie anywhere. It is loaded while the robot is lost."""

from math import pi

from microslam.geometry import Pose, compose
from microslam.slam.grid import tuning
from microslam.slam.grid.graph import FIRST
from microslam.slam.grid.proposal import Proposal, is_new
from microslam.slam.maps.layout import FAR

TYPE_CHECKING = False
if TYPE_CHECKING:
    from microslam.slam.grid.particles import Hypothesis
    from microslam.slam.grid.submaps import Submaps


class GlobalProposal(Proposal):
    """Draws its starts round each older node in turn; but first round a `hint`, if there is one."""

    def __init__(self, submaps: "Submaps", hint: "Pose | None") -> None:
        super().__init__(submaps)
        self._hint, self._tries = hint, 0
        self._hinted: Pose | None = None  # the robot's pose in its piece when the hint came

    def coverage(self) -> float:
        graph = self.submaps.graph
        basin_m = self.matcher.farthest_cells * graph.cell_m
        # A small map is soon searched well enough to find the twin of a place, if it has one.
        nodes = 3 if self._hint else max(tuning.MANY_NODES, graph.pieces[graph.here] + 2)
        return self._tries * basin_m * basin_m / (tuning.TRIED_M2_PER_NODE * nodes)

    def cost(self, shift: Pose) -> float:
        """A hint is a prior too, which tells apart the two ways round of a bare room."""
        cost = Proposal.cost(self, shift)
        if not (self._hint and self._hinted):
            return cost
        x_m, y_m, _ = compose(shift, self._hinted)
        off = ((x_m - self._hint[0]) ** 2 + (y_m - self._hint[1]) ** 2) / tuning.ASIDE_M**2
        return cost + tuning.HINTED * (min(4.0, off) / 2 - 1)

    def anywhere(self, pose: Pose, held: "list[Hypothesis]") -> None:
        """Spend the rest of the budget on the scan: mostly square to the building's walls."""
        submaps, graph, matcher = self.submaps, self.submaps.graph, self.matcher
        self._hinted = self._hinted or pose
        if self._hint and not held and self.coverage() > tuning.TIRELESS:
            self._hint, self._tries = None, 0
        submaps.cloud.orient(0, 6)
        matcher.select(tuning.TOUCH_BEAMS)
        matcher.look_in(FAR)
        square_rad, first = submaps.trail.heading_of(submaps.cloud), graph.pieces[graph.here]
        most, best = 0, pose
        while matcher.budget > tuning.TRY_BEAMS:
            x_m, y_m, _ = self._hint or graph.pose(first - 1 - self._tries % (first - FIRST))
            a, b, c = self.next_draw()
            x_m, y_m = (
                x_m + tuning.ASIDE_M * (a + a * a * a),
                y_m + tuning.ASIDE_M * (b + b * b * b),
            )
            self._tries += 1
            for quarter in range(4):
                start = x_m, y_m, (square_rad if self._tries % 8 else c) + quarter * pi / 2
                touches = matcher.touches(submaps.maps.roots[0], start)
                if touches > most and is_new(start, pose, held, 4 * tuning.SAME_SHIFT_M):
                    most, best = touches, start
        if most:
            matcher.select(tuning.TRY_BEAMS)
            self.climb(pose, best, held, tuning.REFURNISHED_FIT)
        matcher.look_in(0)
