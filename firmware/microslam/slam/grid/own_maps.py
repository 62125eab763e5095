"""The base of the filters whose particles each keep a map of their own."""

from ulab import numpy as np

from microslam.geometry import Pose, between
from microslam.slam.grid.base import GridBase
from microslam.slam.particles import Particles


class OwnMaps(GridBase):
    def reset(self) -> None:
        super().reset()
        self.particles = Particles(self._slam["particles"], self._slam["seed"])

    @property
    def root(self) -> int:
        return self.maps.roots[self.best]

    def _keep_one_map(self) -> None:
        """Put every particle at the pose, in the best particle's map."""
        particles = self.particles
        particles.inherit([self.best] * particles.count, np.ones(particles.count))
        self.maps.share(self.root)
        particles.place_all([self.pose] * particles.count)
        self._follow(0)

    def _follow(self, index: int) -> None:
        self.best = index
        self._key_pose = self.pose = self.particles.pose(index)

    def _since_key(self) -> Pose:
        return between(self._key_pose, self.pose)
