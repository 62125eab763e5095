"""Systematic resampling: one comb of evenly spaced teeth over the summed weights. Unbiased."""

from ulab import numpy as np

from microslam.slam.particles import Particles


def resample(particles: Particles) -> "tuple[list[int], np.ndarray]":
    count = particles.count
    return comb(particles.weights, count, particles.random.random()), np.ones(count)


def comb(weights: np.ndarray, count: int, offset: float) -> "list[int]":
    """Pick `count` indices in proportion to `weights`. `offset` is a draw from 0 to 1."""
    return under(weights, (np.array(range(count)) + offset) / count)


def under(weights: np.ndarray, teeth: np.ndarray) -> "list[int]":
    """The index under each tooth, with the weights laid end to end from 0 to 1. Teeth ascend."""
    lengths = weights.tolist()
    last = len(lengths) - 1
    while last and not lengths[last]:  # Rounding must not push a tooth onto a weight of 0.
        last -= 1
    picked, index, reached = [], 0, lengths[0]
    for tooth in (teeth * np.sum(weights)).tolist():
        while reached <= tooth and index < last:
            index += 1
            reached += lengths[index]
        picked.append(index)
    return picked
