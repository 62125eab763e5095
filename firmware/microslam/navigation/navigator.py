"""Knows the floor round the robot, and drives to one place or to unseen floor."""

from math import cos, radians, sin

from micropython import const

from microslam.buffers import BIAS, ptr16, words
from microslam.geometry import between, brads, compose
from microslam.navigation import obstacles
from microslam.navigation.floor import Floor, to_mm
from microslam.navigation.follower import Follower
from microslam.navigation.hazards import Hazards
from microslam.navigation.horizon import Horizon
from microslam.navigation.layout import (
    AREA_COUNT,
    AREA_LONGS,
    AREAS,
    CELL_MM,
    FELT,
    HEADING,
    MARGIN,
    MOST_NEAR,
    MOST_POINTS,
    NEAR_COUNT,
    PASSING,
    RADIUS,
    ROBOT_X,
    ROBOT_Y,
    ROOT,
    ROWS,
    WALLS,
    ZERO,
)
from microslam.navigation.places import Places
from microslam.navigation.planner import QUEUE_LONGS, Planner
from microslam.sensing.scan import Scan
from microslam.sine import SINE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from microslam.settings import Settings
    from microslam.slam.grid.base import GridBase
    from microslam.slam.grid.correction import Correction
    from microslam.slam.grid.trail import Trail

    Area = tuple[float, ...]  # x_m and y_m of its middle, the heading of its length, length, width

_LONGEST_STRIDE_DM = const(25)  # Between key poses farther apart, the robot was carried.
_HAZARD = ((-20, 15), (20, 15), (0, 90))  # degrees aside, and millimetres beyond the rim
_SPECK = const(3)  # points of wall
_BLIND_MM = const(170)  # Cheap LiDARs give no range under 0.15 m.
_SIGHTS = const(12)
_CRUMBS = const(8)
_CRUMB_MM = const(120)
_REMEMBERED_MM = const(600)  # Single beams soon look elsewhere, so what they met is kept this far.


def _apart(spot: "tuple[int, int]", x: int, y: int) -> int:
    return abs(spot[0] - x) + abs(spot[1] - y)


