"""The grid filter for sparse ranges: it matches walls found in readings gathered on the way."""

from math import atan2, cos, radians, sin, sqrt

from ulab import numpy as np

from microslam.geometry import TAU, Pose, between, compose
from microslam.sensing import gather
from microslam.sensing.gather import Gathering
from microslam.sensing.scan import Scan
from microslam.slam.grid.own_maps import OwnMaps
from microslam.slam.maps.layout import RESERVE_BLOCKS
from microslam.slam.sparse.compass import Compass
from microslam.slam.sparse.lines import Line, Spots
from microslam.slam.sparse.loops import Loops

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Literal

    from microslam.settings import Settings

# An update is due after this much motion.
_KEY_M = 1.1
_KEY_RAD = 1.2

_SHIFT_M = 0.035  # odometry's error over one metre
# In standard deviations of odometry:
_SCATTER = 0.08  # of the particles' starts
_SLACK, _TURN_SLACK = 1.2, 0.7  # of the prior in their matches

_BEAMS = 96
_REACH_CELLS = 4
_ROUNDS = 2
_TEMPER = 0.5
_ENOUGH_SPOTS = 17
_TRUST_M2 = 0.005  # A line's weight, times this, is shared out among its points as their trust.
_LOOSE_READINGS = 3  # before a spot that lies on no line is taken for a thing of its own
_LOOSE_TRUST = 8
_FACING = -0.97  # the cosine between the normals of a corridor's walls
# The share of the pool that one map may take; less if its cells are fine and the pool is full.
_CROWDED, _CROWDED_IF_FINE, _FINE_MM = 0.6, 0.25, 75


