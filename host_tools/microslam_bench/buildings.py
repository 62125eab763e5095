"""Generated buildings: corridors round blocks, doors that look alike, and a hall to cross."""

from itertools import pairwise

import numpy as np

from microslam.geometry import ORIGIN, between, compose
from microslam_host.arrays import Floats
from microslam_host.experiments.scans import steer
from microslam_host.formats.logs import Log, Step
from microslam_host.simulator.world import Point, Segment, World, box

_DOOR_M = 0.9


def building(seed: int) -> World:
    """Two rows of two blocks, the last of them a hall. Every other building is not square."""
    random = np.random.default_rng([seed, 2])
    xs, ys = (np.cumsum([0, *random.uniform(7, 16, 2)]).tolist() for _ in "xy")
    half = random.uniform(0.7, 1.3)
    walls = _ring((-half, -half, xs[2] + half, ys[2] + half), -1, random)
    for column, row in ((0, 0), (1, 0), (0, 1)):
        block = xs[column] + half, ys[row] + half, xs[column + 1] - half, ys[row + 1] - half
        walls += _ring(block, 1, random)
    x0, y0, x1, y1 = xs[1] + half, ys[1] + half, xs[2] - half, ys[2] - half
    middle, gap = (y0 + y1) / 2, _DOOR_M * 0.7
    walls += [(x0, y0, x1, y0), (x0, y1, x1, y1)]
    walls += [(x, y, x, middle + gap * side) for x in (x0, x1) for y, side in ((y0, -1), (y1, 1))]
    for x, y in random.uniform((x0, y0), (x1 - 0.4, y1 - 0.4), (6, 2)).tolist():
        walls += box(x, y, x + 0.4, y + 0.4) if abs(y + 0.2 - middle) > 0.8 else []
    route: list[Point] = [(xs[2], 0), (xs[2], ys[2]), (0, ys[2]), (0, 0), (xs[1], 0)]
    route += [(xs[1], middle), (xs[2], middle), (xs[2], ys[1]), (0, ys[1]), (0, 0), (3, 0)]
    shear = random.uniform(-0.2, 0.2) * (seed % 2)
    return World(
        [(a + shear * b, b, c + shear * d, d) for a, b, c, d in walls],
        [(x + shear * y, y) for x, y in route],
    )


def drive(world: World, seed: int) -> tuple[Log, Floats]:
    """A cheap robot's log, and its true poses as rows of time_s, x_m, y_m and heading_rad."""
    random = np.random.default_rng([seed, 3])
    reach_m, view = random.choice([3.5, 6.0]), random.choice([0.5, 1.0]) * np.pi
    angles = np.linspace(-view, view, 240, endpoint=False)
    size, track, veer_rad_m = random.normal((1, 1, 0), (0.02, 0.04, 0.015))
    poses, believed, steps = steer(world.route, 0.1, 0.3), ORIGIN, []
    for at, (before, pose) in enumerate(pairwise([ORIGIN, *poses])):
        ahead, left, turn = between(before, pose)
        turn = turn * random.normal(track, 0.05) + random.normal(veer_rad_m, 0.04) * ahead
        believed = compose(believed, (ahead * random.normal(size, 0.06), left, turn))
        ranges_m = world.cast(pose[:2], pose[:2], angles + pose[2], 0)
        ranges_m = np.where(ranges_m < reach_m, ranges_m, 0) * random.normal(1, 0.007, len(angles))
        steps.append(Step(at / 5, None, believed, angles, ranges_m))
    return Log(steps), np.column_stack([np.arange(len(poses)) / 5, poses])


def _ring(edges: Segment, inwards: int, random: np.random.Generator) -> list[Segment]:
    """A rectangle's walls, with doors that are set back into them."""
    x0, y0, x1, y1 = edges
    points: list[complex] = []
    corners = [complex(x0, y0), complex(x1, y0), complex(x1, y1), complex(x0, y1)]
    for start, end in pairwise([*corners, corners[0]]):
        along, at_m = (end - start) / abs(end - start), 0.0
        points.append(start)
        while (at_m := at_m + random.uniform(1.5, 6)) < abs(end - start) - 1.5:
            back = 1j * along * inwards * random.choice([0.1, 0.15, 0.5])
            first, last = start + along * at_m, start + along * (at_m + _DOOR_M)
            points += [first, first + back, last + back, last]
    return [(a.real, a.imag, b.real, b.imag) for a, b in pairwise([*points, points[0]])]
