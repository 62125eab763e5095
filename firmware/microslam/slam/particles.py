"""The particles' poses and weights, shared by every filter."""

from ulab import numpy as np

from microslam.geometry import TAU, Pose

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import TypeAlias

    # Takes the particles; gives each new particle's parent, and the new weights.
    Resampler: TypeAlias = Callable[["Particles"], tuple[list[int], np.ndarray]]

PROTECTED = 0x80  # set in `regions` beside the region's number


class Particles:
    """One array per quantity, one element per particle. Weights always sum to 1."""

    def __init__(self, count: int, seed: int) -> None:
        self.count, self.resamples = count, 0
        self.random = np.random.Generator(seed)
        self.x_m = np.zeros(count)
        self.y_m = np.zeros(count)
        self.heading_rad = np.zeros(count)
        self.weights = np.full(count, 1 / count)
        self.parents = list(range(count))  # as the particles stood at the last `sample`
        self.regions = bytearray(count)  # written by a resampler that groups them

    def pose(self, index: int) -> Pose:
        return float(self.x_m[index]), float(self.y_m[index]), float(self.heading_rad[index])

    def place(self, index: int, pose: Pose) -> None:
        self.x_m[index], self.y_m[index], self.heading_rad[index] = pose

    def poses(self) -> "list[Pose]":
        """All at once: in ulab, each single element costs as much as a whole array."""
        return list(zip(self.x_m.tolist(), self.y_m.tolist(), self.heading_rad.tolist()))

    def place_all(self, poses: "list[Pose]") -> None:
        self.x_m, self.y_m, self.heading_rad = (np.array(column) for column in zip(*poses))

    def best(self) -> int:
        return int(np.argmax(self.weights))

    def effective(self) -> float:
        """How many equally weighted particles these are worth."""
        return 1 / float(np.dot(self.weights, self.weights))

    def degenerate(self) -> bool:
        return self.effective() < self.count / 2

    def normal(self, count: int = 0) -> np.ndarray:
        """So many standard normal draws, or else one for each particle."""
        draws = self.random.normal(size=(count or self.count,))
        # In float32, ulab's generator takes log(0) once in 2**24 pairs.
        return draws if np.dot(draws, draws) < 1e6 else self.normal(count)

    def sample(self, motion: Pose, sigma: Pose) -> None:
        """Start a step: move each particle by its own draw from round `motion`."""
        forward = self.normal() * sigma[0] + motion[0]
        left = self.normal() * sigma[1] + motion[1]
        c, s = np.cos(self.heading_rad), np.sin(self.heading_rad)
        self.x_m += c * forward - s * left
        self.y_m += s * forward + c * left
        heading = self.heading_rad + self.normal() * sigma[2] + motion[2]
        self.heading_rad = heading - np.floor(heading / TAU + 0.5) * TAU
        self.parents = list(range(self.count))

    def reweigh(self, log_likelihoods: np.ndarray) -> None:
        logs = np.log(self.weights + 1e-30) + log_likelihoods
        self._normalise(np.exp(logs - np.max(logs)))

    def resample(self, resampler: "Resampler") -> "list[int]":
        """Draw a new generation. Returns the parents, whose maps the caller must hand down."""
        parents, weights = resampler(self)
        self.inherit(parents, weights)
        self.resamples += 1
        return parents

    def retire(self, ranking: "list[int]", kept: int) -> "list[int]":
        """Replace all but the first `kept` of `ranking` by copies of those. Returns the parents."""
        parents, weights = list(range(self.count)), self.weights
        for rank in range(kept, self.count):
            parent = parents[ranking[rank]] = ranking[(rank - kept) % kept]
            weights[parent] = weights[ranking[rank]] = weights[parent] / 2
        self.inherit(parents, weights)
        return parents

    def inherit(self, parents: "list[int]", weights: np.ndarray) -> None:
        """Make particle i a copy of particle `parents[i]`, with a new weight."""
        self.x_m = pick(self.x_m, parents)
        self.y_m = pick(self.y_m, parents)
        self.heading_rad = pick(self.heading_rad, parents)
        self.parents = [self.parents[parent] for parent in parents]
        self.regions = bytearray(self.regions[parent] for parent in parents)
        self._normalise(weights)

    def _normalise(self, weights: np.ndarray) -> None:
        total = float(np.sum(weights))
        usable = 0 < total < 1e30  # false for NaN too
        self.weights = weights / total if usable else np.full(self.count, 1 / self.count)


def pick(values: np.ndarray, indices: "list[int]") -> np.ndarray:
    """`values[indices]`, which ulab lacks."""
    listed = values.tolist()
    return np.array([listed[index] for index in indices])
