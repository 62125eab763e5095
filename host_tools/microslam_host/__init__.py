"""The host's side of microslam: flashing, logging, viewing, replaying and simulating.

`connect` and `simulate` give a robot to program. Importing this package puts stand-ins for
MicroPython's own modules on the path, so that the firmware package imports unchanged.
"""

import importlib
import sys
from pathlib import Path
from typing import TYPE_CHECKING

sys.path.append(str(Path(__file__).parent / "simulator" / "standins"))

__all__ = ["Map", "Place", "Robot", "RobotError", "connect", "simulate"]

if TYPE_CHECKING:
    from microslam_host.client import Map, Place, Robot, RobotError, connect, simulate
else:

    def __getattr__(name: str) -> object:
        """The client loads NumPy, for which `microslam --help` must not wait."""
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(importlib.import_module("microslam_host.client"), name)
