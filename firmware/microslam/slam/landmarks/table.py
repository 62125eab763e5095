"""Every particle's landmarks, in one array that is allocated once."""

from ulab import numpy as np

from microslam.slam.landmarks.kalman import Innovation, residual, sensor_covariance

TYPE_CHECKING = False
if TYPE_CHECKING:
    from microslam.slam.landmarks.kalman import Sighting, Vector

_FIELDS = 5  # x, y, xx, xy, yy
_ABSENT = 1e6  # A particle that lacks a landmark has this variance for it, which matches nothing.
_NOWHERE_M = 1e6
_SHORTLIST = 3
# Trust rises by 1 with each sighting. An unnamed landmark is on probation below _CONFIRMED.
_CONFIRMED = 4.0
_MAX_TRUST = 12.0
_FADE = 0.25


class Table:
    """A slot is one landmark as it was first seen. Each particle estimates it, or lacks it."""

    def __init__(self, capacity: int, count: int) -> None:
        self.capacity = capacity
        self._cells = np.zeros((_FIELDS * capacity, count))
        self.bytes = 4 * _FIELDS * capacity * count
        self.clear()

    def clear(self) -> None:
        self.identities: dict[int, int] = {}  # by slot in use; negative for an unnamed landmark
        self._trust = [0.0] * self.capacity
        self._cells[:, :] = _NOWHERE_M

    def landmark(self, slot: int) -> "Vector":
        """Views of a slot's x, y, xx, xy and yy."""
        return [self._cells[row] for row in range(slot, len(self._cells), self.capacity)]

    def named(self, identity: int) -> "list[int]":
        return [slot for slot, name in self.identities.items() if name == identity]

    def near(self, particle: int, x_m: float, y_m: float) -> "list[int]":
        """The few slots that a sighting at this place in this particle's map could belong to."""
        size = self.capacity
        dx, dy = self._cells[:size, particle] - x_m, self._cells[size : 2 * size, particle] - y_m
        squared = dx * dx + dy * dy
        slots: list[int] = []
        reach = _NOWHERE_M
        while len(slots) < _SHORTLIST:
            slot = int(np.argmin(squared))
            if squared[slot] >= reach:
                break
            reach = min(reach, 4 * float(squared[slot]) + 0.1)
            squared[slot] = _NOWHERE_M
            slots.append(slot)
        return slots

    def add(self, pose: "Vector", sighting: "Sighting", holders: np.ndarray) -> None:
        """Start a landmark where `holders` is 1. A table full of confirmed ones takes no more."""
        slot = self._trust.index(min(self._trust))
        if self._trust[slot] >= _CONFIRMED:
            return
        identity, range_m = sighting[:2]
        self.identities[slot] = identity
        self._trust[slot] = 1.0 if identity < 0 else _MAX_TRUST
        direction = pose[2] + sighting[2]
        dx, dy = np.cos(direction) * range_m, np.sin(direction) * range_m
        xx, xy, yy = sensor_covariance(dx, dy, range_m * range_m, sighting)
        absent = (1.0 - holders) * _ABSENT
        for field, values in enumerate((pose[0] + dx, pose[1] + dy, xx + absent, xy, yy + absent)):
            self._cells[field * self.capacity + slot, :] = values

    def refine(self, slot: int, pose: "Vector", sighting: "Sighting", share: np.ndarray) -> None:
        x, y, xx, xy, yy = landmark = self.landmark(slot)
        innovation = Innovation(*residual(pose, landmark, sighting)[2:])
        innovation.correct([x, y], [[xx], [xy, yy]], [xx, xy], [xy, yy], share)
        self._trust[slot] = min(_MAX_TRUST, self._trust[slot] + 1)

    def doubt(self, slot: int, amount: float) -> None:
        """Count evidence against an unnamed landmark, and remove it when no trust is left."""
        if self.identities[slot] >= 0:
            return
        self._trust[slot] -= amount
        if self._trust[slot] <= 0:
            self._trust[slot] = 0.0
            self._cells[slot, :] = _NOWHERE_M
            del self.identities[slot]

    def fade(self) -> None:
        """Let landmarks on probation lapse unless they are seen again soon."""
        for slot in list(self.identities):
            if self._trust[slot] < _CONFIRMED:
                self.doubt(slot, _FADE)

    def inherit(self, parents: "list[int]") -> None:
        """Hand the maps down, in place: every parent must be its own parent too."""
        for child, parent in enumerate(parents):
            if child != parent:
                self._cells[:, child] = self._cells[:, parent]
        variances = np.min(self._cells[2 * self.capacity : 3 * self.capacity], axis=1)
        for slot in list(self.identities):
            if variances[slot] >= _ABSENT:  # Its last holder has died.
                self.doubt(slot, _MAX_TRUST)

    def confirmed(self, particle: int) -> "list[int]":
        variances = self._cells[2 * self.capacity : 3 * self.capacity, particle]
        slots = sorted(self.identities)
        return [s for s in slots if self._trust[s] >= _CONFIRMED and variances[s] < _ABSENT]

    def estimate(self, slot: int, particle: int) -> "list[float]":
        """One particle's x, y, xx, xy and yy."""
        values: list[float] = self._cells[slot :: self.capacity, particle].tolist()
        return values
