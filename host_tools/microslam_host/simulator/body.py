"""A differential-drive body whose wheels are not quite what its robot file says."""

import math
import random
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Iterable, Sequence

from microslam.geometry import Pose, compose, wrap
from microslam.settings import Settings
from microslam_host.simulator.flaws import FLAWLESS as FLAWLESS
from microslam_host.simulator.flaws import Flaws as Flaws
from microslam_host.simulator.flaws import named_flaws as named_flaws
from microslam_host.simulator.world import Gap, Outline, Point, World

RADIUS_M = 0.1  # of a robot without motors, whose file gives none
_CORNER_M = 0.008  # A rectangle's corners are rounded by more than it moves in a step.
_APART_M = 0.005  # A touch has ended once the gap is this wide.
_CASTER = 0.65  # of the way from the axle to the body's further end
_RUG_DRAG_M_S = 0.04  # the speed that its pile takes from a motor
_RUG_SLIP = 4  # times a hard floor's
_STRIDE_M = 1.1


class Body(ABC):
    """What the plain body and MuJoCo's have in common."""

    def __init__(self, world: World, settings: Settings, flaws: Flaws) -> None:
        self.world, self._flaws = world, flaws
        self.pose: Pose = (0.0, 0.0, 0.0)  # The heading is not wrapped.
        self.lean = 0j  # by how many radians its deck rises ahead (real) and to the left
        self.track_m = settings["wheels"]["track_mm"] / 1000 * flaws.track_scale
        self.speeds_m_s = [0.0, 0.0]
        self.rolled_m = [0.0, 0.0]  # as the encoders see it
        self.held = False  # The wheels spin and the body stays, as they do against a wall.
        self.jammed = False  # The wheels cannot turn.
        self.fell = False  # A wheel has gone over the edge of the stairs.
        motors = settings["motors"]
        self.radius_m = motors["radius_mm"] / 1000 if motors else RADIUS_M
        self.outline = Outline(self.radius_m)
        if motors and (sides_mm := motors.get("outline_mm")):
            ahead, behind, width = (side_mm / 1000 for side_mm in sides_mm)
            self.outline = Outline(_CORNER_M, *(m - _CORNER_M for m in (ahead, behind, width / 2)))
        radius, ahead, behind, _ = self.outline
        self._caster_m = _CASTER * (ahead + radius if ahead > behind else -behind - radius)
        # How often it has driven into something that the ranger can see, and that it cannot.
        self.touches = self.unseen_touches = 0
        self.contacts_rad: list[float] = []  # the bearings of what it is touching
        self._time_s = 0.0

    def carry_to(self, pose: Pose) -> None:
        """Pick it up and put it down, unknown to the wheels."""
        self.pose, self.contacts_rad = pose, []

    def move_into(self, world: World) -> None:
        self.world = world

    def step(self, wanted_m_s: Sequence[float], friction_m_s: Sequence[float], dt_s: float) -> None:
        """Each wheel has a DC motor: lag x acceleration = wanted - speed - friction.

        `wanted_m_s` is the speed that its voltage would give with no friction and no load.
        """
        self._time_s += dt_s
        if self._on_rug():
            friction_m_s = [each + _RUG_DRAG_M_S for each in friction_m_s]
        self._move(wanted_m_s, friction_m_s, dt_s)

    @abstractmethod
    def _move(self, wanted: Sequence[float], friction: Sequence[float], step_s: float) -> None: ...

    def _on_rug(self) -> bool:
        return self.world.on_rug(*self.pose[:2])

    def _gaps(self, pose: Pose) -> dict[str, Gap]:
        return self.world.gaps(pose, self.outline, self._time_s)

    def _feel(self, gaps: dict[str, Gap], met: str | None) -> None:
        """It has `met` that kind of solid in this step, or none."""
        if met and not self.contacts_rad:
            self.touches += met == "seen"
            self.unseen_touches += met != "seen"
        if met or self.contacts_rad:
            near = [gap for kind, gap in gaps.items() if kind == met or gap[0] < _APART_M]
            self.contacts_rad = [bearing_rad for _, bearing_rad in near]


