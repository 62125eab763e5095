"""Checks a running robot from what comes over its link."""

from collections.abc import Callable, Iterator

from microslam.settings import Settings
from microslam_host.setup.doctor import gyro, learnt, senses, vitals, wheels
from microslam_host.setup.doctor.patient import Link, Patient
from microslam_host.setup.findings import Finding


def examine(
    link: Link,
    expected: Settings | None = None,
    *,
    ask: Callable[[str], object] | None = None,
    drive: bool = False,
    patience_s: float = 30,
) -> Iterator[Finding]:
    """`expected` is what the robot file says. `ask` tells a person what to do by hand.

    With `drive`, each motor runs for a moment. Nothing is awaited for over `patience_s`.
    """
    patient = Patient(link, patience_s)
    heard = patient.listen()
    yield vitals.link(patient, heard)
    if not heard:
        return
    yield from vitals.last_run(patient)
    yield vitals.settings(patient, expected)
    yield from vitals.wiring(patient)
    yield vitals.memory(patient)
    yield from vitals.can_do(patient, expected)
    yield vitals.processor(patient)
    yield vitals.ranger(patient)
    yield from vitals.view(patient)
    yield from gyro.check(patient)
    yield from learnt.report(patient)
    yield from senses.check(patient, ask)
    if not patient.settings["wheels"].get("counted", True):
        yield Finding(
            "encoders", "skipped", "the robot has none; try any motors with `microslam drive`"
        )
        return
    if ask is None:
        yield Finding("encoders", "skipped", "run `microslam doctor --wheels` and turn each wheel")
        return
    yield (encoders := wheels.encoders(patient, ask))
    if not (motors := patient.settings["motors"]):
        return
    if not encoders.ok:
        yield Finding("motors", "skipped", "their speed control needs working encoders")
    elif drive and not senses.free_to_drive(patient, ask):
        yield Finding("motors", "skipped", "a bumper switch or a cliff sensor holds them still")
    elif drive:
        yield wheels.motors(patient, motors, ask)
    else:
        yield Finding("motors", "skipped", "`microslam doctor --motors` runs each for a moment")
