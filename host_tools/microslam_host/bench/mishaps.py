"""The whole firmware on the emulated Pico, through a bump, a loop and being carried."""

from multiprocessing.pool import Pool
from pathlib import Path

from microslam_host.bench import Row
from microslam_host.bench.driving import drive
from microslam_host.virtual import mishaps

_BOOT_S = 6


def measure(data: Path, pool: Pool) -> list[Row]:
    robot, events = mishaps.unlucky_robot(_BOOT_S)
    run, rows = drive(robot, _BOOT_S, mishaps.SECONDS, events)
    words = [notice.word for notice in run.notices if notice.word in ("loop", "lost", "found")]
    return [Row("What the board reported", ", ".join(words), "loop, lost, found"), *rows]
