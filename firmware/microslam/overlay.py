"""Code that is seldom needed is loaded for the occasion, and takes no memory from the map."""

import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def borrow(name: str, *helpers: str) -> "Any":
    """The module `microslam.name`. A board forgets it, and its `helpers`, once it is let go of.

    None of them may hold a kernel, because an ESP32 never frees native code.
    """
    module = __import__("microslam." + name, None, None, ("__name__",))
    if sys.implementation.name == "micropython":
        for path in (name,) + helpers:
            package, _, leaf = ("microslam." + path).rpartition(".")
            del sys.modules[package + "." + leaf]
            delattr(sys.modules[package], leaf)
    return module
