"""Put the firmware and a robot's settings on a board."""

import argparse
import time

from microslam_host import settings as robot_file
from microslam_host.link import ports
from microslam_host.settings import abilities, boards, memory, pins
from microslam_host.setup.flashing.images import write_image
from microslam_host.setup.flashing.install import Changes, install, robot_files
from microslam_host.setup.flashing.interpreter import Interpreter
from microslam_host.setup.flashing.mmu import mmu_works, needs_mmu
from microslam_host.setup.flashing.repl import connect

_START_WAIT_S = 120  # Loading is silent, and an emulator takes a minute over it.


def run(options: argparse.Namespace) -> None:
    settings = robot_file.load(options.robot)
    robot_file.check_hardware(settings, options.robot)
    if options.psram:
        memory.add_psram(settings)
    else:
        abilities.check(settings, options.robot)
    name, port = settings["board"]["id"], options.port
    if options.image:
        backups = options.robot.parent / time.strftime("board-files-%Y%m%d-%H%M%S")
        target = boards.profile(name)["image"]
        port = write_image(options.image, target, port, backups, erase=options.erase)
    with connect(ports.find(port)) as board:
        interpreter = Interpreter.of(board)
        interpreter.check(name, board.port)
        interpreter.check_methods(settings, board.port)
        print(f"{board.port}: {interpreter}", flush=True)
        for caution in (*pins.cautions(settings), *interpreter.cautions(settings)):
            print(f"Warning: {caution}.", flush=True)
        assert interpreter.arch
        mmu = needs_mmu(board, settings)
        if mmu and not (mmu := mmu_works(board, settings)):
            print("Warning: this board cannot run code from flash, so less is free.", flush=True)
            memory.keep_code_in_ram(settings)
            abilities.check(settings, options.robot)
        files = robot_files(
            settings,
            interpreter.arch,
            line_numbers=options.debug,
            has_ulab=bool(interpreter.ulab),
            mmu=mmu,
            capacity_bytes=board.capacity_bytes(),
        )
        _report(install(board, files, keep_main=options.keep_main))
        print(abilities.of(settings), flush=True)
        if board.restart(0 if options.keep_main else _START_WAIT_S):
            print("The robot is running. Next: `microslam doctor`, then `microslam view`.")
        elif not options.keep_main:
            print("The firmware has said nothing; run `microslam doctor`.")
        else:
            print("The board is restarting. `microslam doctor` tells how it is doing.")


def _report(changes: Changes) -> None:
    for path, backup in changes.backups.items():
        print(f"Your {path} is now {backup} on the board.")
    if changes.removed:
        print(f"Removed {_files(changes.removed)} of an older install.")
    done = f"Copied and verified {_files(changes.copied)}." if changes.copied else "Up to date."
    print(done, flush=True)


def _files(paths: list[str]) -> str:
    return paths[0] if len(paths) == 1 else f"{len(paths)} files"
