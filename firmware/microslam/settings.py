"""The types of robot.json; docs/settings.md says what the keys mean. No board loads this module."""

from typing import NotRequired, TypedDict


class BoardSettings(TypedDict):
    id: str
    name: str
    arch: str
    map_bytes: int
    particles: int
    link_bytes_per_s: int
    has_wifi: NotRequired[bool]  # for hosts, which are not sent [wifi] and its secrets
    psram: NotRequired[bool]  # as `flash --psram` was told
    code_in_ram: NotRequired[bool]  # as `flash` found, on a chip that should run it in place
    all_beams: NotRequired[int]  # `ranger.beams`, before it was lowered to fit
    floor_cells: NotRequired[int]  # 0 or absent if the robot cannot drive by itself
    storage: NotRequired[str]  # the folder of saved maps, if it is not the root
    revision: NotRequired[int]  # of the link, which the firmware adds for hosts
    radio_bytes: NotRequired[int]  # of the system heap, set aside for Wi-Fi


class WheelSettings(TypedDict):
    mm_per_tick: float
    track_mm: float
    right_scale: float
    counter_bits: int
    measured: bool
    counted: NotRequired[bool]  # False with no encoders; a tick is then a millimetre, as commanded


class RangerSettings(TypedDict):
    model: str
    x_mm: float
    y_mm: float
    yaw_deg: float
    upside_down: bool
    min_range_mm: float
    max_range_mm: float
    masks_deg: list[list[float]]
    beams: int
    rx_pin: int | None
    tx_pin: int | None
    motor_pin: int | None
    uart: int | None
    borrowed_tx_pin: NotRequired[int]
    backlog_ms: NotRequired[int]  # what the UART's buffer holds, on a board that is short of memory
    # Time-of-flight sensors have all of these, and LiDARs none.
    sensors: NotRequired[list[list[float]]]
    xshut_pins: NotRequired[list[int]]
    sda_pin: NotRequired[int | None]
    scl_pin: NotRequired[int | None]
    servo_pin: NotRequired[int | None]
    servo_us: NotRequired[list[float]]
    servo_deg: NotRequired[list[float]]
    zones_reversed: NotRequired[bool]
    cone_deg: NotRequired[float]
    zones: NotRequired[int]
    i2c: NotRequired[int]


class EncoderSettings(TypedDict):
    left_pins: list[int] | None
    right_pins: list[int] | None
    left_reversed: bool
    right_reversed: bool


class MotorSettings(TypedDict):
    bridge: str
    left_pins: list[int] | None
    right_pins: list[int] | None
    standby_pin: int | None
    left_reversed: bool
    right_reversed: bool
    max_speed_mm_s: float
    radius_mm: float
    explore_at_start: bool
    manual_only: bool
    outline_mm: NotRequired[list[float] | None]  # ahead of the axle, behind it, and the width


class BumperSettings(TypedDict):
    pins: list[int]
    bearings_deg: list[float]  # of the middle of each switch's part of the rim, left positive
    pressed_high: bool


class CliffSettings(TypedDict):
    pins: list[int]
    places_mm: list[list[float]]  # x and y of each sensor
    floor_high: bool  # whether the floor gives the higher voltage
    threshold_v: float | None  # None for digital sensors


class BatterySettings(TypedDict):
    pin: int
    divider: float  # the battery's volts for one at the pin
    low_v: float
    full_v: float
    charge_pin: NotRequired[int]  # These two come together.
    charge_high: NotRequired[bool]


class BrushSettings(TypedDict):
    pin: int


class GyroSettings(TypedDict):
    model: str
    sda_pin: int | None
    scl_pin: int | None
    rx_pin: int | None
    address: int | None
    scale: float
    i2c: NotRequired[int]
    shared: NotRequired[bool]  # The time-of-flight sensors are on the same two pins.
    uart: NotRequired[int]
    tx_pin: NotRequired[None]
    borrowed_tx_pin: NotRequired[int]


class SlamSettings(TypedDict):
    filter: str
    resampler: str
    mode: str
    particles: int
    cell_mm: int
    seed: int
    map: int | None
    candidates: int
    average: bool
    landmarks: int


class WifiSettings(TypedDict):
    ssid: str
    password: str
    key: str
    hostname: str
    port: int


class LogSettings(TypedDict):
    first_beam_deg: float | None
    beam_step_deg: float | None
    time_bits: int
    sweep_ms: int
    columns: list[str] | None


class Settings(TypedDict):
    version: int
    board: BoardSettings
    wheels: WheelSettings
    ranger: RangerSettings
    encoders: EncoderSettings
    motors: MotorSettings | None
    slam: SlamSettings
    gyro: NotRequired[GyroSettings | None]
    bumper: NotRequired[BumperSettings | None]
    cliff: NotRequired[CliffSettings | None]
    battery: NotRequired[BatterySettings | None]
    brush: NotRequired[BrushSettings | None]
    wifi: NotRequired[WifiSettings | None]  # It never leaves the board.
    log: NotRequired[LogSettings]  # It never reaches the board.
