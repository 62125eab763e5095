"""A world in MuJoCo's XML. Beams are cast in the `World` itself, which knows glass and mirrors."""

import cmath
from collections.abc import Iterator
from itertools import pairwise, product

from microslam_host.simulator.things import BEVEL, HEIGHTS_M, Thing
from microslam_host.simulator.world import Segment, World

FLOOR, SOLID = 1, 2  # bits of `contype`
KINDS = ("seen", "unseen", "jamming")  # a solid's `group` is its place here

_HALF_WALL_M, _HALF_HEIGHT_M = 0.0005, 0.3
_REACH_M = 50.0  # of the floor, beyond any stairs
_AWAY_M = 10.0  # above the floor, where doors and people wait


def words(*numbers: float) -> str:
    return " ".join(f"{number:.9g}" for number in numbers)


def describe(world: World, step_s: float, robot: str, motors: str) -> str:
    solids = [
        _wall(row[:4], KINDS.index(kind))
        for kind, rows in world.solids.items()
        for row in rows.tolist()
    ]
    movers = [_wall(door.segment, 0) for door in world.doors] + [
        f'<geom type="cylinder" size="{person.radius_m} {_HALF_HEIGHT_M}" contype="{SOLID}"/>'
        for person in world.people
    ]
    raised = world.of_kind("rug", "sill")
    meshes = [f'<geom type="mesh" mesh="m{at}" contype="{FLOOR}"/>' for at in range(len(raised))]
    return f"""<mujoco>
        <compiler angle="radian"/>
        <option timestep="{step_s}" integrator="implicitfast" cone="elliptic" impratio="5"/>
        <default><geom contype="0" conaffinity="0" condim="1" solref="0.01 1"/></default>
        <asset>{"".join(_bevelled(thing, at) for at, thing in enumerate(raised))}</asset>
        <worldbody>
            {"".join([*_floor(world.of_kind("stairs")), *meshes, *solids])}
            {"".join(f'<body mocap="true">{mover}</body>' for mover in movers)}
            {robot}
        </worldbody>
        <actuator>{motors}</actuator></mujoco>"""


def places(world: World, time_s: float) -> list[tuple[float, float, float]]:
    """Of the doors and the people."""
    doors = [(0.0, 0.0, _AWAY_M * (not d.from_s <= time_s < d.until_s)) for d in world.doors]
    return doors + [
        (*p.circle(time_s)[:2], 0.0) if p.from_s <= time_s < p.until_s else (0.0, 0.0, _AWAY_M)
        for p in world.people
    ]


def _box(centre: complex, z_m: float, halves: tuple[float, ...], turn_rad: float, more: str) -> str:
    place, size = words(centre.real, centre.imag, z_m), words(*halves)
    return f'<geom type="box" pos="{place}" size="{size}" euler="0 0 {turn_rad}" {more}/>'


def _wall(segment: Segment, group: int) -> str:
    start, end = complex(*segment[:2]), complex(*segment[2:])
    halves = max(abs(end - start) / 2, _HALF_WALL_M), _HALF_WALL_M, _HALF_HEIGHT_M
    more = f'contype="{SOLID}" group="{group}"'
    return _box((start + end) / 2, 0, halves, cmath.phase(end - start), more)


def _floor(stairs: list[Thing]) -> Iterator[str]:
    """With stairs, slabs lie round the holes. All stairs must be square to the first."""
    depth_m = -HEIGHTS_M["stairs"] if stairs else 0
    yield f'<geom type="plane" size="0 0 1" pos="0 0 {-depth_m}" contype="{FLOOR}"/>'
    if not stairs:
        return
    turn = cmath.rect(1, stairs[0].turn_rad)
    corners = [complex(*corner) / turn for thing in stairs for corner in thing.corners()]
    xs = sorted({round(corner.real, 4) for corner in corners})
    ys = sorted({round(corner.imag, 4) for corner in corners})
    spans = (pairwise([cuts[0] - _REACH_M, *cuts, cuts[-1] + _REACH_M]) for cuts in (xs, ys))
    for (x0, x1), (y0, y1) in product(*spans):
        centre = complex(x0 + x1, y0 + y1) / 2 * turn
        if not any(thing.holds(centre.real, centre.imag) for thing in stairs):
            halves = (x1 - x0) / 2, (y1 - y0) / 2, depth_m / 2
            yield _box(centre, -depth_m / 2, halves, stairs[0].turn_rad, f'contype="{FLOOR}"')


def _bevelled(thing: Thing, number: int) -> str:
    """A 43 mm wheel would need a grip of 1.6 to climb 10 mm with a square edge."""
    run_m = min(HEIGHTS_M[thing.kind] / BEVEL, 0.99 * min(thing.halves))
    points = [words(*corner, 0) for corner in thing.corners()]
    points += [words(*corner, run_m * BEVEL) for corner in thing.corners(-run_m)]
    return f'<mesh name="m{number}" vertex="{" ".join(points)}"/>'
