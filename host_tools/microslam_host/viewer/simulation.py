"""A virtual robot in a virtual home, as the demo and the viewer use it."""

import argparse
import math
from pathlib import Path
from typing import NamedTuple

from microslam.geometry import ORIGIN, Pose
from microslam.link.tasks import EXPLORE
from microslam.settings import Settings
from microslam_host import settings as robot_file
from microslam_host.errors import UserError, warn
from microslam_host.mapping.packets import Decoder, Packet, encode
from microslam_host.progress import working
from microslam_host.settings import memory
from microslam_host.simulator.board import VirtualBoard
from microslam_host.simulator.flaws import Flaws, named_flaws
from microslam_host.simulator.floor_plans import entered, load_world
from microslam_host.simulator.robot import VirtualRobot, pico_settings, reference_settings, standing
from microslam_host.simulator.world import World, flat
from microslam_host.viewer.scene import Scene

_WARM_UP_S = 3
_TASK_S = 12  # It looks round before it sets out.


class Build(NamedTuple):
    """By default the reference robot, with the plain body and mild flaws."""

    settings: Settings | None = None
    flaws: Flaws | None = None
    physics: bool = False
    start: Pose = ORIGIN  # in the world's frame
    storage: Path | None = None  # the board's flash

    @classmethod
    def of(cls, options: argparse.Namespace) -> "Build":
        x_m, y_m, heading_deg = options.start or ORIGIN
        return cls(
            robot_settings(options.robot) if options.robot else None,
            None if options.flaws is None else named_flaws(options.flaws),
            options.physics,
            (x_m, y_m, math.radians(heading_deg)),
            options.storage,
        )


_REFERENCE = Build()


def touring_board(seed: int = 1, build: Build = _REFERENCE) -> VirtualBoard:
    """Its robot drives round the flat by itself, in a minute."""
    settings = build.settings or reference_settings()
    return VirtualBoard(VirtualRobot(settings, seed=seed, flaws=build.flaws, physics=build.physics))


def parked_board(
    world: Path | World | None = None, seed: int = 1, build: Build = _REFERENCE
) -> VirtualBoard:
    """Its robot waits for orders, within its board's memory, in a Nav2 map or else in the flat."""
    settings, flaws = build.settings or pico_settings(), build.flaws
    robot = VirtualRobot(settings, seed=seed, flaws=flaws, pilot=standing, physics=build.physics)
    radius_m = robot.body.radius_m
    if isinstance(world, Path):
        robot.world = load_world(world, radius_m, build.start, warn)
    else:
        robot.world = entered(world or flat(), radius_m, build.start, "the flat")
    if build.storage:
        build.storage.mkdir(parents=True, exist_ok=True)
    return VirtualBoard(robot, storage=build.storage)


def robot_settings(path: Path) -> Settings:
    settings = robot_file.load(path)
    if not memory.drives(settings):
        raise UserError(f"{path}: this describes a log; give a robot with a ranger.model")
    memory.impose(settings, settings["ranger"]["beams"], path)
    settings["wifi"] = None  # It has taken its memory, but the link is USB.
    return settings


@working("Compiling the firmware")
def warm_up(tasks: bool = False) -> None:
    """Compile the kernels now, and not while somebody watches a robot stand frozen."""
    board = parked_board() if tasks else touring_board()
    if tasks:
        board.at(1, lambda: board.usb.send(encode(EXPLORE, 1)))
    scene, pieces = Scene(), Decoder().feed(board.run(_TASK_S if tasks else _WARM_UP_S))
    scene.add(piece for piece in pieces if isinstance(piece, Packet))
    scene.paint()
