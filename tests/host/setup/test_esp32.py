"""These need MICROSLAM_ESP32_QEMU and MICROSLAM_ESP32_IMAGE, apart from the first."""

import json
import subprocess
import sys

import numpy as np
import pytest
import serial

from firmware.slam.rig import short_log
from microslam.link.frames import FLAG
from microslam_bench import memory as measured
from microslam_bench.esp32 import WIFI, drive, ld19_robot, true_share
from microslam_host import settings as robot_file
from microslam_host.errors import UserError
from microslam_host.formats.recording.reader import load
from microslam_host.paths import BOARDS
from microslam_host.runtimes import esp32
from microslam_host.runtimes.qemu import process as qemu
from microslam_host.runtimes.qemu import rig
from microslam_host.runtimes.qemu.port import serial_port
from microslam_host.runtimes.replay import replay
from microslam_host.settings import memory
from microslam_host.simulator.robot import VirtualRobot, standing
from microslam_host.simulator.world import room


@pytest.fixture
def image():
    try:
        return qemu.named_image()
    except UserError as error:
        pytest.skip(f"there is no emulated ESP32; {error}")


@pytest.fixture
def wired_image(image):
    if image.board != "esp32":
        pytest.skip("a C3 has no UART left for the encoders' counts")
    return image


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (None, "set MICROSLAM_ESP32_IMAGE to"),
        (b"UF2\n", "not a MicroPython .bin image"),
        (b"\xe9" + bytes(50_000), "no partition table"),
    ],
    ids=["none", "uf2", "app"],
)
def test_a_missing_or_wrong_image_is_named(monkeypatch, tmp_path, content, cause):
    (tmp_path / "image").write_bytes(content or b"")
    monkeypatch.setenv(qemu.QEMU_VARIABLE, sys.executable)
    monkeypatch.setenv(qemu.IMAGE_VARIABLE, str(tmp_path / "image") if content else "")
    with pytest.raises(UserError, match=cause):
        qemu.named_image().flash({})


def test_it_replays_a_room_in_the_memory_that_its_profile_says(image):
    (log, end), settings = short_log(), robot_file.load(None, board=image.board)
    run = replay(log, settings, "esp32")
    memory.impose(settings, 128, "robot.toml")
    assert run.path()[-1, 1:3] == pytest.approx(end, abs=0.03)
    assert run.heap_free_min > 10_000
    assert run.health["map_capacity"] == pytest.approx(settings["board"]["map_bytes"], rel=0.2)


def test_bytecode_and_kernels_run_from_the_pages_of_the_mmu(image):
    program = """
import umachine
import microslam.link.frames as module
functions = [value for value in module.__dict__.values() if type(value).__name__ == "function"]
print(*(umachine.mem32[id(function) + 12] >> 16 for function in functions))
"""
    pages = {int(page) for page in b"".join(esp32.run(program)).split()}
    for top in {"esp32": (0x3F7F, 0x403F), "esp32c3": (0x3C7E, 0x425E)}[image.board]:
        assert pages & set(range(top - 31, top + 1))


def test_a_modules_names_are_read_from_flash_and_survive_collections(image):
    program = """
import gc, uctypes
import microslam.link.frames as module
gc.collect()
litter = [bytearray(b"?" * 100) for _ in range(200)]
for name in dir(module.Outbox):
    print(name, uctypes.addressof(name) >> 16)
"""
    pages = dict(line.split() for line in b"".join(esp32.run(program)).decode().splitlines())
    top = {"esp32": 0x3F7F, "esp32c3": 0x3C7E}[image.board]
    assert top - 32 < int(pages["room"]) <= top and all(map(str.isidentifier, pages))


def test_a_robot_that_explores_has_the_room_that_the_host_reckons(image):
    settings = measured.settings_for(image.board, "an LD19")
    assert settings["board"]["floor_cells"] and memory.map_bytes(settings) >= 16_000
    assert measured.room_bytes(settings) == pytest.approx(memory.room_bytes(settings), abs=4000)


def test_a_new_robot_leaves_the_owner_room_for_native_code(wired_image):
    left = drive(VirtualRobot(ld19_robot()), 0, "import microslam.drivers.ydlidar")
    assert left.executable_bytes > 1000


def test_a_robot_maps_with_an_ld19(wired_image):
    robot = VirtualRobot(ld19_robot())
    run = drive(robot, 12).run
    assert len(run.board_map.walls()) > 100 and true_share(run, robot) > 0.95


def test_it_explores_a_room_by_its_own_motors(wired_image):
    robot = VirtualRobot(ld19_robot(), room(), pilot=standing)
    run, state, *_ = drive(robot, 90, first="robot.explore()")
    away_m = np.hypot(*robot.truth()[:, 1:3].T)
    assert state == "explored" and away_m.max() > 0.5 and away_m[-1] < 0.1
    assert not robot.body.touches and true_share(run, robot) > 0.95


def test_the_map_coarsens_in_a_heap_that_is_all_small_gaps(wired_image):
    after = """
from microslam.overlay import borrow
maps, held = robot._mapper.filter.maps, [None] * 40
try:
    for at in range(40):
        held[at] = bytearray(580)
except MemoryError:
    ended = "coarsened" if borrow("slam.maps.coarsen").coarsen(maps, bool) else "full"
held = None
"""
    assert drive(VirtualRobot(ld19_robot()), 2, after).state == "coarsened"


def test_a_robot_maps_beside_the_radio_and_leaves_it_its_share(wired_image):
    robot = VirtualRobot(ld19_robot(wifi=WIFI))
    robot_file.check_fit(robot.settings, "robot.toml")
    run, *_, system_bytes, _ = drive(robot, 8)
    assert len(run.board_map.walls()) > 100 and true_share(run, robot) > 0.95
    assert run.health["map_capacity"] >= 16_000
    assert system_bytes > robot.settings["board"]["radio_bytes"]


def microslam(*arguments):
    command = [sys.executable, "-m", "microslam_host", *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=3600)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_flash_doctor_and_log(wired_image, tmp_path):
    path = BOARDS / "robots" / "esp32_rplidar_a1.toml"
    robot = VirtualRobot(robot_file.load(path), pilot=lambda *_: (0.0, 0.3))
    with qemu.boot(wired_image, rig.board_files()) as uarts, serial_port(uarts[0]) as port:
        rig.Esp32Rig(uarts, robot)
        said = microslam("flash", port, "--robot", path)
        assert "Copied and verified" in said and "cannot run code from flash" not in said
        with serial.Serial(port, timeout=1800) as line:  # QEMU can take many minutes to boot.
            assert line.read_until(bytes([FLAG])).endswith(bytes([FLAG]))
        assert json.loads(microslam("doctor", port, "--robot", path, "--json"))["ok"]
        microslam("log", port, "--seconds", 8, "--out", tmp_path / "run.mcap")
    run = load(tmp_path / "run.mcap")
    assert len(run.board_map.walls()) > 50 and true_share(run, robot) > 0.95
