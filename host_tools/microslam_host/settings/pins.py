"""Whether a robot's pins exist on its board, can do their jobs, and have one job each."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from microslam.settings import Settings
from microslam_host.errors import UserError
from microslam_host.settings import boards, body, gyros, tof
from microslam_host.settings.rangers import MODELS, RECORDED
from microslam_host.settings.sides import SIDES, pins_of

# An RP2350B's GPIOs from here up have PWM outputs of their own, and lie beyond the PIO's window.
_HIGH_BANK = 32
_PUSHED_MM_S = 500


@dataclass(frozen=True)
class Wire:
    key: str
    pin: int
    job: str  # "input", "analogue", "output" or "pwm"
    goes_to: str

    @property
    def inward(self) -> bool:
        return self.job in ("input", "analogue")


def wires(settings: Settings) -> Iterator[Wire]:
    """Every pin that the settings name."""
    ranger, motors = settings["ranger"], settings["motors"]
    model = MODELS[ranger["model"]]
    labels: dict[str, str] = dict(model.wires)
    for key, pin, job in (
        ("rx_pin", ranger["rx_pin"], "input"),
        ("tx_pin", ranger["tx_pin"], "output"),
        ("motor_pin", ranger["motor_pin"], "pwm"),
    ):
        if pin is not None:
            yield Wire(
                f"ranger.{key}", pin, job, f"{model.title} {labels.get(key, '(not needed)')}"
            )
    yield from (Wire(*wire) for wire in tof.wires(ranger))
    yield from (Wire(*wire) for wire in gyros.wires(settings.get("gyro")))
    for wheel, side in enumerate(SIDES):
        for pin, label in zip(pins_of(settings["encoders"], wheel), "AB", strict=False):
            yield Wire(f"encoders.{side}_pins", pin, "input", f"{side} encoder {label}")
    yield from (Wire(*wire) for wire in body.wires(settings))
    if not motors:
        return
    for wheel, side in enumerate(SIDES):
        pins = pins_of(motors, wheel)
        two_pwm = motors["bridge"] == "two_pwm"
        inputs = ("IN1", "IN2") if two_pwm else ("PWM", "IN1" if len(pins) == 3 else "DIR", "IN2")
        for pin, label in zip(pins, inputs, strict=False):
            job = "pwm" if two_pwm or label == "PWM" else "output"
            yield Wire(f"motors.{side}_pins", pin, job, f"bridge {label} of the {side} motor")
    if motors["standby_pin"] is not None:
        yield Wire("motors.standby_pin", motors["standby_pin"], "output", "bridge STBY or nSLEEP")


def uart_of(board: str, rx_pin: int) -> int | None:
    """The first UART that can receive on a pin."""
    uarts = boards.profile(board)["pins"]["uarts"]
    return next((uart["id"] for uart in uarts if rx_pin in uart.get("rx", [rx_pin])), None)


def borrow_tx_pin(settings: Settings) -> None:
    """Name the pin that a UART with no `tx_pin` is opened on, and that the board then frees.

    An RP2's UART has a few to choose from, and the one beside its RX is likeliest to be bare. On an
    ESP32 it is the BOOT button's, which is high at every start anyway, and no sensor may drive.
    """
    board = boards.profile(settings["board"]["id"])["pins"]
    taken = {wire.pin for wire in wires(settings)}
    for table in filter(None, (settings["ranger"], settings.get("gyro"))):
        table.pop("borrowed_tx_pin", None)
        uart = next((uart for uart in board["uarts"] if uart["id"] == table.get("uart")), None)
        if uart and table.get("tx_pin") is None:
            able = uart.get("tx") or [board["boot_button"]]
            ranked = sorted((pin in taken, pin + 1 != table["rx_pin"], pin) for pin in able)
            table["borrowed_tx_pin"] = ranked[0][2]


def check_hardware(settings: Settings, source: Path | str = "robot.toml") -> None:
    """Insist on all that a real robot needs, beyond what a recording does."""
    for problem in _omissions(settings):
        raise UserError(f"{source}: {problem}")
    check_given(settings, source)


def check_given(settings: Settings, source: Path | str) -> None:
    """Check the pins that are given, and let those that are missing be."""
    board = boards.profile(settings["board"]["id"])
    checks = _unfit_pins, _shared_pins, _uart_problems, _tof_problems, _wheel_problems
    for check in (*checks, _adc_problems, body.range_problems):
        for problem in check(settings, board):
            raise UserError(f"{source}: {problem}")


def cautions(settings: Settings) -> Iterator[str]:
    """What may go wrong, but need not."""
    yield from _boot_cautions(settings)
    motors, board = settings["motors"], boards.profile(settings["board"]["id"])
    yield from body.cautions(settings, board)
    top_mm_s = board["pins"]["ticks_per_s"] * settings["wheels"]["mm_per_tick"]
    wanted_mm_s = motors["max_speed_mm_s"] if motors else _PUSHED_MM_S
    if settings["encoders"]["left_pins"] and top_mm_s < wanted_mm_s:
        yield (
            f"the {board['name']} loses these encoders' ticks above about {top_mm_s:.0f} mm/s; "
            "go slower, or take coarser encoders or a board that counts faster"
        )


def _boot_cautions(settings: Settings) -> Iterator[str]:
    """Wiring that turns a wheel while the board boots. A resistor may have cured it already."""
    motors, board = settings["motors"], boards.profile(settings["board"]["id"])
    high = board["pins"].get("high_at_boot", [])
    if not motors or motors["standby_pin"] not in (None, *high):
        return
    for wire in wires(settings):
        if wire.key.startswith("motors.") and wire.job == "pwm" and wire.pin in high:
            yield (
                f"{wire.key} uses GPIO {wire.pin}, which is high while the {board['name']} boots, "
                f"so that wheel can turn at every reset; use a pin other than {high}, or wire the "
                "bridge's STBY or nSLEEP to such a pin and give it as motors.standby_pin"
            )


def _omissions(settings: Settings) -> Iterator[str]:
    ranger = settings["ranger"]
    if ranger["model"] == RECORDED:
        choices = ", ".join(name for name in MODELS if name != RECORDED)
        yield f"ranger.model is missing; choose from {choices}"
    model = MODELS[ranger["model"]]
    for key, label in model.wires:
        if ranger[key] is None:
            yield f"ranger.{key} is missing; it goes to the {model.title}'s {label}"
    yield from tof.omissions(ranger)
    if not settings["wheels"]["measured"]:
        yield "[wheels] is missing; give diameter_mm, ticks_per_turn and track_mm"
    counted = settings["wheels"].get("counted", True)
    if not counted and "cone_deg" in ranger:
        yield "[encoders] is missing; time-of-flight sensors see too little to do without them"
    encoders = settings["encoders"] if counted else None
    for title, table in (("encoders", encoders), ("motors", settings["motors"])):
        for wheel, side in enumerate(SIDES):
            if table and not pins_of(table, wheel):
                yield f"{title}.{side}_pins is missing; list the GPIO numbers it is wired to"


def _unfit_pins(settings: Settings, board: boards.Profile) -> Iterator[str]:
    pins = board["pins"]
    for wire in wires(settings):
        start = f"{wire.key} uses GPIO {wire.pin}, which on the {board['name']}"
        for reserved in pins["reserved"]:
            if wire.pin in reserved["pins"]:
                yield f"{start} {reserved['why']}; choose another pin"
        if wire.pin not in pins["usable"]:
            yield f"{start} does not exist; give the GPIO number, not the place on the header"
        if not wire.inward and wire.pin in pins.get("input_only", ()):
            yield f"{start} is an input only; choose another pin"
        if wire.inward and wire.pin in pins.get("strapping", ()):
            yield f"{start} decides how it boots, so no sensor may drive it; choose another pin"


def _adc_problems(settings: Settings, board: boards.Profile) -> Iterator[str]:
    shared = board["adc"].get("without_wifi", [])
    able = sorted(board["adc"]["pins"] + ([] if settings.get("wifi") else shared))
    for wire in wires(settings):
        if wire.job == "analogue" and wire.pin not in able:
            when = " while Wi-Fi is on" if wire.pin in shared else ""
            yield (
                f"{wire.key} uses GPIO {wire.pin}, where the {board['name']} cannot measure a "
                f"voltage{when}; choose from {able}"
            )


def _shared_pins(settings: Settings, board: boards.Profile) -> Iterator[str]:
    channels = board["pins"].get("pwm_channels")
    seen: list[Wire] = []
    for wire in wires(settings):
        for other in seen:
            start = f"{wire.key} uses GPIO {wire.pin}, which"
            if wire.pin == other.pin:
                yield f"{start} {other.key} already uses; give each wire a pin of its own"
            if (
                channels
                and wire.job == other.job == "pwm"
                and _pwm_output(wire.pin, channels) == _pwm_output(other.pin, channels)
            ):
                yield f"{start} shares a PWM output with GPIO {other.pin} of {other.key}; move one"
        seen.append(wire)


def _pwm_output(pin: int, channels: int) -> int:
    return pin % channels if pin < _HIGH_BANK else channels + pin % 8


def _uart_problems(settings: Settings, board: boards.Profile) -> Iterator[str]:
    ranger, name = settings["ranger"], board["name"]
    uarts = {uart["id"]: uart for uart in board["pins"]["uarts"]}
    if ranger["rx_pin"] is None:
        return
    if ranger["uart"] is None:
        able = sorted(pin for uart in uarts.values() for pin in uart["rx"])
        yield f"ranger.rx_pin is {ranger['rx_pin']}; the {name}'s UARTs receive only on {able}"
    elif ranger["uart"] not in uarts:
        yield f"ranger.uart is {ranger['uart']}; the {name} has {list(uarts)} free"
    else:
        uart = uarts[ranger["uart"]]
        for way, verb, pin, able in (
            ("rx", "receives", ranger["rx_pin"], uart.get("rx", [])),
            ("tx", "sends", ranger["tx_pin"], uart.get("tx", [])),
        ):
            if able and pin is not None and pin not in able:
                yield f"ranger.{way}_pin is {pin}; UART {ranger['uart']} {verb} only on {able}"


def _tof_problems(settings: Settings, board: boards.Profile) -> Iterator[str]:
    bank = (settings["ranger"].get("servo_pin") or 0) // _HIGH_BANK
    pwm_pins = [w.pin for w in wires(settings) if w.job == "pwm" and w.pin // _HIGH_BANK == bank]
    return tof.pin_problems(settings["ranger"], board, pwm_pins)


def _wheel_problems(settings: Settings, board: boards.Profile) -> Iterator[str]:
    motors = settings["motors"]
    for wheel, side in enumerate(SIDES):
        key = f"{side}_pins"
        pins = pins_of(settings["encoders"], wheel)
        apart = len(pins) == 2 and abs(pins[0] - pins[1]) != 1
        if apart and board["pins"].get("adjacent_encoder_pins"):
            yield (
                f"encoders.{key} is {pins}; the {board['name']} needs A and B on neighbouring "
                "GPIOs, such as [6, 7]"
            )
        if max(pins, default=0) >= _HIGH_BANK and board["pins"].get("adjacent_encoder_pins"):
            yield f"encoders.{key} is {pins}; the {board['name']} counts only on GPIO 0 to 31"
        if motors and motors["bridge"] == "two_pwm" and len(pins_of(motors, wheel)) == 3:
            yield f'motors.{key} has three pins; drop one, or set bridge = "pwm_direction"'
