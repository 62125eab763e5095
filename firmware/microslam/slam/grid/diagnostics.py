"""Notices when something is wrong, and names it in a word that the host explains."""

from microslam.slam.grid import tuning

TYPE_CHECKING = False
if TYPE_CHECKING:
    from microslam.slam.grid.tracker import Tracker


class Diagnostics:
    def __init__(self) -> None:
        self._words: list[str] = []
        self._blind = self._poor = 0
        self._uncertain = False
        self._slip_m = self._slip_rad = self._corridor_m = self._ghosts = self._usual_ghosts = 0.0

    def say(self, text: str) -> None:
        if text not in self._words:
            self._words.append(text)

    def take(self) -> "list[str]":
        words, self._words = self._words, []
        return words

    def watch_scan(self, points: int, tracker: "Tracker") -> None:
        self._blind = self._blind + 1 if points < tuning.BLIND_POINTS else 0
        if self._blind:
            if self._blind >= tuning.BLIND_SCANS:
                self.say("blind")
            return
        model = tracker.model
        moved, step_m = model.moved, abs(model.moved[0])
        guess = moved if model.unaided else model.likeliest[1]
        self._poor = self._poor + 1 if tracker.fit < tuning.HOPELESS_FIT else 0
        self._corridor_m = self._corridor_m + step_m if tracker.constraint < tuning.LOOSE else 0.0
        self._slip_m = self._slip_m * 0.9 + moved[0] - guess[0]
        self._slip_rad = self._slip_rad * 0.9 + moved[2] - guess[2]
        if self._poor >= tuning.HOPELESS_SCANS:
            self.say("poor_fit")
        elif abs(self._slip_m) + abs(self._slip_rad) / 3 > tuning.SLIPPING_M + 2 * step_m:
            self.say("slip")
        elif self._corridor_m > tuning.CORRIDOR_M:
            self.say("corridor")

    def watch_uncertainty(self, half_axis_m: float) -> None:
        if self._uncertain != (
            half_axis_m > (tuning.CERTAIN_M if self._uncertain else tuning.UNCERTAIN_M)
        ):
            self._uncertain = not self._uncertain
            self.say("uncertain" if self._uncertain else "certain")

    def watch_ghosts(self, count: int) -> None:
        """`count` walls were seen through in this update."""
        count = min(count, tuning.MOST_GHOSTS)
        self._ghosts = self._ghosts * 0.7 + count
        if self._ghosts > tuning.GHOSTS + 3 * self._usual_ghosts:
            self.say("changed")
        # Slowly, or a chair that comes into view would make itself usual before it is told.
        self._usual_ghosts += (self._ghosts - self._usual_ghosts) * 0.01
