"""Real MicroPython with real ulab, built for WebAssembly. It has no viper, and 64-bit floats."""

import tempfile
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

from microslam.settings import Settings
from microslam_host.runtimes import node, sources
from microslam_host.runtimes.program import playback_files

# Later versions of this package come without ulab.
_PACKAGE = ("@micropython/micropython-webassembly-pyscript", "1.29.0-6")
_PLAY = """
import json, sys
from microslam.app.playback import Playback

playback = Playback(json.load(open("robot.json")), sys.stdout.buffer.write)
log = open("log", "rb")

def step():
    data = log.read(4096)
    playback.feed(data)
    return bool(data)
"""


def play(settings: Settings, frames: Iterable[bytes], saved: bytes = b"") -> Iterator[bytes]:
    return run(_PLAY, playback_files(settings, saved) | {"log": b"".join(frames)})


def run(program: str, files: Mapping[str, bytes] | None = None) -> Iterator[bytes]:
    """Run a program beside the firmware and `files`. Yields what it prints.

    If it defines `step`, that is then called until it returns false.
    """
    texts = {**sources.without_viper(), "program.py": program}
    everything = {name: text.encode() for name, text in texts.items()} | dict(files or {})
    with tempfile.TemporaryDirectory(prefix="microslam-") as folder:
        for name, content in everything.items():
            Path(folder, name).parent.mkdir(parents=True, exist_ok=True)
            Path(folder, name).write_bytes(content)
        yield from node.stream("wasm.mjs", node.package(*_PACKAGE), folder)
