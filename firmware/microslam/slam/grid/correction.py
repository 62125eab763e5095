"""Map correction: the nodes move, and the map is drawn anew, each tile where its owner now is.

That takes seconds on a board, so it is done in slices. Meanwhile the robot is tracked in what is
left of the old map, which is taken apart as the new one grows: there is no room for both.
"""

from microslam.geometry import Pose, apart, compose
from microslam.slam.grid import tuning
from microslam.slam.grid.graph import FIRST
from microslam.slam.grid.optimisation import Shifts, optimise
from microslam.slam.maps import layers, pages
from microslam.slam.maps.layout import (
    FAMILIAR,
    FAR,
    RESERVE_BLOCKS,
    ROOM_BLOCKS,
    SIDE_CELLS,
    TO_PAGE,
)
from microslam.slam.maps.tiles import cut

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from microslam.slam.grid.particles import Hypothesis
    from microslam.slam.grid.submaps import Submaps


class Correction:
    """Makes a hypothesis true. From the first `work` to `finish`, the graph must be left alone."""

    def __init__(self, submaps: "Submaps", loop: "Hypothesis") -> None:
        self._submaps = submaps
        self._graph = graph = submaps.graph
        self._moves = Shifts(graph.count)
        self._pieces = graph.pieces[:]  # as they were
        self._robot = graph.here
        self._source = self._target = 0
        self._steps = self._run(loop, Shifts(graph.edges + 1))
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
        submaps, move = self._submaps, self._moves[self._robot]
        submaps.maps.assign(0, self._target)
        submaps.pose, submaps.scans = compose(move, submaps.pose), 2
        self.abandon()
        return move

    def abandon(self) -> None:
        for root in (self._source, self._target):
            self._submaps.maps.release(root)

    def draw(self, pose: Pose) -> None:
        """Add the scan in the point cloud to both maps, if there is room."""
        submaps = self._submaps
        submaps.pose = pose
        if submaps.maps.free_blocks() > RESERVE_BLOCKS + ROOM_BLOCKS:
            submaps.draw(pose)
            if self._target and not submaps.frozen:
                submaps.updater.draw(self._target, compose(self._moves[self._robot], pose))

    def moves(self, most: int) -> "Iterator[tuple[Pose, Pose]]":
        """At most so many nodes of the first piece, each with the motion that has brought it."""
        count = self._moves.count
        for node in range(FIRST, count, 1 + count // most):
            if not self._pieces[node]:
                yield self._graph.pose(node), self._moves[node]

    def follow(self, pose: Pose) -> Pose:
        """Move a pose of the first piece as its nearest node does."""
        return compose(self._moves[self._graph.nearest(pose, self._pieces, 0)[0]], pose)

    def _run(self, loop: "Hypothesis", strains: Shifts) -> "Iterator[int]":
        graph, trail, moves = self._graph, self._submaps.trail, self._moves
        piece, joined = graph.pieces[graph.here], graph.pieces[loop.node]
        # A lent piece gives its tiles to the node that it has recognised; to a frozen map, none.
        lent = piece != joined and (self._submaps.frozen or graph.is_spare(piece))
        if not lent:
            graph.link(loop.node, graph.here, loop.covariance)
        if piece == joined:
            yield from optimise(graph, loop.shift, strains, moves)
            for index in range(trail.count):
                trail.put(index, self.follow(trail.pose(index)))
                yield 8
        for node in range(FIRST, graph.count):
            if piece != joined and graph.pieces[node] == piece:
                moves[node], graph.pieces[node] = loop.shift, joined
            graph.put(node, compose(moves[node], graph.pose(node)))
            yield 4
        if lent:
            graph.drop(piece)
        here = loop.node if lent else graph.here
        graph.enter(here, graph.pose(here))
        yield from self._redraw()

    def _redraw(self) -> "Iterator[int]":
        submaps, maps = self._submaps, self._submaps.maps
        source = self._source = maps.create(maps.hold(maps.roots[0]))
        self._target = maps.create()
        submaps.trim(ROOM_BLOCKS, True)
        page = pages.next_page(maps.pool, source, 0)
        while page != pages.END:
            x, y = pages.page_corner(page)
            done = self._move_page(x + FAR, y) + self._move_page(x, y)
            submaps.trim(ROOM_BLOCKS)
            yield done
            page = pages.next_page(maps.pool, source, page + 1)

    def _move_page(self, x: int, y: int) -> int:
        submaps, maps, source, done = self._submaps, self._submaps.maps, self._source, 4
        pool, references, graph = maps.pool, maps.references, self._graph
        cell_m = graph.cell_m
        centre = ((x % FAR + 16 - SIDE_CELLS // 2) * cell_m, (y + 8 - SIDE_CELLS // 2) * cell_m, 0)
        for owner in maps.owners(source, x, y):
            moved, heir = compose(self._moves[owner], centre), owner
            if owner >= graph.count:
                if submaps.frozen:
                    continue
                heir = graph.here
            # A frozen map cannot drift, so all of it is familiar.
            layer = 0 if submaps.frozen or graph.familiarity[heir] == FAMILIAR else FAR
            if heir == owner and apart(moved, centre) < tuning.STILL_CELLS * cell_m:
                layers.copy_page(pool, references, source, self._target, x, y, owner, layer)
                done += 8
                continue
            submaps.cloud.count = count = layers.harvest(
                pool, references, submaps.cloud.points, source, x + 16, y + 8, 2, 2, owner, 1
            )
            done += 16 + count
            maps.sign(heir)
            submaps.updater.matcher.look_in(layer)
            if submaps.updater.draw(self._target, moved, 1):
                submaps.diagnostics.say("map_full")
            submaps.updater.matcher.look_in(0)
            submaps.claim(self._target, heir)
        maps.note_peak()
        cut(pool, references, source, x, y, TO_PAGE)
        return done
