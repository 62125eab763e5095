"""The navigation's kernels, under real viper and on nonsense."""

import contextlib
import io
import json
import random
import struct
import subprocess
import sys
import zlib
from pathlib import Path

from microslam.app.map_file import Reader
from microslam.navigation.navigator import Navigator
from microslam.navigation.task import Task
from microslam.slam import filters
from microslam_host.paths import FIRMWARE_ULAB
from microslam_host.simulator.robot import reference_settings

MAP = Path(__file__).parents[2] / "fixtures" / "map-v2.msm"
PROGRAM = """
import json
from microslam.app.map_file import Reader
from microslam.navigation.task import Task
from microslam.navigation.navigator import Navigator
from microslam.sensing.scan import Scan
from microslam.slam import filters
settings = json.load(open("robot.json"))
navigator, scan = Navigator(settings, lambda: None), Scan(40)
grid = navigator.grid = filters.create(settings)
Reader(open("map", "rb"), grid.trail).load(grid.maps, navigator)
for at in range(40):
    scan.points[2 * at], scan.points[2 * at + 1], scan.count = 33100, 32700 + 9 * at, 40
task = Task(navigator, 5.5, 3.5, "going")
count = navigator.look(scan)
while not task.routed:
    task.think(0, lambda: None)
steering = [round(1000 * value) for value in task.steer(navigator.look(scan), 0.3, 100)]
navigator.floor.draw(scan)
navigator.floor.correct([((0.0, 0.0, 0.0), (0.3, -0.2, 0.1))], navigator.planner.queue)
print(count, steering, sum(navigator.floor.cells), list(navigator.planner.route))
"""


def test_real_viper_plans_and_steers_as_the_host_does(tmp_path, viper_folder):
    (tmp_path / "robot.json").write_text(json.dumps(reference_settings()))
    (tmp_path / "map").write_bytes(MAP.read_bytes())
    paths = f"import sys; sys.path[:0] = {[str(viper_folder), str(FIRMWARE_ULAB.parent)]}"
    micropython = Path(sys.executable).with_name("micropython")
    board, host = (
        subprocess.check_output([program, "-c", first + PROGRAM], cwd=tmp_path, text=True)
        for program, first in ((micropython, paths), (sys.executable, "import microslam_host"))
    )
    assert board == host and len(set(host.split())) > 30


def test_nonsense_in_a_saved_floor_stays_inside_the_buffers():
    whole, chance, loaded = MAP.read_bytes()[:-4], random.Random(1), 0
    settings, floor_at = reference_settings(), whole.rindex(b"\xff\xff\x00\x00") + 4
    navigator = Navigator(settings, lambda: None)
    grid = navigator.grid = filters.create(settings)
    for _ in range(150):
        data = bytearray(whole)
        data[floor_at + chance.randrange(40)] = chance.randrange(256)
        navigator.clear()
        with contextlib.suppress(ValueError):
            file = io.BytesIO(data + struct.pack("<I", zlib.crc32(data)))
            Reader(file, grid.trail).load(grid.maps, navigator)
            navigator.locate()
            navigator.is_clear(1 << 20, 1 << 20, 100)
            loaded += 1
    assert 0 < loaded < 150


def test_a_search_that_gives_way_to_every_sweep_finds_the_same_route():
    def search(sweep_waits):
        navigator = Navigator(settings := reference_settings(), lambda: None)
        grid = navigator.grid = filters.create(settings)
        Reader(io.BytesIO(MAP.read_bytes()), grid.trail).load(grid.maps, navigator)
        navigator.locate()
        task, sweeps = Task(navigator, 5.5, 3.5, "going"), 0
        while not task.routes:
            task.think(0, lambda: sweep_waits)
            sweeps += 1
        assert task.routed
        return sweeps, list(navigator.planner.route)

    (few, route), (many, same) = search(False), search(True)
    assert same == route and many > 2 * few
