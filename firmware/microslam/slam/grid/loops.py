"""Finding loops: shifts that lay the walls round the robot on those of the far layer.

One scan of a short-sighted sensor fits many places, so the near layer itself is matched: some
ten metres of building, as they were just drawn.
"""

from math import log, sqrt

from microslam.geometry import ORIGIN, Pose, between, compose, wrap
from microslam.slam.grid.covariance import divide, scatter
from microslam.slam.grid.rivals import Rival, apart
from microslam.slam.maps.layers import ANY_OWNER, harvest, vote
from microslam.slam.maps.layout import FAR, MAX_POINTS, SIDE_CELLS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from microslam.slam.grid.covariance import Covariance
    from microslam.slam.grid.filter import GridFilter

_AROUND_M = 9.0  # So far to each side, the near layer is taken as rigid;
_MOST_TILES = 12  # or so far, in tiles.
_POINTS = 180
_BEAMS = 96
_GLANCE_BEAMS = 32
_GLANCES_PER_KEY = 6
_WIDER = 1.3  # than the covariance, which knows nothing of mistakes
_SIGHT_M = 3.0  # A far place must come this close, give or take two standard deviations.
_FLOOR_M, _FLOOR_RAD = 0.1, 0.02  # how far the layers differ even with no loop between them
_SAME_M = 0.25

# A shift's log-likelihood, for each key step.
_PER_M = 0.7  # for each metre of wall that fits, less those that lie beside a wall
_CHANCE_M = 1.8  # So much fits anywhere.
_PER_FIRM_M = 8.0  # or, if it is less, for each metre that fixes the weakest direction
_CHANCE_FIRM_M = 0.25
_THROUGH = 25.0  # if every beam of the scan passes through a far wall
_SURPRISING = 6.0  # squared standard deviations; beyond, it is a slip, which may be of any size
_CLUTTER_M = 60.0  # The more wall there is to try, the likelier that some fits a wild shift.
_MOST = 2.5  # so that no single look decides
_UNLIKELY = -1.0  # at first
_CERTAIN = 0.99


