"""The landmark filter: FastSLAM 2.0 on poles and corners, or on sightings given to it."""

from ulab import numpy as np

from microslam.geometry import ORIGIN, Pose, between, compose
from microslam.slam.landmarks.fastslam import FastSlam
from microslam.slam.landmarks.features import Features, sees_through
from microslam.slam.landmarks.table import Table
from microslam.slam.particles import Particles
from microslam.slam.resampling import resampler

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterable, Sequence
    from typing import Literal

    from microslam.sensing.scan import Scan
    from microslam.settings import Settings
    from microslam.slam.landmarks.kalman import Sighting

# Sightings from one place share their errors, so an update waits for this much motion.
UPDATE_M, UPDATE_RAD = 0.05, 0.1
MAX_SIGHTINGS = 6  # the nearest in an update; bounds its time
MIN_RANGE_M, MAX_RANGE_M = 0.05, 100.0

# Odometry's variance grows by these, for each metre driven and each radian turned.
SHIFT_PER_M, SHIFT_PER_RAD = 0.005, 0.0005
TURN_PER_M, TURN_PER_RAD = 0.01, 0.02
# A sighting's standard deviation: a fixed part, and a share of the range along and across it.
SIGHTING_M, ALONG, ACROSS = 0.04, 0.08, 0.02

_LANDMARK_RADIUS_M = 0.1


class LandmarkFilter:
    name: "Literal['landmarks']" = "landmarks"

    def __init__(self, settings: "Settings") -> None:
        self._slam = slam = settings["slam"]
        self._table = Table(slam["landmarks"], slam["particles"])
        self._resampler = resampler(slam["resampler"])
        self._features = Features()
        self.reset()

    def reset(self) -> None:
        self.particles = Particles(self._slam["particles"], self._slam["seed"])
        self._table.clear()
        self._fastslam = FastSlam(self.particles, self._table)
        self._sightings: list[Sighting] = []
        self._scan: Scan | None = None
        self._updates = 0
        self._start(ORIGIN)
        self.fit = 1.0  # the share of recent sightings that the map explained
        self.mode = 0  # It loads no saved map to be lost in.

    def track(self, motion: Pose, scan: "Scan") -> bool:
        """Follow the odometry to a scan. True when an update is due."""
        self._scan = scan
        return self._advance(motion) and self._take(self._features.extract(scan))

    def sight(self, motion: Pose, sightings: "Sequence[Sequence[float]]") -> bool:
        """As `track`, for rows of identity (negative if unknown), range_m and bearing_rad."""
        self._scan = None
        return self._advance(motion) and self._take(sightings)

    def update(self, yield_cpu: "Callable[[], None]") -> None:
        """Advance the particles by what was last seen."""
        particles, sightings = self.particles, self._sightings
        particles.parents = list(range(particles.count))
        # Resampling comes first, so that between updates the heaviest particle is the best.
        if particles.degenerate():
            self._fastslam.resample(self._resampler)
        explained = self._fastslam.step(self._motion, self._covariance, sightings, yield_cpu)
        self.fit += 0.1 * (explained / len(sightings) - self.fit)
        self._updates += 1
        self._start(particles.pose(particles.best()))
        if self._scan is not None:
            self._look_through(self._scan)

    def landmarks(self) -> np.ndarray:
        """The best particle's confirmed landmarks, as rows of identity, x, y, xx, xy and yy.

        One that no sighting named has the identity `features.POLE` or `features.CORNER`.
        """
        table, best = self._table, self.particles.best()
        slots = table.confirmed(best)
        rows = np.zeros((len(slots), 6))
        for row, slot in enumerate(slots):
            rows[row, :] = np.array([table.identities[slot]] + table.estimate(slot, best))
        return rows

    def is_wall(self, x_m: float, y_m: float) -> bool:
        """Whether a landmark stands here. This filter knows no other obstacle."""
        table, best = self._table, self.particles.best()
        for slot in table.near(best, x_m, y_m):
            x, y = table.estimate(slot, best)[:2]
            if (x - x_m) ** 2 + (y - y_m) ** 2 < _LANDMARK_RADIUS_M**2:
                return slot in table.confirmed(best)
        return False

    def map_bytes(self) -> int:
        return self._table.bytes

    def _start(self, pose: Pose) -> None:
        self.pose = self._anchor = pose
        self._motion: Pose = ORIGIN  # since the last update
        self._covariance = np.zeros((3, 3))
        self._progress = 0.0 if self._updates else 1.0

    def _advance(self, motion: Pose) -> bool:
        """Add a motion and its uncertainty. True once the robot has gone far enough."""
        before = self._motion
        self._motion = after = compose(before, motion)
        self.pose = compose(self._anchor, after)
        driven_m, turned_rad = (motion[0] ** 2 + motion[1] ** 2) ** 0.5, abs(motion[2])
        shift = SHIFT_PER_M * driven_m + SHIFT_PER_RAD * turned_rad
        turn = TURN_PER_M * driven_m + TURN_PER_RAD * turned_rad
        lever = np.array([[1, 0, before[1] - after[1]], [0, 1, after[0] - before[0]], [0, 0, 1]])
        self._covariance = np.dot(np.dot(lever, self._covariance), lever.transpose())
        self._covariance += np.array([[shift, 0, 0], [0, shift, 0], [0, 0, turn]])
        self._progress += driven_m / UPDATE_M + turned_rad / UPDATE_RAD
        return bool(self._progress >= 1)

    def _take(self, rows: "Iterable[Sequence[float]]") -> bool:
        """Keep the nearest usable rows for the next update. False if there are none."""
        usable = [row for row in rows if MIN_RANGE_M < row[1] < MAX_RANGE_M and abs(row[2]) < 1e3]
        usable.sort(key=lambda row: row[1])
        self._sightings = [
            (
                int(identity) if 0 <= abs(identity) < 1e9 else -1,
                range_m,
                bearing_rad,
                (SIGHTING_M + ALONG * range_m) ** 2,
                (SIGHTING_M / range_m + ACROSS) ** 2,
            )
            for identity, range_m, bearing_rad in usable[:MAX_SIGHTINGS]
        ]
        return bool(usable)

    def _look_through(self, scan: "Scan") -> None:
        """Doubt landmarks that the scan passes through, such as a chair since moved."""
        table, best = self._table, self.particles.best()
        for slot in list(table.identities):
            if (slot + self._updates) % 8 == 0:  # An eighth of them, to spread the cost.
                x_m, y_m = table.estimate(slot, best)[:2]
                if sees_through(scan, *between(self.pose, (x_m, y_m, 0.0))[:2]):
                    table.doubt(slot, 4.0)
