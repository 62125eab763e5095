"""A body, a LiDAR, encoders and motors in a world: everything outside the microcontroller."""

import math
from array import array
from collections.abc import Callable, Mapping

import numpy as np
from numpy.typing import ArrayLike

from microslam.geometry import Pose
from microslam.settings import Settings
from microslam_host import settings as robot_file
from microslam_host.arrays import Floats
from microslam_host.extras import needing
from microslam_host.paths import BOARDS
from microslam_host.settings import memory
from microslam_host.settings.sides import is_reversed, pins_of
from microslam_host.simulator.body import Autopilot, Body, Flaws, PlainBody
from microslam_host.simulator.gyros import GYROS, VirtualGyro
from microslam_host.simulator.lidars import LIDARS
from microslam_host.simulator.optics import Optics, Post
from microslam_host.simulator.sensors import Battery, Sensors
from microslam_host.simulator.tof.rig import TofRig
from microslam_host.simulator.world import World, flat

STEP_S = 0.01

Pilot = Callable[[float, Pose], tuple[float, float]]


def reference_settings(board: str | None = None, **tables: Mapping[str, object]) -> Settings:
    """The reference robot's settings, with keys changed as in `ranger={"yaw_deg": 180}`."""
    return robot_file.load(BOARDS / "robots" / "pico_ld19.toml", board=board, overrides=tables)


def pico_settings(**tables: Mapping[str, object]) -> Settings:
    """The same, with no more map than a Pico's heap leaves room for."""
    settings = reference_settings(None, **tables)
    memory.impose(settings, settings["ranger"]["beams"], "the reference robot")
    return settings


def standing(time_s: float, pose: Pose) -> tuple[float, float]:
    """A pilot that leaves the driving to the firmware."""
    return 0.0, 0.0


def _physics_body(world: World, settings: Settings, flaws: Flaws) -> Body:
    with needing("physics", "--physics"):
        from microslam_host.simulator.physics import PhysicsBody
    return PhysicsBody(world, settings, flaws)


