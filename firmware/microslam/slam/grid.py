"""Grid FastSLAM: a map per particle, and a scan-matched proposal."""

from ulab import numpy as np

from microslam.geometry import ORIGIN, Pose, between, compose
from microslam.sensing.scan import Scan
from microslam.slam.coarsen import coarsen
from microslam.slam.drift import uncertainty
from microslam.slam.matcher import Matcher
from microslam.slam.outline import MAX_REACH_CELLS, Outline
from microslam.slam.pages import count_blocks
from microslam.slam.painter import Painter
from microslam.slam.particles import Particles
from microslam.slam.resampling import resampler
from microslam.slam.tiles import Maps, read_cell
from microslam.slam.tracker import Tracker
from microslam.slam.troubles import Troubles
from microslam.slam.walls import SIDE_CELLS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

# An update is due after this much motion.
_KEY_M, _KEY_CELLS = 0.1, 3  # the two together
_LONGEST_KEY_M = 0.4
_KEY_RAD = 0.3

_BEAMS = 60
_REACH_CELLS = 3
_ROUNDS = 2
# In standard deviations of odometry, which tracking has already improved on:
_SCATTER = 0.2  # of the particles' starts
_SLACK = 1.3  # of the prior in their matches
_JITTER = 0.02  # of the heading afterwards, so that copies of a particle part ways
_TEMPER = 0.3  # Beams are far from independent.

_RESERVE_BLOCKS = 120  # about what one scan can add to one map
# The share of the pool that one map may take; less if its cells are fine and the pool is full.
_CROWDED, _CROWDED_IF_FINE, _FINE_MM = 0.6, 0.25, 75
_COARSEST_MM = 400


