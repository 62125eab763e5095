"""The one map that all particles share, divided among the nodes of the pose graph.

A node's submap is the tiles that it owns. Those of familiar nodes lie in the near layer, and are
the local map in which scans are matched and drawn; see `maps.layers`.
"""

from microslam.geometry import ORIGIN, Pose
from microslam.slam.grid import covariance, tuning
from microslam.slam.maps import layers, pages
from microslam.slam.maps.layout import FAR, TO_PAGE, UNFAMILIAR
from microslam.slam.maps.tiles import cut

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from microslam.slam.grid.covariance import Covariance
    from microslam.slam.grid.diagnostics import Diagnostics
    from microslam.slam.grid.graph import PoseGraph
    from microslam.slam.grid.trail import Trail
    from microslam.slam.maps.updater import MapUpdater

_FIRST_KEPT_CELLS = 256


class Submaps:
    """`pose` is that of the last key scan, and `scans` counts the piece's, up to 2.

    While the map is `frozen`, only a new piece is drawn in.
    """

    def __init__(
        self, graph: "PoseGraph", updater: "MapUpdater", trail: "Trail", diagnostics: "Diagnostics"
    ) -> None:
        self.graph, self.updater, self.trail = graph, updater, trail
        self.maps, self.cloud = updater.maps, updater.matcher.cloud
        self.diagnostics = diagnostics
        self.pose, self.scans, self.frozen = ORIGIN, 0, False

    def insert(self, pose: Pose, step: "Covariance", yield_cpu: "Callable[[], None]") -> bool:
        """Follow the robot, and draw the scan in the point cloud. True if it is at another node."""
        graph, self.pose = self.graph, pose
        if self.frozen and not graph.pieces[graph.here]:
            return False
        arrived = bool(self.scans) and graph.visit(pose, step)  # The first scan makes the frame.
        if not graph.pieces[graph.here]:
            self.cloud.orient()
            self.trail.add(pose, self.cloud)
        self.draw(pose)
        yield_cpu()
        if arrived and step[0] + step[1] < tuning.USUAL_M * tuning.USUAL_M:
            self._keep_in_touch()
        self.claim(self.maps.roots[0], graph.here)
        if arrived and not self.frozen:
            self.sort(yield_cpu)
        return arrived

    def draw(self, pose: Pose) -> None:
        updater, self.pose, self.scans = self.updater, pose, min(2, self.scans + 1)
        self.cloud.orient()
        self.cloud.thin()
        updater.next_scan()
        self.maps.sign(self.graph.here)
        self.diagnostics.watch_ghosts(updater.find_ghosts(self.maps.roots[0], pose))
        if updater.insert(0, pose) and not self.graph.pieces[self.graph.here]:
            self.diagnostics.say("map_full")
        self.maps.note_peak()
        updater.matcher.budget -= self.cloud.count

    def begin_piece(self, pose: Pose, yield_cpu: "Callable[[], None]") -> bool:
        """Put the whole map in the far layer. False if the graph has no node left."""
        if not self.graph.begin_piece(pose):
            return False
        self.scans = 0
        self.sort(yield_cpu)
        return True

    def restart_piece(self) -> None:
        self.scans = 0
        self._cut((0, 0), -1, False)

    def sort(self, yield_cpu: "Callable[[], None]") -> None:
        """Put each tile in its owner's layer."""
        maps, page = self.maps, 0
        root = maps.roots[0] and maps.own(0)
        while root and page != pages.END:
            page = layers.sort(maps.pool, maps.references, self.graph.familiarity, root, page, 24)
            yield_cpu()

    def trim(self, blocks: int, far_too: bool = False) -> None:
        """Cut the near layer down round the robot, until so many blocks are free."""
        kept_cells = _FIRST_KEPT_CELLS
        while kept_cells and (far_too or self.maps.free_blocks() < blocks):
            self._cut(self.graph.cell(self.pose), kept_cells, far_too)
            kept_cells, far_too = kept_cells * 2 // 3, False

    def seen_node(self, count: int, least: int) -> int:
        """The node that is not familiar and owns most of the walls that were just located."""
        maps = self.maps
        return layers.vote(
            maps.pool, maps.references, self.updater.matcher.found, self.graph.familiarity,
            maps.roots[0], count, least,
        )  # fmt: skip

    def _cut(self, spot: "tuple[int, int]", kept_cells: int, far_too: bool) -> None:
        maps = self.maps
        root = maps.own(0)
        page = pages.next_page(maps.pool, root, 0)
        while page != pages.END:
            x, y = pages.page_corner(page)
            if far_too:
                cut(maps.pool, maps.references, root, x + FAR, y, TO_PAGE)
            if max(abs(x + 16 - spot[0]), abs(y + 8 - spot[1])) > kept_cells:
                cut(maps.pool, maps.references, root, x, y, TO_PAGE)
            page = pages.next_page(maps.pool, root, page + 1)

    def _keep_in_touch(self) -> None:
        """A node whose walls the robot has never let out of sight stays familiar, by an edge."""
        graph, node = self.graph, self.seen_node(self.cloud.count, tuning.SHARED_POINTS)
        if node and graph.familiarity[node] == UNFAMILIAR and graph.has_room(spare=True):
            graph.link(node, graph.here, covariance.circle(tuning.LOOP_M, tuning.LOOP_RAD))
            graph.enter(graph.here, self.pose)

    def claim(self, root: int, node: int) -> None:
        """Give a node the tiles that were just drawn in, where no other has a better right."""
        maps, graph = self.maps, self.graph
        layers.claim(
            maps.pool, maps.references, self.updater.matcher.found, graph.spots, graph.familiarity,
            root, self.cloud.count, node,
        )  # fmt: skip
