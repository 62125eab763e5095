import pytest

from microslam.drivers.hardware import RANGERS
from microslam_host.flashing.compile import compile_source
from microslam_host.paths import FIRMWARE_PACKAGE
from microslam_host.robot_file.rangers import MODELS
from microslam_host.virtual.lidars import LIDARS


@pytest.mark.parametrize("arch", ["armv6m", "armv7emsp", "xtensawin", "rv32imc"])
def test_every_driver_compiles(arch):
    for path in (FIRMWARE_PACKAGE / "drivers").glob("*.py"):
        assert compile_source(path.read_text("utf-8"), path.name, arch).startswith(b"M")


def test_every_lidar_has_a_driver_a_virtual_twin_and_room_for_its_turns():
    for model, twin in LIDARS.items():
        assert model in RANGERS
        assert MODELS[model].beams * (twin.TURNS_PER_S or 5) >= (twin.READINGS_PER_S or 1800)
