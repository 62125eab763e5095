"""Keeps maps on flash: loads one at boot, saves when told, and checkpoints when alone."""

import os

from microslam.overlay import borrow

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from microslam.app.body import Body
    from microslam.app.mapper import Mapper
    from microslam.drivers.hardware import Hardware
    from microslam.navigation.navigator import Navigator
    from microslam.settings import Settings

NAME = "map-%d.msm"
_FEWEST_UPDATES = 5  # A robot that is only switched on and off leaves no file.
_STILL_MS = 2000  # Writing flash stops an RP2's interrupts, so ranger bytes are lost meanwhile.
_REST_MS = 20_000  # between checkpoints, to spare the flash


def number_of(name: str) -> int:
    """A saved map's number, or 0 for any other file."""
    digits = name[4:-4]
    return int(digits) if digits.isdigit() and name == NAME % int(digits) else 0


class Checkpoints:
    """Each run saves under a new number, so no earlier map is ever replaced."""

    def __init__(
        self,
        settings: "Settings",
        hardware: "Hardware",
        body: "Body",
        yield_cpu: "Callable[[], None]",
    ) -> None:
        self._folder = settings["board"].get("storage", "/")
        self._slam = settings["slam"]
        self._yield_cpu = yield_cpu
        self._hardware, self._watchdog, self._body = hardware, hardware.watchdog, body
        self.navigator: Navigator | None = None  # Its floor and areas are kept with the map.
        self.start_anew()

    def start_anew(self) -> None:
        self._name = ""
        self._watchdog.remember(0)
        self._updates = self._unsaved = self._still_ms = 0
        self._rested_ms = _REST_MS

    def resume(self, mapper: "Mapper") -> None:
        """Load the map that a fault cut short, or the one that the settings ask for, if any.

        If it is refused, map afresh.
        """
        grid, number = mapper.filter, self._watchdog.note
        if grid.name != "grid" or not (number or self._slam["mode"] != "map"):
            return
        self._watchdog.remember(number)
        name = NAME % (number or self._slam["map"] or self._newest() or 1)
        try:
            with open(self._folder + name, "rb") as file:
                reader = borrow("app.map_file").Reader(file, grid.trail)
                if reader.load(grid.maps, self.navigator):
                    grid.diagnostics.say("coarsened %d" % reader.cell_mm)
        except (OSError, ValueError) as error:
            cause = error if isinstance(error, ValueError) else "it is missing or unreadable"
            grid.trail.clear()
            if self.navigator:
                self.navigator.clear()
            grid.diagnostics.say("map_refused %s: %s" % (name, cause))
        else:
            grid.set_cell(reader.cell_mm)
            grid.resume(reader.pose)

    def watch(self, mapper: "Mapper", period_ms: int, still: bool, alone: bool) -> None:
        """Call it after every sweep."""
        grid, motors = mapper.grid, self._hardware.motors
        if grid and not grid.frozen and mapper.updates != self._updates:
            self._updates, self._unsaved = mapper.updates, self._unsaved + grid.trusted
        still = still and not (motors and motors.driving)
        self._still_ms = min(self._still_ms + period_ms, _STILL_MS) if still else 0
        self._rested_ms = min(self._rested_ms + period_ms, _REST_MS)
        ready = self._still_ms == _STILL_MS and self._rested_ms == _REST_MS
        if alone and ready and self._unsaved and self._updates >= _FEWEST_UPDATES:
            self.save(mapper)
        elif ready and self._body.unsaved:
            self._save_body(mapper)

    def save(self, mapper: "Mapper") -> None:
        """The map goes first, in case the flash has room for only one file."""
        self._attempt(mapper, "save_failed %s", self._save_map, mapper)
        if self._body.unsaved:
            self._save_body(mapper)

    def _save_body(self, mapper: "Mapper") -> None:
        self._attempt(mapper, "body_unsaved %s", self._body.save)

    def _attempt(
        self, mapper: "Mapper", notice: str, write: "Callable[..., None]", *args: object
    ) -> None:
        self._rested_ms = 0
        try:
            self._hardware.write_flash(write, *args)
        except (MemoryError, OSError, ValueError) as error:
            cause = "the flash is full" if error.args[:1] == (28,) else error
            mapper.publisher.notice(mapper.time_ms, notice % cause)

    def _save_map(self, mapper: "Mapper") -> None:
        if not mapper.grid:
            raise ValueError("the board saves no landmark maps")
        self._name = self._name or NAME % (self._newest() + 1)
        mapper.settle()
        grid, map_file = mapper.grid, borrow("app.map_file")
        map_file.save(self._folder + self._name, grid, self.navigator, self._yield_cpu)
        self._unsaved = 0
        self._watchdog.remember(number_of(self._name))
        mapper.publisher.notice(mapper.time_ms, "saved " + self._name)

    def _newest(self) -> int:
        return max([0] + [number_of(name) for name in os.listdir(self._folder)])
