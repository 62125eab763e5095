"""Dijkstra's search over the floor, a slice at a time.

Cells are as wide as the robot, yet it finds any door: each cell is entered at the clearest of 16
spots in it, and each step between two such spots is tested against the walls themselves.
"""

import micropython
from micropython import const

from microslam.buffers import BIAS, longs, ptr8, ptr16, ptr32, words
from microslam.navigation.floor import Floor, cell_at
from microslam.navigation.heap import CELL_BITS, find, pop, push
from microslam.navigation.layout import (
    BARRED,
    COLUMNS,
    COMFORT,
    FELT,
    FIRM_COUNT,
    GOAL_CELL,
    GOAL_X,
    GOAL_Y,
    HEADING,
    LEFT,
    LOW,
    MARGIN,
    PASSING,
    PITCH,
    QUEUED,
    RADIUS,
    ROBOT_X,
    ROBOT_Y,
    ROWS,
    SEEN,
    SURE_COUNT,
    TARGET,
    TARGET_COST,
    TRODDEN,
    TRUE_WALLS,
    UNSEEN_COUNT,
    VISITED,
    WALLS,
    WAYPOINT,
    ZERO,
)
from microslam.navigation.obstacles import gap_along, gap_at, gather, root_of, wave
from microslam.sine import SINE

# What is sought. Where the goal cannot be reached over seen floor, unseen floor may lead to it.
TO_UNSEEN = const(0)  # the nearest unseen floor; and if there is none, the goal
TO_UNSEEN_GOAL = const(1)  # the goal, or the unseen floor that promises a shorter way
TO_SEEN_GOAL = const(2)  # the goal; and if it cannot be reached, that unseen floor
TO_GOAL_ANYHOW = const(3)  # the goal, as if all floor had been seen
# A survey counts all the unseen floor that an opening leads to. Its target is the nearest.
SURVEY = const(4)  # as if there were no hazards
SURVEY_ROUND_HAZARDS = const(5)

QUEUE_LONGS = const(420)  # A cost in the high 16 bits, and a cell. A full queue takes no more.
_COST_SHIFT = const(4)  # Costs count 16 mm, and so reach a kilometre.
_MOST_COST = const(0xFFFF)
_TIGHT_MM = const(1000)  # what a squeeze adds
# The robot's own track is trusted over the map as a last resort: that wall may be a ghost.
# Once a few have proved real, the track is what is wrong, and only a goal is worth the try.
_GHOST_MM = const(25_000)
_THROUGH_WALL_MM = const(300_000)
_FEW_WALLS = const(20)
_LOOK_MM = const(12_000)
_OPEN_MM = const(8000)  # for floor away from walls: the filter should know those first
_SWERVE_MM = const(64)
_SHORT_MM = const(60)  # A goal counts as reached from this far.
_MOST_WAYPOINTS = const(128)

# A byte of `ways` has a cell's spot in its high half. The low half is 0 until it has one, then
# _PLACED, and once it is reached 1 plus the step that led there, of the 3 x 3.
_START = const(5)
_PLACED = const(10)


class Planner:
    """`route` has x and y in centimetres plus BIAS, from its far end back to the robot."""

    def __init__(self, floor: Floor, points: ptr16, near: ptr16) -> None:
        self._floor, self._points, self._near = floor, points, near
        self.queue = longs(QUEUE_LONGS)
        self.route = words(2 * _MOST_WAYPOINTS)
        self._aim = TO_UNSEEN

    def begin(self, aim: int) -> None:
        self._aim = aim
        _begin(self._floor.spare, self.queue, self._floor.state)

    def work(self, pool: ptr16, cells: int) -> bool:
        """Search so many more cells. True when it has ended."""
        floor = self._floor
        return not _search(
            pool, floor.cells, floor.spare, self.queue, self._points, self._near, SINE, floor.state,
            self._aim, cells,
        )  # fmt: skip

    def conclude(self) -> int:
        """Lay the route. Returns the unseen cell that it ends in; -1 for the goal; -2 for none."""
        state = self._floor.state
        target, goal = state[TARGET] - 1, state[GOAL_CELL] - 1
        if goal >= 0 and (target < 0 or self._aim != TO_UNSEEN):
            _trace(self._floor.spare, self.route, state, goal, 1)
            return -1
        if target < 0:
            return -2
        _trace(self._floor.spare, self.route, state, target, 0)
        return target


