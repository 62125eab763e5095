"""A board's REPL and files, through mpremote."""

import base64
import contextlib
import io
import re
import time
from collections.abc import Iterable, Iterator

from mpremote.transport import TransportError, TransportExecError
from mpremote.transport_serial import SerialTransport

from microslam.link import messages
from microslam_host.errors import UserError
from microslam_host.link import ports
from microslam_host.link.crashes import CrashWatch
from microslam_host.mapping.packets import Decoder, Packet

# A board that is still booting misses the one Ctrl-C that mpremote sends, so it gets several.
_PATIENCE_S = (2, 4, 10)
_REPLY_S = 10
_COMMAND_S = 60  # Now and then littlefs rewrites a whole folder's list before it answers.
_CHUNK_BYTES = 1536
_PATHS_AT_ONCE = 16  # The board is silent while it compiles the list.
_STOPS = "the firmware is copied but stops at once"
_UNPRINTABLE = re.compile(rb"[^\t -~]")
_COLOUR = re.compile(rb"\x1b\[[0-9;]*m")
_PROMPT = b">>> "
_DRAFT = "/microslam.tmp"
_HELPERS = """
import binascii, hashlib, os
def digest(path):
    try:
        file = open(path, "rb")
    except OSError:
        return None
    total = hashlib.sha256()
    while chunk := file.read(512):
        total.update(chunk)
    file.close()
    return binascii.hexlify(total.digest()).decode()
"""


class NoRepl(UserError):
    """The port opens, but MicroPython does not answer on it."""


class _PatientTransport(SerialTransport):  # type: ignore[misc]
    def exec_raw(self, command: str, data_consumer: object = None) -> tuple[bytes, bytes]:
        printed, error = super().exec_raw(command, _COMMAND_S, data_consumer)
        return printed, error


class Repl:
    """A board whose program has been stopped. Paths are absolute."""

    def __init__(self, port: str, transport: SerialTransport) -> None:
        self.port = port
        self._transport = transport
        transport.exec(_HELPERS)

    def printed_by(self, code: str) -> str:
        return str(self._transport.exec(code).decode(errors="replace").strip())

    def digests(self, paths: Iterable[str]) -> dict[str, str]:
        """The SHA-256 of each of the files that exist."""
        paths, lines = list(paths), []
        for first in range(0, len(paths), _PATHS_AT_ONCE):
            code = f"for path in {paths[first : first + _PATHS_AT_ONCE]!r}: print(digest(path))"
            lines += self.printed_by(code).split()
        return {path: line for path, line in zip(paths, lines, strict=True) if line != "None"}

    def files(self, folder: str = "") -> Iterator[str]:
        for entry in self._transport.fs_listdir(folder or "/"):
            if entry.st_mode & 0x4000:
                yield from self.files(f"{folder}/{entry.name}")
            else:
                yield f"{folder}/{entry.name}"

    def read(self, path: str) -> bytes:
        return bytes(self._transport.fs_readfile(path, chunk_size=_CHUNK_BYTES))

    def write(self, path: str, data: bytes) -> None:
        """A pulled cable leaves the old file or the new one, never a part."""
        # As base64, a file takes half the time that it does through mpremote's own copy.
        steps = [f"file = open({_DRAFT!r}, 'wb')\n"]
        for start in range(0, len(data), _CHUNK_BYTES):
            text = base64.b64encode(data[start : start + _CHUNK_BYTES]).decode()
            steps.append(f"file.write(binascii.a2b_base64('{text}'))\n")
        steps[-1] += f"file.close()\nos.rename({_DRAFT!r}, {path!r})\n"
        steps[:2] = ["".join(steps[:2])]
        for step in steps:
            self._transport.exec(step)

    def rename(self, old: str, new: str) -> None:
        self._transport.exec(f"os.rename({old!r}, {new!r})")

    def remove(self, path: str) -> None:
        self._transport.fs_rmfile(path)

    def capacity_bytes(self) -> int:
        return int(self.printed_by("print(os.statvfs('/')[0] * os.statvfs('/')[2])"))

    def make_folder(self, path: str) -> None:
        with contextlib.suppress(FileExistsError):
            self._transport.fs_mkdir(path)

    def remove_folder_if_empty(self, path: str) -> None:
        if not self._transport.fs_listdir(path):
            self._transport.fs_rmdir(path)

    def enter_bootloader(self) -> None:
        # The port may vanish before the reply is out.
        with contextlib.suppress(OSError, TransportError):
            self._transport.exec_raw_no_follow("import machine; machine.bootloader()")

    def restart(self, listen_s: float) -> bool:
        """Run main.py afresh. Says whether the firmware spoke in `listen_s`, unless it crashed.

        A soft reset keeps the port, so the next command finds it.
        """
        line = self._transport.serial
        self._transport.exit_raw_repl()
        line.write(b"\x04")
        line.timeout = ports.READ_TIMEOUT_S
        decoder, watch, spoke, text = Decoder(), CrashWatch(), False, b""
        end_s, rebooted = time.monotonic() + listen_s, False
        while time.monotonic() < end_s and not watch.certain:
            try:
                data = line.read(256)
            except OSError as error:
                cause = watch if watch.cause else "its port has gone; run `microslam doctor`"
                raise UserError(f"{self.port}: {_STOPS}: {cause}") from error
            for piece in decoder.feed(data):
                spoke |= isinstance(piece, Packet)
                # The first report comes after a second of the loop, which starting does not prove.
                if isinstance(piece, Packet) and piece.message is messages.HEALTH:
                    return True
            *lines, text = (text + data).split(b"\r\n")
            for said in lines:  # A line may follow straight on a frame, or on part of one.
                watch.hear(_UNPRINTABLE.split(_COLOUR.sub(b"", said).rstrip())[-1].decode())
            rebooted |= any(said.endswith(b"soft reboot") for said in lines)
            if rebooted and text == _PROMPT:  # main.py has ended.
                break
        if watch.cause:
            raise UserError(f"{self.port}: {_STOPS}: {watch}")
        return spoke


