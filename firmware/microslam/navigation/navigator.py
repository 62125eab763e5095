"""Knows the floor round the robot, and drives to one place or to unseen floor."""

from math import cos, sin

from micropython import const

from microslam.buffers import BIAS, words
from microslam.geometry import brads, compose
from microslam.navigation import obstacles
from microslam.navigation.floor import Floor, to_mm
from microslam.navigation.follower import Follower
from microslam.navigation.horizon import Horizon
from microslam.navigation.layout import (
    AREA_COUNT,
    AREA_LONGS,
    AREAS,
    CELL_MM,
    HEADING,
    MOST_AREAS,
    MOST_NEAR,
    MOST_NO_GO,
    MOST_POINTS,
    NEAR_COUNT,
    RADIUS,
    ROBOT_X,
    ROBOT_Y,
    ROOT,
    ROWS,
    ZERO,
)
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
_BUMP_M = 0.1  # the side of the area that stands for something unseen
_REMEMBERED_MM = const(600)  # Single beams soon look elsewhere, so what they met is kept this far.


class Navigator:
    """`no_go` has the owner's areas; `bumps` those where something unseen has stopped the robot."""

    grid: "GridBase"

    def __init__(self, settings: "Settings", yield_cpu: "Callable[[], None]") -> None:
        ranger, motors = settings["ranger"], settings["motors"]
        assert motors
        self.floor = floor = Floor(settings["board"]["floor_cells"], yield_cpu)
        self.state = floor.state
        self.state[RADIUS] = round(motors["radius_mm"])
        self._points, self._near = words(2 * MOST_POINTS), words(2 * MOST_NEAR)
        self.planner = Planner(floor, self._points, self._near)
        self.follower = Follower(self.state, self._points)
        self.horizon = Horizon(ranger)
        self.sparse = "cone_deg" in ranger
        blind_mm = ranger["min_range_mm"] + abs(ranger["x_mm"]) + abs(ranger["y_mm"]) + 10
        self._blind_mm = _REMEMBERED_MM if self.sparse else min(300, int(blind_mm))
        self.no_go: list[Area] = []
        self.bumps: list[Area] = []

    def clear(self) -> None:
        self.floor.clear()
        self.no_go, self.bumps = [], []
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

    def look(self, scan: Scan) -> int:
        """Find what is round the robot. Returns how many obstacles the follower has."""
        state, near = self.state, self._near
        x, y = state[ROBOT_X], state[ROBOT_Y]
        self.locate()
        x, y = state[ROBOT_X] - x, state[ROBOT_Y] - y
        if abs(x) + abs(y) > _REMEMBERED_MM or self._blind_mm < state[RADIUS]:
            state[NEAR_COUNT] = 0
        obstacles.carry(near, state, x, y, self._blind_mm)
        obstacles.take_near(scan.points, near, SINE, state, scan.count)
        return self._gather(state[ROBOT_X], state[ROBOT_Y], obstacles.NEAR_MM, self.sparse)

    def _gather(self, x: int, y: int, reach_mm: int, walls: bool) -> int:
        return obstacles.gather(
            self.grid.maps.pool, self._points, self._near, self.state,
            x, y, reach_mm, int(walls),
        )  # fmt: skip

    def is_clear(self, x: int, y: int, gap_mm: int) -> bool:
        """Whether no wall or area is within this gap of a spot."""
        state, least = self.state, gap_mm * gap_mm
        state[ROOT], state[CELL_MM] = self.grid.root, self.grid.cell_mm
        near, state[NEAR_COUNT] = state[NEAR_COUNT], 0  # What the scan shows may move on.
        count = self._gather(x, y, gap_mm, True)
        state[NEAR_COUNT] = near
        return obstacles.gap_at(self._points, count, 0, 0, 0, least) == least

    def waypoint(self, index: int) -> "tuple[int, int]":
        x, y = self.planner.route[2 * index : 2 * index + 2]
        return (x - BIAS) * 10 + ZERO, (y - BIAS) * 10 + ZERO

    def note_bump(self) -> None:
        ahead_m = self.state[RADIUS] / 1000 + _BUMP_M / 4
        self.bumps = self.bumps[MOST_NO_GO + 1 - MOST_AREAS :]
        self.bumps.append(compose(self.grid.pose, (ahead_m, 0.0, 0.0)) + (_BUMP_M / 2, _BUMP_M))
        self.lay_areas()

    def forget_bumps(self) -> bool:
        """The shoe may have gone. False if there were none."""
        bumps, self.bumps = self.bumps, []
        self.lay_areas()
        return bool(bumps)

    def lay_areas(self) -> None:
        """Call it when they have changed."""
        at = AREAS
        for x_m, y_m, heading, length_m, width_m in self.no_go + self.bumps:
            for value in (
                to_mm(x_m), to_mm(y_m), int(length_m * 500), int(width_m * 500),
                round(cos(heading) * 1024) + BIAS, round(sin(heading) * 1024) + BIAS,
            ):  # fmt: skip
                self.state[at] = value
                at += 1
        self.state[AREA_COUNT] = (at - AREAS) // AREA_LONGS

    def follow_loop(self, correction: "Correction") -> None:
        """Move the floor and the areas as the nearest node has moved."""
        self.floor.correct(correction.moves(QUEUE_LONGS // 6), self.planner.queue)
        for areas in (self.no_go, self.bumps):
            for at, area in enumerate(areas):
                areas[at] = correction.follow((area[0], area[1], area[2])) + area[3:]
        self.lay_areas()