@micropython.viper
def _begin(ways: ptr8, queue: ptr32, state: ptr32) -> int:
    for at in range(state[COLUMNS] * state[ROWS]):
        ways[at] = 0
    queue[0] = int(cell_at(state, state[ROBOT_X], state[ROBOT_Y]))
    ways[queue[0]] = _START
    state[QUEUED] = 1
    state[TARGET] = 0
    state[GOAL_CELL] = 0
    state[UNSEEN_COUNT] = 0
    state[TARGET_COST] = _MOST_COST
    return 0


@micropython.viper
def _spot(state: ptr32, axis: int, index: int, way: int) -> int:
    """The x or the y at which a cell in this column or row is entered."""
    eighths = 8 * index + 1 + ((way >> (5 if axis else 3)) & 6)
    return state[LEFT + axis] + (state[PITCH] >> 3) * eighths


@micropython.viper
def _clearest(points: ptr16, state: ptr32, count: int, left: int, low: int, seen: int) -> int:
    """The clearest spot in the seen quarters of the cell with this corner; a middle one will do."""
    enough = (state[RADIUS] + COMFORT) * (state[RADIUS] + COMFORT)
    eighth = state[PITCH] >> 3
    best = 0
    widest = -1
    for turn in range(16):
        spot = turn ^ 5
        if (seen >> (((spot >> 1) & 1) | ((spot >> 2) & 2))) & 1:
            x = left + eighth * (1 + 2 * (spot & 3))
            gap = int(
                gap_at(points, count, x, low + eighth * (1 + 2 * (spot >> 2)), widest, enough)
            )
            if gap > widest:
                widest = gap
                best = spot
                if gap == enough:
                    break
    return (best << 4) | _PLACED


@micropython.viper
def _swerve(points: ptr16, count: int, x: int, y: int, length: int, gap: int, enough: int) -> int:
    """The widest gap of a way to (x, y) with one bend, if that is wider than `gap`."""
    if int(gap_at(points, count, x, y, gap * gap, enough * enough)) > gap * gap:
        for turn in range(4):
            aside = (_SWERVE_MM if turn & 2 else _SWERVE_MM >> 1) * (1 if turn & 1 else -1)
            u = (x >> 1) - y * aside // length
            v = (y >> 1) + x * aside // length
            least = int(gap_along(points, count, 0, 0, u, v, enough))
            if least > gap:
                least = int(gap_along(points, count, u, v, x, y, least))
                gap = least if least > gap else gap
    return gap


@micropython.viper
def _price(points: ptr16, state: ptr32, count: int, x: int, y: int, trodden: int) -> int:
    """What a step by (x, y) costs, in millimetres; 0 if it cannot be taken."""
    radius = state[RADIUS]
    length = int(root_of(x * x + y * y)) + 1
    gap = int(gap_along(points, count, 0, 0, x, y, radius + COMFORT)) - radius
    if gap < MARGIN and gap > -_SWERVE_MM:
        # A straight line may clip a corner that the follower would swerve round.
        gap = int(_swerve(points, count, x, y, length, gap + radius, radius + MARGIN)) - radius
    if gap >= (0 if trodden else MARGIN):
        return length + length * (COMFORT - gap) // COMFORT + (_TIGHT_MM if gap < MARGIN else 0)
    radius -= MARGIN
    if trodden and int(gap_along(points, state[SURE_COUNT], 0, 0, x, y, radius)) == radius:
        return _THROUGH_WALL_MM if gap < -MARGIN else 3 * _TIGHT_MM
    return 0


