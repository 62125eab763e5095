"""Whether the MicroPython on a board can run the firmware."""

import ast
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import PurePath

from microslam_host.errors import UserError
from microslam_host.settings import Settings, boards
from microslam_host.setup.compiler.build import MPY_VERSION
from microslam_host.setup.flashing import small_ulab
from microslam_host.setup.flashing.repl import Repl

_OFFICIAL_URL = "https://micropython.org/download"
_ULAB_URL = "https://github.com/v923z/micropython-builder/releases"
_ULAB_BUILD_URL = "https://github.com/v923z/micropython-ulab#compiling"
_OLDEST = (1, 24)
_RP2_MDNS = (1, 25)  # Before, the responder was never told of the interface.
# By the numbers in MicroPython's py/persistentcode.h.
_ARCHES = {4: "armv6m", 5: "armv7m", 6: "armv7em", 7: "armv7emsp", 10: "xtensawin", 11: "rv32imc"}
_QUESTION = """
import os, sys
found = None, False
try:
    import ulab
    if not hasattr(ulab, "__file__"):  # A file is what an earlier flash put in its place.
        found = ulab.__version__, hasattr(ulab.numpy, "random")
except (AttributeError, ImportError, ValueError):
    pass
try:
    import network
    found += (hasattr(network, "WLAN"),)
except ImportError:
    found += (False,)
it = sys.implementation
print(repr((it.name, it.version[:3], getattr(it, "_mpy", 0), os.uname().machine) + found))
"""


@dataclass(frozen=True)
class Interpreter:
    name: str
    version: tuple[int, ...]
    mpy: int  # `sys.implementation._mpy`
    machine: str  # such as "Raspberry Pi Pico with RP2040"
    ulab: str | None
    ulab_has_random: bool
    has_wifi: bool = False

    @classmethod
    def of(cls, board: Repl) -> "Interpreter":
        return cls(*ast.literal_eval(board.printed_by(_QUESTION)))

    @property
    def arch(self) -> str | None:
        """As the board tells it, since a Pico 2 may run on either of two kinds of core."""
        return _ARCHES.get(self.mpy >> 10 & 0xF)

    def __str__(self) -> str:
        ulab = f"ulab {self.ulab}" if self.ulab else "no ulab"
        return f"{self.machine}, MicroPython {'.'.join(map(str, self.version))}, {ulab}"

    def check(self, board: str, port: str) -> None:
        """Refuse another chip than that of the profile `board`, or an image that will not do."""
        chip = _family(self.machine.rpartition(" with ")[2])
        fitting = [n for n in boards.NAMES if _family(boards.profile(n)["image"]["chip"]) == chip]
        fitting.sort(key=lambda name: not self._is(name))
        if board not in fitting:
            cure = f'write board = "{fitting[0]}"' if fitting else "microslam has no profile for it"
            raise UserError(
                f'{port}: this is a {self.machine}, but its file says board = "{board}"; {cure}'
            )
        if boards.profile(board)["image"].get("machine", "") not in self.machine:
            raise UserError(
                f"{port}: this MicroPython is for a {self.machine}, and lacks pins of the "
                f"{boards.profile(board)['name']}; {_take_latest(board)}"
            )
        if flaw := self._flaw():
            raise UserError(f"{port}: {flaw}; {_take_latest(board)}")

    def check_methods(self, settings: Settings, port: str) -> None:
        """Refuse settings that take a radio, or more of ulab, than this image can be given."""
        board = settings["board"]["id"]
        if settings["wifi"] and not self.has_wifi:
            raise UserError(
                f"{port}: [wifi] is given, but this MicroPython has no Wi-Fi; if the board has a "
                f"radio, {_take_latest(board)}"
            )
        if not self.ulab and (wanted := small_ulab.shortfall(settings)):
            target = boards.profile(board)["image"]
            image, get = target["file"], ulab_source(target)
            get += "" if target.get("with_ulab", True) else ","
            raise UserError(
                f"{port}: {wanted} needs ulab, which this MicroPython lacks; {get} "
                f"and run `microslam flash --image {image}`"
            )

    def cautions(self, settings: Settings) -> Iterator[str]:
        """What this image does less well than a later one."""
        if settings["wifi"] and " with RP" in self.machine and self.version[:2] < _RP2_MDNS:
            yield (
                f"this MicroPython does not answer to {settings['wifi']['hostname']}.local; use "
                "the address that `microslam log` prints over USB, or "
                + _take_latest(settings["board"]["id"])
            )
        if self.machine.startswith("Pololu"):
            yield (
                "this MicroPython also shows its files as a USB drive; eject that, or the "
                "computer may overwrite what the board writes"
            )

    def _is(self, board: str) -> bool:
        """Whether this is the build of a board that has its own."""
        profile = boards.profile(board)
        return "based_on" in profile and self.machine.startswith(profile["name"])

    def _flaw(self) -> str | None:
        if self.name != "micropython":
            return f"the board runs {self.name}, not MicroPython"
        release = ".".join(map(str, self.version[:2]))
        if self.version[:2] < _OLDEST:
            return f"MicroPython {release} is too old"
        if self.ulab and (not self.ulab_has_random or "-1D" in self.ulab):
            return f"ulab {self.ulab} lacks numpy.random or two-dimensional arrays"
        if self.arch is None:
            return "this MicroPython was built without native code"
        if (self.mpy & 0xFF, self.mpy >> 8 & 3) != MPY_VERSION:
            return f"MicroPython {release} takes a .mpy format that this microslam does not write"
        return None


def download_page(target: boards.ImageTable) -> str:
    """Where the official images are for a profile's `image` table."""
    return f"{_OFFICIAL_URL}/{PurePath(target['file']).stem}"


def ulab_source(target: boards.ImageTable) -> str:
    """How to come by an image that has ulab."""
    if target.get("with_ulab", True):
        return f"download {target['file']} from {_ULAB_URL}"
    return f"build {target['file']} as {_ULAB_BUILD_URL} says"


def _take_latest(board: str) -> str:
    target = boards.profile(board)["image"]
    return (
        f"download the latest {PurePath(target['file']).suffix} file from {download_page(target)} "
        "and run `microslam flash --image FILE`"
    )


def _family(chip: str) -> str:
    """Images name one chip in many ways: "ESP32S3", "ESP32-S3-FN8"."""
    match = re.match(r"RP\d+|ESP32([CHPS]\d)?", chip.upper().replace("-", ""))
    return match[0] if match else chip
