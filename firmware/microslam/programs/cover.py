"""Pass over a room, a rectangle or all the floor: along the edges, and then in lanes."""

from micropython import const

from microslam.geometry import compose
from microslam.navigation.floor import to_mm
from microslam.navigation.heap import CELL_BITS
from microslam.navigation.layout import (
    COLUMNS,
    GOAL_X,
    PITCH,
    RADIUS,
    ROWS,
    SEEN,
    TRODDEN,
    WALLS,
)
from microslam.navigation.planner import TO_SEEN_GOAL
from microslam.navigation.program import Program
from microslam.overlay import borrow

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Generator

    from microslam.app.pilot import Pilot
    from microslam.navigation.program import Steps
    from microslam.navigation.task import Task
    from microslam.programs.cover_lanes import Lanes, Spot
    from microslam.programs.cover_moves import Moves

_NARROWEST_MM, _WIDEST_MM = 50, 2000
_FARTHEST_M = const(300)
_LAP = 0.9  # Lanes overlap, because the robot strays from them.
_CELLS_PER_SWEEP = const(40)
_WORTH = const(4)  # nodes in a row that are worth any trip
_TRIP_PER_NODE = const(40)  # for fewer, in the planner's units of 16 mm
_TRIP_PER_EDGE = const(300)
_STUB = const(7)  # Where a lane has fewer nodes to one side, it is begun from that end.
_LEG = const(12)  # points of wall. Lanes swerve round fewer, and more are an edge.
_FEELS_MM = const(170)  # From this far off, the robot can take up an edge.
_FEW_PERCENT = const(3)  # of the floor may be missed
_STILL = (0.0, 0.0)


def start(pilot: "Pilot", fields: "tuple[float, ...]", tail: bytes) -> "Task":
    lane_m, x_m, y_m, heading, length_m, width_m = fields
    places, corners = pilot.navigator.places, []
    lane_mm = lane_m * 1000 or pilot.width_mm
    # NaN is not sane either.
    if not (_NARROWEST_MM <= lane_mm <= _WIDEST_MM and all(abs(v) < _FARTHEST_M for v in fields)):
        return pilot.refusal("unable")
    if tail:
        if not ((room := places.find(tail.decode())) and (corners := places.outline(room))):
            return pilot.refusal("unknown_place")
    elif length_m:
        for along, side in ((1, 1), (-1, 1), (-1, -1), (1, -1)):
            corner = along * length_m / 2, side * width_m / 2, 0.0
            corners.append(compose((x_m, y_m, heading), corner)[:2])
    return Cover(pilot, [(to_mm(x), to_mm(y)) for x, y in corners], int(lane_mm * _LAP))