class Navigator:
    """`no_go` has the owner's areas."""

    grid: "GridBase"

    def __init__(self, settings: "Settings", yield_cpu: "Callable[[], None]") -> None:
        ranger, motors = settings["ranger"], settings["motors"]
        assert motors
        self.floor = floor = Floor(settings["board"]["floor_cells"], yield_cpu)
        self.state = floor.state
        self.state[RADIUS] = round(motors["radius_mm"])
        self.spare = Scan(MOST_POINTS)  # for the floor to spoil; between uses, it lists obstacles
        self.points, self._near = self.spare.points, words(2 * MOST_NEAR)
        self.planner = Planner(floor, self.points, self._near)
        self.follower = Follower(self.state, self.points)
        self.horizon = Horizon(ranger)
        self.sparse = "cone_deg" in ranger
        blind_mm = ranger["min_range_mm"] + abs(ranger["x_mm"]) + abs(ranger["y_mm"]) + 10
        self._blind_mm = _REMEMBERED_MM if self.sparse else min(300, max(_BLIND_MM, int(blind_mm)))
        self.no_go: list[Area] = []
        self._crumbs: list[tuple[int, int]] = []  # the way that it came, up to here
        self.hazards, self.places = Hazards(self.state), Places()

    def clear(self) -> None:
        self.floor.clear()
        self.no_go, self._crumbs = [], []
        self.hazards.clear()
        self.places.replace([])
        self.lay_areas()

    def resume(self, no_go: "list[Area]", trail: "Trail") -> None:
        """Carry on in a saved map. If that had no floor, begin with the way that was driven."""
        self.no_go = no_go
        self.lay_areas()
        for index in range(0 if self.state[ROWS] else trail.count):
            (x0, y0, _), (x1, y1, _) = trail.pose(max(0, index - 1)), trail.pose(index)
            steps = 1 + int((abs(x1 - x0) + abs(y1 - y0)) * 10)
            for step in range(1, steps + 1 if steps < _LONGEST_STRIDE_DM else 0):
                x_m, y_m = x0 + (x1 - x0) * step / steps, y0 + (y1 - y0) * step / steps
                self.floor.tread(to_mm(x_m), to_mm(y_m))

    def locate(self) -> None:
        """Take the filter's pose and map."""
        state, grid = self.state, self.grid
        x_m, y_m, heading = grid.pose
        state[ROBOT_X], state[ROBOT_Y], state[HEADING] = to_mm(x_m), to_mm(y_m), brads(heading)
        state[ROOT], state[CELL_MM] = grid.root, grid.cell_mm

    def here(self) -> "tuple[int, int]":
        return self.state[ROBOT_X], self.state[ROBOT_Y]

    def look(self, scan: Scan) -> int:
        """Find what is round the robot. Returns how many obstacles the follower has."""
        state, near, self._scan = self.state, self._near, scan
        x, y = state[ROBOT_X], state[ROBOT_Y]
        self.locate()
        x, y = state[ROBOT_X] - x, state[ROBOT_Y] - y
        if abs(x) + abs(y) > _REMEMBERED_MM:
            state[NEAR_COUNT] = 0
        echoes = 0 if self.sparse else scan.count
        obstacles.carry(scan.points, near, SINE, state, echoes, x, y, self._blind_mm)
        obstacles.take_near(scan.points, near, SINE, state, scan.count)
        if not (self.sparse or self.grid.mode) and state[ROWS]:
            self.floor.add_dark(near, self.horizon)
        return self.gather_near()

    def distant_sight(self, seed: int) -> "tuple[int, int]":
        """The way to one of the scan's farther returns, in millimetres along the map's axes."""
        scan, best = self._scan, (1.0, 0.0)
        for at in range(_SIGHTS if scan.count else 0):
            x_m, y_m = scan[((seed & 0xFFF) * 37 + at * scan.count // _SIGHTS) % scan.count]
            if not at or x_m * x_m + y_m * y_m + x_m > best[0] ** 2 + best[1] ** 2 + best[0]:
                best = x_m, y_m
        x_m, y_m, _ = compose((0.0, 0.0, self.grid.pose[2]), (best[0], best[1], 0.0))
        return round(1000 * x_m), round(1000 * y_m)

    def gather_near(self) -> int:
        """List the follower's obstacles, which any other question overwrites. Returns how many."""
        state = self.state
        kinds = PASSING | FELT * (not self.grid.mode) | WALLS * self.sparse
        return self.gather(state[ROBOT_X], state[ROBOT_Y], obstacles.NEAR_MM, kinds)

    def gather(self, x: int, y: int, reach_mm: int, kinds: int) -> int:
        return obstacles.gather(
            self.grid.maps.pool, self.points, self._near, self.state,
            x, y, reach_mm, kinds,
        )  # fmt: skip

    def is_clear(self, x: int, y: int, gap_mm: int) -> bool:
        """Whether no wall or area is within this gap of a spot."""
        state, least = self.state, gap_mm * gap_mm
        state[ROOT], state[CELL_MM] = self.grid.root, self.grid.cell_mm
        count = self.gather(x, y, gap_mm, WALLS)  # What the scan shows may move on.
        gap = obstacles.gap_at(self.points, count, 0, 0, 0, least)
        return gap == least and not self.area_at(x, y)

    def is_blocked(self, x: int, y: int, gap_mm: int) -> bool:
        """Whether it is surely not clear. A speck of wall with floor all round may be a ghost."""
        if self.is_clear(x, y, gap_mm):
            return False
        reach = 2 * gap_mm
        for u, v in ((0, 0), (reach, 0), (-reach, 0), (0, reach), (0, -reach)):
            if not self.floor.is_seen(x + u, y + v):
                return True
        return bool(self.area_at(x, y)) or self.gather(x, y, reach, WALLS) > _SPECK

    def waypoint(self, index: int) -> "tuple[int, int]":
        x, y = self.planner.route[2 * index : 2 * index + 2]
        return (x - BIAS) * 10 + ZERO, (y - BIAS) * 10 + ZERO

    def note_hazard(self, bearing_deg: float, edge: bool = False) -> None:
        """Just beyond the rim. No sensor tells the very spot, so it is a small triangle."""
        x_m, y_m, heading = self.grid.pose
        for aside_deg, beyond_mm in _HAZARD:
            reach_m = (self.state[RADIUS] + beyond_mm) / 1000
            angle = heading + radians(bearing_deg + aside_deg)
            x, y = to_mm(x_m + reach_m * cos(angle)), to_mm(y_m + reach_m * sin(angle))
            self.hazards.add(x, y, edge)

    def in_the_way(self, passing: bool) -> "tuple[int, int, ptr16, int]":
        """The number of edges and of bumps, and a buffer with so many points, as `OBSTACLES`."""
        count = self.state[NEAR_COUNT] * passing
        edges = obstacles.list_for_host(self.points, self._near, self.state, count)
        return edges, self.hazards.count - edges, self.points, self.hazards.count + count

    def tread(self, leave_crumbs: bool) -> None:
        """Note that the robot is where the filter has it."""
        self.locate()
        x, y, crumbs = self.state[ROBOT_X], self.state[ROBOT_Y], self._crumbs
        self.floor.tread(x, y)
        if leave_crumbs and (not crumbs or _apart(crumbs[-1], x, y) > _CRUMB_MM):
            crumbs[:] = crumbs[1 - _CRUMBS :] + [(x, y)]

    def way_back(self) -> "tuple[int, int] | None":
        """To the last spot that it came by. That is open, even where no plan fits through."""
        x, y, crumbs = self.state[ROBOT_X], self.state[ROBOT_Y], self._crumbs
        while crumbs and not _CRUMB_MM < _apart(crumbs[-1], x, y) < 5 * _CRUMB_MM:
            crumbs.pop()
        if crumbs:
            return crumbs[-1][0] - x, crumbs[-1][1] - y
        # It was put down too near something.
        near, x, y = self._near, 0, 0
        for at in range(0, 2 * self.state[NEAR_COUNT], 2):
            u, v = near[at] - BIAS, near[at + 1] - BIAS
            if u * u + v * v < self.state[RADIUS] ** 2:
                x, y = x - u, y - v
        size = abs(x) + abs(y)
        return (x * _CRUMB_MM // size, y * _CRUMB_MM // size) if size else None

    def way_out(self) -> "tuple[int, int] | None":
        """If the robot is in a no-go area, the way to beyond its nearest edge that is clear."""
        state = self.state
        if not (area := self.area_at(state[ROBOT_X], state[ROBOT_Y])):
            return None
        middle, gap_m = (area[0], area[1], area[2]), (state[RADIUS] + MARGIN) / 1000
        along, side, _ = between(middle, self.grid.pose)
        ways = []
        for sign in (-1, 1):
            ends = (
                (sign * (area[3] / 2 + gap_m), side, 0.0),
                (along, sign * (area[4] / 2 + gap_m), 0.0),
            )
            for end in ends:
                x, y = map(to_mm, compose(middle, end)[:2])
                blocked = not self.is_clear(x, y, state[RADIUS])
                x, y = x - state[ROBOT_X], y - state[ROBOT_Y]
                ways.append((blocked, abs(end[0] - along) + abs(end[1] - side), x, y))
        return min(ways)[2:]

    def area_at(self, x: int, y: int) -> "Area | None":
        for area in self.no_go:
            spot = (x - ZERO) / 1000, (y - ZERO) / 1000, 0.0
            along, side, _ = between((area[0], area[1], area[2]), spot)
            if 2 * abs(along) < area[3] and 2 * abs(side) < area[4]:
                return area
        return None

    def lay_areas(self) -> None:
        """Call it when they have changed."""
        at = AREAS
        for x_m, y_m, heading, length_m, width_m in self.no_go:
            for value in (
                to_mm(x_m), to_mm(y_m), int(length_m * 500), int(width_m * 500),
                round(cos(heading) * 1024) + BIAS, round(sin(heading) * 1024) + BIAS,
            ):  # fmt: skip
                self.state[at] = value
                at += 1
        self.state[AREA_COUNT] = (at - AREAS) // AREA_LONGS

    def follow_loop(self, correction: "Correction") -> None:
        """Move the floor and all that is on it as the nearest node has moved."""
        self.places.move(correction.follow)
        self.floor.correct(correction.moves(QUEUE_LONGS // 6), self.planner.queue)
        for at, area in enumerate(self.no_go):
            self.no_go[at] = correction.follow((area[0], area[1], area[2])) + area[3:]
        for at, (x, y, edge) in enumerate(self.hazards):
            x_m, y_m, _ = correction.follow(((x - ZERO) / 1000, (y - ZERO) / 1000, 0.0))
            self.hazards.put(at, to_mm(x_m), to_mm(y_m), edge)
        self.lay_areas()
