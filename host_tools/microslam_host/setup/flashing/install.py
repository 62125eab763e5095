"""Bringing a board's files up to date, without ever losing one of the owner's."""

import hashlib
import itertools
import json
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import PurePosixPath

from microslam.settings import Settings
from microslam_host.errors import UserError
from microslam_host.paths import FIRMWARE_MAIN
from microslam_host.progress import bar
from microslam_host.settings.rangers import MODELS
from microslam_host.setup.compiler.build import compile_firmware
from microslam_host.setup.flashing import small_ulab
from microslam_host.setup.flashing.packages import driver_files
from microslam_host.setup.flashing.repl import Repl
from microslam_host.setup.flashing.selection import ROOMY_BYTES, unused_files

MAIN = "/main.py"
PACKAGE = "/microslam/"
# Every file that the last flash wrote, with its SHA-256. Whatever is not in it is the owner's.
MANIFEST = PACKAGE + "installed.json"
_MANIFEST_VERSION = 1


@dataclass
class Changes:
    copied: list[str] = field(default_factory=list)
    removed: list[str] = field(default_factory=list)
    backups: dict[str, str] = field(default_factory=dict)  # where each of the owner's files went


def robot_files(
    settings: Settings,
    arch: str,
    *,
    line_numbers: bool = False,
    has_ulab: bool = False,
    mmu: bool = False,
    capacity_bytes: int = ROOMY_BYTES,
) -> dict[str, bytes]:
    """All that a robot needs, by path. main.py is last, so a first flash cut short runs nothing."""
    firmware = compile_firmware(arch, line_numbers=line_numbers, mmu=mmu)
    if not has_ulab:
        firmware |= small_ulab.files(line_numbers=line_numbers)
    files = {f"/{path}": data for path, data in firmware.items()}
    for path in unused_files(settings) if capacity_bytes < ROOMY_BYTES else ():
        del files[path]
    for package in MODELS[settings["ranger"]["model"]].packages:
        files.update(driver_files(package, arch))
    # The board keeps its settings in RAM, and has no use for a tick CSV's layout.
    on_board = {title: table for title, table in settings.items() if title != "log"}
    files["/robot.json"] = json.dumps(on_board, separators=(",", ":")).encode()
    files[MAIN] = FIRMWARE_MAIN.read_bytes()
    return files


def install(board: Repl, files: dict[str, bytes], *, keep_main: bool = False) -> Changes:
    """Copy the files that differ, remove those of an older flash, and read all back."""
    wanted = {path: hashlib.sha256(data).hexdigest() for path, data in files.items()}
    ours = _read_manifest(board)
    manifest = {**wanted}
    if keep_main:
        del wanted[MAIN]
        manifest[MAIN] = ours.pop(MAIN, manifest[MAIN])
    # MicroPython would import a source file in place of the compiled one beside it.
    shadows = [path.removesuffix(".mpy") + ".py" for path in wanted if path.endswith(".mpy")]
    present = board.digests({*wanted, *ours, *shadows})
    changes = Changes(copied=[path for path in wanted if present.get(path) != wanted[path]])
    replaced = [path for path in changes.copied if not path.startswith(PACKAGE)]
    for path in (*shadows, *replaced):
        if path in present and present[path] != ours.get(path):
            changes.backups[path] = _set_aside(board, path, present[path])
    changes.removed = [p for p in ours if p not in wanted and present.get(p) == ours[p]]
    _remove(board, changes.removed)
    _copy(board, {path: files[path] for path in changes.copied})
    _verify(board, {path: wanted[path] for path in changes.copied})
    if changes.copied or changes.removed or not ours:
        board.write(
            MANIFEST, json.dumps({"version": _MANIFEST_VERSION, "files": manifest}).encode()
        )
    return changes


def _read_manifest(board: Repl) -> dict[str, str]:
    try:
        manifest = json.loads(board.read(MANIFEST))
        version, files = manifest["version"], dict(manifest["files"])
    except (FileNotFoundError, ValueError, KeyError, TypeError):
        return {}
    if version != _MANIFEST_VERSION:
        raise UserError(
            f"{board.port}: {MANIFEST} has version {version}, from a newer microslam; upgrade it"
        )
    return files


def _set_aside(board: Repl, path: str, digest: str) -> str:
    """Rename a file to the first backup name that is free, or that holds the same already."""
    original = PurePosixPath(path)
    for number in itertools.count(1):
        backup = str(original.with_stem(f"{original.stem}_backup{number if number > 1 else ''}"))
        if board.digests([backup]).get(backup, digest) == digest:
            break
    board.rename(path, backup)
    return backup


def _folders(paths: Iterable[str]) -> list[str]:
    """Every folder above the files, outermost first."""
    return sorted({str(folder) for path in paths for folder in PurePosixPath(path).parents[:-1]})


def _remove(board: Repl, paths: list[str]) -> None:
    for path in paths:
        board.remove(path)
    # An empty folder would be imported as a package, in place of a new module of its name.
    for folder in reversed(_folders(paths)):
        board.remove_folder_if_empty(folder)


def _copy(board: Repl, files: dict[str, bytes]) -> None:
    for folder in _folders(files):
        board.make_folder(folder)
    total = sum(map(len, files.values()))
    with bar(total=total, unit="B", unit_scale=True) as progress:
        for path, data in files.items():
            board.write(path, data)
            progress.update(len(data))


def _verify(board: Repl, wanted: dict[str, str]) -> None:
    found = board.digests(wanted)
    for path, digest in wanted.items():
        if found.get(path) != digest:
            raise UserError(
                f"{board.port}: {path} differs from what was sent; check the cable and flash again"
            )
