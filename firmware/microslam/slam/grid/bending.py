"""Closing a loop: the places move, and the map is drawn anew, each tile where its owner now is.

That takes seconds on a board, so it is done in slices. Meanwhile the robot is tracked in what is
left of the old map, which is taken apart as the new one grows: there is no room for both.
"""

from microslam.geometry import Pose, compose
from microslam.slam.grid.base import ROOM_BLOCKS
from microslam.slam.grid.places import FIRST
from microslam.slam.grid.relaxing import Shifts, relax
from microslam.slam.maps import pages
from microslam.slam.maps.layers import harvest
from microslam.slam.maps.layout import FAR, SIDE_CELLS, TO_PAGE
from microslam.slam.maps.tiles import cut

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from microslam.slam.grid.filter import GridFilter

_FIRST_KEPT_CELLS = 256


class Bend:
    """From the first `work` to `finish`, the loop must be the newest link, and one rival alive."""

    def __init__(self, grid: "GridFilter", mismatch: Pose) -> None:
        self._grid = grid
        self.moves = Shifts(grid.places.count)
        self._source = self._target = 0
        self._steps = self._run(mismatch, Shifts(grid.places.links + 1))
        self.ready = False

    def work(self, beams: float) -> None:
        """Do about as much as matching so many beams takes."""
        if beams <= 0:
            return
        for done in self._steps:
            beams -= done
            if beams < 0:
                return
        self.ready = True

    def finish(self) -> Pose:
        """Put the new map in the old one's place. Returns how the robot moves with it."""
        self._grid.maps.assign(0, self._target)
        self.abandon()
        return self.moves[self._grid.places.here]

    def abandon(self) -> None:
        for root in (self._source, self._target):
            self._grid.maps.release(root)

    def draw(self, pose: Pose) -> None:
        """Add the scan in the point cloud to the new map too, once there is one."""
        if self._target:
            moved = compose(self.moves[self._grid.places.here], pose)
            self._grid.updater.draw(self._target, moved)

    def _run(self, mismatch: Pose, strains: Shifts) -> "Iterator[int]":
        places, trail, moves = self._grid.places, self._grid.trail, self.moves
        yield from relax(places, mismatch, strains, moves)
        for index in range(trail.count):
            pose = trail.pose(index)
            trail.put(index, compose(moves[places.nearest(pose, -1)[0]], pose))
            yield 8
        for place in range(FIRST, places.count):
            places.put(place, compose(moves[place], places.pose(place)))
            yield 4
        places.enter(places.here)
        yield from self._redraw()

    def _redraw(self) -> "Iterator[int]":
        maps, kept_cells = self._grid.maps, _FIRST_KEPT_CELLS
        source = self._source = maps.create(maps.hold(self._grid.root))
        self._target = maps.create()
        self._trim(kept_cells)
        page = pages.next_page(maps.pool, source, 0)
        while page != pages.END:
            x, y = pages.page_corner(page)
            done = self._move_page(source, x + FAR, y) + self._move_page(source, x, y)
            if maps.free_blocks() < ROOM_BLOCKS and kept_cells:
                kept_cells = kept_cells * 2 // 3
                self._trim(kept_cells)
            yield done
            page = pages.next_page(maps.pool, source, page + 1)

    def _move_page(self, source: int, x: int, y: int) -> int:
        grid, maps, cloud, done = self._grid, self._grid.maps, self._grid.cloud, 4
        pool, references, cell_m = maps.pool, maps.references, grid.cell_mm / 1000
        centre = ((x % FAR + 16 - SIDE_CELLS // 2) * cell_m, (y + 8 - SIDE_CELLS // 2) * cell_m, 0)
        for owner in maps.owners(source, x, y):
            count = harvest(pool, references, cloud.points, source, x + 16, y + 8, 2, 2, owner, 1)
            cloud.count, done = count, done + 16 + count
            maps.sign(owner)
            grid.matcher.look_in(0 if grid.places.familiar[owner] else FAR)
            if grid.updater.draw(self._target, compose(self.moves[owner], centre), 1):
                grid.diagnostics.say("map_full")
            grid.matcher.look_in(0)
            grid.claim(self._target, owner)
        maps.note_peak()
        cut(pool, references, source, x, y, TO_PAGE)
        return done

    def _trim(self, kept_cells: int) -> None:
        """Cut the map that the robot is tracked in down to the near pages round it."""
        maps, (at_x, at_y) = self._grid.maps, self._grid.places.cell(self._grid.pose)
        root = maps.own(0)
        page = pages.next_page(maps.pool, root, 0)
        while page != pages.END:
            x, y = pages.page_corner(page)
            cut(maps.pool, maps.references, root, x + FAR, y, TO_PAGE)
            if max(abs(x + 16 - at_x), abs(y + 8 - at_y)) > kept_cells:
                cut(maps.pool, maps.references, root, x, y, TO_PAGE)
            page = pages.next_page(maps.pool, root, page + 1)
