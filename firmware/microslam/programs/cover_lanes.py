"""The lanes that are to be covered, as a lattice of nodes, and which of them are done."""

from math import atan2, cos, sin

from micropython import const

from microslam.buffers import BIAS
from microslam.navigation.layout import COLUMNS, FELT, PASSING, RADIUS, ROWS, SEEN, WALLS
from microslam.navigation.obstacles import gap_along, gap_at

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator

    from microslam.navigation.navigator import Navigator

    Spot = tuple[int, int]

_STEP_MM = const(100)  # between the nodes of a lane
_DONE = const(8)  # A node has four bits. The others say in which direction an edge was followed.
_ROOM_MM = const(50)  # that a lane leaves beside the robot
_LONGEST_GAP = const(6)  # nodes of a lane that are driven past, for the sake of those beyond
_WINDOW_MM = const(300)
_WINDOWS = const(1000)


class Lanes:
    """Node `i` of lane `j`. Spots are as the kernels have them; an empty `outline` is anywhere.

    Marks take about 80 bytes for each square metre. Questions spoil the follower's obstacles.
    """

    def __init__(self, navigator: "Navigator", outline: "list[Spot]", apart_mm: int) -> None:
        self._navigator, self.outline, self.apart_mm = navigator, outline, apart_mm
        self._tiles: dict[int, bytearray] = {}
        self._origin = navigator.here()
        self._cos, self._sin = 4096, 0  # Q12, so a small integer holds 130 m.
        self.passed = 0  # nodes

    def align(self) -> "Generator[None, None, None]":
        """Lay the lanes along most of the straight walls. It yields between slices of the work."""
        navigator, floor, points = self._navigator, self._navigator.floor, self._navigator.points
        cells = floor.state[COLUMNS] * floor.state[ROWS]
        x2 = y2 = x4 = y4 = 0.0  # sums over twice and four times the walls' angles
        for cell in range(0, cells, 1 + cells // _WINDOWS):
            x, y = floor.middle(cell)
            if not (floor.cells[cell] & SEEN and self.holds(x, y)):
                continue
            if (count := navigator.gather(x, y, _WINDOW_MM, WALLS)) < 8:
                continue
            su = sv = uu = uv = vv = 0
            for at in range(0, 2 * count, 2):
                u, v = points[at] - BIAS, points[at + 1] - BIAS
                su, sv, uu, uv, vv = su + u, sv + v, uu + u * u, uv + u * v, vv + v * v
            uu, uv, vv = uu - su * su // count, uv - su * sv // count, vv - sv * sv // count
            c, s = (uu - vv) / (uu + vv + 1), 2 * uv / (uu + vv + 1)
            straight = (c * c + s * s) ** 4
            x2, y2 = x2 + straight * c, y2 + straight * s
            x4, y4 = x4 + straight * (c * c - s * s), y4 + straight * 2 * c * s
            if cell & 3 == 0:
                yield
        angle = atan2(y4, x4) / 4
        c, s = round(4096 * cos(angle)), round(4096 * sin(angle))
        across = x2 * cos(2 * angle) + y2 * sin(2 * angle) < 0
        self._cos, self._sin = (-s, c) if across else (c, s)

    def spot(self, i: int, j: int, aside_mm: int = 0) -> "Spot":
        u, v, c, s = i * _STEP_MM, j * self.apart_mm + aside_mm, self._cos, self._sin
        return self._origin[0] + (c * u - s * v >> 12), self._origin[1] + (s * u + c * v >> 12)

    def node(self, x: int, y: int) -> "tuple[int, int, int]":
        """The nearest, and how far the spot is from its lane."""
        x, y, c, s = x - self._origin[0], y - self._origin[1], self._cos, self._sin
        half = self.apart_mm >> 1
        j, aside = divmod((c * y - s * x >> 12) + half, self.apart_mm)
        return ((c * x + s * y >> 12) + _STEP_MM // 2) // _STEP_MM, j, abs(aside - half)

    def holds(self, x: int, y: int) -> bool:
        if not self.outline:
            return True
        inside, (x0, y0) = False, self.outline[-1]
        for x1, y1 in self.outline:
            if (y0 > y) != (y1 > y) and x < x0 + (x1 - x0) * (y - y0) // (y1 - y0):
                inside = not inside
            x0, y0 = x1, y1
        return inside

    def mark(self, i: int, j: int, bits: int = _DONE) -> int:
        """Add these bits to a node's. Returns those that it had."""
        key, at, shift = (j >> 3 << 12) + (i >> 4), (j & 7) << 3 | (i & 15) >> 1, (i & 1) << 2
        if not (tile := self._tiles.get(key)):
            if not bits:
                return 0
            tile = self._tiles[key] = bytearray(64)
        before = tile[at] >> shift & 15
        tile[at] |= bits << shift
        return before

    def pass_over(self, x: int, y: int) -> None:
        i, j, aside_mm = self.node(x, y)
        if 3 * aside_mm < self.apart_mm and not self.mark(i, j) & _DONE:
            self.passed += 1

    def is_edged(self, x: int, y: int) -> bool:
        """Whether an edge has been followed near a spot."""
        i, j, _ = self.node(x, y)
        return any(self.mark(i + at % 3 - 1, j + at // 3 - 1, 0) & ~_DONE for at in range(9))

    def is_due(self, i: int, j: int) -> bool:
        """Whether it has yet to be passed over, and the robot fits there now."""
        if self.mark(i, j, 0) & _DONE:
            return False
        x, y = self.spot(i, j)
        if not self._navigator.floor.is_seen(x, y):
            return False
        if self.holds(x, y) and self._navigator.is_clear(x, y, self._room_mm()):
            return self._fits(x, y, PASSING | FELT)
        self.mark(i, j)  # so as not to ask again
        return False

    def next_due(self, i: int, j: int, way: int) -> "tuple[int, int] | None":
        """The lane's next such node, and how far aside to swerve half-way there."""
        for gap in range(1, _LONGEST_GAP + 2):
            if self.is_due(i + gap * way, j):
                break
        else:
            return None
        if gap == 1:
            return i + way, 0
        navigator, middle = self._navigator, i + gap * way // 2
        (x0, y0), (x1, y1) = self.spot(i, j), self.spot(i + gap * way, j)
        least = self._room_mm() - _ROOM_MM // 2
        count = navigator.gather(x0, y0, gap * _STEP_MM + 2 * least, WALLS | PASSING | FELT)
        for aside in (0, 60, -60, 120, -120, 180, -180, 230, -230):
            x, y = self.spot(middle, j, aside)
            there = gap_along(navigator.points, count, 0, 0, x - x0, y - y0, least)
            on = gap_along(navigator.points, count, x - x0, y - y0, x1 - x0, y1 - y0, there)
            if on == least and self.holds(x, y):
                return i + gap * way, aside
        return None

    def length(self, i: int, j: int, way: int, most: int) -> int:
        """How many nodes in a row are due, after this one."""
        for count in range(most):
            if not self.is_due(i + (count + 1) * way, j):
                return count
        return most

    def _room_mm(self) -> int:
        return self._navigator.state[RADIUS] + _ROOM_MM

    def _fits(self, x: int, y: int, kinds: int) -> bool:
        room_mm = self._room_mm() - _ROOM_MM // 2
        count = self._navigator.gather(x, y, room_mm, kinds)
        return gap_at(self._navigator.points, count, 0, 0, 0, room_mm**2) == room_mm**2
