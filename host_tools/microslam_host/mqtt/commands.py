"""From Home Assistant's payloads to the board's tasks."""

import json
import math
from typing import NamedTuple

from microslam.link import tasks
from microslam.link.messages import Message
from microslam_host.errors import UserError
from microslam_host.mapping.places import Place, find

_FARTHEST = 1e6  # The board has nearer limits, and says so; this one keeps a float32 whole.


class Order(NamedTuple):
    """A task's message, and its fields after `carry_on`."""

    message: Message
    fields: tuple[float, ...] = ()
    place: str = ""


def cover(room: str = "") -> Order:
    return Order(tasks.COVER, (0.0,) * 6, room)


def orders_for(topic: str, text: str, places: list[Place]) -> list[Order]:
    """The tasks to run in turn, for any command but `pause` and `stop`."""
    match topic, _parsed(text) if topic in ("send_command", "clean_segments") else text:
        case "command", "start":
            return [cover()]
        case "command", "return_to_base":
            has_dock = any(place.kind == "dock" for place in places)
            return [Order(tasks.DOCK if has_dock else tasks.GO_HOME)]
        case ("go_to", str(name)) | ("send_command", {"command": "go_to", "name": str(name)}):
            return [Order(tasks.GO_TO_PLACE, place=find(places, name).name)]
        case "send_command", {"command": "go_to", "x": x_m, "y": y_m, "heading": heading_deg}:
            pose = _number(x_m), _number(y_m), math.radians(_number(heading_deg))
            return [Order(tasks.GO_TO_POSE, pose)]
        case "send_command", {"command": "go_to", "x": x_m, "y": y_m}:
            return [Order(tasks.GO_TO, (_number(x_m), _number(y_m)))]
        case "clean_room", str(name):
            return [cover(_room(places, name))]
        case "clean_segments", [*names] if names and all(isinstance(n, str) for n in names):
            return [cover(room) for room in dict.fromkeys(_room(places, str(n)) for n in names)]
    raise UserError(f"{text[:80]!r} is not a command for {topic}")


def _parsed(text: str) -> object:
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        return None


def _number(value: object) -> float:
    if isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < _FARTHEST:
        return float(value)
    raise UserError("go_to takes numbers: x and y in metres, and heading in degrees")


def _room(places: list[Place], name: str) -> str:
    place = find(places, name)
    if place.kind != "room":
        raise UserError(f"{place.name!r} is a {place.kind}, not a room")
    return place.name
