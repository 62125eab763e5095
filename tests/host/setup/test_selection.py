"""A Pico W's flash, which is too small for the whole firmware."""

import re

import pytest
from littlefs import LittleFS

from microslam.drivers.rangers import RANGERS
from microslam_host import settings as robot_file
from microslam_host.paths import BOARDS
from microslam_host.runtimes import pico
from microslam_host.setup.compiler.build import firmware_sources
from microslam_host.setup.compiler.slimming import without_typing
from microslam_host.setup.flashing.install import robot_files
from microslam_host.setup.flashing.selection import unused_files
from microslam_host.simulator.robot import VirtualRobot, reference_settings

PICO_W_BLOCKS = 212  # MICROPY_HW_FLASH_STORAGE_BYTES of RPI_PICO_W, in 4 kB
PICO_W_BYTES = 4096 * PICO_W_BLOCKS
ROBOTS = {
    "an LD19": reference_settings,
    "a gyro": lambda: reference_settings(gyro={"model": "mpu6050", "sda_pin": 20, "scl_pin": 21}),
    "landmarks": lambda: reference_settings(slam={"filter": "landmarks", "resampler": "partial"}),
    "beams": lambda: robot_file.load(BOARDS / "robots" / "pico_vl53l1x_ring.toml"),
    "a spun LiDAR": lambda: robot_file.load(BOARDS / "robots" / "pico2_lds02rr.toml"),
}


def test_a_pico_w_has_room_for_the_firmware_and_eight_maps():
    files = robot_files(reference_settings("pico_w"), "armv6m", capacity_bytes=PICO_W_BYTES)
    files |= {f"/map-{number}.msm": bytes(20_000) for number in range(8)}
    files["/microslam/installed.json"] = bytes(110 * len(files))
    disk = LittleFS(
        block_size=4096, block_count=PICO_W_BLOCKS, read_size=32, prog_size=256, cache_size=1024
    )
    for path, content in files.items():
        disk.makedirs(path.rpartition("/")[0] or "/", exist_ok=True)
        with disk.open(path, "wb") as file:
            assert file.write(content) == len(content)
    assert "/microslam/drivers/neato.mpy" in robot_files(reference_settings(), "armv6m")


@pytest.mark.parametrize("robot", ROBOTS)
def test_nothing_that_stays_names_a_module_that_is_left_out(robot):
    settings = ROBOTS[robot]()
    gone = {path[len("/microslam/") : -4].replace("/", ".") for path in unused_files(settings)}
    assert len(gone) > 25 and f"drivers.{RANGERS[settings['ranger']['model']][0]}" not in gone
    for module, text in firmware_sources().items():
        running = re.sub(r"(?m)^if False:\n(    .*\n|\n)*", "", without_typing(text))
        named = re.findall(r'(?:from microslam\.|borrow\(")([\w.]+)', running)
        named += [f"drivers.{name}" for name in re.findall(r'_driver\("(\w+)"', running)]
        assert module.removeprefix("microslam.") in gone or not gone & set(named), module


def test_what_stays_maps_on_the_emulated_pico(pico_image):
    robot = VirtualRobot(reference_settings())
    files = robot_files(robot.settings, "armv6m")
    emptied = {path[1:]: b"" for path in unused_files(robot.settings)}
    program = """
from microslam.app.robot import Robot
robot = Robot()
robot.explore()
while robot._mapper.updates < 3:
    robot.step()
robot.stop()
print("mapped")
"""
    files = emptied | {"robot.json": files["/robot.json"]}
    said = b"".join(data for _, data in pico.run_timed(program, files, drive=pico.Drive(robot, 20)))
    assert b"mapped" in said
