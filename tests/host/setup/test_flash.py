"""Through real mpremote, to MicroPython's Unix port."""

import dataclasses
import json

import pytest

from microslam_host.cli import main
from microslam_host.errors import UserError
from microslam_host.link import ports
from microslam_host.paths import BOARDS, FIRMWARE_PACKAGE
from microslam_host.settings import boards
from microslam_host.setup.compiler.build import compile_firmware, compile_source
from microslam_host.setup.flashing import packages
from microslam_host.setup.flashing.install import install, robot_files
from microslam_host.setup.flashing.interpreter import Interpreter
from microslam_host.setup.flashing.repl import Repl, connect
from microslam_host.simulator.robot import reference_settings

OLD = {
    "/microslam/app/a.mpy": bytes(range(256)) * 9,
    "/microslam/gone/b.mpy": b"b",
    "/microslam/empty.mpy": b"",
    "/robot.json": b"{}",
    "/main.py": b"old",
}
NEW = {
    "/microslam/app/a.mpy": OLD["/microslam/app/a.mpy"],
    "/robot.json": b"[]",
    "/main.py": b"new",
}
# As the emulated Pico gives it.
PICO = Interpreter("micropython", (1, 24, 0), 4870, "Raspberry Pi Pico with RP2040", "6.7.3", True)
# The Unix port has neither /lib on its path nor `os.uname`.
AS_A_BOARD = """
import sys
NATIVE = ("ADD", "MULTIPLY", "SUBTRACT", "combine", "draw")
sys.modules["microslam"] = sys
sys.path.append("/lib")
sys.modules["microslam.arithmetic"] = type("Native", (), dict.fromkeys(NATIVE))  # for ARM
class Os:
    machine = "a board"
    uname = lambda self: self
    __getattr__ = lambda self, name, real=os: getattr(real, name)
sys.modules["os"] = Os()
print(repr(__import__("ulab").__file__))
"""


def flash(unix_board, files, **options):
    with connect(unix_board.port) as board:
        return install(board, files, **options)


def contents(unix_board):
    paths = (p for p in unix_board.flash.rglob("*") if p.is_file() and p.name != "installed.json")
    return {f"/{p.relative_to(unix_board.flash)}": p.read_bytes() for p in paths}


def test_an_upgrade_copies_what_differs_and_removes_only_its_own_files(unix_board):
    flash(unix_board, OLD)
    assert contents(unix_board) == OLD
    owners = {"/map.bin": b"map", "/boot.py": b"boot", "/microslam/app/mine.py": b"mine"}
    for path, data in owners.items():
        (unix_board.flash / path[1:]).write_bytes(data)
    changes = flash(unix_board, NEW)
    assert contents(unix_board) == NEW | owners
    assert changes.copied == ["/robot.json", "/main.py"] and not changes.backups
    assert not (unix_board.flash / "microslam" / "gone").exists()
    assert not flash(unix_board, NEW).copied


def test_every_main_py_of_the_owners_is_kept_once(unix_board):
    for program in (b"first", b"second", b"first"):
        (unix_board.flash / "main.py").write_bytes(program)
        flash(unix_board, NEW)
    assert contents(unix_board) == NEW | {
        "/main_backup.py": b"first",
        "/main_backup2.py": b"second",
    }


def test_a_main_py_that_was_left_to_run_is_still_backed_up_later(unix_board):
    (unix_board.flash / "main.py").write_bytes(b"mine")
    flash(unix_board, OLD, keep_main=True)
    assert contents(unix_board)["/main.py"] == b"mine"
    assert flash(unix_board, NEW).backups == {"/main.py": "/main_backup.py"}


def test_a_source_file_that_would_hide_the_firmware_is_set_aside(unix_board):
    flash(unix_board, NEW)
    (unix_board.flash / "microslam/app/a.py").write_bytes(b"edited")
    flash(unix_board, NEW)
    assert contents(unix_board) == NEW | {"/microslam/app/a_backup.py": b"edited"}


def test_a_file_that_arrives_damaged_is_noticed(unix_board, monkeypatch):
    write = Repl.write
    monkeypatch.setattr(Repl, "write", lambda board, path, data: write(board, path, data[1:]))
    with pytest.raises(UserError, match=r"a\.mpy differs"):
        flash(unix_board, NEW)


def test_a_newer_manifest_is_refused(unix_board):
    (unix_board.flash / "microslam").mkdir()
    (unix_board.flash / "microslam/installed.json").write_text('{"version": 2, "files": {}}')
    with pytest.raises(UserError, match="version 2"):
        flash(unix_board, NEW)


@pytest.mark.parametrize("unix_board", [1], indirect=True)
def test_a_board_that_misses_the_first_ctrl_c_is_flashed_all_the_same(unix_board, capsys):
    flash(unix_board, NEW)
    assert contents(unix_board) == NEW and not capsys.readouterr().out


def test_a_port_that_another_program_holds_is_called_busy(unix_board):
    with ports.open_port(unix_board.port), pytest.raises(UserError, match="busy"):
        flash(unix_board, NEW)


