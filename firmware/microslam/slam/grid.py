"""Grid FastSLAM: a map per particle, and a scan-matched proposal."""

from ulab import numpy as np

from microslam.geometry import ORIGIN, Pose, between
from microslam.sensing.scan import Scan
from microslam.sine import SINE
from microslam.slam import walls
from microslam.slam.matcher import Matcher
from microslam.slam.outline import Outline
from microslam.slam.particles import Particles
from microslam.slam.resampling import resampler
from microslam.slam.tiles import Maps
from microslam.slam.drift import uncertainty
from microslam.slam.tracker import Tracker

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

KEY_CELLS = 4
KEY_RAD = 0.3
BEAMS = 72
NOISE = 0.2
TEMPER = 0.3
RESERVE_BLOCKS = 120
REACH = 3
ROUNDS = 2
JITTER = 0.0
PRIOR = 1.0
DRAW_REACH = 1


class GridFilter:
    def __init__(self, settings: "dict[str, Any]") -> None:
        slam = settings["slam"]
        self.maps = Maps(slam["particles"], settings["board"]["map_bytes"])
        self.particles = Particles(slam["particles"], slam["seed"])
        self.cell_mm = slam["cell_mm"]
        self._resampler = resampler(slam["resampler"])
        self._outline = Outline()
        self._matcher = Matcher(self.maps, self._outline)
        self._matcher.scale(self.cell_mm)
        self.tracker = Tracker(self._matcher)
        self._key_pose = ORIGIN
        self._best = 0
        self._updates = 0
        self.lost = False
        self.retired = 0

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

    def track(self, motion: Pose, scan: Scan) -> bool:
        """Follow the robot through one scan. True when the scan deserves an `update`."""
        self._outline.trace(scan, self.cell_mm)
        self.tracker.follow(self.maps.roots[self._best], motion)
        forward, left, turn = between(self._key_pose, self.pose)
        key_m = KEY_CELLS * self.cell_mm / 1000
        moved = forward * forward + left * left > key_m * key_m or abs(turn) > KEY_RAD
        return self._outline.count > 0 and (moved or self._updates < 1)

    def update(self, breathe: "Callable[[], None]") -> None:
        """Advance every particle by the scan that was last tracked."""
        particles = self.particles
        motion = between(self._key_pose, self.pose)
        sigma = uncertainty(motion)
        k = NOISE if self._updates else 0
        particles.sample(motion, (sigma[0] * k, sigma[1] * k, sigma[2] * k))
        self._matcher.trust((sigma[0] * PRIOR, sigma[1] * PRIOR, sigma[2] * PRIOR))
        particles.reweigh(self._refine(breathe))
        if JITTER:
            particles.sample(ORIGIN, (sigma[0] * JITTER, sigma[1] * JITTER, sigma[2] * JITTER))
        self._draw(breathe)
        if particles.degenerate():
            self.maps.inherit(particles.resample(self._resampler))
        self._best = particles.best()
        self._key_pose = self.tracker.pose = particles.pose(self._best)
        self._updates += 1

    def _refine(self, breathe: "Callable[[], None]") -> np.ndarray:
        particles, matcher = self.particles, self._matcher
        matcher.select(BEAMS)
        scores = np.zeros(particles.count)
        for i in range(particles.count):
            particles.place(i, matcher.match(self.maps.roots[i], particles.pose(i), REACH, ROUNDS))
            scores[i] = matcher.score()
            breathe()
        return scores * TEMPER

    def _draw(self, breathe: "Callable[[], None]") -> None:
        particles, maps, matcher, outline = self.particles, self.maps, self._matcher, self._outline
        order = [int(i) for i in np.argsort(-particles.weights, axis=0)]
        alive = len(order)
        done = 0
        while done < alive:
            if maps.free_blocks() < RESERVE_BLOCKS and alive > max(done, 1):
                alive -= 1
                maps.assign(order[alive], 0)
                continue
            i = order[done]
            root = maps.own(i)
            if root:
                matcher.place(particles.pose(i))
                found, points, count = matcher.found, outline.points, outline.count
                walls.locate(
                    maps.pool, points, found, SINE, matcher.state, root, 0, 1, count, DRAW_REACH, 1
                )
                walls.draw(maps.pool, found, points, maps.references, root, count)
            maps.note_peak()
            breathe()
            done += 1
        if alive < len(order):
            self.retired += 1
            parents = list(range(len(order)))
            weights = particles.weights
            for rank in range(alive, len(order)):
                parent = parents[order[rank]] = order[(rank - alive) % alive]
                weights[parent] = weights[order[rank]] = weights[parent] / 2
            particles.inherit(parents, weights)
            maps.inherit(parents)
