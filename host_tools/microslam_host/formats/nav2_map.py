"""Reads which cells of a Nav2 map are free, by map_server's rules, but unknown is never free."""

import math
import os
from pathlib import Path, PureWindowsPath
from typing import NamedTuple

import numpy as np
import yaml
from numpy.typing import NDArray
from PIL import Image

from microslam.geometry import Pose
from microslam_host.arrays import Floats
from microslam_host.errors import UserError

KINDS = ("stairs", "rug", "sill", "shoe", "glass", "black", "sun", "dock")  # of things
Box = tuple[float, float, float, float]  # x0, y0, x1, y1

_MODES = ("trinary", "scale", "raw")
_CELL_M = (0.001, 1.0)
_FARTHEST_M = 1e7
_UNKNOWN_GREY = 205  # as map_saver writes it, often beside a free_thresh that makes it free


class Nav2Map(NamedTuple):
    free: NDArray[np.bool_]  # Row 0 is the image's last.
    cell_m: float
    origin: Pose  # of the image's lower left corner
    image: Path
    things: list[tuple[str, Box | Pose]]  # which Nav2 does not know. A dock has a pose.
    notes: list[str]  # where it was not taken at its word


def load(path: Path) -> Nav2Map:
    keys = _keys(path)

    def number(name: str, value: object, least: float, most: float) -> float:
        try:
            result = float(value if isinstance(value, int | float) else str(value))
        except (ValueError, OverflowError):
            result = math.nan
        if not least <= result <= most:
            raise UserError(f"{path}: {name} is {value!r}; give a number from {least} to {most}")
        return result

    cell_m = number("resolution, in metres,", keys["resolution"], *_CELL_M)
    origin, mode = keys["origin"], str(keys.get("mode", "trinary")).lower()
    if not isinstance(origin, list) or len(origin) != 3:
        raise UserError(f"{path}: origin is {origin!r}; give [x, y, yaw], as in [-2.0, -1.5, 0]")
    x_m, y_m, yaw = (number("a part of origin", at, -_FARTHEST_M, _FARTHEST_M) for at in origin)
    if mode not in _MODES:
        raise UserError(f"{path}: mode is {mode!r}; give one of {', '.join(_MODES)}")
    negate = number("negate", keys.get("negate", 0), 0, 1)
    free_below = number("free_thresh", keys.get("free_thresh", 0.196), 0, 1)
    occupied_above = number("occupied_thresh", keys.get("occupied_thresh", 0.65), 0, 1)
    image, notes = path.parent / str(keys["image"]), []
    beside = path.parent / PureWindowsPath(str(keys["image"])).name  # It splits at / and \ alike.
    if not os.path.isfile(image) and os.path.isfile(beside):
        notes.append(f"{path}: there is no image {keys['image']!r}, so {beside} was read")
        image = beside
    shades, opaque = _pixels(image, path)
    occupancy = shades if negate else 1 - shades
    if mode == "raw":
        free = np.round(shades * 255) == 0
    else:
        free = (occupancy < free_below) & (occupancy <= occupied_above) & opaque
    unknown = free & (np.round(shades * 255) == _UNKNOWN_GREY)
    if unknown.any() and not negate:
        notes.append(
            f"{path}: with free_thresh: {free_below:g}, Nav2 takes the grey of unknown space "
            f"({_UNKNOWN_GREY}) for free; here it is solid, as with 0.196"
        )
        free &= ~unknown
    things = _things(keys.get("things"), path)
    return Nav2Map(free[::-1], cell_m, (x_m, y_m, yaw), image, things, notes)


def _things(listed: object, path: Path) -> list[tuple[str, Box | Pose]]:
    example = "as in {kind: stairs, box: [3.0, 1.0, 4.0, 2.0]}"
    if not isinstance(listed, list | None):
        raise UserError(f"{path}: things is not a list; begin each with a dash, {example}")
    things: list[tuple[str, Box | Pose]] = []
    for number, each in enumerate(listed or [], 1):
        place = f"{path}: thing {number}"
        if isinstance(each, dict) and each.get("kind") == "dock":
            things.append(("dock", _dock(each, place)))
            continue
        if not isinstance(each, dict) or each.keys() != {"kind", "box"}:
            raise UserError(f"{place} is {each!r}; give a kind and a box and no more, {example}")
        if each["kind"] not in KINDS:
            raise UserError(f"{place}: kind is {each['kind']!r}; give one of {', '.join(KINDS)}")
        try:
            sides = each["box"] if isinstance(each["box"], list) else []
            x0, y0, x1, y1 = (float(str(side)) for side in sides)
        except ValueError:
            x0 = y0 = x1 = y1 = math.nan
        if not all(-_FARTHEST_M < low < high < _FARTHEST_M for low, high in ((x0, x1), (y0, y1))):
            raise UserError(
                f"{place}: box is {each['box']!r}; give [x0, y0, x1, y1] in metres, "
                "with x0 under x1 and y0 under y1"
            )
        things.append((each["kind"], (x0, y0, x1, y1)))
    return things


def _dock(keys: dict[str, object], place: str) -> Pose:
    pose = keys.get("pose")
    try:
        x_m, y_m, degrees = (float(str(at)) for at in (pose if isinstance(pose, list) else []))
    except ValueError:
        x_m = y_m = degrees = math.nan
    if len(keys) != 2 or not all(abs(at) < _FARTHEST_M for at in (x_m, y_m, degrees)):
        raise UserError(
            f"{place} is {keys!r}; give a dock the robot's pose on it, in metres and degrees, "
            "and no more, as in {kind: dock, pose: [1.0, 0.5, 90]}"
        )
    return x_m, y_m, math.radians(degrees)


def _keys(path: Path) -> dict[str, object]:
    cure = "give a Nav2 map's .yaml file, which names an image, its resolution and its origin"
    try:
        keys = yaml.safe_load(path.read_bytes())
    except (yaml.YAMLError, ValueError, RecursionError) as error:
        mark = getattr(error, "problem_mark", None)
        place = f", line {mark.line + 1}" if mark else ""
        raise UserError(f"{path}{place}: this is not YAML; {cure}") from error
    for name in ("image", "resolution", "origin"):
        if not isinstance(keys, dict) or keys.get(name) is None:
            raise UserError(f"{path}: there is no `{name}`; {cure}")
    return dict(keys)


def _pixels(path: Path, source: Path) -> tuple[Floats, NDArray[np.bool_]]:
    """Each pixel's shade, from 0 for black to 1 for white, and whether it is opaque."""
    try:
        with Image.open(path) as image:
            if image.mode.startswith("I"):  # Pillow scales any deep grey to 16 bits.
                shades = np.asarray(image) / 65535
                return shades, np.ones(shades.shape, bool)
            channels = np.asarray(image.convert("RGBA"))
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError) as error:
        cause = getattr(error, "strerror", None) or error
        raise UserError(
            f"{source}: the image {str(path)!r} cannot be read ({cause}); "
            "name a PGM or PNG file, by its path from this file's folder"
        ) from error
    return channels[..., :3].mean(axis=2) / 255, channels[..., 3] == 255
