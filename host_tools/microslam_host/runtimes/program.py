"""The files that make an emulated board run one program, and say when it has ended."""

import json

from microslam.app.playback import MAP
from microslam.settings import Settings
from microslam_host.setup.compiler.build import compile_source
from microslam_host.setup.flashing import small_ulab

LAST_WORDS = "(the program has ended)"
PLAY_FROM_FLASH = """
import json, sys, uctypes
from microslam.app.playback import Playback

playback = Playback(json.load(open("robot.json")), sys.stdout.buffer.write)
playback.feed(uctypes.bytearray_at({address}, {size}))
"""
_MAIN = """
import sys
{first}
try:
    import program
except BaseException as error:
    sys.print_exception(error)
print({last!r})
"""


def playback_files(settings: Settings, saved: bytes) -> dict[str, bytes]:
    """What a replay reads from flash. `saved` is the map to start in, or empty."""
    return {"robot.json": json.dumps(settings).encode()} | ({MAP: saved} if saved else {})


def program_files(program: str, arch: str, first: str = "sys.stdin.read(1)") -> dict[str, bytes]:
    """`first` is a statement to run before the program. By default it waits for the host."""
    return {
        "main.py": _MAIN.format(first=first, last=LAST_WORDS).encode(),
        "program.mpy": compile_source(program, "program.py", arch, line_numbers=True),
        **small_ulab.files(),  # An image that has the real one never looks at it.
    }
