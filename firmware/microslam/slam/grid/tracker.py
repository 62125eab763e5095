"""One scan against one rival's map: the places where it fits, and how well."""

from microslam.geometry import Pose, between, compose
from microslam.slam.grid.rivals import SAME_M, Rival, apart
from microslam.slam.grid.stories import Stories

TYPE_CHECKING = False
if TYPE_CHECKING:
    from microslam.slam.grid.base import GridBase
    from microslam.slam.grid.stories import Story

_BEAMS = 48
_GLANCE_BEAMS = 20
_REACH_CELLS = 6
_ROUNDS = 2
_ANSWERS = 3
_CHEAP = 0.03  # A story that costs less is tried even on no budget.
_SWING_RAD = 0.17
_SWINGS = 7  # to each side; with a match's own reach, past 70 degrees

# As shares of the usual fit:
_POOR = 0.85  # Under this, every story is tried;
_BAD = 0.75  # under this, every heading;
_TEACHES = 0.6  # and under this, a step teaches nothing.

# What a scan loses if all its beams pass through walls, and if they all stop short of them.
_THROUGH = 0.5
_SHORT = 1.3
_FULL_POINTS = 120  # A scan with fewer is worth less.


class Answer:
    """`merit` is the worth of the fit, less the `cost` of the story that explains the motion."""

    def __init__(self, pose: Pose, moved: Pose, fit: float, grip: float, cost: float) -> None:
        self.pose = pose
        self.moved = moved
        self.fit = fit
        self.grip = grip
        self.cost = cost
        self.merit = 0.0
        self.conflict = -1.0  # the share of the beams that contradict the map, once it is tested


class Tracker:
    def __init__(self, grid: "GridBase") -> None:
        self._grid = grid
        self.stories = Stories()
        self.usual_fit = self._worth = 0.0
        self._swings = 0

    def expect(self, motion: Pose) -> None:
        """Take the wheels' motion, and the scan in the point cloud."""
        self.stories.expect(motion)
        self._worth = min(1.0, self._grid.cloud.count / _FULL_POINTS)
        self._grid.matcher.select(_BEAMS)

    def follow(self, rival: Rival, widely: bool) -> "list[Answer]":
        """The distinct answers, best first. It looks as far as the matcher's budget allows."""
        root, matcher = self._grid.maps.roots[rival.slot], self._grid.matcher
        likely, others = self.stories.tell(rival)
        stories = likely + others
        answers = [self._try(root, rival, likely[0], stories)]
        poor = answers[0].fit < _POOR * self.usual_fit
        for story in (stories if poor else likely)[1:]:
            if matcher.budget > 0 or story[0] < _CHEAP:
                answers.append(self._try(root, rival, story, stories))
        if poor and widely and matcher.budget > 0:
            bad = max(answer.fit for answer in answers) < _BAD * self.usual_fit
            for start in self._swing(root, rival, likely[0], _SWINGS if bad else 1):
                answers.append(self._try(root, rival, (0, start, likely[0][2], 0.1), stories))
        if len(answers) > 1:
            answers.sort(key=lambda answer: -answer.merit)
            answers = [answers[at] for at in _distinct([answer.pose for answer in answers])]
        if len(answers) > 1:
            for answer in answers:
                self.test(rival, answer)
            answers.sort(key=lambda answer: -answer.merit)
        return answers

    def test(self, rival: Rival, answer: Answer) -> None:
        """Count against an answer the beams that contradict the map. New ground does not."""
        if answer.conflict < 0:
            root = self._grid.maps.roots[rival.slot]
            through, short = self._grid.updater.conflicts(root, answer.pose)
            answer.conflict = through + short
            answer.merit -= (_THROUGH * through + _SHORT * short) * self._worth

    def move(self, rival: Rival, answer: Answer) -> None:
        self.stories.move(rival, answer.moved)
        rival.pose, rival.fit = answer.pose, answer.fit

    def learn(self, leader: Rival) -> None:
        self.usual_fit += (leader.fit - self.usual_fit) * (0.2 if self.usual_fit else 0.8)
        self.stories.learn(leader, leader.fit > _TEACHES * self.usual_fit)

    def _try(self, root: int, rival: Rival, story: "Story", stories: "list[Story]") -> Answer:
        matcher = self._grid.matcher
        matcher.trust(story[2], story[3])
        pose = matcher.match(root, compose(rival.pose, story[1]), _REACH_CELLS, _ROUNDS)
        moved = between(rival.pose, pose)
        cost = self.stories.cost(stories, moved)
        answer = Answer(pose, moved, matcher.fit(), matcher.grip(), cost)
        answer.merit = answer.fit * self._worth - cost
        return answer

    def _swing(self, root: int, rival: Rival, story: "Story", swings: int) -> "list[Pose]":
        """Glance along headings to either side. Returns the motions that fit best.

        If the budget runs out, the next scan goes on from there: a false turn is still there then.
        """
        matcher = self._grid.matcher
        glances: list[tuple[float, Pose]] = []
        x_m, y_m, heading = compose(rival.pose, story[1])
        matcher.select(_GLANCE_BEAMS)
        matcher.trust(story[2], _SWING_RAD)
        while len(glances) < 2 * swings and matcher.budget > 0:
            swing = self._swings = (self._swings + 1) % (2 * swings)
            turn = (swing // 2 + 1) * (_SWING_RAD if swing & 1 else -_SWING_RAD)
            pose = matcher.match(root, (x_m, y_m, heading + turn), _REACH_CELLS, _ROUNDS)
            glances.append((matcher.fit(), pose))
        matcher.select(_BEAMS)
        poses = [pose for _, pose in sorted(glances, reverse=True)]
        return [between(rival.pose, poses[at]) for at in _distinct(poses)[: _ANSWERS - 1]]


def _distinct(poses: "list[Pose]") -> "list[int]":
    """The first few that are unlike those before them."""
    kept: list[int] = []
    for at, pose in enumerate(poses):
        if len(kept) < _ANSWERS and all(apart(pose, poses[other]) > SAME_M for other in kept):
            kept.append(at)
    return kept
