"""An emulated Pico that counts cycles and has the real heap.

This is rp2040js, several times quicker than the fully wired board in `wired_pico`. It cannot
write flash, so the files are laid there beforehand, and the log behind them.
"""

import os
import struct
import tempfile
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import islice
from pathlib import Path

from microslam.settings import Settings
from microslam_host.errors import UserError
from microslam_host.extras import needing
from microslam_host.runtimes import node, sources
from microslam_host.runtimes.program import (
    LAST_WORDS,
    PLAY_FROM_FLASH,
    playback_files,
    program_files,
)
from microslam_host.setup.compiler.build import compile_firmware, compile_source
from microslam_host.simulator.robot import VirtualRobot

_PACKAGE = ("rp2040js", "1.4.3")
_FLASH_ADDRESS = 0x10000000
_FLASH_BYTES = 16 << 20  # all that the chip can address
_FILES_END = 2 << 20  # A Pico's files end where its flash does.
_STAMP = struct.Struct("<IB")
_LEVELS = struct.Struct("<30f")  # longer than any USB packet
_TAPE_MS = 10


class Drive:
    """A virtual robot for so many seconds, and what happens to it when."""

    def __init__(
        self,
        robot: VirtualRobot,
        seconds: float,
        events: Iterable[tuple[float, Callable[[], None]]] = (),
    ) -> None:
        self.robot = robot
        self._due = {round(time_s * 1000): action for time_s, action in events}
        self._times_ms = iter(range(1, round(seconds * 1000)))

    def tape(self, pwm_levels: Sequence[float]) -> bytes:
        """The next few milliseconds, as tape.mjs plays them. The motors need a `two_pwm` bridge."""
        self.robot.levels.update(enumerate(pwm_levels))
        records = b""
        for time_ms in islice(self._times_ms, _TAPE_MS):
            if time_ms in self._due:
                self._due[time_ms]()
            data = self.robot.ranger_bytes(time_ms / 1000)
            counts = (self.robot.edges(wheel, time_ms / 1000) for wheel in (0, 1))
            records += struct.pack("<iiB", *counts, len(data)) + data
        return records


def play(
    settings: Settings,
    frames: Iterable[bytes],
    *,
    viper: bool = True,
    around: str = "%s",
    saved: bytes = b"",
) -> Iterator[bytes]:
    """`around` is code to run with the replay in place of its %s, for profiling."""
    log = b"".join(frames)
    if len(log) > _FLASH_BYTES - _FILES_END:
        raise UserError("the log is over the 14 MB that the emulated Pico can address; cut it")
    program = around % PLAY_FROM_FLASH.format(address=_FLASH_ADDRESS + _FILES_END, size=len(log))
    return run(program, playback_files(settings, saved), log, viper=viper)


def run(
    program: str, files: Mapping[str, bytes] | None = None, log: bytes = b"", *, viper: bool = True
) -> Iterator[bytes]:
    """Run a program beside the compiled firmware and `files`. Yields what it prints."""
    return (data for _, data in run_timed(program, files, log, viper=viper))


def run_timed(
    program: str,
    files: Mapping[str, bytes] | None = None,
    log: bytes = b"",
    *,
    viper: bool = True,
    drive: Drive | None = None,
) -> Iterator[tuple[float, bytes]]:
    """As `run`, with the chip's time in seconds before each USB packet.

    With a `drive`, the chip is wired to its robot, and runs until that ends.
    """
    with needing("emulator", "the emulated Pico"):
        from rp2040py.device.bootrom import BOOTROM_B1

        from microslam_host.runtimes import flash_chip
    if "MICROSLAM_PICO_IMAGE" not in os.environ:
        raise UserError("set MICROSLAM_PICO_IMAGE to a Pico UF2 image")
    image = Path(os.environ["MICROSLAM_PICO_IMAGE"])
    scripts = program_files(program, "armv6m")
    flash = flash_chip.contents(image, _firmware(viper) | scripts | dict(files or {})) + log
    with tempfile.TemporaryDirectory(prefix="microslam-") as folder:
        rom_path, flash_path = Path(folder, "rom"), Path(folder, "flash")
        rom_path.write_bytes(struct.pack(f"<{len(BOOTROM_B1)}I", *BOOTROM_B1))
        flash_path.write_bytes(flash)
        arguments: list[Path | str] = [node.package(*_PACKAGE), rom_path, flash_path, LAST_WORDS]
        arguments += [str(drive.robot.settings["ranger"]["uart"])] if drive else []
        asking, answering = os.pipe()
        with open(asking, "rb"), open(answering, "wb", buffering=0) as answers:
            for time_s, data in _packets(node.stream("pico.mjs", *arguments, stdin=asking)):
                if drive and len(data) == _LEVELS.size:
                    tape = drive.tape(_LEVELS.unpack(data))
                    answers.write(struct.pack("<H", len(tape)) + tape)
                else:
                    yield time_s, data


def _packets(stream: Iterable[bytes]) -> Iterator[tuple[float, bytes]]:
    rest = b""
    for data in stream:
        rest += data
        while len(rest) >= _STAMP.size:
            time_us, size = _STAMP.unpack_from(rest)
            if len(rest) < (end := _STAMP.size + size):
                break
            if size:
                yield time_us / 1e6, rest[_STAMP.size : end]
            rest = rest[end:]


def _firmware(viper: bool) -> dict[str, bytes]:
    if viper:
        return compile_firmware("armv6m")
    return {
        name.removesuffix("py") + "mpy": compile_source(text, name, None)
        for name, text in sources.without_viper().items()
    }
