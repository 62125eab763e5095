"""Gives a saved map a pose graph again, so that it can be searched and loops can straighten it."""

from math import sqrt

from microslam.geometry import ORIGIN
from microslam.slam.grid import covariance, tuning
from microslam.slam.maps import pages
from microslam.slam.maps.layout import FAMILIAR, SIDE_CELLS
from microslam.slam.maps.tiles import find_tile

TYPE_CHECKING = False
if TYPE_CHECKING:
    from microslam.slam.grid.graph import PoseGraph
    from microslam.slam.grid.trail import Trail
    from microslam.slam.maps.tiles import Maps


def rebuild(graph: "PoseGraph", trail: "Trail", maps: "Maps") -> None:
    """Drive the saved key poses once more, and give each tile to the node that is nearest."""
    last = trail.pose(0) if trail.count else ORIGIN
    graph.clear(last)
    for index in range(trail.count):
        pose = trail.pose(index)
        keys = sqrt((abs(pose[0] - last[0]) + abs(pose[1] - last[1])) / tuning.LONGEST_KEY_M)
        # Its walls are all in one layer, so wherever the path met itself, that loop is closed.
        graph.familiarity[:] = bytes([FAMILIAR]) * graph.capacity
        graph.visit(pose, covariance.circle(keys * tuning.SAVED_M, keys * tuning.SAVED_RAD))
        last = pose
    root = maps.roots[0]
    page = pages.next_page(maps.pool, root, 0)
    while page != pages.END:
        left, low = pages.page_corner(page)
        for at in range(16):
            x, y = left + 8 * (at & 3) + 4, low + (at & 12) + 2
            if tile := find_tile(maps.pool, root, x, y):
                x_m, y_m = [(cell - SIDE_CELLS // 2) * graph.cell_m for cell in (x, y)]
                node = graph.nearest((x_m, y_m, 0.0), graph.pieces, 0)[0]
                maps.references[maps.capacity + tile] = node
        page = pages.next_page(maps.pool, root, page + 1)
