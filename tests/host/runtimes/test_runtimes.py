"""One source on every runtime."""

import json
import os
import subprocess
import sys
import zlib
from collections import Counter
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest

from firmware.navigation.rig import carry_out, parked
from firmware.slam.rig import open_loop_log, scan_from, settings_with, short_log
from host.runtimes import on_cortex
from microslam.link import tasks
from microslam.slam.grid.trail import grain
from microslam.slam.maps.coarsen import coarsen
from microslam_host import settings as robot_file
from microslam_host.formats import saved_map
from microslam_host.mapping.packets import encode
from microslam_host.runtimes import pico2, wasm
from microslam_host.runtimes.replay import replay
from microslam_host.setup.compiler import thumb
from microslam_host.setup.compiler.build import firmware_sources
from microslam_host.setup.compiler.kernels import Kernels
from microslam_host.setup.compiler.slimming import Package
from microslam_host.simulator import kernels
from microslam_host.simulator.board import VirtualBoard
from microslam_host.simulator.robot import VirtualRobot, reference_settings
from microslam_host.simulator.trip import Trip
from microslam_host.simulator.world import Walker, World, box, flat, room

MICROPYTHON = Path(sys.executable).with_name("micropython")
MAP = Path(__file__).parents[2] / "fixtures" / "map-v1.msm"
CALLS_OF_EACH = 12


def record_calls(monkeypatch):
    """Some calls of every kernel, and what came of them."""
    calls, outcomes, counts, call = [], [], Counter(), kernels.Kernel.__call__

    def recorded(kernel, *arguments):
        name = kernel.function.__module__, kernel.function.__name__
        counts[name] += 1
        wanted = counts[name] % 7 == 1 and counts[name] < 7 * CALLS_OF_EACH
        if not wanted:
            return call(kernel, *arguments)
        views = [a if isinstance(a, int) else memoryview(a) for a in arguments]
        calls.append([*name, [v if isinstance(v, int) else [v.format, v.hex()] for v in views]])
        result = call(kernel, *arguments)
        outcomes.append([result, *(zlib.crc32(v) for v in views if not isinstance(v, int))])
        return result

    monkeypatch.setattr(kernels.Kernel, "__call__", recorded)
    return calls, outcomes


def calls_of_every_filter(monkeypatch):
    calls, outcomes = record_calls(monkeypatch)
    world = World(room().walls, room().route, walkers=[Walker((1, -0.7), (1, 1.7))])
    for kind in ("grid", "candidates", "landmarks"):
        settings = reference_settings(slam={"filter": kind, "particles": 3})
        settings["board"]["map_bytes"] = 20_000
        grid = Trip(VirtualBoard(VirtualRobot(settings, world))).drive(9).firmware._mapper.filter
        if kind == "grid":
            grain(grid.cloud)
            coarsen(grid.maps, lambda: None)
    replay(open_loop_log()[0], settings_with())
    shoe = replace(room(), low=box(0.6, -0.06, 0.8, 0.06))
    trip = parked(shoe, motors={"outline_mm": [60, 90, 150]})
    trip.board.at(0.5, lambda: trip.board.usb.send(encode(tasks.ADD_NO_GO, 1, 0.7, 0.3, 0.4, 0.2)))
    carry_out(trip, ("explore",), seconds=12)
    called = {call[1] for call in calls}
    assert {
        "_search",
        "_trace",
        "gather",
        "take_near",
        "_choose",
        "_lay_row",
        "_add_dark",
    } <= called
    assert {"_run", "_swept", "_dark_percent", "_add", "list_for_host"} <= called
    assert {"_match", "_draw", "trace", "_fade", "_overlap", "_project"} <= called
    assert {
        "sort",
        "harvest",
        "claim",
        "vote",
        "cut",
        "_find_ways",
        "_gauge",
        "copy_page",
    } <= called
    return calls, outcomes


def test_thumb_code_gives_the_same_integers_as_the_host(monkeypatch):
    lookup = Kernels(Package(firmware_sources()).with_numbers()).lookup
    code = cache(lambda module, name: thumb.machine_code(thumb.program(module, name, lookup, 0)))
    for (module, name, arguments), outcome in zip(*calls_of_every_filter(monkeypatch), strict=True):
        assert on_cortex.call(code(module, name), arguments) == outcome, name


