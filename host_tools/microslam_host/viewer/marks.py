"""When a run's warnings began and its tasks failed, for a recording's timeline."""

from collections import deque

from microslam.link import messages
from microslam_host.mapping import Run
from microslam_host.mapping.notices import GOOD_NEWS, explain
from microslam_host.mapping.packets import Packet
from microslam_host.viewer.driving import errand
from microslam_host.viewer.health import FRAMES_LOST, Health

_SAME_S = 8.0  # A warning that comes again within this has not ended.
_MOST_MARKS = 1000
_MISSING = "Part of the run is missing here: frames were lost, or the recording is damaged."
_UNMARKED = (*GOOD_NEWS, "floor_left")  # The task that left it has a mark.
_BLIND, _SILENT = explain("blind"), explain("ranger_silent")
_NOTICED_S = 2.0  # The motors may miss the scans this long before the ranger counts as silent.


class Marks:
    """A mark has the time of the latest pose, which playback goes by."""

    def __init__(self, run: Run, health: Health) -> None:
        self.found: deque[tuple[float, str]] = deque(maxlen=_MOST_MARKS)
        self._run, self._health = run, health
        self._last_s: dict[str, float] = {}
        self._lost_frames = 0
        self._task: tuple[int, bool] | None = None  # its number, and whether it had ended

    def follow(self, packet: Packet) -> None:
        """Call it once the run and its health have taken the packet."""
        run = self._run
        texts = [_MISSING] * (run.lost_frames > self._lost_frames)
        self._lost_frames = run.lost_frames
        if packet.message is messages.POSE and packet["lost"]:
            texts.append(explain("lost"))
        elif packet.message is messages.NOTICE and run.notices[-1].word not in _UNMARKED:
            texts.append(run.notices[-1].sentence)
        elif packet.message is messages.HEALTH:
            texts += [text for text in self._health.troubles() if text != FRAMES_LOST]
        time_s = run.pose["time_ms"] / 1000 if run.pose else 0.0
        for text in texts:
            self._warn(time_s, text)
        if task := run.task:
            # The board goes on telling of its last task, which may be from before the recording.
            before, self._task = self._task, (task.number, task.ended)
            if before not in (None, self._task) and errand(task)["failed"]:
                self.found.append((time_s, task.sentence))

    def _warn(self, time_s: float, text: str) -> None:
        """A ranger that sends nothing also sees nothing, which is no second trouble."""
        if text == _BLIND and self._lasts(_SILENT, time_s):
            return
        if not self._lasts(text, time_s):
            if text == _SILENT:
                for mark in list(self.found):
                    if mark[1] == _BLIND and time_s - mark[0] < _NOTICED_S:
                        self.found.remove(mark)
            self.found.append((time_s, text))
        self._last_s[text] = time_s

    def _lasts(self, text: str, time_s: float) -> bool:
        return text in self._last_s and time_s - self._last_s[text] <= _SAME_S
