"""Grid FastSLAM whose particles are rival explanations of what the robot has seen."""

from microslam.geometry import ORIGIN, Pose, compose
from microslam.overlay import borrow
from microslam.sensing.scan import Scan
from microslam.slam.grid import contest, covariance
from microslam.slam.grid.base import RESERVE_BLOCKS, ROOM_BLOCKS, GridBase
from microslam.slam.grid.drift import uncertainty
from microslam.slam.grid.loops import Loops
from microslam.slam.grid.places import PLACE_BYTES, Places
from microslam.slam.grid.rivals import Rival, Rivals, apart
from microslam.slam.grid.stories import ORDINARY
from microslam.slam.grid.tracker import Answer, Tracker
from microslam.slam.grid.trail import Trail
from microslam.slam.maps import layers, pages

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Literal

    from microslam.settings import Settings
    from microslam.slam.grid.bending import Bend
    from microslam.slam.grid.search import Search

_BEAMS = 160
_REACH_CELLS = 2
_ROUNDS = 3
_SLACK = 1.3  # in standard deviations of odometry, which tracking has already improved on
_SLIP_M = 0.05  # what each slip adds to the error of the way

# Searching is paid for in matched beams. 100 ms bring so many, and a long step more.
_BUDGET = 330
_BUDGET_PER_KEY = 900
_SAVINGS = 350
_LONGEST_MS = 220

_GOOD = 0.8  # of the usual fit; a worse scan is drawn only when the next one is overdue
_OVERDUE_KEYS = 2
_DOUBT = 0.45  # of the usual fit; a worse scan is doubtful if it also contradicts the map
_CONFLICT = 0.2
_COLLAPSE = 0.15  # of the usual fit
_FEWEST_POINTS = 20
DOUBTFUL_SCANS = 3  # The user is told after so many in a row,
_LOST_SCANS = 10  # and after so many the robot is lost.

_CROWDED = 0.8  # of the pool, for one map
_MAP_BYTES_PER_PLACE = 700
_MOST_PLACES = 180
_WORTH_BENDING_M = 0.08
_CLOSED = (0.001, 0.001, 0.0, 0.0001, 0.0, 0.0)  # the covariance of two layers that fit
_SHARED_POINTS = 10


