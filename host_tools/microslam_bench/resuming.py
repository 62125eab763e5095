"""One script maps a home. Another starts elsewhere in it, after the furniture has moved."""

import cmath
import math
import random
import shutil
import tempfile
from functools import partial
from multiprocessing.pool import Pool
from pathlib import Path

import numpy as np
from scipy.signal import fftconvolve
from scipy.spatial import KDTree

from microslam_bench import Row
from microslam_host import simulate
from microslam_host.simulator.body import RADIUS_M
from microslam_host.simulator.floor_plans import load_world
from microslam_host.simulator.truth import Truth
from microslam_host.simulator.world import World

_SEEDS = range(6, 26)
_GOALS, _NEAR_M, _WRONG_M, _ROOM_M = 3, 0.2, 0.5, 0.3
_CELL_M = 0.1
_TASK_S = 400

Motion = tuple[complex, complex]  # a point is multiplied by the first, and moved by the second


def _points(world: World) -> np.ndarray:
    ends = np.reshape(world.walls, (-1, 2, 2)) @ (1, 1j)
    return np.concatenate([np.linspace(a, b, 2 + int(abs(b - a) / 0.05)) for a, b in ends])


def _image(points: np.ndarray) -> tuple[np.ndarray, complex]:
    corner = complex(points.real.min(), points.imag.min())
    cells = (points - corner) / _CELL_M
    image = np.zeros((int(cells.real.max()) + 1, int(cells.imag.max()) + 1))
    image[cells.real.astype(int), cells.imag.astype(int)] = 1
    return image, corner


def align(one: World, other: World) -> Motion:
    """What lays the walls of one plan on the other's: by correlation, and then closest points."""
    ours, theirs = _points(one), _points(other)
    (target, its_corner), tries = _image(theirs), []
    for degrees in range(0, 360, 2):
        image, corner = _image(ours * (turn := cmath.rect(1, math.radians(degrees))))
        fits = fftconvolve(target, image[::-1, ::-1])
        x, y = np.add(np.unravel_index(fits.argmax(), fits.shape), 1) - image.shape
        tries.append((fits.max(), turn, its_corner - corner + complex(x, y) * _CELL_M))
    _, turn, shift = max(tries, key=lambda one: one[0])
    tree = KDTree(np.c_[theirs.real, theirs.imag])
    for _ in range(30):
        moved = ours * turn + shift
        apart_m, nearest = tree.query(np.c_[moved.real, moved.imag])
        a, b = ours[apart_m < _CELL_M], theirs[nearest[apart_m < _CELL_M]]
        turn = np.exp(1j * np.angle(((b - b.mean()) * (a - a.mean()).conj()).sum()))
        shift = b.mean() - a.mean() * turn
    return turn, shift


def move_in(homes: Path, motion: Motion, seed: int) -> tuple[int, bool]:
    """How many goals it reached, and whether it was ever sure of a wrong place."""
    plans = homes / "birch" / "map.yaml", homes / "birch_later" / "map.yaml"
    first, later = (load_world(plan, RADIUS_M) for plan in plans)
    (turn, shift), chance = motion, random.Random(seed)
    # Goals are where both plans have room, and are given in the frame of the first.
    spots = (Truth(first, RADIUS_M).goals() @ (1, 1j)).tolist()
    open_later = KDTree(Truth(later, RADIUS_M).goals())

    def has_room(spot: complex) -> bool:
        x, y = (moved := spot * turn + shift).real, moved.imag
        gap_m = min(first.clearance(spot.real, spot.imag), later.clearance(x, y))
        return gap_m > _ROOM_M and open_later.query((x, y))[0] < _CELL_M

    spots = list(filter(has_room, chance.sample(spots, 200)))
    start = chance.choice([spot for spot in spots if abs(spot) > 2]) * turn + shift
    pose, flash = (start.real, start.imag, chance.uniform(-3, 3)), Path(tempfile.mkdtemp())
    with simulate(plans[0], storage=flash, seed=seed) as robot:
        robot.explore()
        robot.wait()
        robot.maps.use(robot.save())
    reached, wrong = 0, False
    with simulate(plans[1], storage=flash, start=pose, seed=seed) as robot:

        def off_m(spot: complex) -> float:
            return abs(spot * turn + shift - complex(*robot.true_pose[:2]))

        for goal in chance.sample(spots, _GOALS):
            robot.go_to(goal.real, goal.imag)
            for _ in range(_TASK_S):
                robot.wait(1)
                wrong |= not robot.lost and off_m(complex(*robot.pose[:2])) > _WRONG_M
            reached += robot.state == "arrived" and off_m(goal) <= _NEAR_M
    shutil.rmtree(flash)
    return reached, wrong


def measure(data: Path, pool: Pool) -> list[Row]:
    homes = data / "data" / "homes"
    worlds = [load_world(homes / name / "map.yaml", RADIUS_M) for name in ("birch", "birch_later")]
    runs = pool.map(partial(move_in, homes, align(*worlds)), _SEEDS, 1)
    passed = sum(reached == _GOALS for reached, _ in runs)
    return [
        Row("Found itself and reached three goals to 0.2 m", f"{passed} of {len(runs)}", "19"),
        Row("Ever sure of a place over 0.5 m off", str(sum(wrong for _, wrong in runs)), "0"),
    ]
