"""What the host knows about each ranger model. A new model is a row here and a firmware driver."""

from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Model:
    title: str
    beams: int  # the most readings in a turn, with room for a slow motor
    min_range_mm: int
    max_range_mm: int
    turns_per_s: float = 0
    # Keys of [ranger] that this model needs, each with where its wire goes on the sensor.
    wires: tuple[tuple[str, str], ...] = ()
    wiring_note: str = ""
    # Third-party driver files, as `mip` takes them: "github:owner/repository/file.py@commit".
    packages: tuple[str, ...] = ()


RECORDED = "recorded"  # whatever made a log; it has no driver

_LISTEN = (("rx_pin", "TX"),)
_TALK = (*_LISTEN, ("tx_pin", "RX"))
_LD19 = Model("LDROBOT LD19", 560, 20, 12_000, 10, _LISTEN, "Ground the sensor's PWM pin.")
_XV11 = Model(
    "Neato XV-11",
    360,
    150,
    6_000,
    5,
    (*_LISTEN, ("motor_pin", "motor, through a transistor")),
    "Switch the sensor's motor with a logic-level MOSFET, and put a diode across the motor.",
)

MODELS = {
    "ld19": _LD19,
    "ld06": replace(_LD19, title="LDROBOT LD06"),
    "rplidar_a1": Model("RPLIDAR A1", 480, 150, 12_000, 5.5, (*_TALK, ("motor_pin", "MOTOCTL"))),
    "rplidar_c1": Model("RPLIDAR C1", 640, 50, 12_000, 10, _TALK),
    "ydlidar_x2": Model("YDLIDAR X2", 640, 100, 8_000, 6, _LISTEN),
    "ydlidar_x4": Model("YDLIDAR X4", 900, 120, 10_000, 7, (*_TALK, ("motor_pin", "M_EN"))),
    "xv11": _XV11,
    "lds02rr": replace(_XV11, title="Xiaomi LDS02RR"),
    RECORDED: Model("a recording's ranger", 1024, 20, 30_000),
}