class Loops:
    """Gives each likely shift a particle, and weighs it for as long as it lives."""

    def __init__(self, grid: "GridFilter") -> None:
        self._grid = grid
        self._stride = 2
        self._beam_m = 0.0  # the length of wall that each point of a match stands for
        self._centre = ORIGIN
        self._doubts: dict[int, Covariance] = {}  # They hold until the robot is at another place.
        self._changes = 0

    def look(self, keys: float, yield_cpu: "Callable[[], None]") -> "Rival | None":
        """Call it after each key step. Returns a shift that has won."""
        grid, places, rivals = self._grid, self._grid.places, self._grid.rivals
        shifts = [rival for rival in rivals.alive if rival.shift]
        place, apart_m = places.nearest(rivals.leader.pose, 0)
        if not (shifts or apart_m < 4 * _SIGHT_M) or not places.has_room():
            return None
        self._centre = self._tile_corner(rivals.leader.pose)
        doubt = self._doubt(place or places.here)
        if not shifts and apart_m > _SIGHT_M + 2 * sqrt(doubt[0] + doubt[1]):
            return None
        self._gather()
        grid.matcher.look_in(FAR)
        newcomer = Rival(ORIGIN, rivals.leader.parent)
        for rival in shifts:
            self._judge(rival, compose(rival.shift or ORIGIN, self._centre))
            yield_cpu()
        self._judge(newcomer, self._glance(doubt, keys, yield_cpu))
        grid.retrace()
        for rival in shifts + [newcomer]:
            if rival.evidence > _UNLIKELY:
                rival.evidence -= _THROUGH * grid.updater.conflicts(grid.root, rival.pose)[0]
            rival.evidence = min(_MOST, rival.evidence)
        grid.matcher.look_in(0)
        return self._weigh(shifts, newcomer, min(keys, 1.0))

    def _weigh(self, shifts: "list[Rival]", newcomer: Rival, keys: float) -> "Rival | None":
        rivals = self._grid.rivals
        for rival in rivals.alive:
            rival.evidence = rival.evidence * keys if rival.shift else 0.0
        rivals.weigh()
        fresh = all(apart(newcomer.pose, rival.pose) > _SAME_M for rival in shifts)
        if fresh and newcomer.evidence > _UNLIKELY:
            rivals.add(newcomer, rivals.leader, newcomer.evidence + _UNLIKELY)
        rivals.unite([rival for rival in rivals.alive if rival.shift], _SAME_M)
        heaviest = max(rivals.alive, key=lambda rival: rival.weight)
        return heaviest if heaviest.owner and heaviest.weight > _CERTAIN else None

    def _doubt(self, place: int) -> "Covariance":
        """How far the way from that place may have misled the robot."""
        places = self._grid.places
        if self._changes != places.changes:
            self._changes, self._doubts = places.changes, {}
        if place not in self._doubts:
            xx, yy, xy, tt, xt, yt = places.covariance(places.way(place), self._centre)
            self._doubts[place] = xx + _FLOOR_M**2, yy + _FLOOR_M**2, xy, tt + _FLOOR_RAD**2, xt, yt
        return self._doubts[place]

    def _tile_corner(self, pose: Pose) -> Pose:
        (x, y), cell_m = self._grid.places.cell(pose), self._grid.cell_mm / 1000
        return ((x & ~7) - SIDE_CELLS // 2) * cell_m, ((y & ~3) - SIDE_CELLS // 2) * cell_m, 0.0

    def _gather(self) -> None:
        """Fill the point cloud with the near walls round the robot."""
        grid, maps, cloud = self._grid, self._grid.maps, self._grid.cloud
        x, y = grid.places.cell(grid.rivals.leader.pose)
        tiles = max(2, min(_MOST_TILES, round(_AROUND_M * 125 / grid.cell_mm)))
        cloud.count = MAX_POINTS
        while cloud.count == MAX_POINTS:
            cloud.count = harvest(
                maps.pool, maps.references, cloud.points, grid.root,
                x & ~7, y & ~3, tiles, 2 * tiles, ANY_OWNER, self._stride,
            )  # fmt: skip
            cells = cloud.count * self._stride
            self._stride = cells // _POINTS + 1
        grid.matcher.select(_BEAMS)
        grid.matcher.budget -= _BEAMS
        self._beam_m = cells * grid.cell_mm / 1000 / (grid.matcher.beams() or 1)

    def _glance(self, doubt: "Covariance", keys: float, yield_cpu: "Callable[[], None]") -> Pose:
        """Try a few poses that are drawn from the doubt. Returns where the best of them led."""
        grid, matcher, (x_m, y_m, _) = self._grid, self._grid.matcher, self._centre
        matcher.select(_GLANCE_BEAMS)
        matcher.trust(1.0, 0.2)
        best, basins = (-1.0, self._centre), (doubt[0] + doubt[1]) * (1000 / grid.cell_mm) ** 2
        for _ in range(1 + int(min(_GLANCES_PER_KEY * min(keys, 4), basins))):
            x, y, turn = scatter((grid.particles.normal(3) * _WIDER).tolist(), doubt)
            pose = matcher.match(grid.root, (x_m + x, y_m + y, turn), 8, 3)
            best = max(best, (matcher.score(), pose))
            yield_cpu()
            if matcher.budget < 0:
                break
        return best[1]

    def _judge(self, rival: Rival, start: Pose) -> None:
        """Refine a shift, and give it the evidence of the walls and of the way."""
        grid, matcher, maps, centre = self._grid, self._grid.matcher, self._grid.maps, self._centre
        matcher.select(_BEAMS)
        matcher.trust(0.3, 0.1)
        pose = matcher.match(grid.root, start, 4, 3)
        if matcher.score() * self._beam_m > _CHANCE_M:
            pose = matcher.match(grid.root, pose, 3, 1)
        if rival.shift and apart(pose, start) < _SAME_M:  # Each look takes other points.
            pose = (start[0] + pose[0]) / 2, (start[1] + pose[1]) / 2, (start[2] + pose[2]) / 2
        rival.shift = compose(pose, between(centre, ORIGIN))
        rival.pose = compose(rival.shift, grid.rivals.leader.pose)
        familiar, beams = grid.places.familiar, matcher.beams()
        rival.owner = vote(maps.pool, maps.references, matcher.found, familiar, grid.root, beams, 1)
        fitting_m, astray_m = matcher.score() * self._beam_m, matcher.astray() * self._beam_m
        rival.evidence = min(
            _PER_M * (fitting_m - astray_m - _CHANCE_M),
            _PER_FIRM_M * (matcher.grip() * fitting_m - _CHANCE_FIRM_M),
        )
        if not rival.owner:
            rival.evidence = -_MOST
        elif rival.evidence > _UNLIKELY:
            error = (pose[0] - centre[0], pose[1] - centre[1], wrap(pose[2]))
            scaled = divide(error, self._doubt(rival.owner))
            surprise = max(0.0, sum(a * b for a, b in zip(error, scaled)))
            clutter = 1 + beams * self._beam_m / _CLUTTER_M
            rival.evidence -= clutter * log(1 + surprise / _SURPRISING)
