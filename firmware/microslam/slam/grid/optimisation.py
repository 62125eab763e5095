"""Graph optimisation: each edge gives way to a closed loop by as much as it may be wrong."""

from microslam.buffers import floats
from microslam.geometry import ORIGIN, Pose, between, compose
from microslam.slam.grid.covariance import divide
from microslam.slam.grid.graph import FIRST, PoseGraph

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

_ROUNDS = 12
_SETTLED_M = 0.01
_LEVER_M = 5.0


class Shifts:
    """A row of rigid motions of the whole plane, at 12 bytes each."""

    def __init__(self, count: int) -> None:
        self.count, self._values = count, floats(3 * count)

    def __getitem__(self, index: int) -> Pose:
        values = self._values
        return values[3 * index], values[3 * index + 1], values[3 * index + 2]

    def __setitem__(self, index: int, shift: Pose) -> None:
        for axis in range(3):
            self._values[3 * index + axis] = shift[axis]

    def along(self, steps: "list[int]") -> Pose:
        """The shifts of a way's edges, put together."""
        total = ORIGIN
        for step in steps:
            shift = self[step >> 1]
            total = compose(total, between(shift, ORIGIN) if step & 1 else shift)
        return total


def optimise(graph: PoseGraph, mismatch: Pose, strains: Shifts, moves: Shifts) -> "Iterator[int]":
    """Find how each node of the robot's piece `moves`, given the `mismatch` of the newest edge.

    Every edge that is on no way, as the newest is not, closes a cycle. Each cycle in turn shares
    out what keeps it from closing among its edges, by their variances. That converges on the
    least-squares answer. `strains` takes each edge's share. It yields its work, in beams' worth.
    """
    ends, pieces, piece = graph.ends, graph.pieces, graph.pieces[graph.here]
    strains[graph.edges - 1] = mismatch
    for _ in range(_ROUNDS):
        settled = True
        for edge in range(graph.edges - 1, -1, -1):
            start, end = ends[2 * edge], ends[2 * edge + 1]
            on_a_way = any(at != graph.here and graph.ways[at] == edge for at in (start, end))
            if on_a_way or pieces[start] != piece:
                continue
            out, back = graph.way(end), graph.way(start)
            while out and back and out[-1] == back[-1]:
                del out[-1], back[-1]
            cycle = [2 * edge] + out + [step ^ 1 for step in reversed(back)]
            settled &= _close(graph, strains, cycle)
            yield 8 * len(cycle)
        if settled:
            break
    # The first node stays where it is, and with it the map's frame.
    done = bytearray(graph.count)
    moves[graph.here], done[graph.here] = strains.along(graph.way(piece or FIRST)), 1
    for node in range(FIRST, graph.count):
        for step in reversed(graph.way(node) if pieces[node] == piece and not done[node] else ()):
            if not done[ends[step]]:
                moves[ends[step]] = compose(moves[ends[step ^ 1]], strains.along([step ^ 1]))
                done[ends[step]] = 1
        yield 12


def _close(graph: PoseGraph, strains: Shifts, cycle: "list[int]") -> bool:
    """True if the cycle was closed already."""
    x_m, y_m, _ = graph.pose(graph.ends[cycle[0] + 1])
    x, y, turn = compose(strains.along(cycle), (x_m, y_m, 0.0))
    if abs(x - x_m) + abs(y - y_m) + abs(turn) * _LEVER_M < _SETTLED_M:
        return True
    x, y, turn = divide((x_m - x, y_m - y, -turn), graph.along(cycle, (x_m, y_m, 0.0)))
    for step in cycle:
        xx, yy, xy, tt, lever_x, lever_y = graph.edge(step >> 1, x_m, y_m)
        sign, pivot = -1 if step & 1 else 1, (x_m - lever_y, y_m + lever_x, 0.0)
        moved = (
            pivot[0] + sign * (xx * x + xy * y),
            pivot[1] + sign * (xy * x + yy * y),
            sign * tt * (lever_x * x + lever_y * y + turn),
        )
        strains[step >> 1] = compose(strains[step >> 1], compose(moved, between(pivot, ORIGIN)))
    return False
