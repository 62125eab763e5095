"""The whole firmware, through each driver, against the virtual robot's truth."""

from dataclasses import replace

import numpy as np
import pytest

from firmware.drivers.rig import board_in_room, path_error_m, run_of, settings_for
from microslam_host.simulator.board import VirtualBoard
from microslam_host.simulator.lidars import LIDARS
from microslam_host.simulator.robot import VirtualRobot
from microslam_host.simulator.world import flat


@pytest.mark.parametrize("model", LIDARS)
def test_every_driver_maps_the_flat_unmirrored(model):
    world = flat()
    robot = VirtualRobot(settings_for(model), replace(world, route=world.route[:4]))
    run = run_of(VirtualBoard(robot).run())
    assert path_error_m(robot, run.path()) < 0.08 < path_error_m(robot, run.odometry())
    walls = run.board_map.walls()[::10]
    assert len(walls) > 40
    assert np.mean([world.clearance(x_m, y_m) < 0.12 for x_m, y_m, _ in walls]) > 0.9
    assert np.mean([world.clearance(x_m, -y_m) < 0.12 for x_m, y_m, _ in walls]) < 0.5


@pytest.mark.parametrize(
    ("posts_m", "cure", "leaves_marks"),
    [
        (0.08, {}, False),  # within its outline
        (0.16, {}, True),
        (0.16, {"min_range_mm": 190}, False),
        (0.16, {"masks_deg": [[at - 1, at + 6] for at in (45, 135, 225, 315)]}, False),
    ],
)
def test_the_robot_does_not_map_its_own_posts(posts_m, cure, leaves_marks):
    board = board_in_room(settings_for(**cure), speed_m_s=0.4)
    board.robot.posts = [(at, at + 5, posts_m) for at in (45, 135, 225, 315)]
    run = run_of(board.run(5))
    assert board.robot.body.pose[0] > 1.9
    assert (np.hypot(*run.scan.xy_m.T).min() < 0.2) == leaves_marks
    if not leaves_marks:
        assert max(board.robot.world.clearance(*wall[:2]) for wall in run.board_map.walls()) < 0.15
