"""Resamplers by name."""

from ulab import numpy as np

from microslam.slam.particles import Particles

TYPE_CHECKING = False
if TYPE_CHECKING:
    from microslam.slam.particles import Resampler


def systematic(particles: Particles) -> "tuple[list[int], np.ndarray]":
    """Pick parents with one comb of evenly spaced teeth over the summed weights."""
    count, weights = particles.count, particles.weights
    parents, parent, reached = [], 0, weights[0]
    offset = particles.random.random()
    for tooth in range(count):
        while reached < (tooth + offset) / count and parent < count - 1:
            parent += 1
            reached += weights[parent]
        parents.append(parent)
    return parents, np.ones(count)


def resampler(name: str) -> "Resampler":
    return {"systematic": systematic}[name]
