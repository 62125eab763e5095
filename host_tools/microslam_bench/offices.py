"""Floors of desks and chairs, small and large: exploring should take time in proportion."""

import cmath
import itertools
import math
import random
from multiprocessing.pool import Pool
from pathlib import Path

from microslam_bench import Row
from microslam_bench.exploring import visit
from microslam_host.simulator.world import Segment, World, box

_BAY_M = 2.6
_BAYS = ((2, 2), (8, 5))
_SEED = 6


def office(columns: int, rows: int, seed: int) -> World:
    """Each bay has a desk and two chairs, of which a LiDAR sees the legs; some have a cupboard."""
    chance = random.Random(seed)
    walls = box(-0.4, -0.4, columns * _BAY_M - 0.4, rows * _BAY_M - 0.4)
    for column, row in itertools.product(range(columns), range(rows)):
        middle = complex(column * _BAY_M + 1.2, row * _BAY_M + 1.0)
        walls += _legs(middle, 1.3, 0.7, 0.0)
        for side in (-1, 1):
            chair = middle + complex(chance.uniform(-0.3, 0.3), side * chance.uniform(0.5, 0.8))
            walls += _legs(chair, 0.42, 0.42, chance.uniform(0, math.pi))
        if column and chance.random() < 0.5:
            walls += box(middle.real - 1.4, middle.imag - 0.6, middle.real - 1, middle.imag + 0.6)
    return World(walls)


def _legs(middle: complex, length_m: float, width_m: float, turn_rad: float) -> list[Segment]:
    corners = [complex(x * length_m, y * width_m) / 2 for x in (-1, 1) for y in (-1, 1)]
    spots = [middle + corner * cmath.rect(1, turn_rad) for corner in corners]
    return [side for at in spots for side in box(at.real, at.imag, at.real + 0.03, at.imag + 0.03)]


def _row(columns: int, rows: int) -> Row:
    record = visit(_SEED, office(columns, rows, _SEED), goals=0)
    leg = record.exploring
    return Row(
        f"{columns * rows * _BAY_M**2:.0f} m²",
        f"{leg.state} in {leg.seconds / 60:.1f} min; {record.sighted:.1%} in sight; "
        f"{leg.error_m:.2f} m from home; {record.touches} touches",
        "25 min; twelve times the small one's",
    )


def measure(data: Path, pool: Pool) -> list[Row]:
    return pool.starmap(_row, _BAYS)
