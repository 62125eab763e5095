"""The board's counters as figures, and as warnings in plain words."""

from collections import deque
from typing import NamedTuple

import numpy as np

from microslam_host.mapping import Run
from microslam_host.mapping.doubts import Doubt
from microslam_host.mapping.notices import GOOD_NEWS, explain

FRAMES_LOST = "Frames from the board are being lost. Check the cable; the map repairs itself."

_RECENT_REPORTS = 8  # The board reports once a second.
_NOTICE_S = 8.0
_LOW_HEAP_BYTES = 4000
_MOST_CHIP_HEAP_BYTES = 40_000_000  # CPython reports none, and WebAssembly far more.
_DROPPED_SHARE = 0.01
_BUSY_PERCENT = 95
_RECENT_UPDATES = 9
_CHIP_FIGURES = ("update_ms", "track_us", "busy_percent", "heap_free")


class _Counts(NamedTuple):
    ranger_bytes: int
    dropped_bytes: int
    dropped_sweeps: int
    lost_frames: int


def warning(text: str, level: str = "warning") -> dict[str, str]:
    return {"level": level, "text": text}


class Health:
    """A counter is a cause for warning only while it rises."""

    def __init__(self, run: Run) -> None:
        self._run, self._sampled_ms = run, 0
        self._recent: deque[_Counts] = deque(maxlen=_RECENT_REPORTS)

    def sample(self) -> None:
        """Call it after each of the board's reports."""
        if report := self._run.health:
            counts = (report[name] for name in _Counts._fields[:3])
            # A recording holds few reports of a rest, and old trouble must not linger for that.
            if report["time_ms"] - self._sampled_ms > 1000 * _RECENT_REPORTS and self._recent:
                self._recent = deque([self._recent[-1]], _RECENT_REPORTS)
            self._sampled_ms = report["time_ms"]
            self._recent.append(_Counts._make((*counts, self._run.lost_frames)))

    def figures(self) -> dict[str, object]:
        """A computer's times and memory say nothing of the board that it stands in for."""
        run = self._run
        on_host = run.health and not 0 < run.health["heap_free"] < _MOST_CHIP_HEAP_BYTES
        update_ms = float(np.median(run.update_ms[-_RECENT_UPDATES:] or 0))
        return {
            **(run.health.fields if run.health else {}),
            "update_ms": update_ms if run.health else 0,
            **(dict.fromkeys(_CHIP_FIGURES, 0) if on_host else {}),
            "on_host": on_host,
            "lost_frames": run.lost_frames,
        }

    def warnings(self, doubts: list[Doubt], start_s: float = 0.0) -> list[dict[str, str]]:
        """Their times count from `start_s` on the board's clock."""
        run = self._run
        if run.pose is None:
            return []
        since_s = run.pose["time_ms"] / 1000 - _NOTICE_S
        latest = {notice.word: notice for notice in run.notices if notice.time_s >= since_s}
        for word in ("lost", "doubtful", "uncertain"):  # Their doubts say more.
            latest.pop(word, None)
        if "ranger_silent" in latest:  # It sees nothing for that reason alone.
            latest.pop("blind", None)
        if run.task and run.task.left:  # The task's own words have it.
            latest.pop("floor_left", None)
        texts = [explain("lost")] * bool(run.pose["lost"])
        for doubt in {doubt.uncertain: doubt for doubt in doubts}.values():
            lasting = doubt.open if doubt.uncertain else run.pose["lost"]
            if lasting or (doubt.found_s or doubt.time_s) >= since_s:
                texts.append(doubt.since(start_s).sentence)
        texts += self.troubles()
        return [warning(text) for text in texts] + [
            warning(notice.sentence, "news" if word in GOOD_NEWS else "warning")
            for word, notice in latest.items()
        ]

    def troubles(self) -> list[str]:
        report = self._run.health
        if report is None:
            return []
        rise = _Counts._make(np.subtract(self._recent[-1], self._recent[0]))
        troubles = {
            FRAMES_LOST: rise.lost_frames > 0,
            "Bytes from the ranger are lost or garbled. Check its wires and its power.": (
                rise.dropped_bytes > _DROPPED_SHARE * rise.ranger_bytes
            ),
            "The board cannot keep up and skips scans. Drive slower, or use fewer particles.": (
                rise.dropped_sweeps > 0 and report["busy_percent"] >= _BUSY_PERCENT
            ),
            "The board is nearly out of memory. Use fewer particles, or less code of your own.": (
                0 < report["heap_free"] < _LOW_HEAP_BYTES
            ),
        }
        return [text for text, present in troubles.items() if present]
