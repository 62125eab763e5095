"""Whether the bumper, the cliff sensors and the battery's divider work, and are where they say."""

from collections.abc import Callable, Iterator
from functools import partial

from microslam.settings import BatterySettings, BumperSettings, CliffSettings
from microslam_host.mapping.body import Senses, chosen
from microslam_host.settings import body
from microslam_host.setup.doctor.patient import Patient
from microslam_host.setup.findings import Finding

_Ask = Callable[[str], object]
_BY_HAND = "`microslam doctor --wheels` tries each"
_OVERFULL = 1.08  # Resistors and the ADC are each a few percent out.


def check(patient: Patient, ask: _Ask | None) -> Iterator[Finding]:
    settings = patient.settings
    if patient.run.senses is None:
        for title in filter(settings.get, body.TITLES):
            yield Finding(title, "fault", "the firmware tells nothing of it; run `microslam flash`")
        return
    if battery := settings.get("battery"):
        yield _battery(battery, patient.run.senses.battery_v)
    if bumper := settings.get("bumper"):
        yield _bumper(patient, bumper, ask)
    if cliff := settings.get("cliff"):
        yield _cliff_by_hand(patient, cliff, ask) if ask else _cliff_at_rest(patient, cliff)


def free_to_drive(patient: Patient, ask: _Ask) -> bool:
    """The motors will not run while a cliff sensor hangs in the air, or the bumper is pressed."""
    if patient.settings.get("cliff"):
        ask("Stand the robot on the floor, away from any edge.")
    return patient.wait(lambda: not (_now(patient).cliff or _now(patient).bumper))


def _battery(table: BatterySettings, volts: float) -> Finding:
    text, figures = f"{volts:.2f} V", {"volts": volts}
    if volts > _OVERFULL * table["full_v"]:
        cure = "check battery.divider against the resistors, and that the lower one reaches GND"
        return Finding("battery", "fault", f"{text}, which is more than full; {cure}", figures)
    if volts <= table["low_v"] / 2:
        cure = f"it is switched off, or its divider does not reach GPIO {table['pin']}"
        return Finding("battery", "warning", f"{text}; {cure}", figures)
    if volts < table["low_v"]:
        cure = "charge it, or if a meter disagrees, correct battery.divider"
        return Finding("battery", "warning", f"{text}, which is low; {cure}", figures)
    text += f"; low is {table['low_v']:g} V and full {table['full_v']:g} V"
    return Finding("battery", "ok", text, figures)


def _bumper(patient: Patient, table: BumperSettings, ask: _Ask | None) -> Finding:
    names = body.bumper_names(patient.settings)
    if pressed := _now(patient).bumper:
        cure = "free it, and check its wires and bumper.pressed_high"
        return _fault("bumper", names, table["pins"], pressed, f"pressed at rest; {cure}")
    if ask is None:
        return Finding("bumper", "ok", f"no switch is pressed; {_BY_HAND}")
    request = "Press only the {}, and let go."
    return _each("bumper", names, table["pins"], patient, lambda now: now.bumper, ask, request)


def _cliff_at_rest(patient: Patient, table: CliffSettings) -> Finding:
    names, edges = body.cliff_names(patient.settings), _now(patient).cliff
    if edges == (1 << len(names)) - 1:
        cure = "unless the robot is lifted, check their power and cliff.floor_high"
        return Finding("cliff", "warning", f"none sees floor; {cure}")
    if edges:
        return _floorless(names, table, edges)
    return Finding("cliff", "ok", f"each sees floor; {_BY_HAND}")


def _cliff_by_hand(patient: Patient, table: CliffSettings, ask: _Ask) -> Finding:
    names, pins = body.cliff_names(patient.settings), table["pins"]

    def floors(now: Senses) -> int:
        return now.cliff ^ ((1 << len(names)) - 1)

    ask("Stand the robot on the floor, away from any edge.")
    if not patient.wait(lambda: not _now(patient).cliff):
        return _floorless(names, table, _now(patient).cliff)
    ask("Lift the robot well clear of the floor, and keep it there.")
    if not patient.wait(lambda: not floors(_now(patient))):
        trouble = f"floor is seen in mid-air, so the robot would fall; {_tuning(table)}"
        return _fault("cliff", names, pins, floors(_now(patient)), trouble)
    request = "Hold white paper just under only the {}, and take it away."
    return _each("cliff", names, pins, patient, floors, ask, request)


def _each(
    title: str,
    names: list[str],
    pins: list[int],
    patient: Patient,
    bits: Callable[[Senses], int],
    ask: _Ask,
    request: str,
) -> Finding:
    """Have each set off in turn. One in another's place would send the robot the wrong way."""

    def shows(wanted: bool) -> bool:
        return bool(bits(_now(patient))) == wanted

    for at, name in enumerate(names):
        ask(request.format(name))
        if not patient.wait(partial(shows, True)):
            return _fault(title, names, pins, 1 << at, "no change; check its wires")
        if not (answered := bits(_now(patient))) >> at & 1:
            other = chosen(names, answered)[0]
            trouble = f"the {other} answered instead; correct the order of {title}.pins"
            return _fault(title, names, pins, 1 << at, trouble)
        if not patient.wait(partial(shows, False)):
            return _fault(title, names, pins, bits(_now(patient)), "it sticks; free it")
    return Finding(title, "ok", "each answers, from its own place")


def _floorless(names: list[str], table: CliffSettings, bits: int) -> Finding:
    trouble = f"no floor is seen; check its wires and that the floor is not black; {_tuning(table)}"
    return _fault("cliff", names, table["pins"], bits, trouble)


def _tuning(table: CliffSettings) -> str:
    knob = "cliff.threshold_v" if table["threshold_v"] else "the sensor's trimmer"
    return f"check cliff.floor_high and {knob}"


def _fault(title: str, names: list[str], pins: list[int], bits: int, trouble: str) -> Finding:
    wired = [f"{name} on GPIO {pin}" for name, pin in zip(names, pins, strict=True)]
    figures = {"pins": [pin for at, pin in enumerate(pins) if bits >> at & 1]}
    return Finding(title, "fault", f"{', '.join(chosen(wired, bits))}: {trouble}", figures)


def _now(patient: Patient) -> Senses:
    return patient.run.senses or Senses(0, 0, 0)
