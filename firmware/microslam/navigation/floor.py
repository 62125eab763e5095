"""The floor that has been seen: a rectangle of coarse cells that grows to hold it."""

from math import cos, sin

import micropython
from micropython import const

from microslam.buffers import BIAS, longs, ptr8, ptr16, ptr32
from microslam.geometry import Pose, between, compose
from microslam.navigation.layout import (
    BARRED,
    BEFORE,
    BOUNDS,
    COLUMNS,
    HEADING,
    LEFT,
    LOW,
    MOST_NEAR,
    NEAR_COUNT,
    PITCH,
    RADIUS,
    ROBOT_X,
    ROBOT_Y,
    ROWS,
    SEEN,
    STATE_LONGS,
    TRODDEN,
    ZERO,
)
from microslam.navigation.obstacles import NEAR_MM, wave
from microslam.sensing.scan import Scan
from microslam.sine import SINE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterable

    from microslam.navigation.horizon import Horizon

_FINEST_MM = const(200)
_BORDER = const(2)  # cells; so the edge of what was seen always has unseen cells beside it
_SLACK = const(4)  # cells more, where there is room, so that it need not grow at every step
_SHORT_MM = const(40)  # A beam shows floor up to this far from its end.
_MOVE_LONGS = const(6)


class Floor:
    """`cells` is row after row; `spare` is the planner's, but for when the floor is laid anew."""

    def __init__(self, capacity: int, yield_cpu: "Callable[[], None]") -> None:
        self.cells, self.spare = bytearray(capacity), bytearray(capacity)
        self.state = longs(STATE_LONGS)
        self.layings = 0  # Cells have other numbers after each.
        self._yield_cpu = yield_cpu
        self.clear()

    def clear(self) -> None:
        self.state[COLUMNS] = self.state[ROWS] = 0
        self.state[PITCH] = _FINEST_MM
        self.layings += 1

    def cell(self, x: int, y: int) -> int:
        """The number of the cell at a spot, or -1."""
        return cell_at(self.state, x, y)

    def middle(self, cell: int) -> "tuple[int, int]":
        state = self.state
        row, column = divmod(cell, state[COLUMNS])
        half = state[PITCH] >> 1
        return state[LEFT] + (2 * column + 1) * half, state[LOW] + (2 * row + 1) * half

    def is_seen(self, x: int, y: int) -> bool:
        return bool(_marks_at(self.cells, self.state, 0, x, y) & SEEN)

    def tread(self, x: int, y: int) -> None:
        self.cover(x, x, y, y)
        state = self.state
        half = state[PITCH] >> 1
        # Only the quarter that it is in: another may lie beyond a wall.
        quarter = (x - state[LEFT]) // half & 1 | ((y - state[LOW]) // half & 1) << 1
        self.cells[self.cell(x, y)] |= TRODDEN | 1 << quarter

    def put_row(self, left: int, low: int, pitch: int, row: bytes) -> None:
        """Add a saved row of cells, which may be of another size than this floor's."""
        state, first = self.state, len(row) - len(row.lstrip(b"\0"))
        row, left = row.strip(b"\0"), left + first * pitch
        if row:
            state[PITCH] = state[PITCH] if state[ROWS] else max(state[PITCH], pitch >> 3 << 3)
            self.cover(left, left + len(row) * pitch - 1, low, low + pitch - 1)
            _put_row(self.cells, row, state, len(row), left, low, pitch)

    def forgive(self, unseen: bool = False) -> bool:
        """Let routes use every seen cell again, or `unseen` ones too. False if none was barred."""
        count = self.state[COLUMNS] * self.state[ROWS]
        return bool(_forgive(self.cells, count, int(unseen)) & BARRED)

    def draw(self, scan: Scan) -> int:
        """Take the floor up to each point as seen. Returns the new cells. Spoils `scan`."""
        state = self.state
        _place(scan.points, SINE, state, scan.count)
        self.cover(state[BOUNDS], state[BOUNDS + 1], state[BOUNDS + 2], state[BOUNDS + 3])
        x, y = scan.sensor_mm
        return _draw(self.cells, scan.points, SINE, state, scan.count, x, y)

    def add_dark(self, near: ptr16, horizon: "Horizon") -> None:
        """Where a wall should echo and nothing does, unseen floor may be something black."""
        _add_dark(
            self.cells, near, horizon.angles, horizon.ranges_mm, SINE, self.state,
            horizon.count, horizon.yaw, horizon.sense,
        )  # fmt: skip

    def cover(self, left: int, right: int, low: int, high: int) -> None:
        """Grow to hold a rectangle."""
        state = self.state
        edge = _BORDER * state[PITCH]
        if self.cell(left - edge, low - edge) < 0 or self.cell(right + edge, high + edge) < 0:
            self._lay(self._corners() + [(left, low), (right, high)], state, 0)

    def correct(self, moves: "Iterable[tuple[Pose, Pose]]", table: ptr32) -> None:
        """Follow a loop: each of `moves` is a node, and the motion that has brought it there."""
        count, corners = 0, self._corners()
        for node, move in moves:
            before = compose(between(move, (0.0, 0.0, 0.0)), node)
            row = (
                to_mm(node[0]), to_mm(node[1]), to_mm(before[0]), to_mm(before[1]),
                round(cos(move[2]) * 1024) + BIAS, round(sin(move[2]) * 1024) + BIAS,
            )  # fmt: skip
            for at in range(_MOVE_LONGS):
                table[count * _MOVE_LONGS + at] = row[at]
            corners.append(row[:2])
            count += 1
        self._lay(corners, table, count)

    def _corners(self) -> "list[tuple[int, ...]]":
        state = self.state
        if not _bound(self.cells, state):
            return []
        return [(state[BOUNDS], state[BOUNDS + 2]), (state[BOUNDS + 1], state[BOUNDS + 3])]

    def _lay(self, corners: "list[tuple[int, ...]]", moves: ptr32, count: int) -> None:
        """Copy it into a rectangle that holds `corners`, with larger cells if need be."""
        state, border = self.state, _BORDER + _SLACK
        for at in range(BEFORE):
            state[BEFORE + at] = state[at]
        while True:
            pitch = state[PITCH]
            for axis in (0, 1):
                first = (min(at[axis] for at in corners) - ZERO) // pitch - border
                last = (max(at[axis] for at in corners) - ZERO) // pitch + border
                state[COLUMNS + axis], state[LEFT + axis] = last + 1 - first, ZERO + first * pitch
            if state[COLUMNS] * state[ROWS] <= len(self.cells):
                break
            if border > _BORDER:
                border -= 1
            else:
                state[PITCH] = pitch + (pitch >> 6 << 3)
        for row in range(state[ROWS]):
            _lay_row(self.spare, self.cells, state, moves, count, row)
            if row & 7 == 7:
                self._yield_cpu()
        self.cells, self.spare = self.spare, self.cells
        self.layings += 1


