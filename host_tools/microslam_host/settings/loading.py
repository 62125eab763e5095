"""From a robot file to settings."""

import copy
import json
import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import TypeVar, cast

from microslam.settings import RangerSettings, Settings
from microslam_host.errors import UserError
from microslam_host.settings import boards, body, gyros, memory, pins, text, tof
from microslam_host.settings.rangers import MODELS, RECORDED
from microslam_host.settings.schema import BOARD, TABLES, VERSION
from microslam_host.settings.values import Refusal, suggestion

_Values = dict[str, object]  # one table, until it is complete
_Checked = TypeVar("_Checked")

# A log of poses has no wheels, but the firmware's odometry is built all the same.
_UNMEASURED_WHEELS = {"mm_per_tick": 1.0, "track_mm": 200.0, "measured": False}
# What an ESP32's system keeps for packets. With its driver's 23.6 kB, the radio then has 35.
_RADIO_BYTES = 12_000


def load(
    path: Path | str | None,
    *,
    board: str | None = None,
    defaults: Mapping[str, object] | None = None,
    overrides: Mapping[str, object] | None = None,
) -> Settings:
    """The settings in a robot file, or with `path` None those of a robot that has no file.

    `defaults` lie under the file's tables and are trusted; they may be earlier settings.
    `overrides` lie over them and are checked. In both, None stands for "not given".
    """
    document = text.parse(text.read(Path(path)), Path(path)) if path else {}
    return resolve(document, str(path or "settings"), board, defaults, overrides)


def resolve(
    document: Mapping[str, object],
    source: str,
    board: str | None = None,
    defaults: Mapping[str, object] | None = None,
    overrides: Mapping[str, object] | None = None,
) -> Settings:
    """As `load`, for a file that has been parsed. Errors name `source`."""
    file_board, file_tables = _checked(document, source)
    options = {**_given(overrides or {}), **({"board": board} if board else {})}
    board, option_tables = _checked(options, "options")
    layers = _given(defaults or {}), file_tables, option_tables
    name = board or file_board or _board_named(defaults or {})
    own_board = name == file_board
    if own_board and any("wifi" in layer for layer in layers):
        name = boards.profile(name).get("wifi", {}).get("board", name)
    tables = {title: _merged(title, layers) for title in TABLES}
    _check_needed(tables, source)
    _complete_wheels(tables, source)
    beams_given = tables["ranger"]["beams"] is not None
    _fill_by_model(tables["ranger"])
    present = {title: values or None for title, values in tables.items()}
    settings = cast(Settings, {"version": VERSION, "board": boards.settings(name), **present})
    _complete_ranger(settings["ranger"], name, source)
    if gyro := settings["gyro"]:
        gyros.complete(gyro, settings["ranger"], name)
    else:
        del settings["gyro"]
    body.complete(settings)
    for problem in body.problems(settings):
        raise UserError(f"{source}: {problem}")
    pins.borrow_tx_pin(settings)
    settings["slam"]["particles"] = settings["slam"]["particles"] or settings["board"]["particles"]
    if settings["wifi"]:
        settings["board"]["has_wifi"] = True
        if name.startswith("esp32"):
            settings["board"]["radio_bytes"] = _RADIO_BYTES
    if not beams_given and memory.drives(settings):
        memory.thin_to_fit(settings)
    memory.allot_floor(settings)
    for problem in _conflicts(settings, own_board):
        raise UserError(f"{source}: {problem}")
    # Pins mean nothing on another board, whose budget a replay may impose.
    if own_board:
        pins.check_given(settings, source)
    return settings


def check_wheels(settings: Settings, source: Path | str = "robot.toml") -> None:
    """Insist on the wheels' geometry, without which ticks mean nothing."""
    if not settings["wheels"]["measured"]:
        raise UserError(f"{source}: [wheels] is missing; give track_mm and mm_per_tick")


def _conflicts(settings: Settings, own_board: bool) -> Iterator[str]:
    slam, wifi, sparse = settings["slam"], settings["wifi"], "cone_deg" in settings["ranger"]
    if slam["mode"] != "map" and (sparse or slam["filter"] != "grid"):
        yield f"slam.mode is {slam['mode']}; that needs a spinning LiDAR and the grid filter"
    if sparse and slam["filter"] != "grid":
        yield f"slam.filter is {slam['filter']}; time-of-flight sensors need the grid filter"
    if wifi and own_board and "wifi" not in boards.profile(settings["board"]["id"]):
        yield f"[wifi] is given, but a {settings['board']['name']} has no radio"
    motors = settings["motors"]
    starts = motors and motors["explore_at_start"] and own_board
    if motors and starts and motors["manual_only"]:
        yield "motors.explore_at_start and motors.manual_only are both true; leave one out"
    elif starts and sparse:
        yield "motors.explore_at_start is true; exploring needs a spinning LiDAR"
    elif starts and slam["filter"] == "landmarks":
        yield "motors.explore_at_start is true; exploring needs a grid, so leave out slam.filter"
    if own_board and (gyro := settings.get("gyro")):
        yield from gyros.problems(gyro, settings["ranger"], settings["board"]["id"])


def _check_needed(tables: Mapping[str, _Values], source: str) -> None:
    for title, values in tables.items():
        for name, key in TABLES[title].keys.items():
            if values and key.needed and values[name] is None:
                raise UserError(f"{source}: {title}.{name} is missing; it is {key.meaning}")


