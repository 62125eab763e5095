"""Write a robot.toml, and print the wiring that goes with it."""

import argparse

from microslam_host import settings as robot_file
from microslam_host.errors import UserError
from microslam_host.settings import abilities, boards, editing, kits, memory, wiring
from microslam_host.settings.bridges import BRIDGES
from microslam_host.settings.interview import Interview
from microslam_host.setup.flashing import small_ulab
from microslam_host.setup.flashing.interpreter import download_page, ulab_source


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
    if options.psram:
        memory.add_psram(settings)
    abilities.check(settings, path)
    name = editing.built_on(path)
    bridge = next((bridge for bridge in BRIDGES.values() if bridge.title == name), None)
    kit = next((kit for kit in kits.every().values() if kit["name"] == name), None)
    print(wiring.describe(settings, bridge, kit), abilities.of(settings), sep="\n\n")
    print(f"\n{_next_step(settings)}")


def _next_step(settings: robot_file.Settings) -> str:
    target = boards.profile(settings["board"]["id"])["image"]
    psram = settings["board"].get("psram")
    flash = "microslam flash --psram" if psram else "microslam flash"
    if wanted := small_ulab.shortfall(settings):
        image = f"Since {wanted} needs ulab, {ulab_source(target)}"
    else:
        variant = ", in the variant for its PSRAM" if psram else ""
        image = f"Download the latest {target['file']} from {download_page(target)}{variant}"
    return f"{image}.\nNext: `{flash} --image FILE`, or `{flash}` if the board has that already."
