"""Which virtual board this thread's firmware is running on."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from microslam_host.virtual.board import VirtualBoard

_BOARD: ContextVar["VirtualBoard"] = ContextVar("virtual board")
board = _BOARD.get


def has_board() -> bool:
    return _BOARD.get(None) is not None


@contextmanager
def running_on(board: "VirtualBoard") -> Iterator[None]:
    token = _BOARD.set(board)
    try:
        yield
    finally:
        _BOARD.reset(token)
