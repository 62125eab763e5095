"""What the ranger cannot see and the robot has met: the edges of stairs, and bumps."""

from microslam.buffers import ptr32
from microslam.navigation.layout import HAZARD_COUNT, HAZARDS, MOST_HAZARDS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

_APART_MM = 40


class Hazards:
    """Points in the kernels' state. Iterating gives x, y, and 1 for an edge, oldest first."""

    def __init__(self, state: ptr32) -> None:
        self._state = state

    @property
    def count(self) -> int:
        return self._state[HAZARD_COUNT]

    def __iter__(self) -> "Iterator[tuple[int, int, int]]":
        state = self._state
        for at in range(HAZARDS, HAZARDS + 2 * self.count, 2):
            yield state[at], state[at + 1], state[at] & 1

    def add(self, x: int, y: int, edge: int) -> None:
        """When they are full the oldest bump gives way, and only then an edge."""
        oldest = -1
        for at, (u, v, kind) in enumerate(self):
            if abs(u - x) + abs(v - y) < _APART_MM and kind >= edge:
                return
            oldest = at if oldest < 0 and not kind else oldest
        if self.count == MOST_HAZARDS:
            if oldest < 0 and not edge:
                return
            self._remove(max(0, oldest))
        self.put(self.count, x, y, edge)
        self._state[HAZARD_COUNT] += 1

    def put(self, at: int, x: int, y: int, edge: int) -> None:
        self._state[HAZARDS + 2 * at], self._state[HAZARDS + 2 * at + 1] = x & ~1 | edge, y

    def clear(self) -> None:
        self._state[HAZARD_COUNT] = 0

    def forget_bumps(self) -> bool:
        """The shoe may have gone. False if there were none."""
        before = self.count
        for at in range(before - 1, -1, -1):
            if not self._state[HAZARDS + 2 * at] & 1:
                self._remove(at)
        return self.count < before

    def _remove(self, at: int) -> None:
        state = self._state
        state[HAZARD_COUNT] -= 1
        for index in range(HAZARDS + 2 * at, HAZARDS + 2 * self.count):
            state[index] = state[index + 2]
