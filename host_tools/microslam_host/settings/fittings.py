"""A new robot's outline, bumper, cliff sensors and battery, from what its builder types."""

import math
import re
from typing import cast

from microslam_host.settings import body, quantities
from microslam_host.settings.schema import TABLES
from microslam_host.settings.values import Refusal

_NOTHING = r"none|no|n|nothing|without|0"
_CELLS_V = {  # full and low
    r"s|li-?po|li-?ion|lithium|18650s?": (4.2, 3.4),
    r"lifepo4|lfp": (3.65, 2.9),
    r"(aaa? )?ni-?mh": (1.45, 1.1),
    r"aaa?|(aaa? )?alkaline": (1.65, 1.1),
}
_DIVIDERS = (2, 3, 4.3, 5.7, 7.8, 11, 16, 23, 34)  # of usual resistors, over 10 kilohms
_HEADROOM = 1.05
_REAR_DEG = [130, -130]
_INSET = 0.95


def outline(text: str) -> dict[str, object]:
    """Keys of [motors], from "round", a radius, or "60, 120, 150"."""
    if re.fullmatch(f"{_NOTHING}|round", text.strip().lower()):
        return {}
    text = text.strip(" []").lower()
    for separator in (r"[x\u00d7;]", r",\s", ",", r"\s+(?=\d)"):
        if len(parts := re.split(separator, text)) == 3:
            break
    else:
        parts = [text]
    lengths_mm, keys = [quantities.length_mm(part) for part in parts], TABLES["motors"].keys
    if len(lengths_mm) == 1:
        return {"radius_mm": keys["radius_mm"].check(lengths_mm[0])}
    return {"outline_mm": keys["outline_mm"].check(lengths_mm)}


def switches(text: str) -> int:
    return _count(text, "switch(es)?", "2")


def cliff_sensors(text: str) -> tuple[int, bool]:
    """How many, and whether they are analogue."""
    return _count(text, "digital|analog(ue)?", "3, or 3 analogue"), "analog" in text.lower()


def battery(text: str) -> tuple[float, float] | None:
    """Its volts when full and when low. A voltage on a label is neither, so it takes cells."""
    text = text.strip().lower()
    if re.fullmatch(_NOTHING, text):
        return None
    for cell, (full_v, low_v) in _CELLS_V.items():
        found = re.fullmatch(rf"([1-9]|1[0-2]) ?(?:x ?|s )?(?:{cell})(?: cells?)?", text)
        if found and int(found[1]) * full_v >= 2:
            return round(int(found[1]) * full_v, 2), round(int(found[1]) * low_v, 2)
    raise Refusal("the cells in series are expected, such as 2S, 2 LiFePO4, 4 AA or 6 NiMH")


def divider(full_v: float, max_v: float) -> float:
    return next(ratio for ratio in _DIVIDERS if _HEADROOM * full_v / ratio <= max_v)


def cliff_places_mm(count: int, motors: dict[str, object], track_mm: float) -> list[list[int]]:
    """Just inside the rim: across the front, and from four on, two behind for backing."""
    rear_deg = _REAR_DEG if count >= 4 else []
    rear_deg = rear_deg + [180] * (count >= 6)  # behind the caster
    outline_mm = cast(list[float] | None, motors.get("outline_mm"))
    places = []
    for bearing_deg in body.spread_deg(count - len(rear_deg)) + rear_deg:
        x, y = math.cos(math.radians(bearing_deg)), math.sin(math.radians(bearing_deg))
        if outline_mm:
            rim_mm = 1 / max(abs(x) / outline_mm[x < 0], 2 * abs(y) / outline_mm[2])
        else:
            rim_mm = cast(float, motors.get("radius_mm") or body.radius_mm(None, track_mm))
        places.append([round(_INSET * rim_mm * x), round(_INSET * rim_mm * y)])
    return places


def _count(text: str, kinds: str, example: str) -> int:
    text = text.strip().lower()
    if re.fullmatch(_NOTHING, text):
        return 0
    if not (found := re.fullmatch(rf"([1-{body.MAX_SENSORS}])\s*({kinds})?", text)):
        raise Refusal(f"none, or 1 to {body.MAX_SENSORS}, is expected, such as {example}")
    return int(found[1])
