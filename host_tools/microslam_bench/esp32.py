"""Memory and maps on the emulated ESP32 or ESP32-C3 that the environment names."""

import re
from multiprocessing.pool import Pool
from pathlib import Path
from typing import NamedTuple

import numpy as np

from microslam.settings import Settings
from microslam_bench import Row
from microslam_bench.accuracy import score
from microslam_host import settings as robot_file
from microslam_host.mapping import Run
from microslam_host.mapping.packets import Decoder
from microslam_host.paths import BOARDS
from microslam_host.runtimes import esp32
from microslam_host.runtimes.replay import prepare, replay
from microslam_host.setup.flashing.install import robot_files
from microslam_host.simulator.body import RADIUS_M
from microslam_host.simulator.floor_plans import load_world
from microslam_host.simulator.robot import VirtualRobot, standing
from microslam_host.simulator.truth import Truth

WIFI = {"ssid": "home", "key": "sixteen letters or more"}
_FLAT_S, _HOME_S = 80, 900
# The radio is not emulated. Its driver starts, and takes its memory, but is never switched on.
_NO_RADIO = """
import network as real, sys
class network:
    STA_IF, hostname = real.STA_IF, len
    class WLAN:
        PM_NONE = 0
        def __init__(self, kind):
            global radio_bytes
            radio_bytes = system_free()
            real.WLAN(kind)
            radio_bytes -= system_free()
        def active(self, *_, **__):
            return False
        config = connect = isconnected = active
sys.modules["network"] = network
"""
_DRIVE = """
import esp32, utime
def system_free():
    return sum(heap[1] for heap in esp32.idf_heap_info(esp32.HEAP_DATA))
radio_bytes = 0
{before}
from microslam.app.robot import Robot
robot, least = Robot(), system_free()
{first}
end_ms = utime.ticks_ms() + {seconds} * 1000
while utime.ticks_ms() < end_ms and (robot.busy or robot.state in ('idle', 'unable')):
    if robot.step():
        least = min(least, system_free())
    else:
        utime.sleep_ms(10)
ended = robot.state
robot.stop()
{after}
executable = max(heap[2] for heap in esp32.idf_heap_info(esp32.HEAP_EXEC))
print("left", ended, radio_bytes, least, executable)
"""


class Drive(NamedTuple):
    run: Run
    state: str  # of its task
    radio_bytes: int  # what the Wi-Fi driver took as it started
    system_bytes: int  # the least that ESP-IDF had free besides
    executable_bytes: int  # the largest piece at the end


def ld19_robot(**tables: dict[str, object]) -> Settings:
    """The ESP32's example robot, with an LD19 and the bridge that the rig can follow."""
    tables["motors"] = {"bridge": "two_pwm", "left_pins": [25, 26], "right_pins": [27, 13]}
    tables["ranger"] = {"model": "ld19", "rx_pin": 22} | tables.get("ranger", {})
    example = robot_file.load(BOARDS / "robots" / "esp32_rplidar_a1.toml")
    kept = {title: table for title, table in example.items() if title not in (*tables, "slam")}
    return robot_file.load(None, defaults=kept, overrides=tables)


def drive(robot: VirtualRobot, seconds: float, after: str = "", first: str = "") -> Drive:
    """Run the whole firmware between the code `first` and `after`, or until its task ends."""
    before = _NO_RADIO if robot.settings["wifi"] else ""
    program = _DRIVE.format(before=before, seconds=seconds, first=first, after=after)
    files = {"robot.json": robot_files(robot.settings, "xtensawin")["/robot.json"]}
    decoder, run, said = Decoder(), Run(), b""
    for data in esp32.run(program, files, robot=robot):
        for piece in decoder.feed(data):
            if isinstance(piece, bytes):
                said += piece
            else:
                run.add(piece)
    said += decoder.flush()
    if not (left := re.search(rb"left (\w+) (\d+) (\d+) (\d+)", said)):
        raise RuntimeError(f"the firmware stopped: {said.decode(errors='replace')}")
    return Drive(run, left[1].decode(), *map(int, left.groups()[1:]))


def true_share(run: Run, robot: VirtualRobot) -> float:
    """Of the board's wall cells, those within two cells of a true wall."""
    return float(np.mean([robot.world.clearance(x, y) < 0.1 for x, y, _ in run.board_map.walls()]))


def measure(data: Path, pool: Pool) -> list[Row]:
    return mines(data) + (flat() + home(data) if esp32.board() == "esp32" else [])


def mines(data: Path) -> list[Row]:
    log = data / "data" / "mines" / "ticks.csv.gz"
    run = replay(*prepare(log, BOARDS / "robots" / "mines.toml", esp32.board()), "esp32")
    return [
        Row("mines: wall_cells", f"{score(data, 'mines', run)['wall_cells']:,}", "11,000"),
        *_memory("mines", run),
    ]


def flat() -> list[Row]:
    robot = VirtualRobot(ld19_robot())
    run, *_, executable_bytes = drive(robot, _FLAT_S)
    assert robot.arrived
    error_m = np.hypot(*(run.path()[-1, 1:3] - robot.truth()[-1, 1:3]))
    return [
        Row("The flat: wall cells within 0.1 m of a wall", f"{true_share(run, robot):.1%}"),
        Row("The flat: off at the end", f"{error_m:.3f} m"),
        *_memory("The flat", run),
        Row("The flat: executable RAM left", f"{executable_bytes:,}"),
    ]


def home(data: Path) -> list[Row]:
    """By its own motors, round the plan of a real home."""
    world = load_world(data / "data" / "homes" / "gallery" / "map.yaml", RADIUS_M)
    robot = VirtualRobot(ld19_robot(), world, pilot=standing)
    run, state, *_ = drive(robot, _HOME_S, first="robot.explore()")
    path, truth = robot.truth(), Truth(world, robot.body.radius_m)
    seen = truth.in_sight(path[::10, 1:3], robot.settings["ranger"]["max_range_mm"] / 1000).mean()
    return [
        Row(f"A home of {truth.floor_m2:.0f} m²", f"{state} in {path[-1, 0]:.0f} s", "explored"),
        Row("The home: floor in sight", f"{seen:.1%}", "98%"),
        Row("The home: wall cells within 0.1 m of a wall", f"{true_share(run, robot):.1%}"),
        Row("The home: from the start at the end", f"{np.hypot(*path[-1, 1:3]):.3f} m", "0.1 m"),
        Row("The home: touches", str(robot.body.touches), "0"),
        *_memory("The home", run),
    ]


def _memory(name: str, run: Run) -> list[Row]:
    assert run.health and run.settings
    size = f"{run.health['map_capacity']:,} for {run.settings['slam']['particles']} particles"
    return [
        Row(f"{name}: map bytes", f"{size}, {run.board_map.cell_mm} mm cells"),
        Row(f"{name}: heap free, least", f"{run.heap_free_min:,}", "10,000"),
    ]
