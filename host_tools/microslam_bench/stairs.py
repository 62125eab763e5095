"""A flawed robot in MuJoCo that is sent at a stairwell, and must not fall."""

import math
import random
from dataclasses import replace
from multiprocessing.pool import Pool
from pathlib import Path

from microslam_bench import Row
from microslam_bench.homes import house_robot
from microslam_host.simulator.board import VirtualBoard
from microslam_host.simulator.trip import Trip
from microslam_host.simulator.world import Thing, World, box

_SEEDS = range(7, 207)
_WAYS = ("by hand", "backing", "to a goal", "lost")
_SECONDS = 12


def approach(seed: int) -> tuple[bool, bool]:
    """Whether it fell, and whether it came to the edge. It meets that at up to 80 degrees."""
    chance, way = random.Random(seed), _WAYS[seed % len(_WAYS)]
    angle = math.radians(chance.uniform(-80, 80))
    gap_m = 0.15 + 0.6 * math.cos(angle)
    stairs = Thing("stairs", (gap_m, -4, gap_m + 1.5, 4))
    world = replace(World(box(-2, -4, 4, 4) + box(-2, 1, -1, 2)), things=[stairs])
    robot = house_robot(world.moved(heading_rad=angle + math.pi * (way == "backing")), seed)
    trip = Trip(VirtualBoard(robot))

    def order() -> None:
        if way in ("by hand", "backing"):
            trip.firmware.drive(-9 if way == "backing" else 9, 0)
        elif not trip.firmware.busy:
            if way == "lost":
                trip.firmware._mapper.filter.look_near(-50, 50)  # type: ignore[union-attr]
            assert trip.firmware._pilot
            trip.firmware._pilot.set_speed(9)
            trip.firmware.go_to(2.6, 0)

    seconds = _SECONDS * (2 if way == "backing" else 1)  # The supervisor lets it only creep.
    for tenth in range(10, 10 * seconds):
        trip.board.at(tenth / 10, order)
    trip.drive(seconds)
    return robot.body.fell, "cliff" in trip.notices()


def measure(data: Path, pool: Pool) -> list[Row]:
    falls, met = map(sum, zip(*pool.map(approach, _SEEDS, 1), strict=True))
    return [Row("Falls; approaches that met the edge", f"{falls}; {met} of {len(_SEEDS)}", "0")]