class Cover(Program):
    def __init__(self, pilot: "Pilot", outline: "list[Spot]", apart_mm: int) -> None:
        self._brush, self._missed = pilot.brush, 0
        super().__init__(pilot.navigator, "covering", lambda _: self._run())
        self._lanes: Lanes = borrow("programs.cover_lanes").Lanes(self.navigator, outline, apart_mm)
        self._moves: Moves = borrow("programs.cover_moves").Moves(self, self._lanes)
        self._work = self._cover()
        self._searching = -1  # the laying of the floor in which a search began

    def suspend(self) -> None:
        super().suspend()
        self._brush(0)
        self._searching = -1  # The other task spoils the search.

    def _run(self) -> "Steps":
        navigator = self.navigator
        try:
            while True:
                able = self.count >= 0 and not navigator.grid.mode
                self._brush(able and not self.docked and self._lanes.holds(*navigator.here()))
                order = next(self._work) if able else _STILL
                navigator.gather_near()
                yield order
        except StopIteration as stop:
            return str(stop.value)
        except MemoryError:
            return "partly_covered"
        finally:
            self._brush(0)

    def _cover(self) -> "Steps":
        lanes, moves = self._lanes, self._moves
        yield _STILL  # The pilot draws the floor.
        for _ in lanes.align():
            yield _STILL
        node = yield from self._nearest(lambda i, j, _: self._is_new_edge(*lanes.spot(i, j)))
        if node and (yield from moves.reach(*lanes.spot(*node))):
            yield from moves.edge()
        while node := (yield from self._nearest(self._is_worth)):
            (i, j), self.setbacks = node, 0
            ahead, behind = lanes.length(i, j, 1, 3 * _STUB), lanes.length(i, j, -1, 3 * _STUB)
            way, stub = (1, behind) if ahead >= behind else (-1, ahead)
            first = i - way * stub * (stub < _STUB)
            if not (yield from moves.reach(*lanes.spot(first, j))):
                self._give_up(first, j)
                continue
            lanes.mark(first, j)
            if not (self._is_new_edge(*self.navigator.here()) and (yield from moves.edge())):
                yield from moves.lane(first, j, way)
                if self._is_new_edge(*self.navigator.here()):
                    yield from moves.edge()
        yield from self._count_the_rest()
        covered = lanes.passed and 100 * self._missed <= _FEW_PERCENT * lanes.passed
        return "covered" if covered else "partly_covered"

    def _is_new_edge(self, x: int, y: int) -> bool:
        navigator, holds = self.navigator, self._lanes.holds
        if self._lanes.is_edged(x, y):
            return False
        near = navigator.state[RADIUS] + _FEELS_MM
        if not all(holds(x + u, y + v) for u, v in ((120, 0), (0, 120), (-120, 0), (0, -120))):
            return True
        return not navigator.is_clear(x, y, near) and navigator.gather(x, y, 450, WALLS) > _LEG

    def _is_worth(self, i: int, j: int, cost: int) -> bool:
        nodes = 1 + self._lanes.length(i, j, 1, _WORTH) + self._lanes.length(i, j, -1, _WORTH)
        if nodes >= _WORTH or cost < nodes * _TRIP_PER_NODE:
            return True
        return cost < _TRIP_PER_EDGE and self._is_new_edge(*self._lanes.spot(i, j))

    def _nearest(
        self, wanted: "Callable[[int, int, int], bool]"
    ) -> "Generator[tuple[float, float], None, tuple[int, int] | None]":
        """The first such node that the planner comes to, as it seeks a goal that is nowhere."""
        navigator, floor, planner = self.navigator, self.navigator.floor, self.navigator.planner
        self._searching, count = -1, 0
        while True:
            if self._searching != floor.layings:
                if floor.cell(*navigator.here()) < 0:
                    return None
                self._searching, navigator.state[GOAL_X] = floor.layings, to_mm(_FARTHEST_M)
                floor.forgive()
                planner.begin(TO_SEEN_GOAL)
            cost, cell = divmod(planner.queue[0], 1 << CELL_BITS)
            for i, j in self._due_in(cell):
                count += 4
                if wanted(i, j, cost):
                    return i, j
            if planner.work(navigator.grid.maps.pool, 1):
                return None
            if (count := count + 1) >= _CELLS_PER_SWEEP:
                count = 0
                yield _STILL

    def _due_in(self, cell: int) -> "Generator[tuple[int, int], None, None]":
        lanes, (x, y) = self._lanes, self.navigator.floor.middle(cell)
        i, j, _ = lanes.node(x, y)
        more = 1 + self.navigator.state[PITCH] // 2 // lanes.apart_mm
        for lane in range(j - more, j + more + 1):
            if lanes.is_due(i, lane) and self.navigator.floor.cell(*lanes.spot(i, lane)) == cell:
                yield i, lane

    def _give_up(self, i: int, j: int) -> None:
        """Of a node that cannot be reached, and its neighbours."""
        for at in range(21):
            if self._lanes.is_due(i + at % 7 - 3, j + at // 7 - 1):
                self._lanes.mark(i + at % 7 - 3, j + at // 7 - 1)
                self._missed += 1

    def _count_the_rest(self) -> "Generator[tuple[float, float], None, None]":
        """What no route leads to. With no outline, only floor that it has been on counts."""
        floor, cell = self.navigator.floor, 0
        while cell < floor.state[COLUMNS] * floor.state[ROWS]:
            if floor.cells[cell] & (SEEN if self._lanes.outline else TRODDEN):
                for i, j in self._due_in(cell):
                    self._missed += 2 * self._is_worth(i, j, 0xFFFF)  # A cell spans two nodes.
            cell += 1
            if cell % _CELLS_PER_SWEEP == 0:
                yield _STILL
