"""Finding the robot in a map, from no idea of where it is."""

from math import pi

from microslam.geometry import ORIGIN, Pose, between, compose, wrap
from microslam.slam.grid.rivals import Rival, apart
from microslam.slam.maps import pages
from microslam.slam.maps.layout import SIDE_CELLS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from microslam.slam.grid.filter import GridFilter

_TRY_BEAMS = 12
_FOLLOW_UP_BEAMS = 24
_BEAMS = 28
_MOST_RIVALS = 3
_TRIES_PER_BASIN = 3
_SCANS_PER_SHOW = 5
_CLEAR_M = 0.03  # more than a match wavers by
_SAME_M = 0.5
_HINT_M = 1.0
_HINT_SCANS = 30
# The robot is sure once a rival has fitted this well, for this far, and this much above the next.
_SURE_FIT = 0.55
_SURE_M = 1.0
_SURE_LEAD = 0.12
_MEMORY = 0.9
_SHARPNESS = 12

# Steps of these irrational lengths fill a rectangle evenly, however soon the search ends.
_STEP_X, _STEP_Y = 0.7548777, 0.5698403


class Search:
    """Tries places all over the map, and makes rivals of the few best until one stands out.

    A rival's `fit` is a running mean here, and its weight follows that alone: in a room that is
    the same both ways round, no length of driving may decide.
    """

    def __init__(self, grid: "GridFilter") -> None:
        self._grid = grid
        self._spot = (0.0, 0.0)
        self._hint_scans = -1  # for which a hint is still taken to be where the robot is
        self._confine(*_bounds(grid))

    def narrow(self, x_m: float, y_m: float) -> None:
        """Look round this spot, and drop what was found elsewhere, unless nothing here fits."""
        grid, self._hint_scans = self._grid, _HINT_SCANS
        self._confine([x_m - _HINT_M, y_m - _HINT_M], [2 * _HINT_M] * 2)
        grid.collapse((x_m, y_m, grid.pose[2]))

    def _confine(self, corner_m: "list[float]", size_m: "list[float]") -> None:
        grid, self._corner_m, self._size_m = self._grid, corner_m, size_m
        basin_m = grid.matcher.farthest_cells * grid.cell_mm / 1000  # Within it, a try finds home.
        self._tries_due = int(_TRIES_PER_BASIN * size_m[0] * size_m[1] / basin_m**2)
        self._tries = self._scans = 0
        grid.rivals.leader.fit = grid.rivals.leader.age = 0.0

    def step(self, motion: Pose) -> bool:
        """Take the scan in the filter's cloud. True once the leader is sure."""
        grid, rivals = self._grid, self._grid.rivals
        for rival in rivals.alive:
            rival.pose = compose(rival.pose, motion)
        if grid.cloud.count < _FOLLOW_UP_BEAMS:
            return False
        newcomer = Rival(self._best_try(), rivals.leader.parent)
        grid.matcher.select(_BEAMS)
        grid.matcher.trust(0.1, 0.1)
        for rival in rivals.alive + [newcomer]:
            self._follow(rival, motion)
        rivals.weigh()
        new = all(apart(newcomer.pose, rival.pose) > _SAME_M for rival in rivals.alive)
        if self._suits_hint(newcomer.pose) and new:
            rivals.add(newcomer, rivals.leader, (newcomer.fit - rivals.leader.fit) * _SHARPNESS)
        self._prune()
        fits = sorted(rival.fit for rival in rivals.alive)
        best, lead = rivals.leader, rivals.leader.fit - ([0.0] + fits)[-2]
        thorough = self._tries >= self._tries_due
        return thorough and best.age > _SURE_M and best.fit > _SURE_FIT and lead > _SURE_LEAD

    def has_news(self) -> bool:
        """True now and then, so that the rivals can be shown."""
        self._scans = (self._scans + 1) % _SCANS_PER_SHOW
        return self._scans == 0

    def _suits_hint(self, pose: Pose) -> bool:
        if self._hint_scans > 0:
            self._hint_scans -= 1
            return all(
                abs(pose[at] - self._corner_m[at] - _HINT_M) < 1.3 * _HINT_M for at in (0, 1)
            )
        if self._hint_scans == 0 and self._grid.rivals.leader.fit < _SURE_FIT:
            self._hint_scans = -1
            self._confine(*_bounds(self._grid))
        return self._hint_scans < 0

    def _follow(self, rival: Rival, motion: Pose) -> None:
        matcher, before = self._grid.matcher, rival.fit
        start, rival.pose = rival.pose, matcher.match(self._grid.root, rival.pose, 4, 2)
        if motion == ORIGIN and apart(start, rival.pose) > _CLEAR_M:  # There may be no wheels.
            motion = between(start, rival.pose)
        fit = matcher.fit()
        rival.fit = before * _MEMORY + fit * (1 - _MEMORY) if before else fit * _MEMORY
        rival.evidence = (rival.fit - before) * _SHARPNESS
        rival.age += min(_SURE_M, abs(motion[0]) + abs(motion[2]) / 4)

    def _best_try(self) -> Pose:
        """Mostly square to the building's walls; one place in eight at any angle."""
        grid, matcher = self._grid, self._grid.matcher
        grid.cloud.orient(0, 6)
        matcher.select(_TRY_BEAMS)
        square_rad, best = grid.trail.heading_of(grid.cloud), (-1, grid.pose)
        while best[0] < 0 or matcher.budget > _FOLLOW_UP_BEAMS:
            across, up = self._spot = (self._spot[0] + _STEP_X) % 1, (self._spot[1] + _STEP_Y) % 1
            x_m = self._corner_m[0] + across * self._size_m[0]
            y_m = self._corner_m[1] + up * self._size_m[1]
            first_rad = square_rad if self._tries % 32 else grid.particles.random.random() * pi
            for quarter in range(4):
                start = (x_m, y_m, first_rad + quarter * pi / 2)
                best = max(best, (matcher.touches(grid.root, start), start))
            self._tries += 4
        matcher.select(_FOLLOW_UP_BEAMS)
        matcher.trust(1.0, 0.5)
        x_m, y_m, heading = matcher.match(grid.root, best[1], matcher.farthest_cells, 3)
        return x_m, y_m, wrap(heading)

    def _prune(self) -> None:
        """Of rivals that have met, the oldest stays; and of the rest, the best few."""
        rivals = self._grid.rivals
        kept: list[Rival] = []
        for rival in sorted(rivals.alive, key=lambda rival: -rival.age):
            if any(apart(rival.pose, other.pose) < _SAME_M for other in kept):
                rivals.drop(rival)
            else:
                kept.append(rival)
        for rival in sorted(kept, key=lambda rival: -rival.fit)[_MOST_RIVALS:]:
            rivals.drop(rival)


def _bounds(grid: "GridFilter") -> "tuple[list[float], list[float]]":
    """The corner and the size of the rectangle that holds the map's pages."""
    low, high = [SIDE_CELLS] * 2, [0] * 2
    page = pages.next_page(grid.maps.pool, grid.root, 0)
    while page != pages.END:
        for axis, cell in enumerate(pages.page_corner(page)):
            low[axis], high[axis] = min(low[axis], cell), max(high[axis], cell)
        page = pages.next_page(grid.maps.pool, grid.root, page + 1)
    cell_m, sides = grid.cell_mm / 1000, (pages.PAGE_COLUMNS, pages.PAGE_ROWS)
    corner = [(low[axis] - SIDE_CELLS // 2) * cell_m for axis in (0, 1)]
    return corner, [max(1, high[axis] + sides[axis] - low[axis]) * cell_m for axis in (0, 1)]