def to_mm(at_m: float) -> int:
    """A coordinate as the kernels have it."""
    return round(at_m * 1000) + ZERO


@micropython.viper
def cell_at(state: ptr32, x: int, y: int) -> int:
    x = (x - state[LEFT]) // state[PITCH]
    y = (y - state[LOW]) // state[PITCH]
    if x < 0 or y < 0 or x >= state[COLUMNS] or y >= state[ROWS]:
        return -1
    return y * state[COLUMNS] + x


@micropython.viper
def _marks_at(cells: ptr8, state: ptr32, shape: int, x: int, y: int) -> int:
    """The cell at a spot, with all of SEEN if that quarter has been seen, and otherwise none."""
    half = state[shape + PITCH] >> 1
    x = (x - state[shape + LEFT]) // half
    y = (y - state[shape + LOW]) // half
    if x < 0 or y < 0 or x >> 1 >= state[shape + COLUMNS] or y >> 1 >= state[shape + ROWS]:
        return 0
    cell = int(cells[(y >> 1) * state[shape + COLUMNS] + (x >> 1)])
    return cell | SEEN if (cell >> ((x & 1) | ((y & 1) << 1))) & 1 else cell & ~SEEN


@micropython.viper
def _add_dark(
    cells: ptr8, near: ptr16, angles: ptr16, ranges: ptr16, sine: ptr16, state: ptr32,
    count: int, yaw: int, sense: int,
) -> int:  # fmt: skip
    for i in range(0, count, 3):
        if ranges[i]:
            continue
        angle = state[HEADING] + yaw + sense * angles[i]
        s = int(wave(sine, angle))
        c = int(wave(sine, angle + 16384))
        for step in range(state[RADIUS] // _SHORT_MM + 2, NEAR_MM // _SHORT_MM):
            mm = step * _SHORT_MM
            x = state[ROBOT_X] + ((c * (mm + _SHORT_MM)) >> 14)
            y = state[ROBOT_Y] + ((s * (mm + _SHORT_MM)) >> 14)
            at = state[NEAR_COUNT]
            if int(_marks_at(cells, state, 0, x, y)) & SEEN == 0 and at < MOST_NEAR:
                near[2 * at] = ((c * mm) >> 14) + BIAS
                near[2 * at + 1] = ((s * mm) >> 14) + BIAS
                state[NEAR_COUNT] = at + 1
                break
    return 0


@micropython.viper
def _lay_row(cells: ptr8, old: ptr8, state: ptr32, moves: ptr32, count: int, row: int) -> int:
    """Each cell comes from where it was before the nearest node moved, if there are any."""
    pitch = state[PITCH]
    for column in range(state[COLUMNS]):
        x = state[LEFT] + column * pitch + (pitch >> 1)
        y = state[LOW] + row * pitch + (pitch >> 1)
        nearest = -1
        least = 1 << 29
        for node in range(count):
            at = node * _MOVE_LONGS
            u = (x - moves[at]) >> 4
            v = (y - moves[at + 1]) >> 4
            if u * u + v * v < least:
                least = u * u + v * v
                nearest = at
        if nearest >= 0:
            u = x - moves[nearest]
            v = y - moves[nearest + 1]
            c = moves[nearest + 4] - BIAS
            s = moves[nearest + 5] - BIAS
            x = moves[nearest + 2] + ((c * u + s * v) >> 10)
            y = moves[nearest + 3] + ((c * v - s * u) >> 10)
        cell = 0
        for quarter in range(4):
            u = x + (pitch >> 2 if quarter & 1 else -(pitch >> 2))
            v = y + (pitch >> 2 if quarter & 2 else -(pitch >> 2))
            cell |= int(_marks_at(old, state, BEFORE, u, v)) & (~SEEN | (1 << quarter))
        cells[row * state[COLUMNS] + column] = cell
    return 0


@micropython.viper
def _put_row(cells: ptr8, row: ptr8, state: ptr32, count: int, x: int, y: int, pitch: int) -> int:
    half = state[PITCH] >> 1
    for at in range(4 * count):
        u = (x + (2 * (at >> 2) + (at & 1)) * (pitch >> 1) + (pitch >> 2) - state[LEFT]) // half
        v = (y + ((at >> 1) & 1) * (pitch >> 1) + (pitch >> 2) - state[LOW]) // half
        seen = ((row[at >> 2] >> (at & 3)) & 1) << ((u & 1) | ((v & 1) << 1))
        cells[(v >> 1) * state[COLUMNS] + (u >> 1)] |= seen | (row[at >> 2] & TRODDEN)
    return 0


@micropython.viper
def _include(state: ptr32, x: int, y: int, first: int) -> int:
    for at in range(BOUNDS, BOUNDS + 4, 2):
        if first or x < state[at]:
            state[at] = x
        if first or x > state[at + 1]:
            state[at + 1] = x
        x = y
    return 0


@micropython.viper
def _bound(cells: ptr8, state: ptr32) -> int:
    """Put the bounds of what has been seen in the state. Returns 0 if nothing has."""
    first = 1
    for row in range(state[ROWS]):
        for column in range(state[COLUMNS]):
            if cells[row * state[COLUMNS] + column] & SEEN:
                x = state[LEFT] + column * state[PITCH]
                _include(state, x, state[LOW] + row * state[PITCH], first)
                first = 0
    return 1 - first


@micropython.viper
def _forgive(cells: ptr8, count: int, unseen: int) -> int:
    marks = 0
    for at in range(count):
        if unseen or cells[at] & SEEN:
            marks |= cells[at]
            cells[at] &= SEEN | TRODDEN
    return marks


@micropython.viper
def _place(points: ptr16, sine: ptr16, state: ptr32, count: int) -> int:
    """Turn the points to the map's axes, and put their bounds in the state."""
    s = int(wave(sine, state[HEADING]))
    c = int(wave(sine, state[HEADING] + 16384))
    _include(state, state[ROBOT_X], state[ROBOT_Y], 1)
    for at in range(0, 2 * count, 2):
        u = points[at] - BIAS
        v = points[at + 1] - BIAS
        x = (c * u - s * v) >> 14
        y = (s * u + c * v) >> 14
        points[at] = x + BIAS
        points[at + 1] = y + BIAS
        _include(state, state[ROBOT_X] + x, state[ROBOT_Y] + y, 0)
    return 0


@micropython.viper
def _draw(
    cells: ptr8, points: ptr16, sine: ptr16, state: ptr32, count: int, ahead: int, left: int
) -> int:
    """Walk from the sensor to each placed point, in Q8 quarters."""
    s = int(wave(sine, state[HEADING]))
    c = int(wave(sine, state[HEADING] + 16384))
    half = state[PITCH] >> 1
    columns = state[COLUMNS]
    sensor_x = (c * ahead - s * left) >> 14
    sensor_y = (s * ahead + c * left) >> 14
    first_x = ((state[ROBOT_X] + sensor_x - state[LEFT]) << 8) // half
    first_y = ((state[ROBOT_Y] + sensor_y - state[LOW]) << 8) // half
    new = 0
    for i in range(count):
        dx = points[2 * i] - BIAS - sensor_x
        dy = points[2 * i + 1] - BIAS - sensor_y
        length = dx if dx > 0 else -dx
        if dy > length or -dy > length:
            length = dy if dy > 0 else -dy
        dx = (dx << 8) // (length + 1)
        dy = (dy << 8) // (length + 1)
        x = first_x
        y = first_y
        while length > _SHORT_MM:
            if x >= 0 and y >= 0 and x >> 9 < columns and y >> 9 < state[ROWS]:
                at = (y >> 9) * columns + (x >> 9)
                cell = cells[at]
                if cell & SEEN == 0:
                    cell = 0
                    new += 1
                cells[at] = cell | (1 << (((x >> 8) & 1) | ((y >> 7) & 2)))
            x += dx
            y += dy
            length -= half
    return new
