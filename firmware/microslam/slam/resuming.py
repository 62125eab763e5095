"""The grid filter in a saved map: it finds the robot first, and again if it is picked up."""

from microslam.geometry import Pose
from microslam.sensing.scan import Scan
from microslam.slam.grid import GridFilter
from microslam.slam.search import Search
from microslam.slam.trail import Trail

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

_DOUBT = 0.6  # of the usual fit
_DOUBTFUL_SCANS = 15  # longer than someone takes to walk past
_FEWEST_POINTS = 20


class ResumingFilter(GridFilter):
    """Until `resume` is called it maps like any other. While in doubt it leaves the map alone."""

    def reset(self) -> None:
        super().reset()
        self.frozen = self._just_found = False
        self._trail: Trail | None = None
        self._search: Search | None = None
        self._usual_fit = 0.0
        self._doubts = 0

    def resume(self, trail: Trail, last_pose: Pose) -> None:
        """Carry on in the map that `maps` has been given."""
        self._trail = trail
        self.frozen = self._slam["mode"] == "localise"
        self.collapse(last_pose)
        self._get_lost(trail)

    def track(self, motion: Pose, scan: Scan) -> bool:
        if self._search:
            return self._look(self._search, motion, scan)
        due = super().track(motion, scan)
        if not self._trail or self.outline.count < _FEWEST_POINTS:
            return due
        if self.fit >= _DOUBT * self._usual_fit:
            self._usual_fit += (self.fit - self._usual_fit) * 0.05
            self._doubts = 0
            return due
        self._doubts += 1
        if self._doubts == _DOUBTFUL_SCANS:
            self._get_lost(self._trail)
        return False

    def update(self, breathe: "Callable[[], None]") -> None:
        if self.frozen or self._just_found:
            self._just_found = False
            self.particles.parents = list(range(self.particles.count))
            self.collapse(self.pose)
        else:
            super().update(breathe)

    def _get_lost(self, trail: Trail) -> None:
        self._search, self.lost = Search(self, trail), True
        self.troubles.say("lost")

    def _look(self, search: Search, motion: Pose, scan: Scan) -> bool:
        self.outline.trace(scan, self.cell_mm)
        sure = search.step(motion)
        self.tracker.pose, self.tracker.fit = search.guesses[0].pose, search.guesses[0].fit
        if sure:
            self._search, self.lost, self._just_found = None, False, True
            self._usual_fit, self._doubts = self.fit, 0
            self.troubles.say("found")
        return sure