class GridFilter(GridBase):
    """`anchor` is the robot's place, and that place's pose in the frame of `pose`."""

    bending: "Bend | None"

    name: "Literal['grid']" = "grid"

    def __init__(self, settings: "Settings") -> None:
        count = min(_MOST_PLACES, 8 + settings["board"]["map_bytes"] // _MAP_BYTES_PER_PLACE)
        self.places = Places(count)
        super().__init__(settings, count * PLACE_BYTES)

    def reset(self) -> None:
        if self.bending:
            self.bending.abandon()
        self.bending, self.bends = None, 0
        super().reset()
        self.matcher.turns = self._slam["seed"] % 720  # which beams it takes first
        self.places.clear(ORIGIN)
        self.rivals = Rivals(self.particles, self.maps)
        self.tracker = Tracker(self)
        self.anchor = (self.places.here, ORIGIN)
        self._loops = Loops(self)
        self._search: Search | None = None
        self._doubts = 0
        self._unsorted = self._drawing = False
        self._slip_m = 0.0

    def set_cell(self, cell_mm: int) -> None:
        super().set_cell(cell_mm)
        self.places.scale(cell_mm / 1000)

    @property
    def root(self) -> int:
        return self.maps.roots[self.rivals.leader.slot]

    def resume(self, trail: Trail, last_pose: Pose) -> None:
        """Carry on in the map that `maps` has been given."""
        self.trail, self.frozen = trail, self._slam["mode"] == "localise"
        self.pose = last_pose
        self.places.clear(last_pose)
        self._get_lost()
        if not self.lost:
            raise MemoryError("too little memory is free to search the saved map")

    def look_near(self, x_m: float, y_m: float) -> None:
        """Find the robot anew, round a spot where its owner says that it is."""
        if not (self._search or self.bending) and self.root:
            self._get_lost()
        if self._search:
            self._search.narrow(x_m, y_m)

    def collapse(self, pose: Pose) -> None:
        leader, maps = self.rivals.leader, self.maps
        self.rivals.keep_only(leader)
        root = maps.hold(self.root)
        maps.share(0)
        maps.roots[0], leader.slot = root, 0
        self.pose = leader.pose = pose

    def track(self, motion: Pose, scan: Scan) -> bool:
        """Follow the robot through one scan. True when the scan deserves an `update`."""
        self._pay(self.keys(self.rivals.leader.moved if motion == ORIGIN else motion), scan)
        self._scan, self._drawing = scan, False
        self.retrace()
        if self._search:
            return self._look(self._search, motion)
        before = self.rivals.leader
        self.tracker.expect(motion)
        answer = contest.hold(self)
        self.pose, self.fit = answer.pose, answer.fit
        self.trusted = not self._in_doubt(answer)
        if self.trusted:
            self._accept(answer)
        bent = self.bending is not None and self.bending.ready
        return self._drawing or bent or self.rivals.leader is not before

    def update(self, yield_cpu: "Callable[[], None]") -> None:
        """Draw the scan that was last tracked, look for a loop, and resample."""
        if self.bending and self.bending.ready:
            self._finish_bend(self.bending)
        if self._drawing and not self.frozen:
            keys = self.keys(self._since_key())
            self._draw(self._refine(yield_cpu), yield_cpu)
            if not self.bending:
                self._sort(yield_cpu)
                self._close(self._loops.look(keys, yield_cpu), yield_cpu)
        self.best = self.rivals.renew(None if self.lost else self._resampler)
        self.pose = self.rivals.leader.pose
        if self._drawing:
            self._key_pose, self._drawing = self.pose, False

    def hurry(self, yield_cpu: "Callable[[], None]") -> None:
        """Do the rest of the bending at once, so that the next update ends it."""
        while self.bending and not self.bending.ready:
            self.bending.work(_BUDGET // 8)
            yield_cpu()
        self.trusted = False  # That update has no scan of its own.

    def retrace(self) -> None:
        """Put the last scan in the point cloud."""
        self.cloud.trace(self._scan, self.cell_mm)

    def claim(self, root: int, place: int) -> None:
        """Give a place the tiles that were just drawn in, where no other has a better right."""
        maps, places = self.maps, self.places
        layers.claim(
            maps.pool, maps.references, self.matcher.found, places.spots, places.familiar,
            root, self.cloud.count, place,
        )  # fmt: skip

    def _pay(self, keys: float, scan: Scan) -> None:
        """Give the matcher this scan's budget, or spend it on the loop that is being closed."""
        matcher = self.matcher
        income = _BUDGET * max(70, min(_LONGEST_MS, scan.period_ms)) // 100
        if self._doubts >= DOUBTFUL_SCANS and not self.lost:
            income //= 3  # Beams that find nothing take far longer, and all has been tried.
        income += int(_BUDGET_PER_KEY * min(4.0, max(0.0, keys - 0.5)))
        matcher.budget = max(-_SAVINGS, min(_SAVINGS, matcher.budget)) + income
        if self.bending:
            spare = max(0, min(matcher.budget, _BUDGET)) // 4
            self.bending.work(income * keys * 4 if keys > 1 else spare)
            matcher.budget -= 2 * spare  # A slice runs over, and makes much garbage.

    def _in_doubt(self, answer: Answer) -> bool:
        """Whether the scan fits far worse than new ground could explain."""
        if self.cloud.count < _FEWEST_POINTS or not self.root:
            return False
        doubtful = answer.fit < _DOUBT * self.tracker.usual_fit
        if doubtful and not (self.frozen or self._is_sudden(answer)):
            self.tracker.test(self.rivals.leader, answer)
            doubtful = answer.conflict > _CONFLICT
        self._doubts = self._doubts + 1 if doubtful else 0
        if self._doubts == DOUBTFUL_SCANS:
            self.diagnostics.say("doubtful")
        if self._doubts >= _LOST_SCANS and not self.bending:
            self._get_lost()
        return doubtful

    def _is_sudden(self, answer: Answer) -> bool:
        """Whether next to nothing fits, a short step after all did."""
        near_key = self.keys(self._since_key()) < _OVERDUE_KEYS
        short = self.keys(answer.moved) < 1 and (near_key or self._doubts > 0)
        return short and answer.fit < _COLLAPSE * self.tracker.usual_fit

    def _accept(self, answer: Answer) -> None:
        tracker = self.tracker
        due_keys = 1 if answer.fit >= _GOOD * tracker.usual_fit else _OVERDUE_KEYS
        due = self.keys(self._since_key()) > due_keys or not self.root
        self._drawing = due and self.cloud.count > 0
        tracker.learn(self.rivals.leader)
        self.diagnostics.watch_scan(self.cloud.count, answer, tracker.stories.guess)
        if answer.cost > ORDINARY:
            self._slip_m += _SLIP_M

    def _get_lost(self) -> None:
        """It may be anywhere, so all the map comes near."""
        try:
            self._search = borrow("slam.grid.search").Search(self)
        except MemoryError:  # The next doubtful scan tries again.
            return
        self.collapse(self.pose)
        self.places.familiar[:] = b"\x01" * self.places.capacity
        self._unsorted = True
        self._sort(lambda: None)
        self.lost, self.trusted = True, False
        self.matcher.budget = -_SAVINGS
        self.diagnostics.say("lost")

    def _look(self, search: "Search", motion: Pose) -> bool:
        sure, leader = search.step(motion), self.rivals.leader
        self.pose, self.fit = leader.pose, leader.fit
        if sure:
            self.collapse(self.pose)
            self._search, self.lost, self._doubts, self._unsorted = None, False, 0, True
            self.tracker.usual_fit, leader.lead, self._key_pose = self.fit, ORIGIN, self.pose
            self.places.enter(self.places.nearest(self.pose, -1)[0])
            self._anchor()
            self.diagnostics.say("found")
        return sure or search.has_news()

    def _refine(self, yield_cpu: "Callable[[], None]") -> "covariance.Covariance":
        """Fit the whole scan to each rival's map. Returns the covariance of the leader's step."""
        rivals, matcher, drift = self.rivals, self.matcher, self.tracker.stories.drift
        motion = self._since_key()
        sigma = drift.uncertainty(motion)
        count = len(rivals.mapped())
        if count > 1 and self.maps.free_blocks() < RESERVE_BLOCKS + count * ROOM_BLOCKS // 2:
            self.collapse(self.pose)
            self.diagnostics.say("pool_full")
        self.cloud.orient()
        matcher.trust(sigma[0] * _SLACK, sigma[1] * _SLACK)
        for rival in rivals.leader_last():
            matcher.select(_BEAMS if rival is rivals.leader or matcher.budget > 0 else _BEAMS // 4)
            root = self.maps.roots[rival.slot]
            rival.pose = matcher.match(root, rival.pose, _REACH_CELLS, _ROUNDS)
            yield_cpu()
        matcher.adapt()
        self.pose, slip_m, self._slip_m = rivals.leader.pose, self._slip_m, 0.0
        # Where no wall can tell, even good wheels may have slipped.
        return covariance.of_step(matcher.hold(), uncertainty(motion), self.pose[2], slip_m)

    def _draw(self, step: "covariance.Covariance", yield_cpu: "Callable[[], None]") -> None:
        maps, places, updater = self.maps, self.places, self.updater
        arrived = False
        if not self.bending:
            arrived = places.visit(self.pose, step)
            self.trail.add(self.pose, self.cloud)
        elif maps.free_blocks() < RESERVE_BLOCKS + ROOM_BLOCKS:
            return
        self.cloud.thin()
        updater.next_scan()
        maps.sign(places.here)
        if self.bending:
            self.bending.draw(self.pose)
        for rival in self.rivals.leader_last():
            ghosts = updater.find_ghosts(maps.roots[rival.slot], rival.pose)
            refused = updater.insert(rival.slot, rival.pose)
            maps.note_peak()
            yield_cpu()
        self.matcher.budget -= self.cloud.count * len(self.rivals.mapped())
        self.diagnostics.watch_ghosts(ghosts)
        if refused:
            self.diagnostics.say("map_full")
        if arrived:
            self._keep_in_touch()
            self._anchor()
            self._unsorted = True
        self.claim(self.root, places.here)

    def _keep_in_touch(self) -> None:
        """A place whose walls the robot has never let out of sight stays familiar, by a link."""
        maps, places = self.maps, self.places
        stranger = layers.vote(
            maps.pool, maps.references, self.matcher.found, places.familiar,
            self.root, self.cloud.count, _SHARED_POINTS,
        )  # fmt: skip
        if stranger and places.has_room(spare=True):
            places.link(stranger, places.here, _CLOSED)
            places.enter(places.here)

    def _sort(self, yield_cpu: "Callable[[], None]") -> None:
        """Tiles change layer only while there is one map, or each would be copied."""
        maps = self.maps
        if self._unsorted and len(self.rivals.mapped()) == 1:
            root, page, self._unsorted = maps.own(self.rivals.leader.slot), 0, False
            while root and page != pages.END:
                page = layers.sort(maps.pool, maps.references, self.places.familiar, root, page, 24)
                yield_cpu()

    def _close(self, winner: "Rival | None", yield_cpu: "Callable[[], None]") -> None:
        """Close the loop that has won, if any has. Otherwise see that the map has room."""
        if winner and self._link(winner):
            return
        if self._make_room(_CROWDED, yield_cpu):
            self._unsorted = True
        elif self.rivals.leader not in self.rivals.alive:  # The shift had the only particle.
            self.collapse(self.pose)

    def _link(self, winner: Rival) -> bool:
        """False if there is no memory for it now. The shift then lives on, and wins again."""
        if apart(winner.pose, self.pose) > _WORTH_BENDING_M:
            if self.maps.free_blocks() < ROOM_BLOCKS:
                return False
            try:
                self.bending = borrow("slam.grid.bending", "slam.grid.relaxing").Bend(
                    self, winner.shift
                )
            except MemoryError:
                return False
            self.matcher.budget = -_SAVINGS  # Loading the code took that long.
            self.diagnostics.say("loop %.2f" % apart(winner.pose[:2] + self.pose[2:], self.pose))
        self.collapse(self.pose)
        self.places.link(winner.owner, self.places.here, _CLOSED)
        if not self.bending:
            self.places.enter(self.places.here)
            self._unsorted = True
        return True

    def _finish_bend(self, bend: "Bend") -> None:
        move = bend.finish()
        self.bending, self.bends = None, self.bends + 1
        self._key_pose = compose(move, self._key_pose)
        self.pose = self.rivals.leader.pose = compose(move, self.pose)
        self._anchor()

    def _anchor(self) -> None:
        self.anchor = self.places.here, self.places.pose(self.places.here)
