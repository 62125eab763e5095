"""Telling a robot's builder where each wire goes."""

from collections.abc import Iterator

from microslam.settings import Settings
from microslam_host.settings import body, gyros, kits, pins, power
from microslam_host.settings.bridges import Bridge
from microslam_host.settings.rangers import MODELS
from microslam_host.settings.sides import SIDES, pins_of


def describe(settings: Settings, bridge: Bridge | None = None, kit: kits.Kit | None = None) -> str:
    """With the labels of a `bridge` or a `kit`, as far as the settings still agree with it."""
    bridge = bridge if bridge and _has(settings, bridge) else None
    kit = kit if kit and kit["board"] == settings["board"]["id"] else None
    wires = [wire for wire in pins.wires(settings) if not (kit and _built_in(wire, kit))]
    places, labels = kits.places(kit) if kit else {}, _labels(settings, bridge)
    lines = [f"Wiring for the {kit['name'] if kit else settings['board']['name']}:"]
    for wire in wires:
        arrow = "<--" if wire.inward else "-->"
        place = f"  ({places[wire.pin]})" if wire.pin in places else ""
        lines.append(f"  GPIO {wire.pin:<2} {arrow} {labels.get(wire.pin, wire.goes_to)}{place}")
    if kit:
        lines += ["", *_free_pins(settings, kit)]
    notes = [*_notes(settings, {wire.key.partition(".")[0] for wire in wires}, bridge)]
    notes += kit["notes"] if kit else []
    notes += [f"Warning: {caution}." for caution in pins.cautions(settings)]
    return "\n".join([*lines, "", *power.notes(settings, bool(kit)), "", *filter(None, notes)])


def _has(settings: Settings, bridge: Bridge) -> bool:
    motors = settings["motors"]
    counts = {len(pins_of(motors, wheel)) for wheel in (0, 1)} if motors else set()
    return bool(motors and motors["bridge"] == bridge.kind and counts == {len(bridge.left)})


def _built_in(wire: pins.Wire, kit: kits.Kit) -> bool:
    title, _, key = wire.key.partition(".")
    given = kit["robot"].get(title, {}).get(key)
    return wire.pin in given if isinstance(given, list) else wire.pin == given


def _labels(settings: Settings, bridge: Bridge | None) -> dict[int, str]:
    motors, labels = settings["motors"], {}
    if motors and bridge:
        for wheel, inputs in enumerate((bridge.left, bridge.right)):
            for pin, label in zip(pins_of(motors, wheel), inputs, strict=True):
                labels[pin] = f"{bridge.title} {label}, for the {SIDES[wheel]} motor"
        if motors["standby_pin"] is not None and bridge.standby:
            labels[motors["standby_pin"]] = f"{bridge.title} {bridge.standby}"
    return labels


def _free_pins(settings: Settings, kit: kits.Kit) -> Iterator[str]:
    taken = {wire.pin for wire in pins.wires(settings)}
    free = {int(pin): place for pin, place in kit["free"].items() if int(pin) not in taken}
    yield "Also free:" if free else "No other pin is free."
    for pin, place in sorted(free.items()):
        listens = pins.uart_of(kit["board"], pin) is not None
        yield f"  GPIO {pin:<2} {place}{'; can take the TX of a LiDAR' if listens else ''}"


def _notes(settings: Settings, wired: set[str], bridge: Bridge | None) -> Iterator[str]:
    """`wired` holds the tables that have wires for the builder to run."""
    model, motors = MODELS[settings["ranger"]["model"]], settings["motors"]
    yield f"Join all grounds, and give the sensor {model.supply}."
    yield model.wiring_note
    if "encoders" in wired:
        yield "Power the encoders from 3.3 V: the board's pins do not stand 5 V."
        if len(pins_of(settings["encoders"], 0)) == 2:
            yield "These encoders have two channels. A slotted disc has one: `init --encoders one`."
    if "gyro" in wired and (gyro := settings.get("gyro")):
        yield f"Give the {gyros.MODELS[gyro['model']].title} 3.3 V, and mount it flat."
    elif (gyro := settings.get("gyro")) and gyro.get("shared"):
        yield f"The {gyros.MODELS[gyro['model']].title} is on the same SDA and SCL."
    yield from body.notes(settings)
    if not motors or "motors" not in wired:
        return
    if bridge:
        left, right = bridge.outputs
        yield f"The left motor goes to {left}, and the right to {right}."
        yield f"Feed the {bridge.title}'s {bridge.supply} from the battery, not from the board."
        yield bridge.note
    else:
        yield "Feed the motors from the battery, not from the board."
    if motors["standby_pin"] is None and (
        standby := bridge.standby if bridge else "STBY or nSLEEP"
    ):
        yield f"Tie any {standby} pin to 3.3 V."
