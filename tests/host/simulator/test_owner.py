"""An owner's main.py on the virtual board."""

import sys

import pytest

from microslam_host.errors import MainError, UserError
from microslam_host.simulator.owner import owner_main
from microslam_host.viewer.simulation import Build, parked_board

START = "from microslam.app.robot import Robot\nrobot = Robot()\n"


def run(folder, text, seconds=5):
    (folder / "main.py").write_text(text)
    board = parked_board(build=Build(storage=folder / "flash"))
    board.run(seconds, owner_main(folder / "main.py"))
    return board


def test_time_is_virtual_and_neighbours_and_files_are_found(tmp_path, capsys):
    (tmp_path / "lib/parts").mkdir(parents=True)
    (tmp_path / "lib/parts/__init__.py").write_text("from . import nap")
    (tmp_path / "lib/parts/nap.py").write_text("import time\ndef take(): time.sleep_ms(1500)")
    (tmp_path / "word.txt").write_text("hello")
    text = """import os, time, ujson, utime, parts
parts.nap.take(); time.sleep(1)
with open("/note.txt", "w") as file: file.write(open("word.txt").read())
print(utime.ticks_ms(), os.listdir(), "wheels" in ujson.load(open("robot.json")))
"""
    assert run(tmp_path, text).time_s < 3
    assert capsys.readouterr().out == "2500 ['note.txt'] True\n"
    assert (tmp_path / "flash/note.txt").read_text() == "hello"
    assert "parts" not in sys.modules


def test_a_loop_that_never_sleeps_drives(tmp_path):
    board = run(tmp_path, START + "while True:\n robot.step()\n robot.drive(0.2, 0)", 3)
    assert 0.3 < board.robot.body.pose[0] < 0.7


@pytest.mark.parametrize(
    "text", ["while True: pass", "import time\nwhile 1:\n try: time.sleep(1)\n except: pass"]
)
def test_no_loop_outlives_the_power(tmp_path, text):
    assert run(tmp_path, text, 0.5).time_s < 1.1


def test_a_failure_names_its_line_and_stops_the_motors(tmp_path):
    text = "while robot.pose[0] < 0.1:\n robot.step()\n robot.drive(0.2, 0)\n1 / 0\n"
    (tmp_path / "main.py").write_text(START + text)
    board = parked_board()
    with pytest.raises(MainError, match=r'(?s)main.py", line 6.*ZeroDivisionError') as caught:
        board.run(9, owner_main(tmp_path / "main.py"))
    assert "owner.py" not in str(caught.value)
    assert board.robot.duty(0) == board.robot.duty(1) == 0


def test_bad_syntax_is_refused_before_the_start(tmp_path):
    with pytest.raises(UserError, match=r"main\.py, line 2"):
        run(tmp_path, "x = 1\nif x\n")
