"""Grid FastSLAM on shared submaps. `update` is the method; `track` carries the pose in between."""

from microslam.geometry import ORIGIN, Pose, apart, between, compose, length
from microslam.overlay import borrow
from microslam.sensing.scan import Scan
from microslam.slam.grid import covariance, tuning
from microslam.slam.grid.association import Association
from microslam.slam.grid.base import RESUMING, TRACKING, UNJOINED, GridBase
from microslam.slam.grid.graph import NODE_BYTES, PoseGraph
from microslam.slam.grid.particles import GridParticles
from microslam.slam.grid.proposal import Proposal
from microslam.slam.grid.submaps import Submaps
from microslam.slam.grid.tracker import Tracker
from microslam.slam.maps.layout import ROOM_BLOCKS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Literal

    from microslam.settings import Settings
    from microslam.slam.grid.correction import Correction
    from microslam.slam.grid.particles import Hypothesis
    from microslam.slam.grid.relocalisation import GlobalProposal
    from microslam.slam.grid.step import Step


class GridFilter(GridBase):
    """`anchor` is the robot's node, that node's pose in the frame of `pose`, and its piece."""

    correction: "Correction | None"
    particles: GridParticles
    _global: "GlobalProposal | None"

    name: "Literal['grid']" = "grid"

    def __init__(self, settings: "Settings") -> None:
        nodes = 12 + settings["board"]["map_bytes"] // tuning.MAP_BYTES_PER_NODE
        self.graph = PoseGraph(min(tuning.MOST_NODES, nodes))
        super().__init__(settings, 1, self.graph.capacity * NODE_BYTES)

    def update(self, yield_cpu: "Callable[[], None]") -> None:
        """Advance every particle by the scan that was last tracked."""
        particles, tracker = self.particles, self.tracker
        step = tracker.step(
            self.root, self._key_pose, self.pose, self._key and not tracker.rejected
        )
        self.pose = step.end
        yield_cpu()
        # Sample.
        particles.propose(step)
        # Weigh: by the submap that the robot is in, and by any older one that it may have met.
        newcomer = self._associate(step, yield_cpu)
        particles.weigh(step)
        particles.associate(newcomer, self.pose)
        # Resample.
        if particles.degenerate():
            particles.resample(self._resampler)
        # Map.
        self._map(step, yield_cpu)
        if loop := particles.agreed():
            self._close(loop)
        self._conclude()

    def track(self, motion: Pose, scan: Scan) -> bool:
        """Follow the robot through one scan. True when an `update` is due."""
        tracker, self._scan = self.tracker, scan
        self._allot(self.keys(tracker.model.moved if motion == ORIGIN else motion), scan)
        self._trace()
        tracker.match(self.root, self.pose, motion)
        self.fit, fresh, submaps = tracker.fit, self._is_fresh(), self.submaps
        if submaps.scans and tracker.contradicts(
            self.root, fresh or (self.frozen and not self.mode)
        ):
            self.pose = tracker.reject(self.pose)
            self._key = (fresh or tracker.rejected >= tuning.LOST_SCANS) and not self.correction
        else:
            self.pose = tracker.accept(scan.period_ms)
            self.diagnostics.watch_scan(self.cloud.count, tracker)
            keys = self.keys(between(submaps.pose, self.pose)) + tracker.unseen_m / self._key_m
            self._key = (keys > 1 or not submaps.scans) and self.cloud.count > 0
        if self.correction:
            return self._key or self.correction.ready
        return self._key or self._search()

    def reset(self) -> None:
        if self.correction:
            self.correction.abandon()
        self.correction, self.corrections = None, 0
        super().reset()
        self.particles = GridParticles(self._slam["particles"], self._slam["seed"])
        self.matcher.turns = self._slam["seed"] % 720  # which beams it takes first
        self.graph.clear(ORIGIN)
        self.tracker = Tracker(self.updater)
        self.submaps = Submaps(self.graph, self.updater, self.trail, self.diagnostics)
        self.association = Association(self.submaps)
        self._restart_search(None)
        self._searches = 0  # scans since the hypotheses were judged
        self._key = False  # whether the scan is one to draw
        self._anchor()

    def resume(self, last_pose: Pose, frozen: "bool | None" = None) -> None:
        """Carry on in the map that `maps` and `trail` have been given, by default as set."""
        borrow("slam.grid.resuming").rebuild(self.graph, self.trail, self.maps)
        frozen = self._slam["mode"] == "localise" if frozen is None else frozen
        self.frozen = self.submaps.frozen = frozen
        self.association.saved = self.trail.resumed = True
        self.mode, self.pose, self._key_pose = RESUMING, last_pose, last_pose
        self._begin_piece(lambda: None)

    def look_near(self, x_m: float, y_m: float) -> None:
        """Find the robot anew, round a spot where its owner says that it is."""
        if self.root and not self.correction:
            if self.mode == TRACKING:
                self._begin_piece(lambda: None)
            self._restart_search((x_m, y_m, 0.0))

    def hurry(self, yield_cpu: "Callable[[], None]") -> None:
        """Do the rest of the correction at once, so that the next update ends it."""
        while self.correction and not self.correction.ready:
            self.correction.work(tuning.BUDGET // 8)
            yield_cpu()
        self._key = False

    def set_cell(self, cell_mm: int) -> None:
        super().set_cell(cell_mm)
        self.graph.scale(cell_mm / 1000)

    def _allot(self, keys: float, scan: Scan) -> None:
        """Give the matcher this scan's time budget, and a share to any correction."""
        matcher = self.matcher
        income = tuning.BUDGET * max(70, min(tuning.LONGEST_MS, scan.period_ms)) // 100
        income += int(tuning.BUDGET_PER_KEY * min(4.0, max(0.0, keys - 0.5)))
        matcher.budget = max(-tuning.SAVINGS, min(tuning.SAVINGS, matcher.budget)) + income
        if self.correction:
            spare = max(0, min(matcher.budget, tuning.BUDGET)) // (2 if self.mode else 4)
            self.correction.work(income * keys * 4 if keys > 1 else spare)
            matcher.budget -= 2 * spare  # A slice runs over, and makes much garbage.

    def _trace(self) -> None:
        self.cloud.trace(self._scan, self.cell_mm)

    def _is_fresh(self) -> bool:
        """Whether the robot's piece has one scan, which may have been taken in the air."""
        return self.mode != TRACKING and self.submaps.scans == 1

    def _search(self) -> bool:
        """Look for the place of a piece. True when the particles should hear what was found."""
        if (
            self.mode == TRACKING
            or self.tracker.rejected
            or self.cloud.count < tuning.FEWEST_POINTS
        ):
            return False
        if not self._global:
            try:
                made = borrow("slam.grid.relocalisation").GlobalProposal(self.submaps, self._hint)
            except MemoryError:  # The next scan tries again.
                self.diagnostics.say("low_memory")
                return False
            self.association.proposal = self._global = made
            return False  # Loading the code took this scan's time.
        if (
            self._global.coverage() > tuning.TIRELESS
            and length(self.tracker.model.moved) < tuning.STILL_M
        ):
            return False
        self._global.anywhere(self.pose, self.particles.hypotheses)
        self._searches += 1
        return self._searches >= tuning.SEARCHES_PER_UPDATE

    def _associate(self, step: "Step", yield_cpu: "Callable[[], None]") -> "Hypothesis | None":
        searching = self.mode and self.association.proposal.coverage() < 1
        if (
            self.correction
            or self.tracker.rejected
            or (searching and self._searches < tuning.SEARCHES_PER_UPDATE)
        ):
            return None
        self._searches = 0
        held, keys = self.particles.hypotheses, self.keys(step.motion)
        return self.association.judge(self.pose, held, keys, self._trace, yield_cpu)

    def _map(self, step: "Step", yield_cpu: "Callable[[], None]") -> None:
        if self.correction and self.correction.ready:
            self._finish(self.correction)
        self.trusted = self._key and self.mode != RESUMING
        if not self._key:
            return
        if self.tracker.rejected:
            self._begin_piece(yield_cpu)
        if not self.correction:
            if self.submaps.insert(self.pose, step.covariance, yield_cpu):
                self.particles.resample(self._resampler)  # A submap's end is a generation's.
                yield_cpu()
                self._anchor()
            young = self.graph.count - self.anchor[2] < tuning.YOUNG_NODES
            if self.mode and (young or self.frozen or self.mode == RESUMING):
                self.submaps.trim(ROOM_BLOCKS // 4)  # It is not worth coarsening the map for.
            elif not self.frozen and self._make_room(tuning.CROWDED, yield_cpu):
                self.submaps.sort(yield_cpu)
        else:
            self.correction.draw(self.pose)

    def _begin_piece(self, yield_cpu: "Callable[[], None]") -> None:
        """The last step may have led anywhere."""
        self.tracker.rejected, self.trusted = 0, False
        if not self._is_fresh() and self.submaps.begin_piece(self.pose, yield_cpu):
            self.mode = self.mode or UNJOINED
            self.diagnostics.say("lost")
        elif self.mode:
            self.submaps.restart_piece()
        else:
            self.diagnostics.say("doubtful")
        self._restart_search(None)
        self._anchor()

    def _restart_search(self, hint: "Pose | None") -> None:
        self._hint, self._global = hint, None
        self.association.proposal = Proposal(self.submaps)
        self.particles.forget()

    def _close(self, loop: "Hypothesis") -> None:
        """If there is no memory for it now, the particles still agree at the next update."""
        if self.mode:
            self.submaps.trim(ROOM_BLOCKS)
        try:
            if self.maps.free_blocks() < ROOM_BLOCKS:
                raise MemoryError
            module = borrow("slam.grid.correction", "slam.grid.optimisation")
            self.correction = module.Correction(self.submaps, loop)
        except MemoryError:
            self.diagnostics.say("low_memory")
            return
        self.matcher.budget = -tuning.SAVINGS  # Loading the code took that long.
        self.particles.forget()
        self._anchor()

    def _finish(self, correction: "Correction") -> None:
        graph, before = self.graph, self.pose
        self.pose = compose(correction.finish(), before)
        self.correction, self.corrections = None, self.corrections + 1
        graph.enter(graph.here, self.pose)
        if self.mode and not graph.pieces[graph.here]:
            self.mode = TRACKING
            self._restart_search(None)
            self.diagnostics.say("found")
        else:
            self.diagnostics.say("loop %.2f" % apart(before[:2] + self.pose[2:], self.pose))
        self._anchor()

    def _anchor(self) -> None:
        """At another node, or with a changed graph, the particles are drawn afresh."""
        graph = self.graph
        self.anchor = graph.here, graph.pose(graph.here), graph.pieces[graph.here]
        self.particles.redraw(self.pose, graph.covariance)

    def _conclude(self) -> None:
        particles = self.particles
        self.best, self._key_pose = particles.best(), self.pose
        self.covariance = particles.widen(self.graph.covariance, self.pose)
        if self.mode == TRACKING:
            self.diagnostics.watch_uncertainty(covariance.half_axis_m(self.covariance))
