from math import cos, radians, sin, sqrt

from ulab import numpy as np

from microslam.geometry import ORIGIN, TAU, between, compose
from microslam.sensing import gather
from microslam.sensing.gather import Gathering
from microslam.slam.grid import GridFilter
from microslam.slam.outline import CAPACITY
from microslam.slam.sparse.compass import Compass
from microslam.slam.sparse.lines import Spots

KEY_M = 0.6
KEY_RAD = 1.0
POS = 0.04
NOISE = 0.5
PRIOR = 1.0
HPRIOR = 1.0
TEMPER = 0.15
REACH = 5
ROUNDS = 3
PULL = 1.0
FEED = 0.0
LOOSE = 3
LTRUST = 8
TRUST = 0.0003
MATCH = 1


class SparseFilter(GridFilter):
    def __init__(self, settings):
        super().__init__(settings)
        self._cone_rad = radians(settings["ranger"]["cone_deg"])
        self._gathering = Gathering()
        self._compass = Compass()

    def track(self, motion, scan):
        g = self._gathering
        g.add(self._compass.correct(motion), scan)
        self.tracker.pose = compose(self._key_pose, g.motion)
        x, y, turn = g.motion
        return x * x + y * y > KEY_M**2 or abs(turn) > KEY_RAD or g.count == gather.CAPACITY or g.travel_m > 2 * KEY_M

    def update(self, breathe):
        g, particles, compass, matcher = self._gathering, self.particles, self._compass, self._matcher
        self._outline.count = 0
        lines = []
        if g.count:
            spots = Spots(g, self._cone_rad)
            spots.find_lines(breathe)
            lines = spots.lines
            self._trace(spots)
        self.lines = lines
        extra = compass.advance(g, lines)
        x, y, turn = g.motion
        s = POS * sqrt(g.travel_m + 0.1 * g.swing_rad) + 0.002
        particles.sample((x - y * extra / 2, y + x * extra / 2, turn + extra), (s * NOISE, s * NOISE, compass.sigma * NOISE))
        off = float(compass.state[0]) - particles.heading_rad
        off -= np.floor(off / TAU + 0.5) * TAU
        particles.heading_rad += off * (compass.grip * PULL)
        matcher.trust((s * PRIOR, s * PRIOR, compass.sigma * HPRIOR))
        matcher.select(96)
        scores = np.zeros(particles.count)
        for i in range(particles.count):
            pose = matcher.match(self.maps.roots[i], particles.pose(i), REACH, ROUNDS)
            if MATCH:
                particles.place(i, pose)
            scores[i] = matcher.score()
        particles.reweigh(scores * TEMPER)
        self._draw(breathe)
        if particles.degenerate():
            self.maps.inherit(particles.resample(self._resampler))
        self._best = particles.best()
        self._key_pose = self.tracker.pose = particles.pose(self._best)
        compass.state[0] += FEED * ((self._key_pose[2] - compass.state[0] + TAU / 2) % TAU - TAU / 2)
        g.clear()

    def _trace(self, spots):
        cell_m = self.cell_mm / 1000
        for line in spots.lines:
            c, s = cos(line.normal_rad), sin(line.normal_rad)
            n = int((line.last_m - line.first_m) / (0.75 * cell_m)) + 1
            trust = max(1, min(16, round(line.weight * TRUST * 16 / n)))
            for i in range(n + 1):
                a = line.first_m + (line.last_m - line.first_m) * i / n
                self._put(line.x_m - s * a, line.y_m + c * a, line.normal_rad, trust)
        for i in range(len(spots.loose)):
            if spots.loose[i] and spots.readings[i] >= LOOSE:
                self._put(float(spots.x_m[i]), float(spots.y_m[i]), float(np.arctan2(spots.back_y[i], spots.back_x[i])), LTRUST)

    def _put(self, x, y, normal, trust):
        o = self._outline
        if o.count == CAPACITY:
            return
        x, y, normal = between(self._gathering.motion, (x, y, normal))
        k = 128000 / self.cell_mm
        x, y, nx, ny = round(x * k), round(y * k), round(cos(normal) * 128), round(sin(normal) * 128)
        for j, v in enumerate((x, y, nx, ny, (x * ny - y * nx + 2048) >> 12, trust - 32768)):
            o.points[o.count * 6 + j] = v + 32768
        o.count += 1
