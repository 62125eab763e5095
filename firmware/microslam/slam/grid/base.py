"""What the filters with grid maps have in common."""

from math import sqrt

from microslam.geometry import ORIGIN, Pose
from microslam.overlay import borrow
from microslam.slam.grid import tuning
from microslam.slam.grid.diagnostics import Diagnostics
from microslam.slam.grid.trail import Trail
from microslam.slam.maps.layout import FAR, ROOM_BLOCKS, SIDE_CELLS
from microslam.slam.maps.matcher import Matcher
from microslam.slam.maps.pages import count_blocks
from microslam.slam.maps.points import MAX_REACH_CELLS, PointCloud
from microslam.slam.maps.tiles import Maps, read_cell
from microslam.slam.maps.updater import MapUpdater

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from microslam.settings import Settings
    from microslam.slam.particles import Particles

# The modes, numbered as the link has them.
TRACKING = 0
RESUMING = 1  # It has yet to find itself in its saved map.
UNJOINED = 2  # It may have been carried, and draws a new piece.

_COARSEST_MM = 400


class GridBase:
    """`pose` and `fit` are the live ones. `best` is the heaviest particle."""

    particles: "Particles"
    trusted = True  # whether the last scan belongs in a map
    correction: object = None  # While a loop is being closed, the map that is shown is not whole.

    def __init__(self, settings: "Settings", maps: int = 0, other_bytes: int = 0) -> None:
        """The pool gets what `other_bytes` leave of the board's memory for maps."""
        self._slam = slam = settings["slam"]
        self.maps = Maps(maps or slam["particles"], settings["board"]["map_bytes"] - other_bytes)
        self._resampler = borrow("slam.resampling").resampler(slam["resampler"])
        self.cloud = PointCloud()
        self.matcher = Matcher(self.maps, self.cloud)
        self.updater = MapUpdater(self.maps, self.matcher)
        self.trail = Trail()
        self.reset()

    def reset(self) -> None:
        """Forget the map, and call this place the origin."""
        self.maps.share(0)
        self.trail.clear()
        self.diagnostics = Diagnostics()
        self.mode, self.frozen, self._stuck = TRACKING, False, False
        self.covariance: tuple[float, ...] = (0.0, 0.0, 0.0)  # of the position: xx, yy and xy
        self.pose = self._key_pose = ORIGIN
        self.fit = 0.0
        self.best = 0
        self.set_cell(self._slam["cell_mm"])

    def set_cell(self, cell_mm: int) -> None:
        self.cell_mm = cell_mm
        self._key_m = min(tuning.KEY_M + tuning.KEY_CELLS * cell_mm / 1000, tuning.LONGEST_KEY_M)
        self.matcher.scale(cell_mm)

    @property
    def root(self) -> int:
        """The map that is shown."""
        return self.maps.roots[0]

    def map_bytes(self) -> int:
        return self.maps.used_bytes()

    def take_notices(self) -> "list[str]":
        return self.diagnostics.take()

    def is_wall(self, x_m: float, y_m: float) -> bool:
        if not max(abs(x_m), abs(y_m)) * 1000 < (SIDE_CELLS // 2 - 2) * self.cell_mm or y_m != y_m:
            return False
        x, y = (int(at_m * 1000 / self.cell_mm + SIDE_CELLS // 2) for at_m in (x_m, y_m))
        pool, root, near = self.maps.pool, self.root, (-1, 0, 1)
        return any(
            read_cell(pool, root, left + i, y + j)
            for left in (x, x + FAR)
            for i in near
            for j in near
        )

    def keys(self, motion: Pose) -> float:
        """How many updates this much motion deserves."""
        forward, left, turn = motion
        return max(sqrt(forward * forward + left * left) / self._key_m, abs(turn) / tuning.KEY_RAD)

    def _keep_one_map(self) -> None:
        """Before the cells double."""

    def _make_room(self, share: float, yield_cpu: "Callable[[], None]") -> bool:
        """Double the cells if one map takes this share of the pool, or the edge is near."""
        maps, (x_m, y_m, _) = self.maps, self.pose
        most = min(share * maps.capacity, maps.capacity - 2 * ROOM_BLOCKS)
        crowded = maps.free_blocks() < maps.capacity - most
        crowded = crowded and count_blocks(maps.pool, self.root) > most
        edge_m = (SIDE_CELLS // 2 - MAX_REACH_CELLS - 50) * self.cell_mm / 1000
        if not (crowded or max(abs(x_m), abs(y_m)) > edge_m) or 2 * self.cell_mm > _COARSEST_MM:
            return False
        if self._stuck:
            return False
        self._keep_one_map()
        try:
            # If it cannot be done now, it never can.
            self._stuck = not borrow("slam.maps.coarsen").coarsen(maps, yield_cpu)
        except MemoryError:  # It has not begun, and the next update tries again.
            self.diagnostics.say("low_memory")
            return True
        if not self._stuck:
            self.set_cell(2 * self.cell_mm)
            self.diagnostics.say("coarsened %d" % self.cell_mm)
        return True