def _given(tables: Mapping[str, object]) -> dict[str, _Values]:
    return {
        title: {key: value for key, value in table.items() if value is not None}
        for title, table in tables.items()
        if title != "board" and isinstance(table, Mapping) and table.get("measured", True)
    }


def _board_named(defaults: Mapping[str, object]) -> str:
    board = defaults.get("board")
    return str((board.get("id") if isinstance(board, Mapping) else board) or boards.DEFAULT)


def _merged(title: str, layers: Iterable[Mapping[str, _Values]]) -> _Values:
    """A table's defaults under each layer's values. Empty for an optional one that none has."""
    table, parts = TABLES[title], [layer[title] for layer in layers if title in layer]
    values = {key: copy.copy(spec.default) for key, spec in table.keys.items()}
    for part in parts:
        values.update(part)
    return values if parts or not table.optional else {}


def _checked(document: Mapping[str, object], source: str) -> tuple[str | None, dict[str, _Values]]:
    """The board, if it is named, and the tables."""
    version = document.get("version", VERSION)
    if type(version) is not int or version < 1:
        raise UserError(f"{source}: version is {_shown(version)}; write version = {VERSION}")
    if version > VERSION:
        raise UserError(
            f"{source}: version is {version}, and this microslam reads robot files up to "
            f"version {VERSION}; upgrade microslam"
        )
    board, tables = None, {}
    for name, value in document.items():
        if name == "board":
            board = _value(BOARD, name, value, source)
        elif name in TABLES:
            tables[name] = _checked_table(name, value, source)
        elif name != "version":
            cure = _home(name) or suggestion(name, ["version", "board", *TABLES])
            raise UserError(f"{source}: {_shown(name)} is not a table or a setting; {cure}")
    return board, tables


def _checked_table(title: str, table: object, source: str) -> _Values:
    if not isinstance(table, Mapping):
        raise UserError(f"{source}: {title} must be a table; put its keys under [{title}]")
    keys = TABLES[title].keys
    for key in table.keys() - keys.keys():
        cure = _home(key) or suggestion(key, keys)
        raise UserError(f"{source}: {_shown(f'{title}.{key}')} is not a setting; {cure}")
    values = {key: _value(keys[key].check, f"{title}.{key}", table[key], source) for key in table}
    if "diameter_mm" in values or "ticks_per_turn" in values:
        values["mm_per_tick"] = _mm_per_tick(table, source)
    return values


def _home(key: str) -> str:
    if key in ("board", "version"):
        return "it belongs at the top, before any table"
    homes = [f"[{title}]" for title, table in TABLES.items() if key in table.keys]
    return f"it belongs under {' or '.join(homes)}" if homes else ""


def _value(check: Callable[[object], _Checked], key: str, value: object, source: str) -> _Checked:
    try:
        return check(value)
    except Refusal as refusal:
        shown = "not usable" if key in ("wifi.password", "wifi.key") else _shown(value)
        raise UserError(f"{source}: {key} is {shown}; {refusal}") from None


def _shown(value: object) -> str:
    return json.dumps(value, default=str)[:60]


def _mm_per_tick(wheels: Mapping[str, float], source: str) -> float:
    if "mm_per_tick" in wheels:
        raise UserError(
            f"{source}: wheels.mm_per_tick says the same as diameter_mm and ticks_per_turn; "
            "keep one or the other"
        )
    for key in {"diameter_mm", "ticks_per_turn"} - wheels.keys():
        raise UserError(
            f"{source}: wheels.{key} is missing; diameter_mm and ticks_per_turn go together"
        )
    return math.pi * wheels["diameter_mm"] / wheels["ticks_per_turn"]


def _complete_wheels(tables: Mapping[str, _Values], source: str) -> None:
    wheels, encoders = tables["wheels"], tables["encoders"]
    has_ticks = wheels["mm_per_tick"] or encoders["left_pins"] or encoders["right_pins"]
    if not has_ticks and tables["ranger"]["model"] != RECORDED:
        if tables["motors"] and wheels["track_mm"] is None:
            raise UserError(f"{source}: wheels.track_mm is missing; the motors need it to steer")
        wheels.update(mm_per_tick=1.0, track_mm=wheels["track_mm"] or 200.0, counted=False)
    del wheels["diameter_mm"], wheels["ticks_per_turn"]
    missing = [key for key in ("mm_per_tick", "track_mm") if wheels[key] is None]
    if len(missing) == 1:
        other = ", or diameter_mm and ticks_per_turn" if missing == ["mm_per_tick"] else ""
        raise UserError(f"{source}: wheels.{missing[0]} is missing; give it{other}")
    wheels.update(_UNMEASURED_WHEELS if missing else {"measured": True})


def _fill_by_model(ranger: _Values) -> None:
    model = MODELS[str(ranger["model"])]
    usual = [(key, getattr(model, key)) for key in ("beams", "min_range_mm", "max_range_mm")]
    usual += tof.DEFAULTS.items() if model.cone_deg else ()
    ranger.update({key: copy.copy(value) for key, value in usual if ranger[key] is None})


def _complete_ranger(ranger: RangerSettings, board: str, source: str) -> None:
    if ranger["min_range_mm"] >= ranger["max_range_mm"]:
        raise UserError(
            f"{source}: ranger.min_range_mm is {ranger['min_range_mm']}; it must be less than "
            f"max_range_mm, which is {ranger['max_range_mm']}"
        )
    if ranger["uart"] is None and ranger["rx_pin"] is not None:
        ranger["uart"] = pins.uart_of(board, ranger["rx_pin"])
    for problem in tof.complete(ranger, board):
        raise UserError(f"{source}: {problem}")
