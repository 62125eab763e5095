"""An emulated ESP32 or ESP32-C3, which has the real heap. Its times are not a chip's.

The files are laid in its flash beforehand, and the log comes over UART 1.
"""

import queue
import re
from collections.abc import Iterable, Iterator, Mapping

from microslam.settings import Settings
from microslam_host.errors import UserError
from microslam_host.runtimes.program import LAST_WORDS, playback_files, program_files
from microslam_host.runtimes.qemu import process as qemu
from microslam_host.runtimes.qemu import rig
from microslam_host.setup.compiler.build import compile_firmware
from microslam_host.simulator.robot import VirtualRobot

_FIRST_WORDS, _LAST_WORDS = b"(the program begins)\r\n", LAST_WORDS.encode()
_RESET = re.compile(rb"Guru Meditation|abort\(\) was called|rst:0x")
_SILENCE_S = 900  # Importing the firmware from the emulated flash can take minutes.
# A byte from the board says that its UART is open. The sender waits while the buffer is full.
_PLAY = """
import json, sys, umachine
from microslam.app.playback import Playback

uart, data = umachine.UART(1, 5_000_000, tx=4, rx=5, rxbuf=1024, timeout=1000), bytearray(256)
playback = Playback(json.load(open("robot.json")), sys.stdout.buffer.write)
uart.write(b"?")
left = {size}
while left:
    size = uart.readinto(data, min(left, len(data))) or 0
    playback.feed(data if size == len(data) else data[:size])
    left -= size
"""


def board() -> str:
    """The profile of the chip that the named image is for."""
    return qemu.named_image().board


def play(
    settings: Settings, frames: Iterable[bytes], around: str = "%s", saved: bytes = b""
) -> Iterator[bytes]:
    """`around` is code to run with the replay in place of its %s."""
    log = b"".join(frames)
    program = around % _PLAY.format(size=len(log))
    return run(program, playback_files(settings, saved), log)


def run(
    program: str,
    files: Mapping[str, bytes] | None = None,
    log: bytes = b"",
    *,
    robot: VirtualRobot | None = None,
) -> Iterator[bytes]:
    """Run a program beside the compiled firmware and `files`. Yields what it prints.

    UART 1 carries `log` once the program has written to it, or else the LiDAR of `robot`.
    """
    image = qemu.named_image()
    scripts = program_files(program, image.arch, f"print({_FIRST_WORDS.decode().strip()!r})")
    wired = robot is not None and image.board == "esp32"  # A C3 has no UART left for the counts.
    scripts |= rig.board_files() if wired else {}
    firmware = compile_firmware(image.arch, mmu=True)
    with qemu.boot(image, firmware | scripts | dict(files or {}), fast=wired) as uarts:
        output: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        uarts[0].listen(output.put)
        if robot and wired:
            rig.Esp32Rig(uarts, robot)
        else:
            uarts[1].listen(lambda data: uarts[1].write(log if data else b""))
        yield from _printed(output)


def _printed(output: "queue.SimpleQueue[bytes]") -> Iterator[bytes]:
    """From the program's first word to its last, without what the chip says as it boots."""
    booting = b""
    while _FIRST_WORDS not in booting:
        booting += _next(output)
        if booting.count(b"rst:0x") > 3 or b">>> " in booting.partition(_FIRST_WORDS)[0]:
            raise UserError(f"the image does not start the program: {_gist(booting[-300:])}")
    held = booting.partition(_FIRST_WORDS)[2]
    while _LAST_WORDS not in held:
        if reset := _RESET.search(held):
            while len(held) < reset.end() + 60:
                held += _next(output)
            raise UserError(f"the emulated chip crashed: {_gist(held[reset.start() :][:80])}")
        yield held[: -len(_LAST_WORDS)]
        held = held[-len(_LAST_WORDS) :] + _next(output)
    yield held.partition(_LAST_WORDS)[0]


def _next(output: "queue.SimpleQueue[bytes]") -> bytes:
    try:
        data = output.get(timeout=_SILENCE_S)
    except queue.Empty:
        raise UserError(f"the emulated chip has been silent for {_SILENCE_S} s") from None
    if not data:
        raise EOFError
    return data


def _gist(said: bytes) -> str:
    return " ".join(said.decode(errors="replace").split())
