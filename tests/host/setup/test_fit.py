"""The host knows what a board's memory holds."""

import ast

import pytest

from microslam_bench import memory as measured
from microslam_bench.esp32 import WIFI, ld19_robot
from microslam_host import settings as robot_file
from microslam_host.cli import main
from microslam_host.errors import UserError
from microslam_host.paths import BOARDS
from microslam_host.settings import boards, memory
from microslam_host.setup.compiler.build import COLD_MODULES, firmware_sources
from microslam_host.simulator.robot import reference_settings


@pytest.mark.parametrize("path", sorted((BOARDS / "robots").glob("*.toml")), ids=lambda p: p.stem)
def test_every_example_fits_its_board(path):
    robot_file.check_fit(robot_file.load(path), path)


def test_flash_refuses_a_robot_that_is_too_big_before_it_looks_for_a_board(tmp_path, capsys):
    path, port = tmp_path / "robot.toml", str(tmp_path / "no-port")
    text = (BOARDS / "robots" / "esp32_rplidar_a1.toml").read_text("utf-8")
    path.write_text(
        text.replace("x_mm = 40", "beams = 2048") + '[wifi]\nssid = "a"\nkey = "%s"' % ("k" * 16)
    )
    assert main(["flash", port, "--robot", str(path)]) != 0
    said = capsys.readouterr().err
    assert "bytes more memory than the ESP32 has" in said and "Pico 2 W" in said
    assert main(["flash", port, "--robot", str(path), "--psram"]) != 0
    assert "more memory" not in capsys.readouterr().err


def test_beams_are_halved_only_if_they_were_not_given_and_the_robot_needs_it():
    usual, tight = ld19_robot(), ld19_robot(wifi=WIFI)
    assert (usual["ranger"]["beams"], tight["ranger"]["beams"]) == (560, 280) and memory.fits(tight)
    given = ld19_robot(wifi=WIFI, ranger={"beams": 560})
    assert given["ranger"]["beams"] == 560
    assert memory.map_bytes(given) < 16_000 <= memory.map_bytes(tight)
    memory.add_psram(tight)
    assert tight["ranger"] == usual["ranger"]


def test_only_cures_that_work_are_named(monkeypatch):
    monkeypatch.setitem(boards.profile("esp32c3")["memory"], "room_bytes", 82_000)
    settings = reference_settings("esp32c3", slam={"filter": "landmarks", "landmarks": 1000})
    with pytest.raises(UserError, match=r"has; leave out slam\.landmarks, or take") as refusal:
        robot_file.check_fit(settings, "robot.toml")
    assert "wifi" not in str(refusal.value) and "beams" not in str(refusal.value)


@pytest.mark.parametrize("board", boards.NAMES)
def test_a_replay_pays_for_the_drivers_of_the_robot_that_it_names(board):
    log, robot = robot_file.load(None, board=board), reference_settings(board)
    for settings in (log, robot):
        settings["board"]["map_bytes"] = 1_000_000
        memory.impose(settings, 560, "robot.toml")
    assert robot["board"]["map_bytes"] < log["board"]["map_bytes"]


def test_manual_only_leaves_the_map_the_memory_of_driving_by_itself():
    usual, manual = reference_settings(), reference_settings(motors={"manual_only": True})
    for settings in (usual, manual):
        memory.impose(settings, 560, "robot.toml")
    assert manual["board"]["map_bytes"] > usual["board"]["map_bytes"] + 25_000
    assert manual["slam"]["particles"] == 12
    with pytest.raises(UserError, match="leave one out"):
        reference_settings(motors={"manual_only": True, "explore_at_start": True})


@pytest.mark.parametrize("variant", list(measured.VARIANTS)[:3])
def test_the_host_reckons_what_the_emulated_pico_finds(pico_image, variant):
    settings = measured.settings_for("pico", variant)
    assert memory.room_bytes(settings) == pytest.approx(measured.room_bytes(settings), abs=8000)


def test_no_native_kernel_can_call_one_that_an_esp32_keeps_as_bytecode():
    """It would pass its buffers as bare addresses."""
    for module, source in firmware_sources().items():
        body = ast.parse(source).body
        imports = [n for n in body if isinstance(n, ast.ImportFrom) and n.module in COLD_MODULES]
        cold = {alias.name for node in imports for alias in node.names}
        kernels = [n for n in body if isinstance(n, ast.FunctionDef) and n.decorator_list]
        calls = [c.func for k in kernels for c in ast.walk(k) if isinstance(c, ast.Call)]
        assert module in COLD_MODULES or not cold & set(map(ast.unparse, calls)), module