def test_a_bad_robot_file_is_refused_before_the_port_is_opened(tmp_path, capsys):
    robot = BOARDS / "robots" / "lego.toml"
    assert main(["flash", str(tmp_path / "no port"), "--robot", str(robot)]) == 2
    assert "ranger.model is missing" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("change", "said"),
    [
        (
            {"version": (1, 23, 0)},
            r"1.23 is too old; .* https://micropython.org/download/RPI_PICO ",
        ),
        ({"ulab_has_random": False}, "numpy.random"),
        ({"mpy": 6}, "without native code"),
        ({"mpy": 4871}, r"\.mpy format"),
        ({"machine": "TinyPICO with ESP32-PICO-D4"}, 'write board = "esp32"'),
        ({"machine": "TinyS3 with ESP32-S3-FN8"}, 'write board = "esp32s3"'),
        ({"machine": "Raspberry Pi Pico2 with RP2350-RISCV"}, 'write board = "pico2"'),
        ({"machine": "ESP32C6 module with ESP32C6"}, "no profile"),
        ({"machine": "Generic ESP32S3 module with ESP32S3"}, 'write board = "esp32s3"'),
    ],
)
def test_an_unfit_interpreter_is_refused_with_the_cure(change, said):
    PICO.check("pico", "port")
    with pytest.raises(UserError, match=said):
        dataclasses.replace(PICO, **change).check("pico", "port")


def test_an_official_image_takes_the_default_filter_and_names_the_cure_for_another():
    stock = dataclasses.replace(PICO, ulab=None, ulab_has_random=False)
    stock.check("pico", "port")
    stock.check_methods(reference_settings(), "port")
    landmarks = reference_settings(slam={"filter": "landmarks"})
    PICO.check_methods(landmarks, "port")
    with pytest.raises(UserError, match=r'"landmarks" needs ulab.* --image RPI_PICO.uf2'):
        stock.check_methods(landmarks, "port")


def test_the_small_ulab_is_not_taken_for_the_real_one_and_goes_when_that_comes(unix_board):
    kept = ("/lib/ulab.mpy", "/microslam/__init__.mpy")

    def small(has_ulab):
        files = robot_files(reference_settings(), "armv6m", has_ulab=has_ulab)
        return {path: data for path, data in files.items() if path in kept}

    flash(unix_board, small(False))
    with connect(unix_board.port) as board:
        assert board.printed_by(AS_A_BOARD) == "'/lib/ulab.mpy'"
        assert Interpreter.of(board).ulab is None
    assert flash(unix_board, small(True)).removed == ["/lib/ulab.mpy"]


def test_wifi_needs_an_image_with_a_radio_and_its_name_one_with_mdns():
    settings = reference_settings("pico2_w", wifi={"ssid": "home", "key": "sixteen letters!"})
    with pytest.raises(UserError, match=r"no Wi-Fi.*download/RPI_PICO2_W "):
        PICO.check_methods(settings, "port")
    old = dataclasses.replace(PICO, has_wifi=True)
    old.check_methods(settings, "port")
    assert "does not answer to microslam.local" in next(old.cautions(settings))
    for change in ({"version": (1, 25, 0)}, {"machine": "Generic ESP32 module with ESP32"}):
        assert not list(dataclasses.replace(old, **change).cautions(settings))


@pytest.mark.parametrize("board", boards.NAMES)
def test_the_firmware_compiles_to_the_format_that_each_board_loads(board):
    arch = boards.profile(board)["arch"]
    files = compile_firmware(arch)
    assert len(files) == len(list(FIRMWARE_PACKAGE.rglob("*.py"))) - 1  # settings.py
    native = {int.from_bytes(data[1:3], "little") for data in files.values() if data[2] >> 2}
    assert [dataclasses.replace(PICO, mpy=mpy).arch for mpy in native] == [arch]


def test_names_for_type_checking_take_no_room_on_the_board():
    source = "TYPE_CHECKING = False\nif TYPE_CHECKING:\n    from typing import Any\nkept = 1\n"
    compiled = compile_source(source, "a.py", None)
    assert b"kept" in compiled and b"typing" not in compiled and b"TYPE" not in compiled


def test_a_third_party_driver_is_fetched_by_mip_once_and_compiled(tmp_path, monkeypatch):
    monkeypatch.setattr(packages, "CACHE", tmp_path / "cache")
    (tmp_path / "tof.py").write_text("ADDRESS = 41")
    (tmp_path / "package.json").write_text(json.dumps({"urls": [["tof.py", "tof.py"]]}))
    files = packages.driver_files(str(tmp_path / "package.json"), "armv6m")
    assert files == {"/lib/tof.mpy": compile_source("ADDRESS = 41", "tof.py", "armv6m")}
    (tmp_path / "tof.py").unlink()
    assert packages.driver_files(str(tmp_path / "package.json"), "armv6m") == files
    with pytest.raises(UserError, match="cannot fetch"):
        packages.driver_files(str(tmp_path / "other.json"), "armv6m")
