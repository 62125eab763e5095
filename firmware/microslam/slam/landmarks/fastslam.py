"""FastSLAM: a particle filter over paths, with a Kalman filter for each landmark and particle."""

from math import cos, log, sin

from ulab import numpy as np

from microslam.geometry import Pose
from microslam.slam.landmarks.proposal import Proposal
from microslam.slam.landmarks.table import Table
from microslam.slam.particles import Particles

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from microslam.slam.landmarks.kalman import Sighting
    from microslam.slam.particles import Resampler

GATE = 14.0  # A true sighting's squared Mahalanobis distance exceeds this once in a thousand.
_NEW = -1  # in place of a slot
_MIN_FOUNDERS = 0.1  # the weight that must find a sighting new before it takes up a slot


class FastSlam:
    """Version 2.0 draws each pose in the light of the sightings; 1.0, from odometry alone."""

    def __init__(self, particles: Particles, table: Table, version: int = 2) -> None:
        self.particles = particles
        self.table = table
        self._version = version

    def step(
        self,
        motion: Pose,
        covariance: np.ndarray,
        sightings: "list[Sighting]",
        yield_cpu: "Callable[[], None]",
    ) -> float:
        """Move, weigh and map. Returns how many of the sightings the map explained."""
        particles, table = self.particles, self.table
        proposal = Proposal(particles, motion, covariance)
        if self._version == 1:
            proposal.draw()

        costs, claims = np.zeros(particles.count), []  # A cost is -2 log likelihood.
        for sighting in sightings:
            yield_cpu()
            weigh = self._associate if sighting[0] < 0 else self._recognise
            claims += [(sighting, slot, share) for slot, share in weigh(proposal, sighting, costs)]
        yield_cpu()
        proposal.draw()
        particles.reweigh(costs * -0.5)

        explained = 0.0
        claims.sort(key=lambda claim: claim[1] == _NEW)  # last, because `add` may evict a slot
        for sighting, slot, share in claims:
            yield_cpu()
            support = float(np.dot(share, particles.weights))
            if slot != _NEW:
                table.refine(slot, proposal.mean, sighting, share)
                explained += support
            elif support > _MIN_FOUNDERS and (sighting[0] < 0 or not table.named(sighting[0])):
                table.add(proposal.mean, sighting, share)
        table.fade()
        return explained

    def resample(self, resampler: "Resampler") -> None:
        """Draw a new generation, in which each survivor keeps its place and so its map."""
        drawn, drawn_weights = resampler(self.particles)
        parents, weights = list(range(len(drawn))), drawn_weights.tolist()
        waiting = set(drawn)
        vacant = [index for index in parents if index not in waiting]
        for parent, weight in zip(drawn, list(weights)):
            child = parent if parent in waiting else vacant.pop()
            waiting.discard(parent)
            parents[child], weights[child] = parent, weight
        self.particles.inherit(parents, np.array(weights))
        self.table.inherit(parents)

    def _recognise(
        self, proposal: Proposal, sighting: "Sighting", costs: np.ndarray
    ) -> "list[tuple[int, np.ndarray]]":
        """Weigh a sighting that names its landmark. Gives the slot and each particle's share."""
        slots = self.table.named(sighting[0])
        if not slots:
            return [(_NEW, np.ones(len(costs)))]
        match = proposal.match(self.table.landmark(slots[0]), sighting)
        distance = match[0].distance()
        # Beyond the gate the noise is taken to be larger. A misread name then does little harm,
        # while a filter that has drifted can still be pulled back.
        excess = np.maximum(distance * (1 / GATE), 1.0)
        share = 1.0 / excess
        costs += distance * share + np.log(excess) * GATE + match[0].log_determinant()
        proposal.narrow(match, share)
        return [(slots[0], share)]

    def _associate(
        self, proposal: Proposal, sighting: "Sighting", costs: np.ndarray
    ) -> "list[tuple[int, np.ndarray]]":
        """Let each particle take the likeliest landmark within the gate, or else a new one."""
        _, range_m, bearing_rad, range_variance, bearing_variance = sighting
        best = self.particles.best()
        x_m, y_m, heading_rad = [float(values[best]) for values in proposal.mean]
        angle = heading_rad + bearing_rad
        slots = self.table.near(best, x_m + range_m * cos(angle), y_m + range_m * sin(angle))
        matches = [proposal.match(self.table.landmark(slot), sighting) for slot in slots]

        # No innovation is sharper than the sensor, so any match beyond the gate costs more.
        lowest = np.full(len(costs), GATE + log(range_variance * bearing_variance * range_m**2))
        choices = np.full(len(costs), _NEW)
        for slot, match in zip(slots, matches):
            cost = match[0].distance() + match[0].log_determinant()
            choices += np.array(cost < lowest) * (float(slot) - choices)  # `where` crashes on wasm.
            lowest = np.minimum(cost, lowest)
        costs += lowest

        claims = []
        for slot in sorted(set(choices.tolist())):
            share = np.array(choices == slot)
            claims.append((int(slot), share))
            if slot != _NEW:
                proposal.narrow(matches[slots.index(int(slot))], share)
        return claims
