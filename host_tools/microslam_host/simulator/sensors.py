"""A battery, bumper switches and cliff sensors, as voltages at the board's pins."""

import math
from collections.abc import Callable
from functools import partial

from microslam.geometry import compose, wrap
from microslam.settings import BatterySettings, BumperSettings, CliffSettings, Settings
from microslam_host.simulator.body import Body

SUPPLY_V = 3.3
_FULL_V, _LOW_V = 8.4, 6.6  # of a battery that the robot file does not describe
_LASTS_S = 4 * 3600  # from full to low, while it drives
_STANDING = 0.5  # of that drain, for the board and the ranger
_CHARGES = 4  # times as fast
_CHARGER_RISE = 0.025  # of the full voltage: the charging current, through the cells' resistance
_SWITCH_REACH_RAD = math.radians(60)


class Battery:
    """`rest_v` is its voltage with no load, and may be set."""

    def __init__(self, battery: BatterySettings | None, sag: float) -> None:
        self.rest_v = self.full_v = battery["full_v"] if battery else _FULL_V
        self._drain_v_s = (self.full_v - (battery["low_v"] if battery else _LOW_V)) / _LASTS_S
        self._standing = _STANDING if battery else 1.0
        self._sag, self._load = sag, 0.0
        self.charging = False

    @property
    def volts(self) -> float:
        if self.charging:
            return min(self.full_v, self.rest_v + _CHARGER_RISE * self.full_v)
        return self.rest_v * (1 - self._sag * self._load)

    def supply(self, load: float, step_s: float) -> None:
        """A load of 1 is the current of two stalled motors."""
        self._load = min(1.0, load)
        rate = _CHARGES if self.charging else -1 if load else -self._standing
        self.rest_v = max(0.0, self.rest_v + rate * self._drain_v_s * step_s)
        if self.charging:
            self.rest_v = min(self.rest_v, self.full_v)


class Sensors:
    """Add a pin to `unplugged` to pull its wire off."""

    def __init__(self, settings: Settings, body: Body, battery: Battery) -> None:
        self.unplugged: set[int] = set()
        self._body = body
        self._wires: dict[int, Callable[[], float | None]] = {}
        if bumper := settings.get("bumper"):
            for at, pin in enumerate(bumper["pins"]):
                self._wires[pin] = partial(self._switch, bumper, at)
        if cliff := settings.get("cliff"):
            for at, pin in enumerate(cliff["pins"]):
                self._wires[pin] = partial(self._reflectance, cliff, at)
        if divider := settings.get("battery"):
            self._wires[divider["pin"]] = lambda: battery.volts / divider["divider"]
            if "charge_pin" in divider:
                level_v = SUPPLY_V * divider["charge_high"]
                self._wires[divider["charge_pin"]] = lambda: level_v if battery.charging else None

    def volts(self, pin: int) -> float | None:
        """None if nothing drives the pin."""
        wire = self._wires.get(pin)
        return wire() if wire and pin not in self.unplugged else None

    def _switch(self, bumper: BumperSettings, at: int) -> float | None:
        for bearing in self._body.contacts_rad:
            offs = [abs(wrap(math.radians(deg) - bearing)) for deg in bumper["bearings_deg"]]
            if offs[at] <= min(*offs, _SWITCH_REACH_RAD) + 1e-6:
                return SUPPLY_V * bumper["pressed_high"]
        return None

    def _reflectance(self, cliff: CliffSettings, at: int) -> float:
        body, (x_mm, y_mm) = self._body, cliff["places_mm"][at]
        floor = not body.fell
        if floor and "stairs" in body.world.kinds:
            x_m, y_m, _ = compose(body.pose, (x_mm / 1000, y_mm / 1000, 0.0))
            floor = body.world.height_m(x_m, y_m) >= 0
        rail_v, threshold_v = SUPPLY_V * (floor == cliff["floor_high"]), cliff["threshold_v"]
        return (rail_v + threshold_v) / 2 if threshold_v else rail_v