@contextlib.contextmanager
def connect(port: str) -> Iterator[Repl]:
    """Stop whatever the board runs, and turn the failures of the session into `UserError`."""
    try:
        transport = _PatientTransport(port)
    except (TransportError, ValueError):
        ports.close_port(ports.open_port(port))  # This one says why.
        raise ports.PortMissing(f"{port}: the port comes and goes; try again") from None
    try:
        _stop_program(transport, port)
        transport.serial.timeout = _REPLY_S
        yield Repl(port, transport)
    except (TransportError, OSError) as error:
        raise UserError(f"{port}: {_cause(error)}") from error
    finally:
        ports.close_port(transport.serial)


def _stop_program(transport: SerialTransport, port: str) -> None:
    transport.serial.timeout = ports.READ_TIMEOUT_S
    transport.serial.write_timeout = _REPLY_S
    heard, watch = io.StringIO(), CrashWatch()
    for patience_s in _PATIENCE_S:
        # On failing, mpremote prints all that it has read.
        with contextlib.suppress(TransportError), contextlib.redirect_stdout(heard):
            transport.enter_raw_repl(timeout_overall=patience_s)
            return
    for line in heard.getvalue().split(r"\r\n"):
        watch.hear(line)
    if watch.certain:
        raise NoRepl(f"{port}: MicroPython does not answer, and the board says: {watch}")
    raise NoRepl(
        f"{port}: MicroPython does not answer; reset the board and try again, "
        "or install MicroPython with `microslam flash --image FILE`"
    )


def _cause(error: Exception) -> str:
    said = error.error_output if isinstance(error, TransportExecError) else str(error)
    last = said.strip().rpartition("\n")[2]
    if last.endswith(("ENOSPC", "OSError: 28")) or last.startswith("[Errno 28]"):
        return "the board's flash is full; remove some files with `mpremote rm`, then flash again"
    if isinstance(error, TransportExecError):
        return f"the board reports {last}"
    return f"the transfer failed ({last}); check the cable and flash again"
