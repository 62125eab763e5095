"""Every table and key of a robot file. Checking, defaults and the commented file all read this."""

from collections.abc import Callable
from dataclasses import dataclass

from microslam_host.settings import boards, body, gyros
from microslam_host.settings.rangers import MODELS, RECORDED
from microslam_host.settings.tof import MAX_SENSORS, Ends, Names, Sensors
from microslam_host.settings.values import Bearing, Choice, Flag, Number, Pin, Pins, Sectors, Text

VERSION = 4
WIFI_PORT = 2323
BOARD = Choice(*boards.NAMES)


@dataclass(frozen=True)
class Key:
    check: Callable[[object], object]
    default: object  # None: absent, or worked out from other keys
    meaning: str
    needed: bool = False  # wherever its table is given


@dataclass(frozen=True)
class Table:
    meaning: str
    keys: dict[str, Key]
    optional: bool = False  # if so, the settings hold None when the file has no such table


def _mm(low: float, high: float) -> Number:
    return Number(low, high, "millimetres")


def _count(low: int, high: int) -> Number:
    return Number(low, high, whole=True)


_WHEELS = {
    "diameter_mm": Key(_mm(15, 1000), None, "across the tyre"),
    "ticks_per_turn": Key(
        Number(4, 1_000_000), None, "counts in a turn of the wheel: pulses x 4 x gear ratio"
    ),
    "mm_per_tick": Key(_mm(0.002, 50), None, "instead of diameter_mm and ticks_per_turn"),
    "track_mm": Key(_mm(40, 2000), None, "between the middles of the two tyres"),
    "right_scale": Key(Number(0.5, 2), 1.0, "the right wheel's size over the left's"),
    "counter_bits": Key(_count(8, 64), 32, "where the counters of a tick CSV wrap"),
}
_RANGER = {
    "model": Key(Choice(*MODELS), RECORDED, "which sensor it is"),
    "x_mm": Key(_mm(-1000, 1000), 0, "ahead of the axle's middle"),
    "y_mm": Key(_mm(-1000, 1000), 0, "to the left of the axle's middle"),
    "yaw_deg": Key(Bearing(), 0, "the sensor's zero, counter-clockwise from straight ahead"),
    "upside_down": Key(Flag(), False, "its cap points at the floor"),
    "min_range_mm": Key(_mm(0, 5000), None, "nearer readings are ignored; by model"),
    "max_range_mm": Key(_mm(200, 200_000), None, "farther readings are ignored; by model"),
    "masks_deg": Key(Sectors(16), [], "sectors to ignore, counter-clockwise from straight ahead"),
    "beams": Key(_count(1, 2048), None, "the most readings kept of one turn; by model"),
    "rx_pin": Key(Pin(), None, "from the sensor's TX"),
    "tx_pin": Key(Pin(), None, "to the sensor's RX, if it takes commands"),
    "motor_pin": Key(Pin(), None, "runs the sensor's motor, if the board has to"),
    "uart": Key(_count(0, 2), None, "follows from rx_pin"),
    "sensors": Key(Sensors(), None, "[x_mm, y_mm, yaw_deg] of each time-of-flight sensor"),
    "xshut_pins": Key(Pins(0, MAX_SENSORS), None, "to each one's XSHUT or LPn, in that order"),
    "sda_pin": Key(Pin(), None, "I2C data, shared by the sensors"),
    "scl_pin": Key(Pin(), None, "I2C clock, shared by the sensors"),
    "servo_pin": Key(Pin(), None, "to the servo that sweeps a single sensor"),
    "servo_us": Key(
        Ends(Number(400, 2600, "microseconds")), None, "the pulses at the sweep's ends"
    ),
    "servo_deg": Key(Ends(Number(-180, 180, "degrees")), None, "where it points at those pulses"),
    "zones_reversed": Key(Flag(), None, "a VL53L5CX's first column looks right, not left"),
}
_ENCODERS = {
    "left_pins": Key(Pins(1, 2), None, "[A, B], or [A] for a single channel"),
    "right_pins": Key(Pins(1, 2), None, "[A, B], or [A] for a single channel"),
    "left_reversed": Key(Flag(), False, "it counts down when the robot goes forward"),
    "right_reversed": Key(Flag(), False, "it counts down when the robot goes forward"),
}
_MOTORS = {
    "bridge": Key(
        Choice("two_pwm", "pwm_direction"),
        "two_pwm",
        "two_pwm for a DRV8833; pwm_direction for a TB6612 or an L298N",
    ),
    "left_pins": Key(Pins(2, 3), None, "[IN1, IN2]; or [PWM, DIR] or [PWM, IN1, IN2]"),
    "right_pins": Key(Pins(2, 3), None, "[IN1, IN2]; or [PWM, DIR] or [PWM, IN1, IN2]"),
    "standby_pin": Key(Pin(), None, "to STBY or nSLEEP, unless that is tied high"),
    "left_reversed": Key(Flag(), False, "it turns backward when told to go forward"),
    "right_reversed": Key(Flag(), False, "it turns backward when told to go forward"),
    "max_speed_mm_s": Key(
        Number(20, 5000, "millimetres a second"), 500, "the robot's speed at full power"
    ),
    "radius_mm": Key(
        _mm(40, body.MAX_RADIUS_MM),
        None,
        "from the axle's middle to the robot's farthest part; by the outline or the track",
    ),
    "outline_mm": Key(body.Outline(), None, "a rectangle: [ahead of the axle, behind it, width]"),
    "explore_at_start": Key(Flag(), False, "it sets off by itself, 10 s after power-on"),
    "manual_only": Key(Flag(), False, "it never drives by itself, and its map has that memory"),
}
_BUMPER = {
    "pins": Key(Pins(1, body.MAX_SENSORS), None, "one from each switch", needed=True),
    "bearings_deg": Key(
        body.Bearings(), None, "where each is, counter-clockwise from ahead; across the front"
    ),
    "pressed_high": Key(Flag(), False, "the pin is high when it is pressed, and not low"),
}
_CLIFF = {
    "pins": Key(Pins(1, body.MAX_SENSORS), None, "one from each sensor", needed=True),
    "places_mm": Key(body.Places(), None, "[x_mm, y_mm] of each, in that order", needed=True),
    "floor_high": Key(Flag(), False, "floor gives the higher voltage, and a drop the lower"),
    "threshold_v": Key(
        Number(0.2, 3.2, "volts"), None, "between floor and drop, if the sensors are analogue"
    ),
}
_BATTERY = {
    "pin": Key(Pin(), None, "an ADC pin, from the middle of a divider", needed=True),
    "divider": Key(Number(1, 50), None, "the battery's volts for one at the pin", needed=True),
    "full_v": Key(
        Number(2, 60, "volts"), None, "the voltage straight off the charger", needed=True
    ),
    "low_v": Key(Number(1, 60, "volts"), None, "below this it is low; 81 % of full_v"),
    "charge_pin": Key(Pin(), None, "tells that the dock gives power; else the voltage's rise does"),
    "charge_high": Key(Flag(), True, "that pin is high on the dock; false if it is pulled low"),
}
_BRUSH = {"pin": Key(Pin(), None, "high while the robot covers the floor", needed=True)}
_GYRO = {
    "model": Key(Choice(*gyros.MODELS), gyros.RECORDED, "which chip it is"),
    "sda_pin": Key(Pin(), None, "I2C data; time-of-flight sensors may share it"),
    "scl_pin": Key(Pin(), None, "I2C clock; likewise"),
    "rx_pin": Key(Pin(), None, "from a BNO08x in UART-RVC mode"),
    "address": Key(_count(8, 119), None, "on the bus; by default, whichever of its two answers"),
    "scale": Key(gyros.Scale(), 1.0, "the true turn over the chip's; negative if it is face down"),
}
_SLAM = {
    "filter": Key(Choice("grid", "candidates", "landmarks"), "grid", "the kind of map and filter"),
    "resampler": Key(
        Choice("gespir", "gespir_literal", "systematic", "sir", "partial", "sharing"),
        "gespir",
        "how particles are renewed",
    ),
    "mode": Key(
        Choice("map", "extend", "localise"),
        "map",
        "start a new map, add to the saved one, or only find the robot in it",
    ),
    "particles": Key(_count(1, 250), None, "by board"),  # Reference counts are single bytes.
    "cell_mm": Key(Number(10, 500, "millimetres", whole=True), 50, "the side of a map cell"),
    "seed": Key(_count(0, 2**30 - 1), 1, "the same seed and input give the same map"),
    "map": Key(_count(1, 99_999), None, "the number of the saved map to load; the newest"),
    "candidates": Key(_count(1, 255), 4, "how many estimates the candidate filter keeps open"),
    "average": Key(Flag(), True, "its first candidate is the weighted mean of them all"),
    "landmarks": Key(_count(1, 1000), 32, "the most that the landmark filter holds"),
}
_WIFI = {
    "ssid": Key(Text(1, 32), None, "the name of a 2.4 GHz network", needed=True),
    "password": Key(Text(0, 63), "", "the network's"),
    "key": Key(Text(16, 64), None, "a secret of your own, which a host must know", needed=True),
    "hostname": Key(Text(1, 15), "microslam", "the board's name on the network"),
    "port": Key(_count(1, 65535), WIFI_PORT, "the TCP port that it listens on"),
}
_LOG = {
    "first_beam_deg": Key(Bearing(), None, "where the first range column looks"),
    "beam_step_deg": Key(
        Number(-180, 180, "degrees"), None, "from column to column; negative is clockwise"
    ),
    "time_bits": Key(_count(8, 64), 32, "where the time column wraps"),
    "sweep_ms": Key(_count(0, 2000), 0, "how long a scan takes; 0 for an instant"),
    "columns": Key(Names(), None, "in a CSV of poses, the column of each of ranger.sensors"),
}

TABLES = {
    "wheels": Table("`microslam calibrate` refines these from a drive.", _WHEELS),
    "ranger": Table("The range sensor and how it is mounted.", _RANGER),
    "encoders": Table("`microslam doctor` checks their signs.", _ENCODERS),
    "motors": Table("Leave this out if the robot is pushed.", _MOTORS, optional=True),
    "gyro": Table("It lies flat. `microslam calibrate` finds its scale.", _GYRO, optional=True),
    "bumper": Table("Switches that feel what the range sensor misses.", _BUMPER, optional=True),
    "cliff": Table("Reflectance sensors that look down for stairs.", _CLIFF, optional=True),
    "battery": Table(
        "A low battery saves the map, and sends the robot to its dock.", _BATTERY, optional=True
    ),
    "brush": Table("A fan or a brush, switched by a transistor.", _BRUSH, optional=True),
    "slam": Table("The defaults suit most robots.", _SLAM),
    "wifi": Table("Leave this out to keep the radio off.", _WIFI, optional=True),
    "log": Table("The layout of a tick CSV, for replay only.", _LOG),
}
