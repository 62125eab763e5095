"""Everything that is wired to the board. Only the drivers that the robot uses are imported."""

from machine import Pin

from microslam.drivers.console import Console
from microslam.drivers.ending import Ending
from microslam.drivers.watchdog import Watchdog
from microslam.overlay import borrow

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from microslam.drivers.battery import Battery
    from microslam.drivers.contacts import Contacts
    from microslam.drivers.encoders import Encoders
    from microslam.drivers.gyro.base import Gyro
    from microslam.drivers.lidar import Lidar
    from microslam.drivers.reckoning import Reckoning
    from microslam.drivers.supervisor import Supervisor
    from microslam.drivers.tof.ranger import TofRanger
    from microslam.drivers.wifi import WifiConsole
    from microslam.settings import RangerSettings, Settings


class Hardware:
    def __init__(self, settings: "Settings") -> None:
        # First, because a UART with no `tx_pin` borrows one, which may have another job.
        self.ranger = open_ranger(settings["ranger"])
        self.gyro: Gyro | None = None
        if gyro := settings.get("gyro"):
            bus = getattr(self.ranger, "i2c", None)
            self.gyro = _driver("gyro." + gyro["model"], "Chip")(gyro, bus)
        # How often to serve it all. A LiDAR's UART has a buffer; the other sensors must be asked.
        self.serve_ms = 20 if gyro or "cone_deg" in settings["ranger"] else 40
        self.motors: Supervisor | None = None
        self.brush: Callable[[int], object] = bool  # Call it with 1 for on. This one does nothing.
        if brush := settings.get("brush"):
            self.brush = Pin(brush["pin"], Pin.OUT, value=0).value
        self.announced = ""  # the address on the network, as last told
        self.watchdog = Watchdog()
        self.ending = Ending(settings["board"].get("storage", "/"), self.watchdog, self.halt)
        self.contacts: Contacts | None = None
        if settings.get("bumper") or settings.get("cliff"):
            self.contacts = _driver("contacts", "Contacts")(settings)
        self.battery: Battery | None = None
        if battery := settings.get("battery"):
            self.battery = _driver("battery", "Battery")(battery)
        directions = [1, 1]
        if settings["motors"]:
            supervisor = _driver("supervisor", "Supervisor")
            self.motors = supervisor(settings, self.watchdog, self.contacts)
            directions = self.motors.directions
        self.encoders: Encoders | Reckoning
        if settings["wheels"].get("counted", True):
            self.encoders = _driver("encoders", "Encoders")(settings["encoders"], directions)
        else:
            self.encoders = _driver("reckoning", "Reckoning")(self.motors)
        self.console: Console | WifiConsole = Console(settings["board"]["link_bytes_per_s"])
        self.slow_link = self.console.slow
        if settings.get("wifi"):
            self.console = _driver("wifi", "WifiConsole")(settings["wifi"], self.console)

    def halt(self) -> None:
        self.brush(0)
        if self.motors:
            self.motors.stop()

    def write_flash(self, write: "Callable[..., None]", *args: object) -> None:
        """The motors are held meanwhile: writing flash stops the timer that watches them."""
        self._hold(1)
        try:
            write(*args)
        finally:
            self._hold(-1)

    def _hold(self, change: int) -> None:
        """With 1, stop the motors and refuse all orders, until the same with -1."""
        if self.motors:
            self.motors.holds += change
            self.motors.stop()

    def stop(self) -> None:
        self._hold(1)
        self.brush(0)
        self.watchdog.allow(0)
        self.ranger.stop()
        if hasattr(self.console, "close"):
            self.console.close()

    def take_notices(self) -> "list[str]":
        notices: list[str] = getattr(self.ranger, "take_notices", list)()
        address = getattr(self.console, "address", "")
        if address and address != self.announced:
            notices.append("wifi " + address)
        self.announced = address
        return notices


def open_ranger(ranger: "RangerSettings") -> "Lidar | TofRanger":
    opened: Lidar | TofRanger = _driver(*borrow("drivers.rangers").RANGERS[ranger["model"]])(ranger)
    return opened


def _driver(module: str, name: str) -> "Any":
    return getattr(__import__("microslam.drivers." + module, None, None, (name,)), name)
