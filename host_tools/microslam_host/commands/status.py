"""Say where the robot is, and what it is doing; and so end every command that gives a task."""

import argparse
import json
import math
import sys
from collections.abc import Callable

from microslam_host.client import Robot, connect
from microslam_host.mapping.tasks import SENTENCES, SUCCESSES
from microslam_host.progress import bar


def run(options: argparse.Namespace) -> None:
    with connect(options.port) as robot:
        tell(robot, options.json)


def tell(robot: Robot, as_json: bool, **more: object) -> None:
    x_m, y_m, heading_rad = (round(value, 3) for value in robot.pose)
    status = {
        "state": robot.state,
        "reason": robot.reason,
        "busy": robot.busy,
        "lost": robot.lost,
        "x_m": x_m,
        "y_m": y_m,
        "heading_rad": heading_rad,
        "battery_v": robot.battery_v,
        "reports": robot.reports,
    } | more
    print(json.dumps(status) if as_json else f"{status['reason']} {_whereabouts(robot)}")


def carry_out(
    options: argparse.Namespace, start: Callable[[Robot], bool], *, save: bool = False
) -> int:
    with connect(options.port) as robot:
        robot.carry_on = options.no_wait
        succeeded, state = start(robot), robot.state
        if succeeded and not options.no_wait:
            with bar(bar_format="{elapsed} {desc}") as line:
                while (state := robot.wait(1)) != "cancelled" and robot.busy:
                    line.set_description_str(f"{robot.reason} {_whereabouts(robot)}")
            state = state if state == "cancelled" else robot.state
            succeeded = state in SUCCESSES
        reason = robot.reason if state == robot.state else SENTENCES[state]
        saved = {"map": robot.save()} if save and state.endswith("explored") else {}
        tell(robot, options.json, succeeded=succeeded, state=state, reason=reason, **saved)
    if not succeeded:
        print(f"microslam: {state}: {reason}", file=sys.stderr)
    return int(not succeeded)


def _whereabouts(robot: Robot) -> str:
    x_m, y_m, heading_rad = robot.pose
    words = f"It is at x {x_m:.2f} m, y {y_m:.2f} m, heading {math.degrees(heading_rad):.0f}°."
    battery = "" if robot.battery_v is None else f" Its battery has {robot.battery_v:.1f} V."
    return ("It is looking for itself in the map." if robot.lost else words) + battery
