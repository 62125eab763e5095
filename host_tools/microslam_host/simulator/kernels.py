"""Runs the firmware's viper kernels on the host, compiled from their own source."""

from collections.abc import Callable
from functools import cached_property
from typing import cast

import utime

# What a call takes of a virtual board's time, by the first name that is part of the kernel's own.
# They add up to about what an emulated Pico takes: 25 ms for a pose, 45 for an update and 25 for
# a route. The Python around them is counted in.
_COSTS_US = {
    "matcher._match": 1000,
    "matcher._place": 500,
    "points._gather": 11_000,  # once a sweep
    "maps.normals.": 3000,
    "maps.points.": 3000,
    "maps.rays.": 1500,
    "maps.updater.": 2000,
    "maps.walls.": 1000,
    "scan._project": 2000,
    "planner._search": 6000,
    "floor._draw": 8000,
    "floor._lay_row": 400,
    "navigation.follower.": 500,
    "navigation.obstacles.": 500,
}
_BEAM_US = 40  # more, for each beam in each round of a match, as the firmware's budget assumes


class Kernel:
    """A viper function, which `kernel_jit` compiles at its first call."""

    def __init__(self, function: Callable[..., int]) -> None:
        self.function = function
        name = f"{function.__module__}.{function.__name__}"
        self._cost_us = next((us for part, us in _COSTS_US.items() if part in name), 0)
        self._matches = name.endswith("matcher._match")

    def __call__(self, *arguments: object) -> int:
        if self._cost_us and (clock := utime.CLOCK.get()):
            beams = cast(int, arguments[8]) * cast(int, arguments[10]) if self._matches else 0
            clock.work(self._cost_us + _BEAM_US * beams)
        return self._compiled(*arguments)

    @cached_property
    def _compiled(self) -> Callable[..., int]:
        from microslam_host.simulator import kernel_jit  # LLVM is slow to load.

        return kernel_jit.compiled(self.function)