class GridFilter:
    def __init__(self, settings: "dict[str, Any]") -> None:
        self._slam = slam = settings["slam"]
        self.maps = Maps(slam["particles"], settings["board"]["map_bytes"])
        self._resampler = resampler(slam["resampler"])
        self.outline = Outline()
        self.matcher = Matcher(self.maps, self.outline)
        self._painter = Painter(self.maps, self.outline, self.matcher)
        self.reset()

    def reset(self) -> None:
        """Forget the map, and call this place the origin."""
        self.maps.share(0)
        self.particles = Particles(self._slam["particles"], self._slam["seed"])
        self.tracker = Tracker(self.matcher)
        self.troubles = Troubles()
        self.lost = self._stuck = False
        self._key_pose = ORIGIN
        self._best = 0
        self.set_cell(self._slam["cell_mm"])

    def set_cell(self, cell_mm: int) -> None:
        self.cell_mm = cell_mm
        self.matcher.scale(cell_mm)

    @property
    def pose(self) -> Pose:
        return self.tracker.pose

    @property
    def fit(self) -> float:
        return self.tracker.fit

    @property
    def root(self) -> int:
        """The best particle's map."""
        return self.maps.roots[self._best]

    def map_bytes(self) -> int:
        return self.maps.used_bytes()

    def take_notices(self) -> "list[str]":
        return self.troubles.take()

    def is_wall(self, x_m: float, y_m: float) -> bool:
        if not abs(x_m) + abs(y_m) < 4000:
            return False
        x, y = (int(at_m * 1000 / self.cell_mm + SIDE_CELLS // 2) for at_m in (x_m, y_m))
        near = (-1, 0, 1)
        return any(read_cell(self.maps.pool, self.root, x + i, y + j) for i in near for j in near)

    def track(self, motion: Pose, scan: Scan) -> bool:
        """Follow the robot through one scan. True when the scan deserves an `update`."""
        self.outline.trace(scan, self.cell_mm)
        self.tracker.follow(self.root, motion)
        self.troubles.watch_scan(self.outline.count, self.tracker)
        forward, left, turn = between(self._key_pose, self.tracker.pose)
        key_m = min(_KEY_M + _KEY_CELLS * self.cell_mm / 1000, _LONGEST_KEY_M)
        moved = forward * forward + left * left > key_m * key_m or abs(turn) > _KEY_RAD
        return self.outline.count > 0 and (moved or not self.root)

    def update(self, breathe: "Callable[[], None]") -> None:
        """Advance every particle by the scan that was last tracked."""
        self.outline.orient()
        self.particles.reweigh(self._propose(between(self._key_pose, self.pose), breathe))
        self._conclude(breathe)

    def collapse(self, pose: Pose) -> None:
        """Put every particle at `pose`, in the best particle's map."""
        particles = self.particles
        particles.inherit([self._best] * particles.count, np.ones(particles.count))
        self.maps.share(self.root)
        particles.place_all([pose] * particles.count)
        self._follow(0)

    def _follow(self, index: int) -> None:
        self._best = index
        self._key_pose = self.tracker.pose = self.particles.pose(index)

    def _propose(self, motion: Pose, breathe: "Callable[[], None]") -> np.ndarray:
        """Move each particle, and match it to its own map. Returns the log-likelihoods."""
        particles, matcher = self.particles, self.matcher
        sigma_m, sigma_rad = uncertainty(motion) if self.root else (0.0, 0.0)
        particles.sample(motion, (sigma_m * _SCATTER, sigma_m * _SCATTER, sigma_rad * _SCATTER))
        matcher.trust(sigma_m * _SLACK, sigma_rad * _SLACK)
        scores = self._refine(_BEAMS, _REACH_CELLS, _ROUNDS, breathe)
        particles.heading_rad += particles.normal() * (sigma_rad * _JITTER)
        return scores * _TEMPER

    def _refine(
        self, beams: int, reach: int, rounds: int, breathe: "Callable[[], None]"
    ) -> np.ndarray:
        particles, matcher = self.particles, self.matcher
        matcher.select(beams)
        poses, scores = particles.poses(), []
        for index, root in enumerate(self.maps.roots):
            poses[index] = matcher.match(root, poses[index], reach, rounds)
            scores.append(matcher.score())
            breathe()
        particles.place_all(poses)
        return np.array(scores)

    def _conclude(self, breathe: "Callable[[], None]") -> None:
        """Map, resample, and follow the best."""
        self._paint(breathe)
        if self.particles.degenerate():
            self.maps.inherit(self.particles.resample(self._resampler))
        self._follow(self.particles.best())
        self._make_room(breathe)

    def _paint(self, breathe: "Callable[[], None]") -> None:
        """Write the scan into each map, heaviest first. If the pool runs out, the lightest go."""
        particles, maps, painter = self.particles, self.maps, self._painter
        order = np.argsort(-particles.weights, axis=0).tolist()
        self.outline.thin()
        self._find_ghosts(order[0])
        poses, done, alive = particles.poses(), 0, len(order)
        while done < alive:
            if maps.free_blocks() < _RESERVE_BLOCKS and alive > max(done, 1):
                alive -= 1
                maps.assign(order[alive], 0)
                continue
            if painter.paint(order[done], poses[order[done]]) and not done:
                self.troubles.say("map_full")
            maps.note_peak()
            breathe()
            done += 1
        if alive < len(order):
            maps.inherit(particles.retire(order, alive))
            if 3 * alive < len(order):
                self.troubles.say("pool_full")

    def _find_ghosts(self, index: int) -> None:
        pose, (x_mm, y_mm) = self.particles.pose(index), self.outline.sensor_mm
        sensor = compose(pose, (x_mm / 1000, y_mm / 1000, 0.0))
        self.troubles.watch_ghosts(self._painter.find_ghosts(self.maps.roots[index], pose, sensor))

    def _make_room(self, breathe: "Callable[[], None]") -> bool:
        """Double the cells when one map crowds the others out, or the robot nears the edge."""
        maps, (x_m, y_m, _) = self.maps, self.pose
        free = maps.free_blocks()
        pressed = self.cell_mm < _FINE_MM and free < 2 * _RESERVE_BLOCKS
        most = (_CROWDED_IF_FINE if pressed else _CROWDED) * maps.capacity
        crowded = free < maps.capacity - most and count_blocks(maps.pool, self.root) > most
        edge_m = (SIDE_CELLS // 2 - MAX_REACH_CELLS - 50) * self.cell_mm / 1000
        if not (crowded or max(abs(x_m), abs(y_m)) > edge_m) or 2 * self.cell_mm > _COARSEST_MM:
            return False
        if self._stuck:
            return False
        self.collapse(self.pose)
        self._stuck = not coarsen(maps, breathe)  # The map only grows, so it never will fit.
        if not self._stuck:
            self.set_cell(2 * self.cell_mm)
            self.troubles.say("coarsened %d" % self.cell_mm)
        return True
