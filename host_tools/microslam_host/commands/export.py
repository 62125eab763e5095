"""Write the map and path of a recording or a saved map for other tools."""

import argparse
import json

from microslam_host.errors import UserError, warn
from microslam_host.formats import exports, recording, saved_map
from microslam_host.formats.exports import bag, msm
from microslam_host.formats.unseen import completed
from microslam_host.mapping.occupancy import Grid, Occupancy
from microslam_host.mapping.packets import Packet
from microslam_host.progress import working


def run(options: argparse.Namespace) -> None:
    warnings: list[str] = []
    with working("Exporting"):
        names = _export(options, warnings)
    warn(*warnings)
    print(json.dumps({"files": names, "warnings": warnings}) if options.json else "\n".join(names))


def _export(options: argparse.Namespace, warnings: list[str]) -> list[str]:
    source, folder = options.recording, options.out or options.recording.with_suffix("")
    if folder == source:
        folder = source.with_name(source.name + "-export")
    formats = list(dict.fromkeys(options.format or exports.FORMATS))
    paths = []
    if for_board := "msm" in formats:
        formats.remove("msm")
    if saved_map.is_one(source):
        if "bag" in formats:
            raise UserError(f"{source}: a saved map has no scans to make a bag of")
        if for_board:
            raise UserError(f"{source}: it is a saved map already")
        saved = saved_map.load(source)
        loaded, grid = exports.drawn(saved.as_run(), saved.grid, options.square)
    else:
        whole = recording.load(source, warnings)
        if whole.pose is None:
            raise UserError(f"{source}: it holds no pose, so there is nothing to export")

        def draw(turn_rad: float) -> Grid:
            return completed(Occupancy(whole, turn_rad).grid(), whole, turn_rad)

        if for_board and not (paths := msm.write(whole, draw(0.0), folder)):
            raise UserError(f"{source}: it holds no walls of the board's to make a saved map of")
        loaded, grid = exports.drawn(whole, draw, options.square)
    if "bag" in formats:
        formats.remove("bag")
        items = (entry.item for entry in recording.entries(source))
        packets = (item for item in items if isinstance(item, Packet))
        paths.append(bag.write(loaded, grid, packets, folder / "bag"))
    return [str(path) for path in paths + exports.write_all(loaded, folder, formats, grid)]
