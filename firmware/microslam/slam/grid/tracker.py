"""The front end: each scan is matched once, to the local map that all particles share."""

from microslam.geometry import ORIGIN, Pose, apart, between, compose
from microslam.slam.grid import tuning
from microslam.slam.grid.motion import MotionModel
from microslam.slam.grid.step import Step

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import TypeAlias

    from microslam.slam.maps.updater import MapUpdater

    # Its pose and motion; the share of the beams that fit, and how well they constrain it.
    Match: TypeAlias = tuple[Pose, Pose, float, float]


class Tracker:
    """Call `match` for each scan, then `accept` or `reject`; and `step` at each update."""

    def __init__(self, updater: "MapUpdater") -> None:
        self._updater, self._matcher = updater, updater.matcher
        self.model = MotionModel()
        self.fit = self.constraint = self._usual_fit = 0.0
        self.rejected = 0  # scans in a row
        self.unseen_m = (
            0.0  # how far it may have gone since the update, by neither wheels nor walls
        )
        self._foretold = ORIGIN  # the motion since then, by the motion model
        self._swings = 0

    def match(self, root: int, pose: Pose, odometry: Pose) -> None:
        """Find the best place for the scan in the point cloud, as far as the budget allows."""
        matcher, model = self._matcher, self.model
        abrupt, (_, guess, sigma_m, sigma_rad) = model.predict(odometry), model.likeliest
        self._foretold = compose(self._foretold, guess)
        matcher.select(tuning.TRACK_BEAMS)
        matches = [self._try(root, pose, guess, sigma_m, sigma_rad)]
        poor = matches[0][2] < tuning.POOR_FIT * self._usual_fit
        for component in model.others() if poor or abrupt else ():
            if matcher.budget > 0:
                matches.append(self._try(root, pose, *component[1:]))
        if poor and matcher.budget > 0:
            widely = max([match[2] for match in matches]) < tuning.BAD_FIT * self._usual_fit
            for start in self._swing(root, compose(pose, guess), sigma_m, widely):
                matches.append(self._try(root, pose, between(pose, start), sigma_m, 0.1))
        best = self._choose(root, matches) if len(matches) > 1 else matches[0]
        self._pose, self._moved, self.fit, self.constraint = best

    def contradicts(self, root: int, all_known: bool) -> bool:
        """Whether the scan fits far worse than new ground could explain, if there may be any."""
        if self.fit >= tuning.DOUBTFUL_FIT * self._usual_fit:
            return False
        if self._matcher.cloud.count < tuning.FEWEST_POINTS:
            return False
        # The less fits, the less conflict it takes.
        allowed = tuning.CONFLICT * (0.3 + self.fit / self._usual_fit)
        return all_known or self._updater.conflict(root, self._pose) > allowed

    def accept(self, period_ms: int) -> Pose:
        model, self.rejected = self.model, 0
        self._usual_fit += (self.fit - self._usual_fit) * (0.2 if self._usual_fit else 0.8)
        model.observe(self._moved)
        # Wheels that have merely not begun to turn are no cause for doubt.
        if model.unaided and abs(model.unaided_m) > tuning.KEY_M and self.constraint < tuning.LOOSE:
            self.unseen_m += tuning.WALK_M_S * period_ms / 1000
        return self._pose

    def reject(self, pose: Pose) -> Pose:
        """The wheels carry the pose on."""
        self.rejected += 1
        return compose(pose, self.model.likeliest[1])

    def step(self, root: int, start: Pose, end: Pose, refine: bool) -> Step:
        """The motion since the last update; to `refine` it, the whole scan is matched."""
        matcher, information, novelty = self._matcher, (0.0, 0.0, 0.0, 0.0), 0.0
        sigma_m, sigma_rad = self.model.calibration.uncertainty(between(start, end))
        if refine:
            matcher.trust(sigma_m * tuning.SLACK, sigma_rad * tuning.SLACK)
            matcher.select(tuning.KEY_BEAMS)
            end = matcher.match(root, end, tuning.KEY_REACH_CELLS, tuning.ROUNDS)
            matcher.adapt()
            information, novelty = matcher.information(), matcher.novelty()
        sigma = sigma_m + self.unseen_m, sigma_rad
        foretold, self._foretold, self.unseen_m = self._foretold, ORIGIN, 0.0
        # An error lasts only in the walls that are drawn with it: the old ones undo the rest.
        error_m = matcher.roughness_m() * (tuning.LEAST_NOVELTY + novelty)
        return Step(start, end, foretold, sigma, information, error_m)

    def _try(
        self, root: int, last: Pose, motion: Pose, sigma_m: float, sigma_rad: float
    ) -> "Match":
        matcher = self._matcher
        matcher.trust(sigma_m, sigma_rad)
        pose = matcher.match(root, compose(last, motion), tuning.REACH_CELLS, tuning.ROUNDS - 1)
        return pose, between(last, pose), matcher.fit(), matcher.constraint()

    def _choose(self, root: int, matches: "list[Match]") -> "Match":
        """Between the two best places, the beams that contradict the map have a say too."""
        weight = min(1.0, self._matcher.cloud.count / tuning.FULL_POINTS)
        merits = [(match[2] * weight - self.model.cost(match[1]), match) for match in matches]
        best, conflict = max(merits), self._updater.conflict
        if others := [other for other in merits if apart(other[1][0], best[1][0]) > tuning.SAME_M]:
            best = max(
                best, max(others), key=lambda m: m[0] - tuning.PER_RAY * conflict(root, m[1][0])
            )
        return best[1]

    def _swing(self, root: int, pose: Pose, sigma_m: float, widely: bool) -> "list[Pose]":
        """Glance along headings to either side. Returns the two unlike poses that fit best.

        If the budget runs out, the next scan goes on from there: a false turn is still there then.
        """
        matcher, count = self._matcher, 2 * tuning.SWINGS if widely else 2
        glances: list[tuple[float, Pose]] = []
        matcher.select(tuning.GLANCE_BEAMS)
        matcher.trust(sigma_m, tuning.SWING_RAD)
        while len(glances) < count and matcher.budget > 0:
            swing = self._swings = (self._swings + 1) % count
            turn = (swing // 2 + 1) * (tuning.SWING_RAD if swing & 1 else -tuning.SWING_RAD)
            start = pose[0], pose[1], pose[2] + turn
            found = matcher.match(root, start, tuning.REACH_CELLS, tuning.ROUNDS - 1)
            glances.append((matcher.fit(), found))
        matcher.select(tuning.TRACK_BEAMS)
        poses = [found for _, found in sorted(glances, reverse=True)]
        return poses[:1] + [found for found in poses if apart(found, poses[0]) > tuning.SAME_M][:1]
