"""CPython, with NumPy for ulab and the kernels compiled by LLVM."""

import copy
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import chdir
from pathlib import Path

from microslam.app.playback import MAP, Playback
from microslam.settings import Settings
from microslam_host.errors import UserError


def play(settings: Settings, frames: Iterable[bytes], saved: bytes = b"") -> Iterator[bytes]:
    sent, settings = bytearray(), copy.deepcopy(settings)
    playback = _resumed(settings, sent, saved) if saved else Playback(settings, sent.extend)
    for frame in frames:
        playback.feed(frame)
        yield bytes(sent)
        sent.clear()


def _resumed(settings: Settings, sent: bytearray, saved: bytes) -> Playback:
    with tempfile.TemporaryDirectory(prefix="microslam-") as folder, chdir(folder):
        Path(MAP).write_bytes(saved)
        try:
            return Playback(settings, sent.extend)
        except ValueError as error:
            raise UserError(f"--map: {error}; choose another --board") from None