class SparseFilter(OwnMaps):
    """Every particle keeps a map and scatters a little: a few ranges cannot tell hypotheses apart.

    Between updates the pose follows odometry, corrected by what the compass has learnt.
    """

    name: "Literal['sparse']" = "sparse"

    def __init__(self, settings: "Settings") -> None:
        self._cone_rad = radians(settings["ranger"]["cone_deg"])
        self._gathering = Gathering()
        super().__init__(settings)

    def reset(self) -> None:
        super().reset()
        self._gathering.clear()
        self.compass = Compass()
        self._loops = Loops(self.matcher)

    def track(self, motion: Pose, scan: Scan) -> bool:
        gathering = self._gathering
        gathering.add(self.compass.correct(motion), scan)
        self.pose = compose(self._key_pose, gathering.motion)
        x_m, y_m, turn = gathering.motion
        moved = x_m * x_m + y_m * y_m > _KEY_M * _KEY_M or abs(turn) > _KEY_RAD
        return moved or gathering.count == gather.CAPACITY or gathering.travel_m > 2 * _KEY_M

    def update(self, yield_cpu: "Callable[[], None]") -> None:
        lines = self._find_walls(yield_cpu)
        self._move(self.compass.advance(self._gathering, lines))
        scores = self._refine(yield_cpu)
        self.fit = self.matcher.fit()
        self.particles.reweigh(scores * _TEMPER)
        self._close_loop(lines)
        self._conclude(yield_cpu)
        self._gathering.clear()

    def _close_loop(self, lines: "list[Line]") -> None:
        """Only between two facing walls: a single one could be any other that is parallel."""
        particles, gathering = self.particles, self._gathering
        self._loops.travel(gathering.travel_m, self.compass.by_gyro)
        normals = [line.normal_rad for line in sorted(lines, key=lambda line: line.variance)]
        if any(cos(other - normals[0]) < _FACING for other in normals):
            best = particles.best()
            pose = particles.pose(best)
            normal_rad = pose[2] + normals[0] - gathering.motion[2]
            x_m, y_m = self._loops.shift(
                self.maps.roots[best], pose, normal_rad, self.cell_mm / 1000
            )
            particles.x_m += x_m
            particles.y_m += y_m

    def _move(self, extra_rad: float) -> None:
        """Sample the gathered motion, and draw each heading towards the compass's."""
        gathering, particles, compass = self._gathering, self.particles, self.compass
        x_m, y_m, turn = gathering.motion
        sigma_m = _SHIFT_M * sqrt(gathering.travel_m + 0.1 * gathering.swing_rad) + 0.002
        particles.sample(
            (x_m - y_m * extra_rad / 2, y_m + x_m * extra_rad / 2, turn + extra_rad),
            (sigma_m * _SCATTER, sigma_m * _SCATTER, compass.sigma_rad * _SCATTER),
        )
        off = compass.heading_rad - particles.heading_rad
        particles.heading_rad += (off - np.floor(off / TAU + 0.5) * TAU) * compass.gain
        self.matcher.trust(sigma_m * _SLACK, compass.sigma_rad * _TURN_SLACK)

    def _find_walls(self, yield_cpu: "Callable[[], None]") -> "list[Line]":
        """Fill the cloud with points along each straight wall, and with the other sure spots."""
        self.cloud.clear(self.cell_mm)
        if not self._gathering.count:
            self.diagnostics.say("blind")
            return []
        spots = Spots(self._gathering, self._cone_rad)
        spots.find_lines(yield_cpu)
        # A range's error grows with it, so with many spots to choose from only the near are used.
        near_m = float(np.sort(spots.range_m, axis=0)[min(_ENOUGH_SPOTS, len(spots.loose)) - 1])
        for line in spots.lines:
            if line.range_m > near_m:
                continue
            c, s, length_m = cos(line.normal_rad), sin(line.normal_rad), line.last_m - line.first_m
            steps = int(length_m * 1300 / self.cell_mm) + 1
            trust = max(1, min(16, round(line.weight * _TRUST_M2 / steps)))
            for step in range(steps + 1):
                along_m = line.first_m + length_m * step / steps
                self._put(line.x_m - s * along_m, line.y_m + c * along_m, line.normal_rad, trust)
            yield_cpu()
        for at, readings in enumerate(
            (spots.readings * spots.loose * (spots.range_m <= near_m)).tolist()
        ):
            if readings >= _LOOSE_READINGS:
                back_rad = atan2(spots.back_y[at], spots.back_x[at])
                self._put(float(spots.x_m[at]), float(spots.y_m[at]), back_rad, _LOOSE_TRUST)
        return spots.lines

    def _put(self, x_m: float, y_m: float, normal_rad: float, trust: int) -> None:
        self.cloud.add(between(self._gathering.motion, (x_m, y_m, normal_rad)), trust)

    def _refine(self, yield_cpu: "Callable[[], None]") -> np.ndarray:
        """Match each particle to its own map. Returns their scores."""
        particles, matcher = self.particles, self.matcher
        matcher.select(_BEAMS)
        poses, scores = particles.poses(), []
        for index, root in enumerate(self.maps.roots):
            poses[index] = matcher.match(root, poses[index], _REACH_CELLS, _ROUNDS)
            scores.append(matcher.score())
            yield_cpu()
        particles.place_all(poses)
        return np.array(scores)

    def _conclude(self, yield_cpu: "Callable[[], None]") -> None:
        """Map, resample, and follow the best."""
        self._map(yield_cpu)
        if self.particles.degenerate():
            self.maps.inherit(self.particles.resample(self._resampler))
        self._follow(self.particles.best())
        self.trail.add(self.pose, self.cloud)
        pressed = self.cell_mm < _FINE_MM and self.maps.free_blocks() < 2 * RESERVE_BLOCKS
        self._make_room(_CROWDED_IF_FINE if pressed else _CROWDED, yield_cpu)

    def _map(self, yield_cpu: "Callable[[], None]") -> None:
        """Write the scan into each map, heaviest first. If the pool runs out, the lightest go."""
        particles, maps = self.particles, self.maps
        order = np.argsort(-particles.weights, axis=0).tolist()
        self.cloud.thin()
        poses, done, alive = particles.poses(), 0, len(order)
        while done < alive:
            if maps.free_blocks() < RESERVE_BLOCKS and alive > max(done, 1):
                alive -= 1
                maps.assign(order[alive], 0)
                continue
            if self.updater.insert(order[done], poses[order[done]]) and not done:
                self.diagnostics.say("map_full")
            maps.note_peak()
            yield_cpu()
            done += 1
        if alive < len(order):
            maps.inherit(particles.retire(order, alive))
            if 3 * alive < len(order):
                self.diagnostics.say("pool_full")
