"""The map with the robot on it, as a PNG."""

import io
import threading
import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from microslam.link import messages
from microslam_host.formats.exports import picture
from microslam_host.formats.saved_map import SavedMap
from microslam_host.formats.unseen import completed, missed_scans
from microslam_host.link.logger import Logger
from microslam_host.mapping.packets import Packet
from microslam_host.mapping.run import moved

_EVERY_S = 3.0
_SHARE = 0.05  # of the time at most
_LONGEST_REST_S = 20.0  # Compiling a kernel makes one drawing slow, and says nothing of the next.


class Pictures:
    """It draws in a thread, so that the link is not held up, and only after a change."""

    def __init__(self, logger: Logger, publish: Callable[[bytes], None]) -> None:
        self._logger, self._publish = logger, publish
        self._thread: threading.Thread | None = None
        self._due_s = 0.0
        self._pose: Packet | None = None
        self._drawn: object = None

    def follow(self) -> None:
        run, busy = self._logger.run, self._thread and self._thread.is_alive()
        if busy or run.pose is None or time.monotonic() < self._due_s:
            return
        floor = (run.board_map.version, run.board_floor.version) if missed_scans(run) else None
        content = run, floor, run.ancestry.nodes.version, run.places, run.no_go.tobytes()
        self._due_s = time.monotonic() + _EVERY_S
        if content != self._drawn or self._pose is None or moved(self._pose, run.pose):
            self._drawn, self._pose = content, run.pose
            self._thread = threading.Thread(target=self._draw, name="picture")
            self._thread.start()

    def close(self) -> None:
        if self._thread:
            self._thread.join()

    def _draw(self) -> None:
        started_s, logger = time.thread_time(), self._logger
        with logger.lock:
            run, pose = logger.run, logger.run.pose
            if pose is None:
                return
            saved, grid = SavedMap.of(run), completed(logger.occupancy.grid(), run)
        # The path is left out: that of weeks would hide the floor.
        poses = [[pose["x"], pose["y"], pose["heading"]]] * (pose["lost"] != messages.NO_POSE)
        shown = replace(saved, key_poses=np.reshape(poses, (-1, 3))).as_run()
        picture.draw(shown, grid).save(data := io.BytesIO(), "PNG")
        self._publish(data.getvalue())
        rest_s = min(_LONGEST_REST_S, (time.thread_time() - started_s) / _SHARE)
        self._due_s = max(self._due_s, time.monotonic() + rest_s)
