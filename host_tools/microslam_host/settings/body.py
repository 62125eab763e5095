"""The keys of [bumper], [cliff] and [battery], and the outline: defaults, pins and checks."""

import math
from collections.abc import Iterator
from typing import Literal

from microslam.settings import MotorSettings, Settings
from microslam_host.settings import boards
from microslam_host.settings.values import Bearing, Number, Refusal, is_rows

MAX_SENSORS = 8  # The link has a byte for each kind.
MAX_RADIUS_MM = 300
TITLES: tuple[Literal["bumper", "cliff", "battery"], ...] = ("bumper", "cliff", "battery")
_BEYOND_TYRES_MM = 30  # how far a robot is taken to reach beyond the middles of its tyres
_BUMPER_DEG = 140
_LOW_SHARE = 0.81  # 3.4 of a lithium cell's 4.2 V, and 1.13 of a NiMH cell's 1.4 V
_SECTORS = (
    "front",
    "front left",
    "left",
    "rear left",
    "rear",
    "rear right",
    "right",
    "front right",
)


class Bearings:
    def __call__(self, value: object) -> list[float]:
        if not isinstance(value, list) or not 1 <= len(value) <= MAX_SENSORS:
            raise Refusal(f"{self} is expected, such as [35, -35]")
        return [Bearing()(bearing) for bearing in value]

    def __str__(self) -> str:
        return f"a list of 1 to {MAX_SENSORS} angles in degrees"


class Places:
    def __call__(self, value: object) -> list[list[float]]:
        if not is_rows(value, 2) or not 1 <= len(value) <= MAX_SENSORS:
            raise Refusal(f"{self} is expected, such as [[80, 50], [80, -50]]")
        return [[Number(-500, 500, "millimetres")(part) for part in row] for row in value]

    def __str__(self) -> str:
        return f"a list of 1 to {MAX_SENSORS} [x_mm, y_mm]"


class Outline:
    def __call__(self, value: object) -> list[float]:
        if not isinstance(value, list) or len(value) != 3:
            raise Refusal(f"{self} is expected, such as [60, 120, 150]")
        half = Number(10, MAX_RADIUS_MM, "millimetres")
        whole = Number(40, 2 * MAX_RADIUS_MM, "millimetres")
        outline_mm = [half(value[0]), half(value[1]), whole(value[2])]
        if (reach_mm := _corner_mm(outline_mm)) > MAX_RADIUS_MM:
            raise Refusal(f"a corner is {reach_mm} mm from the axle; {MAX_RADIUS_MM} is the most")
        return outline_mm

    def __str__(self) -> str:
        return "[ahead of the axle, behind it, width] in millimetres"


def radius_mm(outline_mm: list[float] | None, track_mm: float) -> float:
    """Of a robot whose file gives none."""
    return _corner_mm(outline_mm) if outline_mm else track_mm / 2 + _BEYOND_TYRES_MM


def spread_deg(count: int) -> list[float]:
    """The bearings of switches that share the front evenly, from left to right."""
    return [round(_BUMPER_DEG * (0.5 - (at + 0.5) / count)) for at in range(count)]


def complete(settings: Settings) -> None:
    """Add the derived keys, and drop what is absent, which would cost the board memory."""
    for title in TITLES:
        if not settings[title]:
            del settings[title]
    if not settings.get("brush"):
        settings.pop("brush", None)
    if motors := settings["motors"]:
        usual_mm = radius_mm(motors["outline_mm"], settings["wheels"]["track_mm"])
        motors["radius_mm"] = motors["radius_mm"] or usual_mm
        if not motors["outline_mm"]:
            del motors["outline_mm"]
    if (bumper := settings.get("bumper")) and bumper["pins"]:
        bumper["bearings_deg"] = bumper["bearings_deg"] or spread_deg(len(bumper["pins"]))
    if (battery := settings.get("battery")) and battery["full_v"]:
        battery["low_v"] = battery["low_v"] or round(_LOW_SHARE * battery["full_v"], 1)
    if battery and battery.get("charge_pin") is None:
        del battery["charge_pin"], battery["charge_high"]


def problems(settings: Settings) -> Iterator[str]:
    """What is wrong on any board, once no key is missing."""
    if bumper := settings.get("bumper"):
        yield from _unequal("bumper", "bearings_deg", len(bumper["bearings_deg"]), bumper["pins"])
    if cliff := settings.get("cliff"):
        yield from _unequal("cliff", "places_mm", len(cliff["places_mm"]), cliff["pins"])
    if (battery := settings.get("battery")) and battery["low_v"] >= battery["full_v"]:
        yield (
            f"battery.low_v is {battery['low_v']}; it must be less than full_v, "
            f"which is {battery['full_v']}"
        )
    if motors := settings["motors"]:
        yield from _outline_problems(motors)


def direction(bearing_deg: float) -> str:
    return _SECTORS[round(bearing_deg / 45) % 8]


def bumper_names(settings: Settings) -> list[str]:
    """What a builder would call each switch, in the order of the pins."""
    bumper = settings.get("bumper")
    return _named(bumper["bearings_deg"] if bumper else [], "bumper switch")


def cliff_names(settings: Settings) -> list[str]:
    cliff = settings.get("cliff")
    places = cliff["places_mm"] if cliff else []
    return _named([math.degrees(math.atan2(y, x)) for x, y in places], "cliff sensor")


