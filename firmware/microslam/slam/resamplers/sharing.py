"""Fitness sharing (Kwon, Hyeon and Seo, 2012): crowded particles lose weight before resampling.

Biased by design, towards the edge of the cloud.
"""

from math import sqrt

from ulab import numpy as np

from microslam.slam.particles import Particles
from microslam.slam.resamplers.systematic import comb

RADIUS = 0.5  # sigma of equation 4, in RMS radii of the cloud, so that it suits any scale
_BLOCK = 256  # distances held at once


def resample(particles: Particles) -> "tuple[list[int], np.ndarray]":
    shared = particles.weights / niche_counts(particles.x_m, particles.y_m)
    return comb(shared, particles.count, particles.random.random()), np.ones(particles.count)


def niche_counts(x_m: np.ndarray, y_m: np.ndarray) -> np.ndarray:
    """For each particle, the sum of 1 - d / sigma over those nearer than sigma, itself included."""
    count = len(x_m)
    x_m, y_m = x_m - np.mean(x_m), y_m - np.mean(y_m)
    sigma_m = RADIUS * sqrt((np.dot(x_m, x_m) + np.dot(y_m, y_m)) / count) + 1e-6
    niches, rows = np.zeros(count), max(1, _BLOCK // count)
    for first in range(0, count, rows):
        shape = (min(rows, count - first), 1)
        dx = np.array(x_m[first : first + rows]).reshape(shape) - x_m
        dy = np.array(y_m[first : first + rows]).reshape(shape) - y_m
        niches += np.sum(np.maximum(1.0 - np.sqrt(dx * dx + dy * dy) / sigma_m, 0.0), axis=0)
    return niches
