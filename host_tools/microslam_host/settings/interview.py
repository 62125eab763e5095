"""The questions that describe a new robot.

Scripts pipe answers in, so their order is fixed. Those on the encoders' channels and on Wi-Fi are
put only to a terminal.
"""

import copy
import getpass
import math
import secrets
import sys
import textwrap
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import TypeVar, cast

from microslam_host.errors import UserError
from microslam_host.settings import boards, body, fittings, kits, parts, placing, quantities
from microslam_host.settings.bridges import BRIDGES
from microslam_host.settings.parts import NONE
from microslam_host.settings.rangers import MODELS
from microslam_host.settings.schema import TABLES
from microslam_host.settings.values import Refusal

_Answer = TypeVar("_Answer")
_UNKNOWN = "; for a nameless LiDAR take any, and run `microslam doctor --identify` later"
_FEWEST_TICKS = 20  # Encoders on a motor's shaft have 3 to 16 pulses.
_FEW_TICKS = 64  # four times the most of those
_BY_INTERRUPT_TICKS_PER_S = 1000  # A board that counts fewer has no counter.
_SLOWEST_MM_S = 150  # A robot that must stay under this is of no use.
_THRESHOLD_V = 1.65  # half the supply


@dataclass(frozen=True)
class Robot:
    board: str
    tables: kits.Tables
    built_on: str | None  # the name of its kit or its motor driver


