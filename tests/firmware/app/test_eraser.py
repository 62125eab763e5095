"""Rubbing out, on real MicroPython."""

import subprocess
import sys
from pathlib import Path

PROGRAM = """
from microslam.overlay import borrow
from microslam.slam.maps.tiles import Maps, read_cell, writable_tile
class grid:
    maps, cell_mm, mode, correction = Maps(1, 8000), 50, 0, None
maps = grid.maps
root, empty = maps.own(0), maps.used_bytes()
for x in (2048, 2048 + 4096):
    tile = writable_tile(maps.pool, maps.references, root, x, 2048)
    for at in range(16):
        maps.pool[tile << 4 | at] = 0xC1C2
rub_out = borrow("app.eraser").rub_out
print(rub_out(grid, (0.175, 0.1, 0.0, 0.14, 1.0), lambda: None))
for x in (2048, 2048 + 4096):
    print("".join("#" if read_cell(maps.pool, root, x + at, 2049) else "." for at in range(8)))
rub_out(grid, (0.0, 0.0, 1.0, 2.0, 2.0), lambda: None)
print(maps.used_bytes() - empty)
grid.mode = 1
print(rub_out(grid, (0.0, 0.0, 1.0, 2.0, 2.0), lambda: None))
"""


def test_it_clears_both_layers_frees_empty_tiles_and_refuses_while_lost(viper_folder):
    command = [Path(sys.executable).with_name("micropython"), "-c", PROGRAM]
    assert subprocess.check_output(command, cwd=viper_folder, text=True).splitlines() == [
        "rubbed_out 0.175 0.100 0.000 0.140 1.000",
        *["##...###"] * 2,
        "0",
        "rub_out_refused",
    ]
