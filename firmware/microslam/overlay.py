"""Code that is seldom needed is loaded for the occasion, and takes no memory from the map."""

import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# Opening a file takes over 1 kB in one piece, which a heap that is in use often lacks.
_ROOM_BYTES = 2048
_room = [bytearray(_ROOM_BYTES)]


def borrow(name: str, *helpers: str) -> "Any":
    """The module `microslam.name`. A board forgets it, and its `helpers`, once it is let go of.

    None of them may hold a kernel, because an ESP32 never frees native code. After a MemoryError,
    try again a little later: the heap's gaps move.
    """
    _room.clear()
    try:
        module = __import__("microslam." + name, None, None, ("__name__",))
    finally:
        keep_room()
    if sys.implementation.name == "micropython":
        for path in (name,) + helpers:
            package, _, leaf = ("microslam." + path).rpartition(".")
            del sys.modules[package + "." + leaf]
            delattr(sys.modules[package], leaf)
    return module


def keep_room() -> None:
    """Set a piece of the heap aside for the next `borrow`, if there is one to be had."""
    try:
        if not _room:
            _room.append(bytearray(_ROOM_BYTES))
    except MemoryError:
        pass
