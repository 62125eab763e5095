"""Where the robot has been while it covered the floor."""

import math

import numpy as np

from microslam.settings import MotorSettings
from microslam_host.mapping import Run
from microslam_host.viewer.layers import Parts, stretches

_STEP_M = 0.04
_JUMP_M = 0.5  # Poses farther apart are not joined.


def width_mm(motors: MotorSettings) -> float:
    outline_mm = motors.get("outline_mm")
    return outline_mm[2] if outline_mm else 2 * motors.get("radius_mm", 100)


class Covered:
    """Call `follow` for every pose. It keeps the latest such task's, until another begins."""

    def __init__(self) -> None:
        self._number = -1
        self._strokes_m: list[list[tuple[float, float]]] = []

    def follow(self, run: Run) -> None:
        if not (run.task and run.task.state == "covering" and run.pose) or run.pose["lost"]:
            return
        if run.task.number != self._number:
            self._number, self._strokes_m = run.task.number, []
        here_m = run.pose["x"], run.pose["y"]
        moved_m = math.dist(here_m, self._strokes_m[-1][-1]) if self._strokes_m else math.inf
        if moved_m > _JUMP_M:
            self._strokes_m.append([here_m])
        elif moved_m > _STEP_M:
            self._strokes_m[-1].append(here_m)

    def parts(self) -> Parts:
        return stretches(*map(np.array, self._strokes_m))
