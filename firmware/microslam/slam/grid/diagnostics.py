"""Notices when something is wrong, and names it in a word that the host explains."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from microslam.geometry import Pose
    from microslam.slam.grid.tracker import Answer

_FEWEST_POINTS = 8
_BLIND_SCANS = 5
_SLIP = 0.12  # metres and radians, summed with a memory of some ten scans
_POOR_FIT = 0.3
_POOR_SCANS = 10
_LOOSE_GRIP = 0.02
_CORRIDOR_M = 1.0
_GHOSTS = 4.5  # summed with a memory of some three updates, over three times the usual


class Diagnostics:
    def __init__(self) -> None:
        self._words: list[str] = []
        self._blind = self._poor = 0
        self._slip_m = self._slip_rad = self._corridor_m = self._ghosts = self._usual_ghosts = 0.0

    def say(self, text: str) -> None:
        if text not in self._words:
            self._words.append(text)

    def take(self) -> "list[str]":
        words, self._words = self._words, []
        return words

    def watch_scan(self, points: int, answer: "Answer", guess: "Pose") -> None:
        self._blind = self._blind + 1 if points < _FEWEST_POINTS else 0
        if self._blind:
            if self._blind >= _BLIND_SCANS:
                self.say("blind")
            return
        step_m = abs(answer.moved[0])
        self._poor = self._poor + 1 if answer.fit < _POOR_FIT else 0
        self._corridor_m = self._corridor_m + step_m if answer.grip < _LOOSE_GRIP else 0.0
        self._slip_m = self._slip_m * 0.9 + answer.moved[0] - guess[0]
        self._slip_rad = self._slip_rad * 0.9 + answer.moved[2] - guess[2]
        if self._poor >= _POOR_SCANS:
            self.say("poor_fit")
        elif abs(self._slip_m) + abs(self._slip_rad) / 3 > _SLIP + 2 * step_m:
            self.say("slip")
        elif self._corridor_m > _CORRIDOR_M:
            self.say("corridor")

    def watch_ghosts(self, count: int) -> None:
        """`count` walls were seen through in this update."""
        self._ghosts = self._ghosts * 0.7 + count
        if self._ghosts > _GHOSTS + 3 * self._usual_ghosts:
            self.say("changed")
        self._usual_ghosts += (self._ghosts - self._usual_ghosts) * 0.03