class Interview:
    """`given` holds the options, by their names with underscores; None for one to ask for."""

    def __init__(self, given: Mapping[str, str | None]) -> None:
        self._given = given
        self._has_asked = False

    def robot(self) -> Robot:
        name = self._board_or_kit()
        kit = kits.every().get(name)
        board, sensors = kit["board"] if kit else name, parts.sensor_names()
        sensor = self._answer("sensor", f"Sensor ({sensors}){_UNKNOWN}", sensors, "ld19")
        if kit:
            tables, built_on = copy.deepcopy(kit["robot"]), cast(str | None, kit["name"])
        else:
            bridges = parts.bridge_names()
            bridge = self._answer("bridge", f"Motor driver ({bridges})", bridges, "drv8833")
            tables = placing.suggested_tables(board, sensor, None if bridge == NONE else bridge)
            built_on = None if bridge == NONE else BRIDGES[bridge].title
        self._add_wheels(board, sensor, tables, kit)
        if kit:
            placing.add_ranger(kit, tables, sensor)
        self._add_gyro(board, tables, kit)
        self._add_wifi(board, tables)
        self._add_fittings(board, tables, kit)
        tables["slam"] = {}
        return Robot(board, {title: tables[title] for title in TABLES if title in tables}, built_on)

    def _board_or_kit(self) -> str:
        if self._given["kit"] is not None:
            name, clashes = self._answer("kit", "", parts.kit_names()), ["board", "bridge"]
        else:
            listed = f"({', '.join(parts.plain_boards())}) or kit ({parts.kit_names()})"
            name = self._answer("board", f"Board {listed}", parts.board_names(), boards.DEFAULT)
            clashes = ["bridge"] if name in kits.every() else []
        for key in clashes:
            if self._given[key] is not None:
                raise UserError(f"the {kits.every()[name]['name']} has its own {key}; drop --{key}")
        return name

    def _add_wheels(
        self, board: str, sensor: str, tables: kits.Tables, kit: kits.Kit | None
    ) -> None:
        wheels = tables.setdefault("wheels", {})
        known = {key: str(value) for key, value in wheels.items()}
        if kit and "hint" in kit and self._given["ticks_per_turn"] is None:
            print(kit["hint"])

        def uncounted(text: str) -> bool:
            if _is_none(text) and MODELS[sensor].cone_deg:
                raise Refusal("time-of-flight sensors see too little to do without encoders")
            return _is_none(text)

        def channels_in(text: str) -> str:
            return NONE if uncounted(text) else parts.encoder_names()(text)

        def diameter_in(text: str) -> float | None:
            return None if uncounted(text) else _length("diameter_mm", text)

        def ticks_in(text: str) -> float | None:
            return None if uncounted(text) else _ticks(text, diameter_mm or 0, board)

        usual = self._usual_encoders(kit)
        asks = not kit and usual != NONE and (self._has_asked or not self._given["ticks_per_turn"])
        prompt = "Channels of each encoder (two, as A and B; one, as a slotted disc; or none)"
        channels = self._answer(
            "encoders", prompt, channels_in, usual, None if asks and _attended() else usual
        )
        diameter_mm = ticks = None
        if channels != NONE:
            prompt = "Wheel diameter in mm, cm or inches (or none, if there are no encoders)"
            diameter_mm = self._answer(
                "diameter_mm", prompt, diameter_in, known=known.get("diameter_mm")
            )
        if diameter_mm:
            edges = 2 if channels == "one" else 4
            prompt = (
                f"Counts in a turn of the wheel (pulses x {edges} x gear ratio, as 7x{edges}x50)"
            )
            ticks = self._answer(
                "ticks_per_turn", prompt, ticks_in, known=known.get("ticks_per_turn")
            )
        wheels.clear()
        if ticks:
            wheels.update(diameter_mm=diameter_mm, ticks_per_turn=ticks)
            _fit_encoders(tables["encoders"], ticks, channels)
        else:
            if (stray := self._given["ticks_per_turn"]) and not _is_none(stray):
                raise UserError(
                    f"--ticks-per-turn is {stray!r}, with no encoders; drop one of them"
                )
            del tables["encoders"]
        if ticks or "motors" in tables:
            prompt = "Distance between the middles of the tyres in mm, cm or inches"
            wheels["track_mm"] = self._answer(
                "track_mm", prompt, lambda t: _length("track_mm", t), known=known.get("track_mm")
            )
        else:
            del tables["wheels"]

    def _usual_encoders(self, kit: kits.Kit | None) -> str:
        ticks = self._given["ticks_per_turn"]
        counted = not _is_none(ticks) if ticks else not kit or kit.get("counted", True)
        return "two" if counted else NONE

    def _add_gyro(self, board: str, tables: kits.Tables, kit: kits.Kit | None) -> None:
        """From here on, a question may go unanswered, and is never the only one."""
        own, names = tables.get("gyro", {}).get("model"), parts.gyro_names()
        known = str(own) if own else None if self._has_asked else NONE
        model = self._answer("gyro", f"Gyro ({names})", names, NONE, known, optional=True)
        if model != own:
            tables.pop("gyro", None)
            if model != NONE:
                placing.add_gyro(board, tables, model, kit)

    def _add_wifi(self, board: str, tables: kits.Tables) -> None:
        keys, radio = TABLES["wifi"].keys, boards.has_radio(board)
        known = None if radio and self._has_asked and _attended() else NONE
        prompt = "Wi-Fi network to join (its name; 2.4 GHz)"
        ssid = self._answer("wifi", prompt, keys["ssid"].check, NONE, known, optional=True)
        password = self._given["wifi_password"]
        if str(ssid).lower() in (NONE, "no", "n"):
            if password is not None:
                raise UserError("--wifi-password is given, with no network; give --wifi too")
            return
        if not radio:
            raise UserError(f"the {boards.profile(board)['name']} has no radio; drop --wifi")
        if password is None and self._has_asked and _attended():
            password = getpass.getpass("Its password: ")
        try:
            keys["password"].check(password or "")
        except Refusal as refusal:
            raise UserError(f"the Wi-Fi password is not usable; {refusal}") from None
        tables["wifi"] = {"ssid": ssid, "password": password or "", "key": secrets.token_hex(16)}

    def _add_fittings(self, board: str, tables: kits.Tables, kit: kits.Kit | None) -> None:
        def answer(key: str, prompt: str, read: Callable[[str], _Answer], needs: bool) -> _Answer:
            if not needs and self._given[key] not in (None, NONE):
                raise UserError(f"--{key} is {self._given[key]!r}, with no motors; drop it")
            known = None if self._has_asked and needs else NONE
            return self._answer(key, prompt, read, NONE, known, optional=True)

        driven, max_v = "motors" in tables, boards.profile(board)["adc"]["max_v"]
        prompt = (
            "Outline (a radius; or ahead of the axle, behind it and the width, as 60, 120, 150)"
        )
        motors = tables.get("motors", {})
        motors.update(answer("outline", prompt, fittings.outline, driven))
        switches = answer("bumper", "Bumper switches (how many)", fittings.switches, driven)
        prompt = "Cliff sensors (how many, as 3, or 3 analogue)"
        sensors, analogue = answer("cliff", prompt, fittings.cliff_sensors, driven)
        prompt = "Battery to measure (its cells, as 2S, 4 AA or 6 NiMH)"
        table: dict[str, object]
        if volts := answer("battery", prompt, fittings.battery, True):
            divider = fittings.divider(volts[0], max_v)
            table = {"divider": divider, "full_v": volts[0], "low_v": volts[1]}
            placing.add_inputs(board, tables, "battery", table, 1, kit)
        if sensors:
            track_mm = cast(float, tables["wheels"]["track_mm"])
            table = {"places_mm": fittings.cliff_places_mm(sensors, motors, track_mm)}
            table |= {"threshold_v": _THRESHOLD_V} if analogue else {}
            placing.add_inputs(board, tables, "cliff", table, sensors, kit)
        if switches:
            table = {"bearings_deg": body.spread_deg(switches)}
            placing.add_inputs(board, tables, "bumper", table, switches, kit)

    def _answer(
        self,
        key: str,
        prompt: str,
        read: Callable[[str], _Answer],
        default: str = "",
        known: str | None = None,
        optional: bool = False,
    ) -> _Answer:
        """From the option, or else from what is `known`, or else by asking until it makes sense."""
        option = "--" + key.replace("_", "-")
        given = known if self._given[key] is None else self._given[key]
        while True:
            text = self._ask(prompt, default, optional) if given is None else given
            if text is None:
                raise UserError(f"there is nobody to ask; give {option}")
            try:
                return read(text)
            except Refusal as refusal:
                if given is not None:
                    raise UserError(f"{option} is {given!r}; {refusal}") from None
                print(f"  {refusal}")

    def _ask(self, prompt: str, default: str, optional: bool) -> str | None:
        self._has_asked = True
        prompt += f" [{default}]:" if default else ":"
        try:
            return (
                input(textwrap.fill(prompt, 100, subsequent_indent="  ") + " ").strip() or default
            )
        except EOFError:
            print()
            return default if optional else None


