"""The whole firmware on the emulated Pico, whose own motors take it round the flat."""

from multiprocessing.pool import Pool
from pathlib import Path

from microslam_bench import Row
from microslam_bench.driving import drive
from microslam_host.simulator.robot import VirtualRobot, reference_settings

_SECONDS = 120
# A route's time runs from the start of its search to its end, with all the mapping in between.
# To patch the class would change the order in which the collector meets things, and slow it.
_PROGRAM = """
from time import ticks_diff, ticks_ms
from microslam.app.robot import Robot
robot = Robot()
planner = robot._pilot.navigator.planner
begin, conclude, began = planner.begin, planner.conclude, [0]
def timed_begin(aim):
    began[0] = ticks_ms()
    begin(aim)
def timed_conclude():
    took.append(ticks_diff(ticks_ms(), began[0]))
    return conclude()
planner.begin, planner.conclude, took = timed_begin, timed_conclude, []
def report():
    if took and not robot._mapper.outbox.waiting:
        print("routed", took.pop())
print("began", robot._swept_ms)
robot.explore()
step = robot.step
robot.step = lambda: step() or report()
robot.run()
"""


def measure(data: Path, pool: Pool, seconds: float = _SECONDS) -> list[Row]:
    robot = VirtualRobot(reference_settings(), pilot=lambda *_: (0.0, 0.0))
    rows = drive(robot, [], seconds, _PROGRAM)
    least_m = min(robot.world.clearance(x_m, y_m) for _, x_m, y_m, _ in robot.truth()[::5])
    return [*rows, Row("closest that its middle came to anything", f"{least_m:.3f} m")]