class VirtualRobot:
    """Built and wired as `settings` say, give or take `flaws`. A board may be told otherwise.

    `pilot(time_s, true_pose)` gives a speed and a turn rate, by default along the world's route.
    It lets go for good once the motors get power. Whoever plays the microcontroller keeps
    `levels` up to date: each output pin's mean level, from 0 to 1.

    With `physics` the body is MuJoCo's.
    For faults, see `lidar.blind`, `encoder_gains`, `sensors.unplugged` and `battery.rest_v`.
    """

    def __init__(
        self,
        settings: Settings,
        world: World | None = None,
        *,
        seed: int = 1,
        flaws: Flaws | None = None,
        pilot: Pilot | None = None,
        physics: bool = False,
    ) -> None:
        self.settings = settings
        world = world or flat()
        self.flaws = flaws or Flaws()
        self.pilot: Pilot | None = pilot or Autopilot(world.route)
        self.body: Body
        if physics:
            self.body = _physics_body(world, settings, self.flaws)
        else:
            self.body = PlainBody(world, settings, self.flaws, seed)
        self.battery = Battery(settings.get("battery"), self.flaws.sag)
        self.sensors = Sensors(settings, self.body, self.battery)
        self.encoder_gains = [1, 1]  # 0 for one that is dead, and -1 for one that is reversed
        self.levels: dict[int, float] = {}
        ranger = settings["ranger"]
        kind = LIDARS.get(ranger["model"])
        self.lidar = kind() if kind else TofRig(ranger, self.world, self.flaws, self.levels, seed)
        self.gyro: VirtualGyro | None = None
        if gyro := settings.get("gyro"):
            self.gyro = GYROS[gyro["model"]](gyro["address"], gyro["scale"], self.flaws, seed)
        self.optics = Optics(ranger, self.body, self.flaws, seed)
        self._steps = 0
        self._path = array("d", self.body.pose)
        self._edges = self._edges_before = [0.0, 0.0]
        self._feel_dock()

    @property
    def world(self) -> World:
        """Another may be put in its place at any time."""
        return self.body.world

    @world.setter
    def world(self, world: World) -> None:
        self.body.move_into(world)
        if isinstance(self.lidar, TofRig):
            self.lidar.world = world

    @property
    def posts(self) -> list[Post]:
        """Parts of the chassis that are in the beam."""
        return self.optics.posts

    @posts.setter
    def posts(self, posts: list[Post]) -> None:
        self.optics.posts = posts

    @property
    def arrived(self) -> bool:
        """Whether the autopilot has come to the end of its route."""
        return isinstance(self.pilot, Autopilot) and self.pilot.arrived

    def advance(self, time_s: float) -> None:
        """Simulate up to `time_s`, and less than a step beyond. Time never goes back."""
        while self._steps * STEP_S < time_s:
            self._step()

    def ranger_bytes(self, time_s: float) -> bytes:
        """What the LiDAR has sent since the last call."""
        self.advance(time_s)
        return self.lidar.read(time_s - self.flaws.late_s)

    def edges(self, wheel: int, time_s: float) -> int:
        """An encoder's position: up when its first pin leads, or always up if it has only one."""
        self.advance(time_s)
        now, before = self._edges[wheel], self._edges_before[wheel]
        return math.floor(now - (now - before) * (self._steps - time_s / STEP_S) + 0.5)

    def truth(self, times_s: ArrayLike | None = None) -> Floats:
        """Rows of time_s, x_m, y_m and unwrapped heading: at `times_s`, or at every step so far."""
        poses = np.array(self._path).reshape(-1, 3)
        steps_s = np.arange(len(poses)) * STEP_S
        at_s = steps_s if times_s is None else np.asarray(times_s)
        return np.column_stack([at_s, *(np.interp(at_s, steps_s, axis) for axis in poses.T)])

    def duty(self, wheel: int) -> float:
        """The power that a motor gets from its bridge, from -1 to 1, forward positive."""
        motors = self.settings["motors"]
        if not motors or not (
            motors["standby_pin"] is None or self.levels.get(motors["standby_pin"])
        ):
            return 0.0
        first, second, *third = [self.levels.get(pin, 0.0) for pin in pins_of(motors, wheel)]
        if motors["bridge"] == "two_pwm":
            duty = first - second
        else:
            duty = first * (second - (third[0] if third else 1 - second))
        return -duty if is_reversed(motors, wheel) else duty

    def _step(self) -> None:
        start, rolled_m = self.body.pose, list(self.body.rolled_m)
        self.body.step(*self._drive(), STEP_S)
        self._feel_dock()
        self._edges_before = self._edges
        self._edges = [
            self._edges[i] + self._edges_in(i, self.body.rolled_m[i] - rolled_m[i]) for i in (0, 1)
        ]
        self._path.extend(self.body.pose)
        self._measure(start)
        if self.gyro:
            self.gyro.sense(self.body.pose[2] - start[2], STEP_S)
        self._steps += 1

    def _feel_dock(self) -> None:
        docks = self.world.of_kind("dock") if "dock" in self.world.kinds else ()
        self.battery.charging = any(dock.charges(self.body.pose) for dock in docks)

    def _drive(self) -> tuple[list[float], list[float]]:
        """For `Body.step`. A bridge that gives no power shorts its motor, which brakes it."""
        duties, flaws, body = (self.duty(0), self.duty(1)), self.flaws, self.body
        motors, battery = self.settings["motors"], self.battery
        if any(duties):
            self.pilot = None
        if self.pilot or not motors:
            battery.supply(0.0, STEP_S)
            speed, turn = self.pilot(self._steps * STEP_S, body.pose) if self.pilot else (0, 0)
            return [speed - turn * body.track_m / 2, speed + turn * body.track_m / 2], [0.0, 0.0]
        top_m_s = motors["max_speed_mm_s"] / 1000 / (1 - flaws.dead_band)
        charge, wanted, friction, load = battery.volts / battery.full_v, [], [], 0.0
        for duty, strength, speed in zip(duties, flaws.strengths, body.speeds_m_s, strict=True):
            free_m_s = top_m_s * strength
            wanted.append(duty * charge * free_m_s)
            friction.append(flaws.dead_band * free_m_s)
            load += max(0.0, duty * (duty * charge - speed / free_m_s)) / 2
        battery.supply(load, STEP_S)
        return wanted, friction

    def _edges_in(self, wheel: int, rolled_m: float) -> float:
        wheels, encoders = self.settings["wheels"], self.settings["encoders"]
        edges = rolled_m * 1000 / wheels["mm_per_tick"] / (1, wheels["right_scale"])[wheel]
        edges *= self.encoder_gains[wheel]
        if len(pins_of(encoders, wheel)) == 1:
            return abs(edges)
        return -edges if is_reversed(encoders, wheel) else edges

    def _measure(self, start: Pose) -> None:
        lidar, time_s = self.lidar, self._steps * STEP_S
        if isinstance(lidar, TofRig):
            lidar.sense(self.body.pose, time_s + STEP_S, STEP_S)
            return
        pin = self.settings["ranger"]["motor_pin"]
        lidar.power(None if pin is None else self.levels.get(pin, 0.0), STEP_S)
        self.optics.measure(lidar, start, time_s, STEP_S)