@micropython.viper
def _is_in_reach(points: ptr16, state: ptr32, count: int, x: int, y: int, known: int) -> int:
    """On `known` floor, a wall of the map may be a ghost, and the scan will tell."""
    near = state[PITCH] + (state[PITCH] >> 1)
    if x > near or x < -near or y > near or y < -near:
        return 0
    length = int(root_of(x * x + y * y))
    if length <= _SHORT_MM:
        return 1
    x = x * (length - _SHORT_MM) // length
    return int(_price(points, state, count, x, y * (length - _SHORT_MM) // length, known))


@micropython.viper
def _search(
    pool: ptr16,
    cells: ptr8,
    ways: ptr8,
    queue: ptr32,
    points: ptr16,
    near: ptr16,
    sine: ptr16,
    state: ptr32,
    aim: int,
    budget: int,
) -> int:
    """Take so many cells from the queue. Returns 0 if the search has ended."""
    pitch = state[PITCH]
    columns = state[COLUMNS]
    kinds = WALLS | PASSING | (0 if aim == SURVEY else FELT)
    while budget and state[QUEUED]:
        budget -= 1
        at = int(pop(queue, state))
        cost = at >> CELL_BITS
        if cost >= state[TARGET_COST] and aim < TO_SEEN_GOAL:
            return 0
        at -= cost << CELL_BITS
        row = at // columns
        column = at - row * columns
        x = int(_spot(state, 0, column, ways[at])) if cost else state[ROBOT_X]
        y = int(_spot(state, 1, row, ways[at])) if cost else state[ROBOT_Y]
        count = int(gather(pool, points, near, state, x, y, 2 * pitch + state[RADIUS], kinds))
        u = state[GOAL_X] - x
        known = 0
        if at == int(cell_at(state, state[GOAL_X], state[GOAL_Y])):
            known = 1 if cells[at] & TRODDEN or cells[at] & SEEN == SEEN else 0
        if aim >= SURVEY:
            if cells[at] & SEEN == 0:
                state[UNSEEN_COUNT] = state[UNSEEN_COUNT] + 1
                state[TARGET] = state[TARGET] if state[TARGET] else at + 1
        elif state[GOAL_CELL] == 0 and int(
            _is_in_reach(points, state, count, u, state[GOAL_Y] - y, known)
        ):
            state[GOAL_CELL] = at + 1
            if aim != TO_UNSEEN:
                return 0
        for step in range(9):
            up = 1 if step > 5 else 0 if step > 2 else -1
            across = column + step - 3 * up - 4
            up += row
            if across < 0 or up < 0 or across == columns or up == state[ROWS]:
                continue
            there = up * columns + across
            seen = SEEN if aim == TO_GOAL_ANYHOW else cells[there] & SEEN
            seen = SEEN if aim >= SURVEY and seen == 0 else seen
            # An unseen cell is barred once the robot has looked, and seen no way in.
            barred = 0 if aim >= SURVEY and cells[there] & SEEN else cells[there] & BARRED
            if ways[there] == 0 and barred == 0:
                u = state[LEFT] + across * pitch - x
                v = state[LOW] + up * pitch - y
                ways[there] = int(_clearest(points, state, count, u, v, seen if seen else SEEN))
            slot = state[QUEUED]
            least = _MOST_COST
            if seen and ways[there] & 15 != _PLACED:
                slot = int(find(queue, state, there))
                least = queue[slot] >> CELL_BITS if slot >= 0 else 0
            if ways[there] == 0 or least <= cost or slot == QUEUE_LONGS:
                continue
            u = int(_spot(state, 0, across, ways[there])) - x
            v = int(_spot(state, 1, up, ways[there])) - y
            if cost + (int(root_of(u * u + v * v)) >> _COST_SHIFT) + 1 >= least:
                continue
            trodden = cells[at] & cells[there] & TRODDEN
            price = int(_price(points, state, count, u, v, trodden))
            if price == 0 and trodden:
                _doubt(cells, points, state, count, there, u, v)
            elif price == 0 and aim < SURVEY and cells[there] & (SEEN | VISITED) == SEEN:
                price = int(_price_of_a_look(cells, points, state, there, u, v))
            if price == 0:
                continue
            if price == _THROUGH_WALL_MM:
                if aim >= SURVEY:
                    continue
                price = _GHOST_MM if state[TRUE_WALLS] < _FEW_WALLS else price
            if cost == 0:  # Turning round takes time too.
                ahead = u * int(wave(sine, state[HEADING] + 16384))
                price += 2 * pitch - ((ahead + v * int(wave(sine, state[HEADING]))) >> 14)
            price = cost + (price >> _COST_SHIFT) + 1
            way = (ways[there] & 0xF0) + step + 1
            if seen == 0:
                if aim != TO_UNSEEN:  # The rest of the way is taken to wind a little.
                    u = (state[GOAL_X] - x - u) >> 6
                    v = (state[GOAL_Y] - y - v) >> 6
                    price += 6 * int(root_of(u * u + v * v))
                elif count == 0:
                    price += _OPEN_MM >> _COST_SHIFT
                if price < state[TARGET_COST] and price < _THROUGH_WALL_MM >> _COST_SHIFT:
                    state[TARGET] = there + 1
                    state[TARGET_COST] = price
                    ways[there] = way
            elif price < least:
                ways[there] = way
                push(queue, state, slot, (price << CELL_BITS) | there)
    return state[QUEUED]


@micropython.viper
def _price_of_a_look(cells: ptr8, points: ptr16, state: ptr32, at: int, x: int, y: int) -> int:
    """For a step on to floor that beams have crossed, past walls that were seen only from afar.

    Noise and a tilted beam draw such walls across doors. From close by, the scan will tell.
    """
    most = state[RADIUS] + MARGIN
    if int(gap_along(points, state[SURE_COUNT], 0, 0, x, y, most)) < most:
        cells[at] |= VISITED
        return 0
    return _LOOK_MM if int(gap_along(points, state[FIRM_COUNT], 0, 0, x, y, most)) == most else 0


@micropython.viper
def _doubt(cells: ptr8, points: ptr16, state: ptr32, count: int, at: int, x: int, y: int) -> int:
    """Bar a trodden cell where the scan shows that the map is right: a door has been shut."""
    most = state[RADIUS] - MARGIN
    sure = state[SURE_COUNT]
    if int(gap_along(points, sure, 0, 0, x, y, most)) < most:
        walls = 0
        for i in range(sure, count):
            u = points[2 * i] - BIAS - x
            v = points[2 * i + 1] - BIAS - y
            walls |= 1 if u * u + v * v < most * most else 0
        cells[at] |= BARRED if walls else 0
        state[TRUE_WALLS] = state[TRUE_WALLS] + 1
    return 0


@micropython.viper
def _trace(ways: ptr8, route: ptr16, state: ptr32, last: int, to_goal: int) -> int:
    """Walk back from a cell to the robot. Of a route that is too long, the near part is kept."""
    columns = state[COLUMNS]
    out = 0
    for lap in range(2):
        out = 0 if out <= _MOST_WAYPOINTS else _MOST_WAYPOINTS - out
        at = last
        x = state[GOAL_X]
        y = state[GOAL_Y]
        due = to_goal
        while due or ways[at] & 15 != _START:
            if due == 0:
                x = int(_spot(state, 0, at % columns, ways[at]))
                y = int(_spot(state, 1, at // columns, ways[at]))
                step = (ways[at] & 15) - 1
                at -= (step // 3 - 1) * columns + step % 3 - 1
            if lap and out >= 0:
                route[2 * out] = (x - ZERO + 5) // 10 + BIAS
                route[2 * out + 1] = (y - ZERO + 5) // 10 + BIAS
            out += 1
            due = 0
    state[WAYPOINT] = out - 1
    return 0
