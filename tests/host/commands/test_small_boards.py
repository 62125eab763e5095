"""A robot that `init` wrote does the whole job within the memory of the smallest boards."""

import json

from microslam_host import settings as robot_file
from microslam_host.cli import main
from microslam_host.settings import memory

PARTS = "--sensor ld19 --bridge drv8833 --diameter-mm 43 --track-mm 140 --bumper 1 --cliff 1"


def demo(tmp_path, capsys, board, *flags):
    path = str(tmp_path / "robot.toml")
    assert main(["init", "--robot", path, *PARTS.split(), "--board", *board.split()]) == 0
    capsys.readouterr()
    status = main(
        ["demo", "--robot", path, "--out", str(tmp_path), "--json", "--no-browser", *flags]
    )
    summary = json.loads(capsys.readouterr().out)
    assert summary["map_bytes_peak"] <= memory.map_bytes(robot_file.load(path))
    return status, summary, memory.map_bytes(robot_file.load(path))


def test_the_smallest_board_that_explores_sees_a_real_home(tmp_path, capsys, shared):
    world = str(shared / "data" / "homes" / "alder" / "map.yaml")
    board = "esp32 --ticks-per-turn 1400"
    status, summary, _ = demo(tmp_path, capsys, board, "--explore", "--world", world)
    assert (status, summary["state"]) == (0, "explored")


def test_an_esp32_with_wifi_maps_the_flat(tmp_path, capsys):
    status, summary, map_bytes = demo(tmp_path, capsys, "esp32 --ticks-per-turn 1400 --wifi home")
    assert status == 0 and summary["error_m"] < 0.1 and map_bytes >= 16_000