def wires(settings: Settings) -> Iterator[tuple[str, int, str, str]]:
    """Each pin's key, number, job and other end."""
    if bumper := settings.get("bumper"):
        for pin, name in zip(bumper["pins"], bumper_names(settings), strict=True):
            yield "bumper.pins", pin, "input", name
    if cliff := settings.get("cliff"):
        job = "analogue" if cliff["threshold_v"] else "input"
        for pin, name in zip(cliff["pins"], cliff_names(settings), strict=True):
            yield "cliff.pins", pin, job, f"{name} {'AO' if cliff['threshold_v'] else 'OUT or DO'}"
    if battery := settings.get("battery"):
        yield "battery.pin", battery["pin"], "analogue", "the middle of the battery's divider"
        if "charge_pin" in battery:
            yield "battery.charge_pin", battery["charge_pin"], "input", "the charger's signal"
    if brush := settings.get("brush"):
        yield "brush.pin", brush["pin"], "output", "the gate of the brush's transistor"


def range_problems(settings: Settings, board: boards.Profile) -> Iterator[str]:
    top_v = board["adc"]["max_v"]
    limit = f"the {board['name']} measures up to {top_v} V"
    if (cliff := settings.get("cliff")) and (cliff["threshold_v"] or 0) >= top_v:
        yield f"cliff.threshold_v is {cliff['threshold_v']}, and {limit}; choose a lower one"
    if (battery := settings.get("battery")) and battery["full_v"] / battery["divider"] > top_v:
        yield (
            f"battery.divider is {battery['divider']}, which puts "
            f"{battery['full_v'] / battery['divider']:.2f} V on the pin at full charge, and "
            f"{limit}; fit a divider of {math.ceil(10 * battery['full_v'] / top_v) / 10} or more"
        )


def cautions(settings: Settings, board: boards.Profile) -> Iterator[str]:
    """Pins that the chip cannot pull as the firmware asks. A resistor may have cured it already."""
    pulls, unpulled = [], [*board["pins"].get("input_only", ())]
    if bumper := settings.get("bumper"):
        risk = "an open switch can read as pressed"
        pulls.append(("bumper.pins", bumper["pins"], bumper["pressed_high"], risk))
    if cliff := settings.get("cliff"):
        risk = "an unplugged sensor can read as floor"
        pulls.append(("cliff.pins", cliff["pins"], cliff["floor_high"], risk))
        if cliff["threshold_v"] and board["image"]["chip"].startswith("ESP32"):
            unpulled += cliff["pins"]  # Its pulls are not to be relied on once the ADC has the pin.
    if (battery := settings.get("battery")) and "charge_pin" in battery:
        risk = "it can seem to charge off its dock"
        pulls.append(("battery.charge_pin", [battery["charge_pin"]], battery["charge_high"], risk))
    for key, pins, down, risk in pulls:
        for pin in pins:
            start = f"{key} uses GPIO {pin}, which the {board['name']} cannot pull"
            if pin in unpulled:
                rail = "GND" if down else "3.3 V"
                yield f"{start}, so {risk}; fit 47 kilohms from the pin to {rail}, at the board"
            elif down and board["image"]["chip"] == "RP2350":  # erratum RP2350-E9
                yield f"{start} down, so {risk}; fit 8.2 kilohms from the pin to GND, at the board"


def notes(settings: Settings) -> Iterator[str]:
    """For the wiring list."""
    if bumper := settings.get("bumper"):
        rail = "3.3 V" if bumper["pressed_high"] else "GND"
        yield f"Each bumper switch joins its pin to {rail} when it is pressed."
    if settings.get("brush"):
        yield (
            "Switch the brush with a logic-level MOSFET. Fit a diode across its motor, and 10 "
            "kilohms from the gate to GND, which keeps it off while the board starts."
        )
    if settings.get("cliff"):
        yield "Give the cliff sensors 3.3 V, and mount them facing down, at cliff.places_mm."
    if battery := settings.get("battery"):
        yield (
            f"The divider is {10 * (battery['divider'] - 1):.3g} kilohms from the battery's plus, "
            "after its switch, to the pin, and 10 kilohms from the pin to GND."
        )
        if "charge_pin" in battery:
            level = "at 3.3 V, and no more," if battery["charge_high"] else "at GND"
            yield f"The charger's signal is {level} while the dock gives power."


def _corner_mm(outline_mm: list[float]) -> int:
    ahead, behind, width = outline_mm
    return math.ceil(math.hypot(max(ahead, behind), width / 2))


def _outline_problems(motors: MotorSettings) -> Iterator[str]:
    ahead, behind, width = motors.get("outline_mm") or (0, 0, 0)
    # Corners may be rounded, so only the sides must lie within the circle.
    if motors["radius_mm"] < (side_mm := max(ahead, behind, width / 2)):
        yield (
            f"motors.radius_mm is {motors['radius_mm']}, but outline_mm reaches {side_mm:g} mm "
            "from the axle's middle; leave radius_mm out"
        )


def _unequal(title: str, key: str, count: int, pins: list[int]) -> Iterator[str]:
    if count != len(pins):
        yield f"{title}.{key} lists {count}, and {title}.pins {len(pins)}; give one for each pin"


def _named(bearings_deg: list[float], noun: str) -> list[str]:
    sectors = [direction(bearing_deg) for bearing_deg in bearings_deg]
    return [
        f"{sector} {noun}" + (f" {at + 1}" if sectors.count(sector) > 1 else "")
        for at, sector in enumerate(sectors)
    ]