def test_real_viper_gives_the_same_integers_as_the_host(monkeypatch, tmp_path, viper_folder):
    calls, outcomes = calls_of_every_filter(monkeypatch)
    calls, outcomes = zip(
        *(pair for pair in zip(calls, outcomes, strict=True) if "drivers" not in pair[0][0]),
        strict=True,
    )
    (tmp_path / "calls").write_text("".join(json.dumps(call) + "\n" for call in calls))
    script = Path(__file__).with_name("on_micropython.py")
    command = [
        MICROPYTHON,
        "-X",
        "heapsize=8M",
        script,
        viper_folder,
        tmp_path / "calls",
    ]
    theirs = map(json.loads, subprocess.check_output(command).splitlines())
    differing = [
        c[1] for c, one, other in zip(calls, outcomes, theirs, strict=True) if one != other
    ]
    assert differing == []


@pytest.mark.parametrize(
    "slam",
    [
        *({"resampler": name} for name in ("gespir", "gespir_literal", "sir", "sharing")),
        {"filter": "candidates", "resampler": "partial"},
    ],
    ids=str,
)
def test_real_micropython_with_real_ulab_maps_a_room(slam):
    log, end = short_log(beams=90)
    run = replay(log, settings_with(**slam), "micropython")
    assert run.path()[-1, 1:3] == pytest.approx(end, abs=0.03)
    assert np.median([room().clearance(x, y) for x, y, _ in run.board_map.walls()]) < 0.015


@pytest.mark.parametrize("runtime", ["micropython", "pico"])
def test_real_micropython_recovers_from_a_bump_and_closes_a_loop(runtime, request):
    if runtime == "pico":
        request.getfixturevalue("pico_image")
    log, end = open_loop_log()
    run = replay(log, settings_with(), runtime)
    assert "loop" in {notice.word for notice in run.notices}
    assert run.path()[-1, 1:3] == pytest.approx(end, abs=0.2)


def test_the_emulated_pico_maps_a_room_with_heap_to_spare(pico_image):
    log, end = short_log()
    run = replay(log, settings_with(), "pico")
    assert run.path()[-1, 1:3] == pytest.approx(end, abs=0.03)
    assert run.heap_free_min > 15_000 and run.settings["slam"]["particles"] == 12


def test_real_micropython_loads_a_saved_map_searches_it_and_saves_it_again(tmp_path):
    program = """
import json
import os
from microslam.app import map_file
from microslam.slam import filters
from microslam.sensing.scan import Scan
grid, scan = filters.create(json.load(open("robot.json"))), Scan(400)
reader = map_file.Reader(open("map", "rb"), grid.trail)
reader.load(grid.maps)
grid.resume(reader.pose)
map_file.save("again", grid, None, lambda: None)
print(open("again", "rb").read().hex())
for words in json.load(open("scans")):
    for at, word in enumerate(words):
        scan.points[at], scan.count = word, at // 2
    if grid.track((0.02, 0.0, 0.0), scan):
        grid.update(lambda: None)
print(grid.mode, *grid.pose)
"""
    poses = [(0.02 * step, 0.5, 0.0) for step in range(120)]
    scans = [scan_from(pose, flat()) for pose in poses]
    files = {
        "robot.json": json.dumps(settings_with(mode="localise")).encode(),
        "map": MAP.read_bytes(),
        "scans": json.dumps([scan.points[: 2 * scan.count].tolist() for scan in scans]).encode(),
    }
    again, mode, *pose = b"".join(wasm.run(program, files)).split()
    (tmp_path / "again").write_bytes(bytes.fromhex(again.decode()))
    assert (
        saved_map.load(tmp_path / "again").board_map.records
        == saved_map.load(MAP).board_map.records
    )
    assert mode == b"0"
    assert [float(value) for value in pose] == pytest.approx(poses[-1], abs=0.05)


def test_the_emulated_pico_2_maps_a_room():
    if pico2.IMAGE_VARIABLE not in os.environ:
        pytest.skip(f"{pico2.IMAGE_VARIABLE} does not name a Pico 2 UF2 image")
    log, end = short_log()
    run = replay(log, robot_file.load(None, board="pico2"), "pico2")
    assert run.path()[-1, 1:3] == pytest.approx(end, abs=0.03)
    assert run.health["map_capacity"] > 250_000