class PlainBody(Body):
    """It has no mass, and whatever it meets stops it dead."""

    def __init__(self, world: World, settings: Settings, flaws: Flaws, seed: int) -> None:
        super().__init__(world, settings, flaws)
        self._gait_rad = 0.0
        self._random = random.Random(seed)
        self._free_m = 0.0  # how far it can surely go before looking for walls again

    def carry_to(self, pose: Pose) -> None:
        super().carry_to(pose)
        self._free_m = 0.0

    def move_into(self, world: World) -> None:
        self.world, self._free_m, self.lean = world, 0.0, 0j

    def _move(self, wanted: Sequence[float], friction: Sequence[float], step_s: float) -> None:
        flaws, ground_m, rolled_before_m = self._flaws, [], self.rolled_m[:]
        share = min(1.0, step_s / flaws.lag_s)
        slip_m = flaws.slip_m * (_RUG_SLIP if self._on_rug() else 1)
        for i, scale in enumerate((flaws.left_scale, flaws.right_scale)):
            speed = self.speeds_m_s[i] + (wanted[i] - self.speeds_m_s[i]) * share
            speed = math.copysign(max(0.0, abs(speed) - friction[i] * share), speed)
            self.speeds_m_s[i] = 0.0 if self.jammed else speed
            rolled_m = self.speeds_m_s[i] * step_s
            self.rolled_m[i] += rolled_m
            slipped_m = self._random.gauss(0, slip_m * math.sqrt(abs(rolled_m)))
            ground_m.append(rolled_m * scale + slipped_m)
        forward_m, turn = sum(ground_m) / 2, (ground_m[1] - ground_m[0]) / self.track_m
        turn = turn * (1 - flaws.turn_slip) + self._wobble(forward_m)
        if self.held or self.fell:
            return
        x, y, heading = self.pose
        x += forward_m * math.cos(heading + turn / 2)
        y += forward_m * math.sin(heading + turn / 2)
        self._free_m -= abs(forward_m) + abs(turn) * sum(self.outline[1:])
        obstacle = self._obstacle((x, y, heading + turn)) if self._free_m <= 0 else None
        if obstacle == "jamming":
            self.speeds_m_s[:], self.rolled_m[:] = (0.0, 0.0), rolled_before_m
        elif not obstacle:
            self.pose = (x, y, heading + turn)
            if self.world.things:
                self._stand()

    def _stand(self) -> None:
        """On its wheels and its caster."""
        feet = (0.0, self.track_m / 2, 0.0), (0.0, -self.track_m / 2, 0.0), (self._caster_m, 0, 0)
        left, right, caster = (self.world.height_m(*compose(self.pose, at)[:2]) for at in feet)
        self.fell = min(left, right, self.world.height_m(*self.pose[:2])) < 0
        ahead = (max(0.0, caster) - (left + right) / 2) / self._caster_m
        self.lean = complex(ahead, (left - right) / self.track_m)

    def _wobble(self, forward_m: float) -> float:
        """A hand swings once in a stride, and nods twice. Returns how much that turns it."""
        before, most_rad = self._gait_rad, math.radians(self._flaws.wobble_deg)
        if most_rad:
            self._gait_rad += math.tau * forward_m / _STRIDE_M
            self.lean = complex(most_rad * math.sin(2 * self._gait_rad))
        return most_rad * (math.sin(self._gait_rad) - math.sin(before))

    def _obstacle(self, pose: Pose) -> str | None:
        """The kind of solid that bars a step. It may leave what has come upon it."""
        gaps, met = self._gaps(pose), None
        free_m = min(gaps.values())[0]
        if free_m < 0:
            before = self._gaps(self.pose)
            met = next((k for k, gap in gaps.items() if gap[0] < min(before[k][0], 0)), None)
        self._feel(gaps, met)
        watchful = self.world.doors or self.world.people or self.contacts_rad
        self._free_m = 0.0 if watchful else free_m
        return met


class Autopilot:
    """Steers through waypoints by the true pose, as a person with a remote control would."""

    def __init__(self, route: Iterable[Point], speed_m_s: float = 0.35, wait_s: float = 1) -> None:
        self._route = deque(route)
        self._speed_m_s = speed_m_s
        self._wait_s = wait_s

    @property
    def arrived(self) -> bool:
        return not self._route

    def __call__(self, time_s: float, pose: Pose) -> tuple[float, float]:
        """Speed in m/s and turn rate in rad/s."""
        while self._route and math.dist(self._route[0], pose[:2]) < 0.12:
            self._route.popleft()
        if self.arrived or time_s < self._wait_s:
            return 0.0, 0.0
        x, y = self._route[0]
        error = wrap(math.atan2(y - pose[1], x - pose[0]) - pose[2])
        return self._speed_m_s * max(0.0, 1 - abs(error) / 0.9), max(-1.2, min(1.2, 2.5 * error))
