"""Grid FastSLAM with several candidates (Yasuda, Oya and Hoshi, 2023).

The P best particles each draw the scan into a copy of one settled map. At the next update every
particle is weighed against every copy, and the copy behind the best weight is settled.
"""

import micropython
from micropython import const
from ulab import numpy as np

from microslam.buffers import BIAS, longs, ptr16, ptr32, words
from microslam.geometry import Pose, between
from microslam.sensing.scan import Scan
from microslam.sine import SINE
from microslam.slam.grid.calibration import uncertainty
from microslam.slam.grid.own_maps import OwnMaps
from microslam.slam.grid.tracker import Tracker
from microslam.slam.maps.layout import FOUND_WORDS
from microslam.slam.maps.walls import locate

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Literal

    from microslam.settings import Settings

_BEAMS = 48
_SCATTER = 0.2  # of odometry's standard deviation, which tracking has already improved on
_SHARPNESS = 5.0  # Correlations differ by a few percent, too little to resample by as they are.
_BUDGET = 400  # beams to match, for each scan
_CROWDED = 0.6  # of the pool, for one map
_UNKNOWN = const(128)  # Q8; the value of cells with no wall near, as of unexplored ones


class CandidateFilter(OwnMaps):
    name: "Literal['candidates']" = "candidates"

    def __init__(self, settings: "Settings") -> None:
        count = settings["slam"]["particles"]
        self._poses, self._sums = longs(3 * count), words(3 * count)
        super().__init__(settings)

    def reset(self) -> None:
        super().reset()
        self._candidates = [0]  # particles of the last update, whose maps hold its scan
        self._tracker = Tracker(self.updater)

    def track(self, motion: Pose, scan: Scan) -> bool:
        """The live pose takes the best match at once; the candidates do the deferring."""
        self.cloud.trace(scan, self.cell_mm)
        self.matcher.budget = _BUDGET
        tracker = self._tracker
        tracker.match(self.root, self.pose, motion)
        self.pose, self.fit = tracker.accept(scan.period_ms), tracker.fit
        self.diagnostics.watch_scan(self.cloud.count, tracker)
        moved = self.keys(self._since_key()) > 1
        return self.cloud.count > 0 and (moved or not self.root)

    def update(self, yield_cpu: "Callable[[], None]") -> None:
        motion = self._since_key()
        sigma_m, sigma_rad = uncertainty(motion) if self.root else (0.0, 0.0)
        self.step(motion, (sigma_m * _SCATTER, sigma_m * _SCATTER, sigma_rad * _SCATTER), yield_cpu)

    def step(self, motion: Pose, sigma: Pose, yield_cpu: "Callable[[], None]") -> None:
        """The paper's five steps, for the scan in `cloud`."""
        particles, maps = self.particles, self.maps
        # 5. Resample, left until now so that the candidates kept their places.
        if particles.degenerate():
            particles.resample(self._resampler)
        # 1. Move.
        particles.sample(motion, sigma)
        # 3. Weigh every particle against every candidate, and settle the last step.
        correlations, settled = self._correlate(yield_cpu)
        particles.reweigh(correlations * _SHARPNESS)
        particles.parents = [settled] * particles.count
        maps.share(maps.roots[settled])
        # 4 and 2. Keep the best as candidates, each with the scan drawn in.
        ranking = np.argsort(-particles.weights, axis=0).tolist()
        self._candidates = ranking[: self._slam["candidates"]]
        if self._slam["average"]:
            self._average()
        self.cloud.thin()
        self.updater.next_scan()
        ghosts = self.updater.find_ghosts(maps.roots[ranking[0]], particles.pose(ranking[0]))
        self.diagnostics.watch_ghosts(ghosts)
        for index in self._candidates:
            if self.updater.insert(index, particles.pose(index)) and index == ranking[0]:
                self.diagnostics.say("map_full")
            maps.note_peak()
            yield_cpu()
        self._follow(ranking[0])
        self.trail.add(self.pose, self.cloud)
        if self._make_room(_CROWDED, yield_cpu):
            self._candidates = [0]

    def _correlate(self, yield_cpu: "Callable[[], None]") -> "tuple[np.ndarray, int]":
        """Each particle's highest correlation (equations 3 and 4), and the best one's candidate."""
        particles, matcher, poses = self.particles, self.matcher, self._poses
        self.cloud.orient()
        for index, pose in enumerate(particles.poses()):
            matcher.place(pose)
            for axis in range(3):
                poses[3 * index + axis] = matcher.state[axis]
        step = self.cloud.count // _BEAMS + 1
        beams = self.cloud.count // step
        highest, settled = np.zeros(particles.count) - 1, (-2.0, 0)
        for candidate in self._candidates:
            _overlap(
                self.maps.pool, self.cloud.points, matcher.found, SINE, matcher.state,
                poses, self._sums, self.maps.roots[candidate], particles.count, step, beams,
            )  # fmt: skip
            correlations = _correlations(self._sums, beams or 1)
            highest = np.maximum(highest, correlations)
            best = float(np.max(correlations))
            settled = (best, candidate) if best > settled[0] else settled
            yield_cpu()
        return highest, settled[1]

    def _average(self) -> None:
        """Move the first candidate to the weighted mean of them all."""
        particles, first = self.particles, self._candidates[0]
        x, y, heading = base = particles.pose(first)
        total = sum(float(particles.weights[index]) for index in self._candidates)
        for index in self._candidates:
            share, pose = float(particles.weights[index]) / total, particles.pose(index)
            x += share * (pose[0] - base[0])
            y += share * (pose[1] - base[1])
            heading += share * between(base, pose)[2]
        particles.place(first, (x, y, heading))


def _correlations(sums: ptr16, beams: int) -> np.ndarray:
    """Over three cells a beam, where the scan's own grid is 0, 1, 0. Elsewhere no pose matters."""
    rows = np.array(np.frombuffer(sums, dtype=np.uint16)).reshape((3, len(sums) // 3))
    rows = rows / (3 * 256 * beams)
    mean = (rows[0] + 1 / 3) / 2
    shared = mean * mean - mean * (rows[0] + 1 / 3)
    of_map, of_scan = rows[1] + mean * (mean - rows[0] * 2), mean * (mean - 2 / 3) + 1 / 3
    correlations: np.ndarray = (rows[2] + shared) / np.sqrt(of_map * of_scan)
    return correlations


@micropython.viper
def _overlap(
    pool: ptr16,
    points: ptr16,
    found: ptr16,
    sine: ptr16,
    state: ptr32,
    poses: ptr32,
    sums: ptr16,
    root: int,
    count: int,
    step: int,
    beams: int,
) -> int:
    """For each pose, the Q8 sums of the map's values, their squares, and those under the points.

    A wall is shared between the two cells on either side of it, by how near it lies.
    """
    for index in range(count):
        for axis in range(3):
            state[axis] = poses[3 * index + axis]
        locate(pool, points, found, sine, state, root, 0, step, beams, 2, 1)
        total = 0
        squares = 0
        under = 0
        for beam in range(beams):
            gap = found[beam * FOUND_WORDS] - BIAS
            gap = gap if gap > 0 else -gap
            if gap < 512:
                middle = 256 - gap if gap < 256 else 0
                side = gap if gap < 256 else 512 - gap
                total += middle + side
                squares += (middle * middle + side * side) >> 8
                under += middle
            else:
                total += 3 * _UNKNOWN
                squares += (3 * _UNKNOWN * _UNKNOWN) >> 8
                under += _UNKNOWN
        sums[index] = total
        sums[count + index] = squares
        sums[2 * count + index] = under
    return 0
