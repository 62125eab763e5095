"""Stands in for what MicroPython's `os` has and CPython's lacks."""

from os import remove as remove
from types import SimpleNamespace

import usys

from microslam_host.simulator.board import current_board


def uname() -> SimpleNamespace:
    return SimpleNamespace(machine=usys.implementation._machine)


def dupterm(stream: object) -> object:
    board = current_board()
    previous, board.terminal = board.terminal, stream
    return previous
