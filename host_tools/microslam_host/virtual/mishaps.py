"""A drive on which all goes wrong: a bump, a slip that leaves a loop open, and being carried."""

from collections.abc import Callable

from microslam_host.virtual.body import Autopilot
from microslam_host.virtual.robot import VirtualRobot, reference_settings
from microslam_host.virtual.world import World, box

SECONDS = 58.0  # after the wait
_SPEED_M_S = 0.5
_REACH_MM = 2000
_BUMP_RAD = 1.1


def ring() -> World:
    """A corridor round a block. Half way along its far side, nothing shows how far one is."""
    walls = box(-1.6, -0.5, 6.4, 2.7) + box(-0.5, 0.5, 5.3, 1.7)
    walls += box(-1.6, -0.5, -1.2, -0.1) + box(-1.6, 1.2, -1.35, 1.6)
    for x_m in (0.2, 1.5, 3.2, 4.3):
        walls += box(x_m, -0.5, x_m + 0.3, -0.25)
    return World(walls, [(5.85, 0), (5.85, 2.2), (-1.0, 2.2), (-0.95, 0.1), (2.0, 0)])


def unlucky_robot(wait_s: float) -> tuple[VirtualRobot, list[tuple[float, Callable[[], None]]]]:
    """The robot, and what is to happen to it when."""
    robot = VirtualRobot(reference_settings(ranger={"max_range_mm": _REACH_MM}), ring())
    robot.pilot, body = Autopilot(robot.world.route, _SPEED_M_S, wait_s), robot.body

    def bump() -> None:
        x_m, y_m, heading_rad = body.pose
        body.carry_to((x_m, y_m, heading_rad + _BUMP_RAD))

    def carry() -> None:
        body.carry_to((-1.0, 2.1, -1.2))
        robot.pilot = Autopilot([(-0.95, 0.1), (2.0, 0)], _SPEED_M_S, 0)

    events = [
        (1.5, bump),
        (25.0, lambda: setattr(body, "held", True)),
        (26.4, lambda: setattr(body, "held", False)),
        (47.0, carry),
    ]
    return robot, [(wait_s + time_s, action) for time_s, action in events]
