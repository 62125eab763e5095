"""Finding the robot in a map, from no idea of where it is."""

from math import pi

from microslam.geometry import Pose, compose, wrap
from microslam.slam import pages
from microslam.slam.grid import GridFilter
from microslam.slam.trail import Trail
from microslam.slam.walls import SIDE_CELLS

_TRIES_PER_SCAN = 24
_TRY_BEAMS = 20
_BEAMS = 48
_MOST_GUESSES = 5
_SAME_M = 0.3
_SAME_RAD = 0.3
# The robot is sure once a guess has held this well, for this far, and this much ahead of the next.
_SURE_FIT = 0.55
_SURE_M = 1.0
_SURE_LEAD = 0.12
_MEMORY = 0.9

# Steps of these irrational lengths fill a rectangle evenly, however soon the search ends.
_STEP_X, _STEP_Y = 0.7548777, 0.5698403


class Guess:
    def __init__(self, pose: Pose) -> None:
        self.pose = pose
        self.fit = 0.0  # until its first match
        self.held_m = 0.0


class Search:
    """Tries places all over the map, and follows the few best until one stands out."""

    def __init__(self, grid: GridFilter, trail: Trail) -> None:
        self._grid = grid
        self._trail = trail
        self.guesses = [Guess(grid.pose)]  # best first
        self._corner_m, self._size_m = _bounds(grid)
        basin_m = grid.matcher.farthest_cells * grid.cell_mm / 1000  # Within it, a try finds home.
        self._tries_due = int(4 * self._size_m[0] * self._size_m[1] / (basin_m * basin_m))
        self._tries = 0
        self._spot = (0.0, 0.0)

    def step(self, motion: Pose) -> bool:
        """Take the scan in the filter's outline. True once the first guess is sure."""
        grid, matcher = self._grid, self._grid.matcher
        for guess in self.guesses:
            guess.pose = compose(guess.pose, motion)
        if grid.outline.count < _TRY_BEAMS:
            return False
        grid.outline.orient()
        matcher.trust(1.0, 0.5)
        self.guesses.append(Guess(self._best_try()))
        matcher.select(_BEAMS)
        matcher.trust(0.1, 0.1)
        for guess in self.guesses:
            guess.pose = matcher.match(grid.root, guess.pose, 4, 2)
            fit = matcher.fit()
            guess.fit = guess.fit * _MEMORY + fit * (1 - _MEMORY) if guess.fit else fit * _MEMORY
            guess.held_m += abs(motion[0]) + abs(motion[2]) / 4
        self._prune()
        best = self.guesses[0]
        lead = best.fit - (self.guesses[1].fit if len(self.guesses) > 1 else 0)
        thorough = self._tries >= self._tries_due
        return thorough and best.held_m > _SURE_M and best.fit > _SURE_FIT and lead > _SURE_LEAD

    def _best_try(self) -> Pose:
        """Mostly square to the building's walls; one place in eight at any angle."""
        grid, matcher = self._grid, self._grid.matcher
        matcher.select(_TRY_BEAMS)
        square_rad = self._trail.heading_of(grid.outline)
        best = (-1.0, grid.pose)
        for _ in range(_TRIES_PER_SCAN // 4):
            across, up = self._spot = (self._spot[0] + _STEP_X) % 1, (self._spot[1] + _STEP_Y) % 1
            x_m = self._corner_m[0] + across * self._size_m[0]
            y_m = self._corner_m[1] + up * self._size_m[1]
            first_rad = square_rad if self._tries % 32 else grid.particles.random.random() * pi
            for quarter in range(4):
                start = (x_m, y_m, wrap(first_rad + quarter * pi / 2))
                pose = matcher.match(grid.root, start, matcher.farthest_cells, 2)
                best = max(best, (matcher.fit(), pose))
            self._tries += 4
        return best[1]

    def _prune(self) -> None:
        """Of guesses that have met, the oldest stays."""
        kept: list[Guess] = []
        for guess in sorted(self.guesses, key=lambda guess: -guess.held_m):
            if not any(_same(guess.pose, other.pose) for other in kept):
                kept.append(guess)
        self.guesses = sorted(kept, key=lambda guess: -guess.fit)[:_MOST_GUESSES]


def _same(one: Pose, other: Pose) -> bool:
    near = abs(one[0] - other[0]) + abs(one[1] - other[1]) < _SAME_M
    return near and abs(wrap(one[2] - other[2])) < _SAME_RAD


def _bounds(grid: GridFilter) -> "tuple[list[float], list[float]]":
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
