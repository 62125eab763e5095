"""Fetch the maps that the board has saved."""

import argparse
import hashlib
import json
from pathlib import Path

from microslam.app.checkpoints import number_of
from microslam_host.errors import UserError, warn
from microslam_host.formats import exports, saved_map
from microslam_host.link import ports
from microslam_host.paths import numbered
from microslam_host.progress import working
from microslam_host.setup.flashing.repl import Repl, connect


def run(options: argparse.Namespace) -> None:
    options.out.mkdir(parents=True, exist_ok=True)
    with connect(ports.find(options.port)) as board, working("Fetching the maps"):
        try:
            names = [path[1:] for path in board.files() if path.endswith(".msm")]
            names = sorted((name for name in names if "/" not in name), key=number_of)
            paths = [_fetch(board, name, options.out) for name in names]
            if options.remove_old:
                _remove_old(board, names)
        finally:
            board.restart(0)
    if not paths:
        raise UserError(f"{board.port}: the board has no saved map; drive it, then let it stand")
    for path in paths:
        try:
            saved = saved_map.load(path)
        except UserError as error:
            warn(f"{error}; it is fetched but not drawn")
        else:
            stored, grid = exports.drawn(saved.as_run(), saved.grid, options.square)
            exports.write_all(stored, path.with_suffix(""), exports.FORMATS, grid)
    listed = [str(path) for path in paths]
    print(json.dumps({"maps": listed}) if options.json else "\n".join(listed))


def _remove_old(board: Repl, names: list[str]) -> None:
    """The newest stays, and so does any that the owner has named or chosen."""
    choice = board.read("/maps.json") if "/maps.json" in board.files() else b""
    for name in names[:-1]:
        if number_of(name) and name.encode() not in choice:
            board.remove("/" + name)


def _fetch(board: Repl, name: str, folder: Path) -> Path:
    data = board.read("/" + name)
    if board.digests(["/" + name]).get("/" + name) != hashlib.sha256(data).hexdigest():
        raise UserError(f"{board.port}: {name} arrived damaged; check the cable and pull again")
    paths = numbered(folder / name)
    path = next(path for path in paths if not path.exists() or path.read_bytes() == data)
    if not path.exists():
        path.write_bytes(data)
    return path