def _attended() -> bool:
    return bool(sys.stdin and sys.stdin.isatty())


def _is_none(text: str) -> bool:
    with suppress(Refusal):
        return not any(c in "123456789" for c in text) and parts.encoder_names()(text) == NONE
    return False


def _length(key: str, text: str) -> float:
    return cast(float, TABLES["wheels"].keys[key].check(quantities.length_mm(text)))


def _ticks(text: str, diameter_mm: float, board: str) -> float:
    ticks, profile = quantities.count(text), boards.profile(board)
    if ticks < _FEWEST_TICKS:
        raise Refusal(
            f"{ticks:g} is too few to steer by, and is probably the pulses in a turn of the motor; "
            f"multiply by 4 and by the gear ratio, as in {ticks:g}x4x50"
        )
    limit = profile["pins"]["ticks_per_s"]
    top_mm_s = limit * math.pi * diameter_mm / ticks
    if top_mm_s < _SLOWEST_MM_S:
        cure = (
            "take a Pico, an ESP32 or an ESP32-S3, or slotted discs on the wheels, or say none"
            if limit < _BY_INTERRUPT_TICKS_PER_S
            else "see that the gear ratio is not in it twice"
        )
        raise Refusal(
            f"the {profile['name']} counts {limit:,} ticks a second, so it would lose some above "
            f"{top_mm_s:.0f} mm/s; {cure}"
        )
    return cast(float, TABLES["wheels"].keys["ticks_per_turn"].check(ticks))


def _fit_encoders(encoders: dict[str, object], ticks: float, channels: str) -> None:
    if channels == "one":
        for key in ("left_pins", "right_pins"):
            encoders[key] = cast(list[int], encoders[key])[:1]
    elif ticks <= _FEW_TICKS:
        print(
            f"Warning: {ticks:g} counts a turn are few. For an encoder on the motor, multiply by "
            "the gear ratio. For a slotted disc with one sensor, give --encoders one, and twice "
            "the slots."
        )
