"""Writing a MicroPython image: a UF2 through the boot ROM's drive, or a .bin with esptool."""

import contextlib
import os
import re
import string
import subprocess
import sys
import time
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path
from typing import TypeVar

from microslam_host.errors import UserError
from microslam_host.link import ports
from microslam_host.settings.boards import ImageTable
from microslam_host.setup.flashing import esp_image, uf2
from microslam_host.setup.flashing.downloads import download_page
from microslam_host.setup.flashing.install import PACKAGE
from microslam_host.setup.flashing.repl import NoRepl, Repl, connect

_Found = TypeVar("_Found")
_DRIVE_WAIT_S = 60
_PORT_WAIT_S = 30
_REPLUG_S = 2  # for a USB device to go, and another to take its place
_DRIVE_IDS = {"RP2040": "RPI-RP2", "RP2350": "RP2350"}


def write_image(
    image: Path, target: ImageTable, port: str | None, backups: Path, *, erase: bool = False
) -> str:
    """Write `image` to the chip of a profile's `target` table, and return the board's port.

    Another image may lay out the flash differently, so the board's files first go to `backups`.
    """
    followed = ports.Follower(port)
    if target["chip"] in _DRIVE_IDS:
        if erase:
            raise UserError("--erase is for ESP32 boards; a UF2 image needs none")
        _write_uf2(image, target["chip"], port, backups)
    else:
        _write_bin(image, target, followed, backups, erase)
    found = _wait_for(lambda: _answering(followed), _PORT_WAIT_S)
    if found is None:
        raise UserError(
            f"{image}: written, but MicroPython does not answer; "
            "reset the board and run `microslam flash`"
        )
    return found


def mounted_drives() -> list[Path]:
    if sys.platform == "win32":
        return [Path(f"{letter}:/") for letter in string.ascii_uppercase[3:]]
    if sys.platform == "darwin":
        return list(Path("/Volumes").iterdir())
    rows = (line.split() for line in Path("/proc/mounts").read_text().splitlines())
    folders = (row[1] for row in rows if row[2] in ("vfat", "msdos"))
    return [Path(re.sub(r"\\([0-7]{3})", lambda code: chr(int(code[1], 8)), f)) for f in folders]


def _write_uf2(image: Path, chip: str, port: str | None, backups: Path) -> None:
    uf2.read(image, chip)
    if _boot_drive(chip) is None:
        try:
            with connect(ports.find(port)) as board:
                _back_up(board, backups)
                board.enter_bootloader()
        except (ports.PortMissing, NoRepl):
            print("Unplug the board, hold its BOOTSEL button, and plug it in again.", flush=True)
    drive = _wait_for(lambda: _boot_drive(chip), _DRIVE_WAIT_S)
    if drive is None:
        raise UserError(
            f"{image}: no drive named {_DRIVE_IDS[chip]} is mounted; mount it, or copy the image "
            "to it yourself, and run `microslam flash`"
        )
    print(f"Writing {image} to {drive}", flush=True)
    with (drive / "image.uf2").open("wb", buffering=0) as file:
        file.write(image.read_bytes())
        with contextlib.suppress(OSError):  # The board restarts as the last block arrives.
            os.fsync(file.fileno())


def _write_bin(
    image: Path, target: ImageTable, port: ports.Follower, backups: Path, erase: bool
) -> None:
    needed = esp_image.flash_bytes_needed(image, target["chip"], target["offset"])
    with contextlib.suppress(NoRepl), connect(port.now()) as board:
        _back_up(board, backups)
    present = _flash_bytes(target["chip"], port)
    if present and present < needed:
        raise UserError(
            f"{image}: this image needs {needed / 2**20:g} MB of flash and the board has "
            f"{present / 2**20:g} MB, so nothing was written; reset the board, and take the latest "
            f"image, or a FLASH_4M variant, from {download_page(target)}"
        )
    command = _esptool(target["chip"], port.now(), "--baud", "460800", _spelt("write-flash"))
    command += [*["--erase-all"] * erase, hex(target["offset"]), str(image.resolve())]
    if subprocess.run(command, check=False).returncode:
        raise UserError(f"{image}: esptool failed; if it could not connect, hold the BOOT button")


def _flash_bytes(chip: str, port: ports.Follower) -> int | None:
    """Start the chip's bootloader and leave it running. None if it cannot tell the flash's size.

    On native USB the bootloader is another device, so esptool loses the port at its first try.
    """
    said = ""
    for _ in range(2):
        device = _wait_for(port.now, _PORT_WAIT_S)
        if device is None:
            break
        command = _esptool(chip, device, "--after", _spelt("no-reset"), _spelt("flash-id"))
        done = subprocess.run(command, check=False, capture_output=True, text=True)
        if not done.returncode:
            size = re.search(r"Detected flash size: (\d+)MB", done.stdout)
            return int(size[1]) << 20 if size else None
        said = f" ({' '.join((done.stderr or done.stdout).split())[-200:]})"
        time.sleep(_REPLUG_S)
    raise UserError(
        f"esptool cannot reach the {chip}'s bootloader{said}; hold the BOOT button while you plug "
        "the board in, and try again"
    )


def _esptool(chip: str, port: str, *arguments: str) -> list[str]:
    name = chip.lower().replace("-", "")
    return [sys.executable, "-m", "esptool", "--chip", name, "--port", port, *arguments]


def _spelt(word: str) -> str:
    return word.replace("-", "_") if version("esptool").startswith("4.") else word


def _back_up(board: Repl, folder: Path) -> None:
    paths = [p for p in board.files() if not (p.startswith(PACKAGE) and p.endswith(".mpy"))]
    for path in paths:
        copy = folder.joinpath(*(part for part in re.split(r"[/\\:]", path) if part != ".."))
        copy.parent.mkdir(parents=True, exist_ok=True)
        copy.write_bytes(board.read(path))
    if paths:
        print(f"The board's files are saved in {folder}", flush=True)


def _boot_drive(chip: str) -> Path | None:
    drives = []
    for drive in mounted_drives():
        with contextlib.suppress(OSError):
            if _DRIVE_IDS[chip].encode() in (drive / "INFO_UF2.TXT").read_bytes():
                drives.append(drive)
    if len(drives) > 1:
        raise UserError(f"{drives[0]} and {drives[1]} both wait for an image; unplug one")
    return drives[0] if drives else None


def _answering(port: ports.Follower) -> str | None:
    """A bootloader's port may linger, and a new one is busy while the system looks it over."""
    with contextlib.suppress(UserError), connect(port.now()) as board:
        return board.port
    return None


def _wait_for(look: Callable[[], _Found | None], limit_s: float) -> _Found | None:
    end_s = time.monotonic() + limit_s
    while True:
        with contextlib.suppress(ports.PortMissing):
            if (found := look()) is not None:
                return found
        if time.monotonic() >= end_s:
            return None
        time.sleep(0.25)
