"""The pose graph: a node every few steps, and edges that know how wrong they may be.

The nodes always stand at the least-squares answer, so an edge keeps only its covariance. Nodes
that no edges connect are in different pieces of the map.
"""

from math import sqrt

import micropython
from micropython import const

from microslam.buffers import floats, ptr8, ptr16, words
from microslam.geometry import ORIGIN, Pose
from microslam.slam.grid import covariance, tuning
from microslam.slam.maps.layout import FAMILIAR, SIDE_CELLS, UNCONNECTED, UNFAMILIAR

TYPE_CHECKING = False
if TYPE_CHECKING:
    from microslam.slam.grid.covariance import Covariance

FIRST = const(1)  # 0 stands for no node.
NODE_BYTES = const(48)  # with its share of the edges
_UNREACHED = const(0xFFFF)
_SPARE = const(6)  # edges for loops, and nodes for pieces


class PoseGraph:
    """`poses` holds each node's x and y, and how far loops have turned it.

    `here` is the robot's node, and `covariance` that of the robot's pose in the map's frame.
    """

    def __init__(self, capacity: int) -> None:
        self.capacity = capacity
        edges = capacity + capacity // 3 + _SPARE
        self.poses = floats(3 * capacity)
        self.spots = words(2 * capacity)  # the same in cells
        self.familiarity = bytearray(capacity)
        self.pieces = bytearray(capacity)  # 0, or the first node of a piece that has not joined
        self.ends = bytearray(2 * edges)
        self.ways = bytearray(capacity)  # the edge that leads from each node towards `here`
        self._variances = floats(4 * edges)
        self._lengths = words(edges)  # in decimetres, as are:
        self._distances = words(capacity)
        self.cell_m, self.changes = 0.05, 0
        self._pose = ORIGIN
        self.covariance = self._owed = covariance.NONE  # the second since the robot was at `here`
        self.clear(ORIGIN)

    def clear(self, pose: Pose) -> None:
        self.count, self.edges = FIRST, 0
        self.enter(self._add(pose, 0), pose)

    def pose(self, node: int) -> Pose:
        return self.poses[3 * node], self.poses[3 * node + 1], self.poses[3 * node + 2]

    def put(self, node: int, pose: Pose) -> None:
        for axis in range(3):
            self.poses[3 * node + axis] = pose[axis]
        self.spots[2 * node], self.spots[2 * node + 1] = self.cell(pose)

    def cell(self, pose: Pose) -> "tuple[int, int]":
        x, y = [max(-2048, min(2047, at_m / self.cell_m)) for at_m in pose[:2]]
        return int(x + SIDE_CELLS // 2), int(y + SIDE_CELLS // 2)

    def scale(self, cell_m: float) -> None:
        self.cell_m = cell_m
        for node in range(FIRST, self.count):
            self.put(node, self.pose(node))

    def nearest(self, pose: Pose, table: bytearray, value: int) -> "tuple[int, float]":
        """The nearest of the nodes that have this value in the table, and its distance."""
        x, y = self.cell(pose)
        node = _nearest(self.spots, table, self.count, x, y, value)
        return node, self._apart(node, pose) if node else 1e9

    def visit(self, pose: Pose, step: "Covariance") -> bool:
        """Follow the robot through a step with this covariance. True if it is at another node."""
        x_m, y_m = pose[0] - self._pose[0], pose[1] - self._pose[1]
        self.covariance = covariance.add(covariance.carry(self.covariance, x_m, y_m), step)
        self._owed, self._pose = covariance.add(self._owed, step), pose
        node, apart_m = self.nearest(pose, self.familiarity, FAMILIAR)
        # The fuller the graph, the wider its mesh.
        crowding = self.count / (self.capacity - _SPARE // 2)
        spacing_m = max(tuning.NODE_M, tuning.NODE_CELLS * self.cell_m) * (1 + 3 * crowding**4)
        if apart_m > spacing_m and crowding < 1 and self.has_room():
            node = self._add(pose, self.pieces[self.here])
            self.link(self.here, node, self._owed)
            self._move_to(node)
            return True
        if apart_m > self._apart(self.here, pose) - spacing_m / 4:
            return False
        if self._distances[node] > 40 * spacing_m and self.has_room(spare=True):
            self.link(self.here, node, self._owed)
        self.enter(node, pose)
        return True

    def begin_piece(self, pose: Pose) -> bool:
        """Go to a new node that has no edge, as after a step that may have led anywhere."""
        if self.count == self.capacity:
            return False
        self.enter(self._add(pose, self.count), pose)
        return True

    def is_spare(self, piece: int) -> bool:
        """Whether the graph can only lend this piece its nodes."""
        return piece >= self.capacity - _SPARE // 2 or not self.has_room()

    def drop(self, piece: int) -> None:
        """Remove the newest piece's nodes and edges."""
        self.count = piece
        while self.edges and self.ends[2 * self.edges - 1] >= piece:
            self.edges -= 1

    def has_room(self, spare: bool = False) -> bool:
        """For another edge; if it can be done without, for one that leaves some `spare`."""
        wanted = self.capacity - self.count + _SPARE if spare else 0
        return self.edges + wanted < len(self._lengths)

    def link(self, start: int, end: int, variances: "Covariance") -> None:
        edge, self.edges = self.edges, self.edges + 1
        self.ends[2 * edge], self.ends[2 * edge + 1] = start, end
        for at in range(4):
            self._variances[4 * edge + at] = variances[at]
        doubt_m = max(0, sqrt(variances[0] + variances[1]) - tuning.USUAL_M)
        length_m = min(tuning.DETOUR_M / 2, self._apart(start, self.pose(end)))
        self._lengths[edge] = min(300, int(10 * (length_m + tuning.DOUBT_M_PER_M * doubt_m)) + 1)

    def enter(self, node: int, pose: Pose) -> None:
        """The robot, at `pose`, is known as well as this node is."""
        self._move_to(node)
        piece, self._pose = self.pieces[node], pose
        least = covariance.circle(tuning.ANYWHERE_M, 1.0) if piece else self._owed
        self.covariance = covariance.add(least, self.along(self.way(piece or FIRST), pose))

    def relative(self, node: int, point: Pose) -> "Covariance":
        """How far the way from a node may have misled the robot about a point beside it."""
        steps = self.way(node)
        growth = 1 + len(steps) / tuning.CORRELATED_NODES
        return covariance.add(self._owed, [growth * value for value in self.along(steps, point)])

    def way(self, node: int) -> "list[int]":
        """The edges from `node` to `here`; each is doubled, plus 1 if it is taken backwards."""
        steps = []
        while node != self.here:
            step = 2 * self.ways[node]
            step += self.ends[step] != node
            steps.append(step)
            node = self.ends[step ^ 1]
        return steps

    def along(self, steps: "list[int]", point: Pose) -> "Covariance":
        """What the errors of these edges add up to at a point."""
        x_m, y_m, _ = point
        xx = yy = xy = tt = xt = yt = 0.0
        for step in steps:
            own_xx, own_yy, own_xy, own_tt, lever_x, lever_y = self.edge(step >> 1, x_m, y_m)
            xx += own_xx + own_tt * lever_x * lever_x
            yy += own_yy + own_tt * lever_y * lever_y
            xy += own_xy + own_tt * lever_x * lever_y
            tt += own_tt
            xt += own_tt * lever_x
            yt += own_tt * lever_y
        return xx, yy, xy, tt, xt, yt

    def edge(self, edge: int, x_m: float, y_m: float) -> "tuple[float, ...]":
        """Its xx, yy, xy and heading variance, and how a turn about its end moves a point."""
        at, poses = 3 * self.ends[2 * edge + 1], self.poses
        lever = poses[at + 1] - y_m, x_m - poses[at]
        return tuple(self._variances[4 * edge : 4 * edge + 4]) + lever

    def _add(self, pose: Pose, piece: int) -> int:
        node, self.count = self.count, self.count + 1
        self.put(node, (pose[0], pose[1], 0.0))
        self.pieces[node] = piece
        return node

    def _move_to(self, node: int) -> None:
        """Find the shortest way from `node` to every other, and which are familiar."""
        self.changes += 1
        self.here, self._owed = node, covariance.circle(tuning.NODE_ERROR_M, tuning.NODE_ERROR_RAD)
        _find_ways(
            self.ends, self._lengths, self._distances, self.ways, self.edges, self.count, node
        )
        _find_familiar(
            self.spots, self._distances, self.familiarity, self.count, node,
            int(1000 * self.cell_m), int(10 * tuning.DETOUR_M), int(10 * tuning.FAMILIAR_M),
        )  # fmt: skip

    def _apart(self, node: int, pose: Pose) -> float:
        x, y = self.poses[3 * node] - pose[0], self.poses[3 * node + 1] - pose[1]
        return sqrt(x * x + y * y)


@micropython.viper
def _nearest(spots: ptr16, table: ptr8, count: int, x: int, y: int, value: int) -> int:
    nearest = 0
    least = 1 << 29
    for node in range(FIRST, count):
        dx = spots[2 * node] - x
        dy = spots[2 * node + 1] - y
        if table[node] == value and dx * dx + dy * dy < least:
            least = dx * dx + dy * dy
            nearest = node
    return nearest


@micropython.viper
def _find_ways(
    ends: ptr8, lengths: ptr16, distances: ptr16, ways: ptr8, edges: int, count: int, start: int
) -> int:
    """Bellman and Ford's method. Edges are mostly in order, so it sweeps both ways in turn."""
    for node in range(count):
        distances[node] = 0 if node == start else _UNREACHED
    changed = 1
    while changed:
        changed = 0
        for turn in range(2 * edges):
            step = 2 * turn if turn < edges else 2 * (2 * edges - turn) - 1
            distance = distances[ends[step]] + lengths[step >> 1]
            if distance < distances[ends[step ^ 1]]:
                distances[ends[step ^ 1]] = distance
                ways[ends[step ^ 1]] = step >> 1
                changed = 1
    return 0


@micropython.viper
def _find_familiar(
    spots: ptr16,
    distances: ptr16,
    familiarity: ptr8,
    count: int,
    here: int,
    cell_mm: int,
    detour: int,
    most: int,
) -> int:
    """A node is familiar if the way there is short, or not much longer than a straight line."""
    for node in range(FIRST, count):
        dx = spots[2 * node] - spots[2 * here]
        dy = spots[2 * node + 1] - spots[2 * here + 1]
        over = (distances[node] - detour) * 100 // cell_mm
        straight = distances[node] < most and over * over < dx * dx + dy * dy
        known = FAMILIAR if over < 0 or straight else UNFAMILIAR
        familiarity[node] = UNCONNECTED if distances[node] == _UNREACHED else known
    return 0
