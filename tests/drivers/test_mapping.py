"""The whole firmware, through each driver, against the virtual robot's truth."""

from dataclasses import replace

import numpy as np
import pytest
import utime

from drivers.rig import MODELS, board_in_room, path_error_m, run_of, settings_for
from microslam.app.robot import Robot
from microslam_host.virtual.board import VirtualBoard
from microslam_host.virtual.robot import VirtualRobot
from microslam_host.virtual.world import flat


def drive(board, seconds=None):
    """Returns the firmware's `Robot`, and the run as the host sees it."""
    robots = []
    data = board.run(seconds, lambda settings: (robots.append(Robot(settings)), robots[0].run()))
    return robots[0], run_of(data)


@pytest.mark.parametrize("model", MODELS)
def test_every_driver_maps_the_flat_unmirrored(model):
    world = flat()
    robot = VirtualRobot(settings_for(model), replace(world, route=world.route[:4]))
    firmware, run = drive(VirtualBoard(robot))
    assert path_error_m(robot, run.path()) < 0.08 < path_error_m(robot, run.odometry())
    along = np.linspace(1.0, 2.7, 10)
    assert sum(firmware.is_wall(x_m, -0.7) for x_m in along) >= 8  # the sofa, on the right
    assert not any(firmware.is_wall(x_m, 0.7) for x_m in along)


@pytest.mark.parametrize(
    ("cure", "leaves_trail"),
    [
        ({}, True),
        ({"min_range_mm": 100}, False),
        ({"masks_deg": [[at - 1, at + 6] for at in (45, 135, 225, 315)]}, False),
    ],
)
def test_the_robot_does_not_map_its_own_posts(cure, leaves_trail):
    board = board_in_room(settings_for(**cure), speed_m_s=0.4)
    board.robot.posts = [(at, at + 5, 0.08) for at in (45, 135, 225, 315)]
    marks = []

    def main(settings):
        robot = Robot(settings)
        while True:
            if robot.step():
                x_m = robot.pose[0]
                marks.extend(robot.is_wall(x_m - back, 0.06) for back in (0.06, 0.15, 0.3))
            utime.sleep_ms(15)

    board.run(5, main)
    assert board.robot.body.pose[0] > 1.9
    assert any(marks) == leaves_trail
