"""The body in MuJoCo: a chassis with mass, two DC motors with friction, tyres and a caster."""

import math
from collections.abc import Sequence

import mujoco
import numpy as np

from microslam.geometry import Pose, wrap
from microslam.settings import Settings
from microslam_host.simulator import scenery
from microslam_host.simulator.body import Body
from microslam_host.simulator.flaws import Flaws
from microslam_host.simulator.scenery import FLOOR, SOLID, words
from microslam_host.simulator.world import World

_STEP_S = 0.005
_WHEEL_M = 0.0215  # the radius, which the settings do not keep
_CHASSIS_KG, _WHEEL_KG = 0.62, 0.02
_MASS_HEIGHT_M = 0.035
_ON_CASTER = 0.3  # of the weight
_CASTER_M = 0.012  # the ball's radius
_SKIRT_M = (0.02, 0.05)  # from and to what height the chassis meets things
_GRIP = 0.9
_PULL_N_S_M = 6.5  # a motor's force at the rim, for each m/s that it is too slow: about an N20's
_JAM_M_S = 100.0
_TURNS, _SPINS = slice(7, 9), slice(6, 8)  # the wheels', after those of the free chassis


class PhysicsBody(Body):
    """It slips as its tyres do, so `Flaws.slip_m`, `turn_slip` and `wobble_deg` do nothing."""

    def __init__(self, world: World, settings: Settings, flaws: Flaws) -> None:
        super().__init__(world, settings, flaws)
        self._build()
        self.carry_to(self.pose)

    def carry_to(self, pose: Pose) -> None:
        super().carry_to(pose)
        x_m, y_m, heading = pose
        z_m = _WHEEL_M + max(0.0, self.world.height_m(x_m, y_m))
        self._data.qpos[:7] = x_m, y_m, z_m, math.cos(heading / 2), 0, 0, math.sin(heading / 2)
        self._data.qvel[:6] = 0

    def move_into(self, world: World) -> None:
        old, self.world = self._data, world
        self._build()
        self._data.qpos[:], self._data.qvel[:] = old.qpos, old.qvel
        if not old.time:
            self.carry_to(self.pose)

    def _build(self) -> None:
        scene = scenery.describe(self.world, _STEP_S, self._chassis(), self._motors())
        self._model = model = mujoco.MjModel.from_xml_string(scene)
        self._data = mujoco.MjData(model)
        solids = np.flatnonzero(model.geom_contype == SOLID).tolist()
        self._solids = {geom: scenery.KINDS[model.geom_group[geom]] for geom in solids}

    def _chassis(self) -> str:
        """Its frame is at the middle of the axle. Only the tyres have friction."""
        radius, ahead, behind, aside = self.outline
        half_height, z = (_SKIRT_M[1] - _SKIRT_M[0]) / 2, sum(_SKIRT_M) / 2 - _WHEEL_M
        shape = f'type="cylinder" size="{radius} {half_height}" pos="0 0 {z}"'
        if aside:
            size = words((ahead + behind) / 2 + radius, aside + radius, half_height)
            shape = f'type="box" size="{size}" pos="{(ahead - behind) / 2} 0 {z}"'
        inertia = _CHASSIS_KG * (0.8 * self.radius_m) ** 2 / 2
        return f"""<body><freejoint/>
            <inertial mass="{_CHASSIS_KG}" diaginertia="{words(*np.dot(inertia, (0.6, 0.6, 1)))}"
                pos="{_ON_CASTER * self._caster_m} 0 {_MASS_HEIGHT_M - _WHEEL_M}"/>
            <geom {shape} conaffinity="{FLOOR | SOLID}"/>
            <geom size="{_CASTER_M}" pos="{self._caster_m} 0 {_CASTER_M - _WHEEL_M}"
                conaffinity="{FLOOR}"/>
            {self._wheel("left", 1, self._flaws.left_scale)}
            {self._wheel("right", -1, self._flaws.right_scale)}</body>"""

    def _wheel(self, name: str, side: int, scale: float) -> str:
        """The rotor, geared up, has the inertia that the lag needs beyond the robot's own mass."""
        rotor_kg = max(0.1, _PULL_N_S_M * self._flaws.lag_s - _CHASSIS_KG / 2 - _WHEEL_KG)
        return f"""<body pos="0 {side * self.track_m / 2} {_WHEEL_M * (scale - 1)}">
            <joint name="{name}" axis="0 1 0" armature="{rotor_kg * _WHEEL_M**2}"
                frictionloss="1e-6" solreffriction="0.01 1" solimpfriction="0.999 0.999 0.001"/>
            <geom size="{_WHEEL_M * scale}" mass="{_WHEEL_KG}" conaffinity="{FLOOR}"
                condim="3" friction="{_GRIP}" priority="1"/></body>"""

    def _motors(self) -> str:
        return "".join(
            f'<velocity joint="{name}" gear="{_WHEEL_M}" kv="{_PULL_N_S_M}"/>'
            for name in ("left", "right")
        )

    def _move(self, wanted: Sequence[float], friction: Sequence[float], step_s: float) -> None:
        model, data, world = self._model, self._data, self.world
        if world.doors or world.people:
            data.mocap_pos[:] = scenery.places(world, self._time_s)
        data.ctrl[:] = wanted
        losses = (_JAM_M_S, _JAM_M_S) if self.jammed else friction
        model.dof_frictionloss[_SPINS] = [loss * _PULL_N_S_M * _WHEEL_M for loss in losses]
        if self.held:  # clear of the floor
            self.carry_to(self.pose)
            data.qpos[2] += 0.002
        mujoco.mj_step(model, data, round(step_s / _STEP_S))
        self.rolled_m[:] = (data.qpos[_TURNS] * _WHEEL_M).tolist()
        self.speeds_m_s[:] = (data.qvel[_SPINS] * _WHEEL_M).tolist()
        if not self.held:
            self._locate()
        geoms = data.contact.geom.ravel().tolist()
        met = next((self._solids[geom] for geom in geoms if geom in self._solids), None)
        if met or self.contacts_rad:
            self._feel(self._gaps(self.pose), met)

    def _locate(self) -> None:
        x_m, y_m, z_m, w, i, j, k = self._data.qpos[:7].tolist()
        heading = math.atan2(2 * (w * k + i * j), 1 - 2 * (j * j + k * k))
        self.pose = x_m, y_m, self.pose[2] + wrap(heading - self.pose[2])
        self.lean = complex(2 * (i * k - w * j), 2 * (j * k + w * i))
        self.fell |= z_m - abs(self.lean.imag) * self.track_m / 2 < _WHEEL_M / 2
