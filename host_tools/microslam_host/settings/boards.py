"""The board profiles in boards/."""

import tomllib
from collections.abc import Mapping
from functools import cache
from typing import NotRequired, TypedDict, cast

from microslam.settings import BoardSettings
from microslam_host.paths import BOARDS

DEFAULT = "pico"
NAMES = tuple(
    sorted((path.stem for path in BOARDS.glob("*.toml")), key=lambda n: (DEFAULT not in n, n))
)


class ImageTable(TypedDict):
    chip: str
    file: str
    offset: NotRequired[int]  # An ESP32's image has one.
    machine: NotRequired[str]  # what an image must call the board, if others will not do
    with_ulab: NotRequired[bool]  # False if ulab's author publishes no image of this name


class _Memory(TypedDict):
    room_bytes: int
    piece_bytes: NotRequired[int]
    drivers_bytes: NotRequired[int]
    pilot_bytes: NotRequired[int]
    wifi_bytes: NotRequired[int]


class _Uart(TypedDict):
    id: int
    rx: NotRequired[list[int]]  # any pin, if there is no list
    tx: NotRequired[list[int]]


class _Reserved(TypedDict):
    pins: list[int]
    why: str


class _Pins(TypedDict):
    usable: list[int]
    reserved: list[_Reserved]
    uarts: list[_Uart]
    ticks_per_s: int
    input_only: NotRequired[list[int]]
    strapping: NotRequired[list[int]]
    high_at_boot: NotRequired[list[int]]
    boot_button: NotRequired[int]
    adjacent_encoder_pins: NotRequired[bool]
    pwm_channels: NotRequired[int]


class _Adc(TypedDict):
    pins: list[int]
    max_v: float
    without_wifi: NotRequired[list[int]]  # more pins, whose ADC the radio takes


class _Suggested(TypedDict):
    rx_pin: int
    tx_pin: int
    motor_pin: int
    left_encoder: list[int]
    right_encoder: list[int]
    left_motor: list[int]
    right_motor: list[int]


class Profile(BoardSettings):
    based_on: NotRequired[str]  # the profile that gives whatever this one does not
    image: ImageTable
    memory: _Memory
    pins: _Pins
    adc: _Adc
    suggested: _Suggested
    wifi: NotRequired[dict[str, str]]


@cache
def profile(name: str) -> Profile:
    document = tomllib.loads((BOARDS / f"{name}.toml").read_text(encoding="utf-8"))
    base: Mapping[str, object]
    base = profile(document["based_on"]) if "based_on" in document else {}
    return cast(Profile, {**overlaid(base, document), "id": name})


def has_radio(name: str) -> bool:
    """A [wifi] table that names another board stands for that board's radio."""
    return profile(name).get("wifi") == {}


def overlaid(under: Mapping[str, object], over: Mapping[str, object]) -> dict[str, object]:
    """Two documents as one, with their tables merged key by key."""
    merged = {**under}
    for key, value in over.items():
        old = merged.get(key)
        if isinstance(old, Mapping) and isinstance(value, Mapping):
            value = overlaid(old, value)
        merged[key] = value
    return merged


def settings(name: str) -> BoardSettings:
    """The part that goes to the board. The tables stay behind, since they would cost it memory."""
    board = profile(name)
    return {
        "id": name,
        "name": board["name"],
        "arch": board["arch"],
        "map_bytes": board["map_bytes"],
        "particles": board["particles"],
        "link_bytes_per_s": board["link_bytes_per_s"],
    }
