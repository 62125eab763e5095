"""Write a robot.toml, and print the wiring that goes with it."""

import argparse

from microslam_host import settings as robot_file
from microslam_host.errors import UserError
from microslam_host.settings import editing, kits, wiring
from microslam_host.settings.bridges import BRIDGES
from microslam_host.settings.interview import Interview


def run(options: argparse.Namespace) -> None:
    path = options.robot
    if not options.wiring:
        if path.exists() and not options.force:
            raise UserError(f"{path}: it exists already; edit it, or replace it with --force")
        robot = Interview(vars(options)).robot()
        path.write_text(editing.commented(robot.board, robot.tables, robot.built_on), "utf-8")
        print(f"Wrote {path}. Say there where each sensor sits, and change any pin you like.\n")
    settings = robot_file.load(path)
    robot_file.check_hardware(settings, path)
    robot_file.check_fit(settings, path)
    name = editing.built_on(path)
    bridge = next((bridge for bridge in BRIDGES.values() if bridge.title == name), None)
    kit = next((kit for kit in kits.every().values() if kit["name"] == name), None)
    print(wiring.describe(settings, bridge, kit), "\nNext: `microslam flash`.", sep="\n")
