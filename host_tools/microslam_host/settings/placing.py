"""Choosing the pins of a new robot."""

import itertools
from collections.abc import Iterable

from microslam_host.errors import UserError
from microslam_host.settings import boards, gyros, loading, pins, tof
from microslam_host.settings.bridges import BRIDGES
from microslam_host.settings.kits import Kit, Tables
from microslam_host.settings.rangers import MODELS


def suggested_tables(board: str, model: str, bridge: str | None) -> Tables:
    """The tables of a robot file, but for the wheels, on the pins that the profile suggests."""
    profile = boards.profile(board)
    suggested = profile["suggested"]
    if MODELS[model].cone_deg:
        ranger = tof.suggested(profile, model)
    else:
        ranger = {key: suggested.get(key) for key, _ in MODELS[model].wires}
    tables: Tables = {
        "ranger": {"model": model, **ranger},
        "encoders": {
            "left_pins": suggested["left_encoder"],
            "right_pins": suggested["right_encoder"],
        },
    }
    if bridge:
        kind, count = BRIDGES[bridge].kind, len(BRIDGES[bridge].left)
        if len(suggested["left_motor"]) < count:
            raise UserError(
                f"the {profile['name']} has too few pins for the {bridge}; use a drv8833"
            )
        left, right = suggested["left_motor"][:count], suggested["right_motor"][:count]
        tables["motors"] = {"bridge": kind, "left_pins": left, "right_pins": right}
    return tables


def add_ranger(kit: Kit, tables: Tables, model: str) -> None:
    """Put a sensor on a kit's free pins. Those for I2C stand in a ring if there are enough."""
    board, row, free = kit["board"], MODELS[model], [int(pin) for pin in kit["free"]]
    keys: list[str] = [key for key, _ in row.wires]
    ranger = tables["ranger"] = {"model": model}
    if "sda_pin" in keys:
        keys = []
        ranger.update(sda_pin=kit["bus"]["sda_pin"], scl_pin=kit["bus"]["scl_pin"])
        if len(wakers := _untaken(board, tables, free)) >= len(tof.RING):
            ranger.update(sensors=tof.RING, xshut_pins=wakers[: len(tof.RING)])
    if row.cone_deg and row.zones == 1 and "sensors" not in ranger:
        keys.append("servo_pin")
    for key in keys:
        if not _place(board, tables, "ranger", ({key: pin} for pin in free)):
            listeners = [name for name, other in MODELS.items() if len(other.wires) == 1]
            raise UserError(
                f"the {kit['name']} has no free pin left for the {row.title}'s {key}; "
                f"take a sensor with fewer wires, such as the {listeners[0]}"
            )


def add_gyro(board: str, tables: Tables, model: str, kit: Kit | None = None) -> None:
    """On the bus that the robot has already, if it has one."""
    row, profile, ranger = gyros.MODELS[model], boards.profile(board), tables["ranger"]
    able = profile["pins"]
    # A module's pull-ups would hold a strapping pin high, which only a C3 wants.
    usable = sorted(able["usable"], key=able.get("strapping", []).__contains__)
    free = _untaken(board, tables, [int(pin) for pin in kit["free"]] if kit else usable)
    trials: Iterable[dict[str, object]]
    if not row.addresses:
        trials = ({"rx_pin": pin} for pin in free)
    elif "sda_pin" in ranger:
        trials = [{"sda_pin": ranger["sda_pin"], "scl_pin": ranger["scl_pin"]}]
    elif kit:
        trials = [{"sda_pin": kit["bus"]["sda_pin"], "scl_pin": kit["bus"]["scl_pin"]}]
    else:
        pairs = itertools.chain(itertools.pairwise(free), itertools.combinations(free, 2))
        trials = ({"sda_pin": sda, "scl_pin": scl} for sda, scl in pairs)
    if not _place(board, tables, "gyro", ({"model": model, **trial} for trial in trials)):
        wanted = "two pins for I2C" if row.addresses else "UART"
        raise UserError(
            f"the {profile['name']} has no {wanted} left for the {row.title}; "
            "take another gyro or board, or give --gyro none"
        )


def add_inputs(
    board: str, tables: Tables, title: str, table: dict[str, object], count: int, kit: Kit | None
) -> None:
    """Give a [bumper], [cliff] or [battery] its pins. Those with an ADC are kept for last."""
    profile = boards.profile(board)
    able, adc = profile["pins"], profile["adc"]["pins"]
    free = _untaken(board, tables, [int(pin) for pin in kit["free"]] if kit else able["usable"])
    free = [pin for pin in free if pin not in able.get("strapping", [])]
    if analogue := title == "battery" or "threshold_v" in table:
        more = [] if "wifi" in tables else profile["adc"].get("without_wifi", [])
        free = [pin for pin in free if pin in adc + more]
    # A divider alone needs no pull, so it takes a pin that has none.
    unpulled = able.get("input_only", [])
    free.sort(key=lambda pin: ((pin in adc) != analogue, (pin in unpulled) != (title == "battery")))
    if len(free) < count:
        kind = "ADC pins" if analogue else "pins"
        raise UserError(
            f"the {kit['name'] if kit else profile['name']} has {len(free)} {kind} left, and "
            f"[{title}] needs {count}; take another board, or give --{title} none"
        )
    tables[title] = {
        **table,
        **({"pin": free[0]} if title == "battery" else {"pins": free[:count]}),
    }


def _untaken(board: str, tables: Tables, candidates: list[int]) -> list[int]:
    settings = loading.resolve({"board": board, **tables}, "options")
    taken = {wire.pin for wire in pins.wires(settings)}
    return [pin for pin in candidates if pin not in taken]


def _place(board: str, tables: Tables, title: str, trials: Iterable[dict[str, object]]) -> bool:
    """Add to a table the first of `trials` with which a robot file would load."""
    for trial in trials:
        table = {**tables.get(title, {}), **trial}
        try:
            loading.resolve({"board": board, **tables, title: table}, "options")
        except UserError:
            continue
        tables[title] = table
        return True
    return False
