"""An emulated Pico 2, which has the real heap and runs the Cortex-M33's code. It is slow.

This is rp2350js. Its times are not a chip's, and it is wired to nothing but USB.
"""

import os
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

from microslam.settings import Settings
from microslam_host.errors import UserError
from microslam_host.runtimes import flash_chip, node
from microslam_host.runtimes.program import (
    LAST_WORDS,
    PLAY_FROM_FLASH,
    playback_files,
    program_files,
)
from microslam_host.setup.compiler.build import compile_firmware
from microslam_host.setup.flashing import uf2

IMAGE_VARIABLE = "MICROSLAM_PICO2_IMAGE"
_PACKAGE = ("rp2350js", "2.0.1")
_ARCH = "armv7emsp"
_FILES_START, _FILES_END, _FLASH_BYTES = 1 << 20, 4 << 20, 16 << 20


def board() -> str:
    return "pico2"


def play(settings: Settings, frames: Iterable[bytes], saved: bytes = b"") -> Iterator[bytes]:
    log = b"".join(frames)
    if len(log) > _FLASH_BYTES - _FILES_END:
        raise UserError("the log is over the 12 MB that the emulated Pico 2 can address; cut it")
    program = PLAY_FROM_FLASH.format(address=flash_chip.ADDRESS + _FILES_END, size=len(log))
    return run(program, playback_files(settings, saved), log)


def run(program: str, files: Mapping[str, bytes], log: bytes = b"") -> Iterator[bytes]:
    """Run a program beside the compiled firmware and `files`. Yields what it prints."""
    if not os.environ.get(IMAGE_VARIABLE):
        raise UserError(f"set {IMAGE_VARIABLE} to a Pico 2 UF2 image")
    image, flash = Path(os.environ[IMAGE_VARIABLE]), bytearray(b"\xff" * _FILES_START)
    for block in uf2.read(image, "RP2350"):
        start = block.address - flash_chip.ADDRESS
        if not 0 <= start <= _FILES_START - len(block.data):
            raise UserError(f"{image}: this image is over 1 MB; take the Pico 2's, without the W")
        flash[start : start + len(block.data)] = block.data
    files = compile_firmware(_ARCH) | program_files(program, _ARCH) | dict(files)
    flash += flash_chip.file_system(files, (_FILES_END - _FILES_START) // 4096) + log
    with tempfile.TemporaryDirectory(prefix="microslam-") as folder:
        Path(folder, "flash").write_bytes(flash)
        package = node.package(*_PACKAGE)
        yield from node.stream("rp2350.mjs", package, Path(folder, "flash"), LAST_WORDS)
