"""Worlds made of wall segments. The robot starts at the origin, facing along x, as its map does."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from microslam.geometry import ORIGIN, Pose
from microslam_host.arrays import Floats
from microslam_host.simulator import rays
from microslam_host.simulator.things import Thing as Thing
from microslam_host.simulator.things import height_m

Point = tuple[float, float]
Segment = tuple[float, float, float, float]
Gap = tuple[float, float]  # metres from an outline, and the bearing

_NOTHING = np.empty((0, 5))
_COVER_M = 0.005  # by which a black thing hides furniture that the floor plan has in its place


class Walker(NamedTuple):
    """A round obstacle that paces between two points. Beams hit it; it never touches the robot."""

    start: Point
    end: Point
    speed_m_s: float = 0.8
    radius_m: float = 0.12

    def circle(self, time_s: float) -> tuple[float, float, float]:
        legs = time_s * self.speed_m_s / (math.dist(self.start, self.end) or 1)
        part = 1 - abs(legs % 2 - 1)
        (x0, y0), (x1, y1) = self.start, self.end
        return x0 + part * (x1 - x0), y0 + part * (y1 - y0), self.radius_m


class Person(NamedTuple):
    """Round and solid. Appears at `start` at `from_s`, walks to `end`, and stands there."""

    start: Point
    end: Point
    from_s: float = 0.0
    until_s: float = math.inf
    speed_m_s: float = 1.0
    radius_m: float = 0.15

    def circle(self, time_s: float) -> tuple[float, float, float]:
        length_m = math.dist(self.start, self.end) or 1
        part = min(1, (time_s - self.from_s) * self.speed_m_s / length_m)
        (x0, y0), (x1, y1) = self.start, self.end
        return x0 + part * (x1 - x0), y0 + part * (y1 - y0), self.radius_m


class Door(NamedTuple):
    """A wall that is there only for a time."""

    segment: Segment
    from_s: float = 0.0
    until_s: float = math.inf


class Outline(NamedTuple):
    """All within a radius of a rectangle about the axle's middle."""

    radius_m: float
    ahead_m: float = 0.0
    behind_m: float = 0.0
    aside_m: float = 0.0


@dataclass(frozen=True)
class World:
    """In metres. Vary one with `dataclasses.replace`."""

    walls: Sequence[Segment]
    route: Sequence[Point] = ()  # for the autopilot
    glass: Sequence[Segment] = ()  # seen only within 5 degrees of its normal
    walkers: Sequence[Walker] = ()
    mirrors: Sequence[Segment] = ()  # Hang one a little in front of its wall.
    low: Sequence[Segment] = ()  # Beams pass over it. It stops the body, and the wheels slip.
    jamming: Sequence[Segment] = ()  # as low, but it stops the wheels too
    doors: Sequence[Door] = ()
    people: Sequence[Person] = ()
    things: Sequence[Thing] = ()
    start: Pose = ORIGIN  # where the robot entered it, in the frame of its floor plan

    @cached_property
    def fixed(self) -> Floats:
        """Every segment that never moves and that a robot cannot cross."""
        return np.concatenate([*self.solids.values(), _rows(self._edges("stairs"))])

    @cached_property
    def solids(self) -> dict[str, Floats]:
        """Those that never move: what a ranger sees, what it does not, and what jams the wheels."""
        unseen = [*self.glass, *self.mirrors, *self.low, *self._edges("shoe", "glass", "black")]
        return {"seen": _rows(self.walls), "unseen": _rows(unseen), "jamming": _rows(self.jamming)}

    @cached_property
    def kinds(self) -> set[str]:
        """Of its things."""
        return {thing.kind for thing in self.things}

    @cached_property
    def _floors(self) -> tuple[Floats, Floats]:
        every, rugs = ([t.row() for t in some] for some in (self.things, self.of_kind("rug")))
        return np.reshape(every, (-1, 7)), np.reshape(rugs, (-1, 7))

    @cached_property
    def _optics(self) -> tuple[Floats, Floats, rays.Bins, rays.Bins]:
        shiny = _rows(self.glass, rays.GLASS), _rows(self.mirrors, rays.MIRROR)
        black = _rows(self._edges("black", margin_m=_COVER_M), rays.BLACK)
        segments = np.concatenate([self.solids["seen"], *shiny, black])
        return segments, *rays.sort_into_bins(segments)

    def cast(
        self, start: Point, end: Point, headings: Floats, time_s: float, left_m: float = 0.0
    ) -> Floats:
        """Ranges, or infinity, of beams fired one by one while moving from `start` to `end`.

        Each beam leaves from `left_m` to its own left of the point that its range is counted from.
        """
        circles = _NOTHING
        if self.walkers or self.people:
            found = [walker.circle(time_s) for walker in self.walkers] + self._people_at(time_s)
            circles = np.array(found, dtype=float).reshape(-1, 3)
        line = float(start[0]), float(start[1]), float(end[0]), float(end[1])
        ranges: Floats = rays.cast_rays(
            *self._optics, self._doors_at(time_s), circles, *line, headings, float(left_m)
        )
        return ranges

    def clearance(self, x_m: float, y_m: float) -> float:
        """The distance to the nearest of `fixed`."""
        return float(rays.nearest(self.fixed, float(x_m), float(y_m)))

    def gaps(self, pose: Pose, outline: Outline, time_s: float) -> dict[str, Gap]:
        """To the nearest of each kind of `solids`. Doors and people are seen."""
        x_m, y_m, heading = map(float, pose)

        def gap(segments: Floats, radius_m: float = 0.0) -> Gap:
            if not len(segments):
                return math.inf, 0.0
            away_m, bearing = rays.nearest_to_box(segments, x_m, y_m, heading, *outline[1:])
            return away_m - radius_m - outline.radius_m, bearing

        gaps = {kind: gap(segments) for kind, segments in self.solids.items()}
        people = (gap(_rows([(x, y, x, y)]), r) for x, y, r in self._people_at(time_s))
        gaps["seen"] = min(gaps["seen"], gap(self._doors_at(time_s)), *people)
        return gaps

    def of_kind(self, *kinds: str) -> list[Thing]:
        return [thing for thing in self.things if thing.kind in kinds]

    def height_m(self, x_m: float, y_m: float) -> float:
        """Of the floor, which is negative over stairs."""
        return float(height_m(self._floors[0], float(x_m), float(y_m)))

    def on_rug(self, x_m: float, y_m: float) -> bool:
        return "rug" in self.kinds and bool(height_m(self._floors[1], float(x_m), float(y_m)))

    def moved(self, origin: Point = (0, 0), scale: float = 1.0, heading_rad: float = 0) -> "World":
        """The same world with the robot starting at `origin` and `heading_rad`, and scaled."""
        c, s = math.cos(heading_rad), math.sin(heading_rad)

        def point(x: float, y: float) -> Point:
            x, y = (x - origin[0]) * scale, (y - origin[1]) * scale
            return c * x + s * y, c * y - s * x

        def segment(old: Segment) -> Segment:
            return *point(*old[:2]), *point(*old[2:])

        def thing(old: Thing) -> Thing:
            (x, y), (dx, dy) = point(old.centre.real, old.centre.imag), old.halves
            sides = x - dx * scale, y - dy * scale, x + dx * scale, y + dy * scale
            return Thing(old.kind, sides, old.turn_rad - heading_rad)

        return World(
            walls=[*map(segment, self.walls)],
            route=[point(*stop) for stop in self.route],
            glass=[*map(segment, self.glass)],
            walkers=[w._replace(start=point(*w.start), end=point(*w.end)) for w in self.walkers],
            mirrors=[*map(segment, self.mirrors)],
            low=[*map(segment, self.low)],
            jamming=[*map(segment, self.jamming)],
            doors=[door._replace(segment=segment(door.segment)) for door in self.doors],
            people=[p._replace(start=point(*p.start), end=point(*p.end)) for p in self.people],
            things=[*map(thing, self.things)],
        )

    def _edges(self, *kinds: str, margin_m: float = 0.0) -> list[Segment]:
        return [edge for each in self.of_kind(*kinds) for edge in polygon(*each.corners(margin_m))]

    def _doors_at(self, time_s: float) -> Floats:
        shut = [door.segment for door in self.doors if door.from_s <= time_s < door.until_s]
        return _rows(shut) if shut else _NOTHING

    def _people_at(self, time_s: float) -> list[tuple[float, float, float]]:
        return [p.circle(time_s) for p in self.people if p.from_s <= time_s < p.until_s]


