"""The room that code and buffers leave on each emulated board, against what the host reckons.

The `[memory]` of the profiles and the costs in `settings.memory` are taken from these rows.
"""

import ast
import os
import re
from graphlib import TopologicalSorter
from itertools import pairwise
from multiprocessing.pool import Pool
from pathlib import Path

from microslam_bench import Row
from microslam_host.runtimes import esp32, pico, pico2
from microslam_host.runtimes.qemu import process as qemu
from microslam_host.settings import Settings, boards, memory
from microslam_host.setup.compiler.build import firmware_sources
from microslam_host.setup.flashing.install import robot_files
from microslam_host.simulator.robot import VirtualRobot, reference_settings

_MAP_BYTES = 10_000  # which any board has
_PROGRAM = """
import json
%s
from microslam.app.memory import heap_free
print("room", heap_free())
"""
_ONE_BY_ONE = """
from microslam.app.memory import heap_free
print("free", heap_free())
for module in %r:
    __import__(module)
    print("free", heap_free())
"""
_ROBOT = "from microslam.app.robot import Robot\nit = Robot()\nit.stop()"
_REPLAY = (
    "from microslam.app.playback import Playback\nit = Playback(json.load(open('robot.json')), len)"
)
VARIANTS: dict[str, dict[str, dict[str, object]]] = {
    "a replay": {"ranger": {"model": "recorded", "beams": 128}},
    "an LD19": {},
    "an LD19, by hand": {"motors": {"manual_only": True}},
    "an RPLIDAR C1": {"ranger": {"model": "rplidar_c1"}},
    "an LD19, candidates": {"slam": {"filter": "candidates"}},
    "an LD19, landmarks": {"slam": {"filter": "landmarks"}},
}


def settings_for(board: str, variant: str) -> Settings:
    """The reference robot, on the pins that the board suggests."""
    pins, tables = boards.profile(board)["suggested"], dict(VARIANTS[variant])
    tables["ranger"] = {
        "rx_pin": pins["rx_pin"],
        "tx_pin": pins["tx_pin"],
        **tables.get("ranger", {}),
    }
    tables["encoders"] = {"left_pins": pins["left_encoder"], "right_pins": pins["right_encoder"]}
    motors = {"left_pins": pins["left_motor"][:2], "right_pins": pins["right_motor"][:2]}
    tables["motors"] = motors | tables.get("motors", {})
    return reference_settings(board, **tables)


def _run(settings: Settings, program: str) -> str:
    """What a program prints on the emulated board, whose map is the smallest."""
    board, drives = settings["board"]["id"], memory.drives(settings)
    small = settings | {"board": settings["board"] | {"map_bytes": _MAP_BYTES}}
    files = {"robot.json": robot_files(small, settings["board"]["arch"])["/robot.json"]}
    if board.startswith("esp32"):
        said = b"".join(esp32.run(program, files, robot=VirtualRobot(settings) if drives else None))
    elif board == "pico":
        drive = pico.Drive(VirtualRobot(settings), 30) if drives else None
        said = b"".join(data for _, data in pico.run_timed(program, files, drive=drive))
    else:
        said = b"".join(pico2.run(program, files))
    if b"room " not in said:
        raise RuntimeError(f"the firmware stopped: {said.decode(errors='replace')}")
    return said.decode(errors="replace")


def _start(settings: Settings) -> str:
    return _PROGRAM % (_ROBOT if memory.drives(settings) else _REPLAY)


def room_bytes(settings: Settings) -> int:
    """What the emulated board has for its map and its spare together."""
    free = int(re.findall(r"room (\d+)", _run(settings, _start(settings)))[0])
    return free + (0 if settings["slam"]["filter"] == "landmarks" else _MAP_BYTES)


def resident(settings: Settings) -> dict[str, int]:
    """The heap that each module keeps, largest first. A name counts for the first that has it."""
    loaded = _run(settings, _start(settings) + "import sys\nprint(*sys.modules)").split()
    sources = firmware_sources()
    needs = {module: _imports(sources[module]) for module in loaded if module in sources}
    order = [module for module in TopologicalSorter(needs).static_order() if module in needs]
    said = _run(settings, _ONE_BY_ONE % (tuple(order),) + _start(settings))
    free = [int(number) for number in re.findall(r"(?:free|room) (\d+)", said)]
    names = [module.removeprefix("microslam.") for module in order]
    free[-1] += _MAP_BYTES
    sizes = {
        name: before - after
        for name, (before, after) in zip(
            [*names, "buffers and objects"], pairwise(free), strict=True
        )
    }
    return dict(sorted(sizes.items(), key=lambda item: -item[1]))


def _imports(source: str) -> set[str]:
    nodes = [node for node in ast.parse(source).body if isinstance(node, ast.ImportFrom)]
    inner = {f"{node.module}.{alias.name}" for node in nodes for alias in node.names}
    return inner | {str(node.module) for node in nodes}


def measure(data: Path, pool: Pool) -> list[Row]:
    cases = [("pico", variant) for variant in VARIANTS]
    if pico2.IMAGE_VARIABLE in os.environ:
        cases.append(("pico2", "a replay"))
    if qemu.IMAGE_VARIABLE in os.environ:
        cases += [(esp32.board(), variant) for variant in list(VARIANTS)[:4]]
    robots = [settings_for(*case) for case in cases]
    rows = [
        Row(f"{board}: {variant}", f"{room:,}", f"{memory.room_bytes(settings):,}")
        for (board, variant), settings, room in zip(
            cases, robots, pool.map(room_bytes, robots), strict=True
        )
    ]
    for board in sorted({board for board, variant in cases if variant == "an LD19"}):
        sizes = resident(settings_for(board, "an LD19"))
        rows.append(Row(f"{board}, resident: in all", f"{sum(sizes.values()):,}"))
        rows += [
            Row(f"{board}, resident: {name}", f"{size:,}") for name, size in sizes.items() if size
        ]
    return rows
