"""Reads and writes body.json, whose bearings are in the robot's frame. It is borrowed.

{"motors": [[dead_band, slope, lag_ms] or false, ...], "mask_deg": [[first, last, range_mm], ...],
 "tilt": [floor_mm, bearing_deg] or null}

A mask runs counter-clockwise from `first`, which is from 0 to 360, to `last`, which is greater.
"""

import json
import os
from math import cos, radians, sin, sqrt

from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from microslam.app.body import Body
    from microslam.settings import Settings

# As in sensing/self_filter.py, which a robot with no LiDAR does not load.
_SECTORS = const(64)
_STEP_MM = const(4)
_SECTOR_DEG = 360 / _SECTORS
_MOST_BYTES = const(1024)


def load(body: "Body", settings: "Settings") -> None:
    """Whatever is missing, damaged or absurd is left to be learnt again."""
    own = body.self_filter
    if own:
        for sector in range(_SECTORS):
            inside_mm = min(
                _outline_mm(settings, _degrees(body, sector + edge)) for edge in (-0.5, 0, 0.5)
            )
            own.near[sector] = max(0, min(200, int(inside_mm) // _STEP_MM))
    try:
        with open(body.path) as file:
            kept = json.loads(file.read(_MOST_BYTES))
        motors, masks, tilt = (kept.get(key) for key in ("motors", "mask_deg", "tilt"))
    except (AttributeError, MemoryError, OSError, RuntimeError, ValueError):
        return
    for model, fit in zip(body.models, motors if isinstance(motors, list) else ()):
        if _within(fit, (0, 39321), (51, 384), (0, 600)):  # what `MotorModel` can arrive at
            model.dead_band, model.slope, model.lag_ms = map(int, fit)
            model.known = True
    if not own:
        return
    for mask in masks if isinstance(masks, list) else ():
        if _within(mask, (-360, 360), (-360, 720), (_STEP_MM, 1000)):
            for sector in range(_SECTORS):
                within = (_degrees(body, sector) - mask[0]) % 360 <= (mask[1] - mask[0]) % 360
                if within and mask[2] <= own.near[sector] * _STEP_MM + 80:
                    own.near[_SECTORS + sector] = int(mask[2]) // _STEP_MM
    if _within(tilt, (800, 6000), (-360, 360)):
        own.floor_mm = int(tilt[0])
        own.floor_sector = round((tilt[1] - body.yaw_deg) * body.sense / _SECTOR_DEG) % _SECTORS


def describe(body: "Body") -> "tuple[bytes, int, list[int] | None]":
    """The file's text, how many parts are masked, and the tilt."""
    own, tilt = body.self_filter, None
    masks = _masks(body, own.near[_SECTORS : 2 * _SECTORS]) if own else []
    if own and own.floor_mm:
        tilt = [own.floor_mm, round(_degrees(body, own.floor_sector) + 180) % 360 - 180]
    motors = [m.known and (m.dead_band, m.slope, m.lag_ms) for m in body.models]
    text = json.dumps({"motors": motors, "mask_deg": masks, "tilt": tilt})
    return text.encode(), len(masks), tilt


def save(body: "Body") -> None:
    with open(body.path + ".new", "wb") as file:
        file.write(describe(body)[0])
    getattr(os, "replace", os.rename)(body.path + ".new", body.path)


def _masks(body: "Body", steps: bytearray) -> "list[list[int]]":
    masks = []
    for first in range(_SECTORS):
        if steps[first] and not steps[first - 1]:
            width = farthest = 0
            while step := steps[(first + width) % _SECTORS]:
                width, farthest = width + 1, max(farthest, step)
            first_deg = round(_degrees(body, first - 0.5 + (width if body.sense < 0 else 0))) % 360
            masks.append([first_deg, first_deg + round(width * _SECTOR_DEG), farthest * _STEP_MM])
    return masks


def _degrees(body: "Body", sector: float) -> float:
    return body.yaw_deg + body.sense * sector * _SECTOR_DEG


def _outline_mm(settings: "Settings", bearing_deg: float) -> float:
    """How far a beam runs within the robot; 0 if the ranger is not inside a known outline."""
    motors, x, y = settings.get("motors"), settings["ranger"]["x_mm"], settings["ranger"]["y_mm"]
    if not motors:
        return 0
    c, s = cos(radians(bearing_deg)), sin(radians(bearing_deg))
    if outline := motors.get("outline_mm"):
        ahead, behind, half = outline[0], outline[1], outline[2] / 2
        if not (-behind < x < ahead and abs(y) < half):
            return 0
        to_end = (ahead - x if c > 0 else behind + x) / (abs(c) + 1e-6)
        return min(to_end, (half - y if s > 0 else half + y) / (abs(s) + 1e-6))
    along, spare = x * c + y * s, motors.get("radius_mm", 0) ** 2 - x * x - y * y
    return sqrt(along * along + spare) - along if spare > 0 else 0


def _within(values: "Any", *limits: "tuple[int, int]") -> bool:
    return (
        isinstance(values, list)
        and len(values) == len(limits)
        and all(type(v) in (int, float) and lo <= v <= hi for v, (lo, hi) in zip(values, limits))
    )
