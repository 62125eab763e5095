"""Code that is borrowed while the robot drives must find room in a real heap."""

import re

import numpy as np

from microslam_host import Place
from microslam_host.runtimes import pico
from microslam_host.setup.flashing.install import robot_files
from microslam_host.simulator.robot import VirtualRobot, pico_settings, standing
from microslam_host.simulator.world import World, box

PROGRAM = """
from time import sleep_ms
from microslam.app.robot import Robot
from microslam.app.memory import heap_free
robot = Robot()
def carry_on(poses):
    while poses or robot._mapper.outbox.waiting:
        poses -= robot.step() and poses > 0
        sleep_ms(5)
    print(" then", robot.state, heap_free())
carry_on(8)
robot._pilot.navigator.places.put(%r)
robot.patrol(["KÜCHE"])
carry_on(40)
robot.cover()
carry_on(80)
robot.dock()
robot._orders.waiting.append(b"\\x2e\\x01\\x00\\x02\\x00\\x00\\x00\\x00attic\\x00")  # use it
carry_on(3)
robot.stop()
"""


def test_the_programs_and_the_library_run_on_the_emulated_pico(pico_image):
    robot = VirtualRobot(pico_settings(), World(box(-0.5, -0.5, 0.9, 0.5)), pilot=standing)
    files = {"robot.json": robot_files(robot.settings, "armv6m")["/robot.json"]}
    program = PROGRAM % Place("Küche", "spot", 0.25, 0).packed()
    said = b"".join(data for _, data in pico.run_timed(program, files, drive=pico.Drive(robot, 32)))
    assert b"Traceback" not in said, said[said.find(b"Traceback") :]
    states, free = zip(*re.findall(rb" then (\w+) (\d+)", said), strict=True)
    assert states[:3] == (b"idle", b"patrolled", b"covering") and min(map(int, free)) > 10_000
    assert b"the board has no such map" in said
    assert np.hypot(*np.diff(robot.truth()[:, 1:3], axis=0).T).sum() > 0.7
    assert not robot.body.touches