def _rows(segments: Sequence[Segment], kind: int = rays.WALL) -> Floats:
    rows = np.full((len(segments), 5), float(kind))
    rows[:, :4] = np.reshape(segments, (-1, 4))
    return rows


def polygon(*corners: Point) -> list[Segment]:
    return [(*a, *b) for a, b in pairwise([*corners, corners[0]])]


def box(x0: float, y0: float, x1: float, y1: float) -> list[Segment]:
    return polygon((x0, y0), (x1, y0), (x1, y1), (x0, y1))


def room() -> World:
    """4 x 3 m, with one corner cut off so that it has no symmetry."""
    walls = polygon((0, 0), (4, 0), (4, 2.2), (2.8, 3), (0, 3))
    return World(walls, [(3, 1), (2.6, 2), (1, 2.1), (1, 1)]).moved(origin=(1, 1))


def flat() -> World:
    """8 x 6 m: four furnished rooms, and a route through them that ends where it began."""
    partitions = [
        (4.6, 0, 4.7, 1.0), (4.6, 1.9, 4.7, 3.7), (0, 3.6, 1.0, 3.7), (1.9, 3.6, 4.6, 3.7),
        (4.7, 2.6, 6.2, 2.7), (7.1, 2.6, 8, 2.7), (3.4, 3.7, 3.5, 4.4), (3.4, 5.3, 3.5, 6),
    ]  # fmt: skip
    furniture = [
        (1.9, 0, 3.8, 0.75), (0, 1.9, 0.4, 3.2), (5.3, 0, 8, 0.6), (7.4, 0.6, 8, 1.7),
        (0, 5.1, 2.0, 6), (2.5, 3.7, 3.4, 4.15), (4.2, 5.65, 5.8, 6), (4.7, 2.7, 5.2, 3.3),
    ]  # fmt: skip
    table_legs = [(x, y, x + 0.06, y + 0.06) for x in (2.9, 3.9) for y in (2.4, 3.0)]
    walls = polygon((0, 0), (8, 0), (8, 5.1), (7.1, 6), (0, 6))
    walls += polygon((7.4, 3.4), (7.85, 3.7), (7.55, 4.15), (7.1, 3.85))  # an armchair, askew
    for corners in partitions + furniture + table_legs:
        walls += box(*corners)
    route = [
        (4.0, 1.45), (5.6, 1.45), (6.65, 1.5), (6.65, 3.3), (6.6, 5.0), (5.4, 4.3), (4.2, 4.85),
        (2.7, 4.85), (1.45, 4.45), (1.45, 2.9), (2.3, 2.1), (1.0, 1.45),
    ]  # fmt: skip
    return World(walls, route).moved(origin=(1.0, 1.45))
