"""Keeps maps on flash: loads one at boot, saves when told, and checkpoints when alone."""

import json
import os

from microslam.overlay import borrow

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from microslam.app.body import Body
    from microslam.app.mapper import Mapper
    from microslam.app.pilot import Pilot
    from microslam.drivers.hardware import Hardware
    from microslam.settings import Settings, SlamSettings

NAME = "map-%d.msm"
_CHOICE = "maps.json"
_FEWEST_UPDATES = 5  # A robot that is only switched on and off leaves no file.
_STILL_MS = 2000  # Writing flash stops an RP2's interrupts, so ranger bytes are lost meanwhile.
_REST_MS = 20_000  # between checkpoints
# In the long run, one in ten minutes is 530,000 in ten years. Each erases about 5 of the 200 or
# more blocks over which littlefs spreads the wear, and a block lasts 100,000 times.
_WEAR_MS = 600_000
_BURST_MS = 30 * _WEAR_MS


def number_of(name: str) -> int:
    """A saved map's number, or 0 for any other file."""
    digits = name[4:-4]
    return int(digits) if digits.isdigit() and name == NAME % int(digits) else 0


def choice(folder: str, slam: "SlamSettings") -> "tuple[str, str]":
    """A file's name, if the owner has chosen one, and a mode. Changing the robot file undoes it."""
    try:
        with open(folder + _CHOICE) as file:
            chosen = json.load(file)
        if chosen["over"] == [slam["mode"], slam["map"]]:
            return chosen["name"], chosen["mode"]
    except (OSError, ValueError, KeyError, TypeError):
        pass
    return "", slam["mode"]


class Checkpoints:
    """Each run saves under a new number. Only a map that the owner has chosen is saved over.

    `in_use` names the file that was last loaded or saved.
    """

    def __init__(
        self,
        settings: "Settings",
        hardware: "Hardware",
        body: "Body",
        yield_cpu: "Callable[[], None]",
    ) -> None:
        self.folder = settings["board"].get("storage", "/")
        self._slam = settings["slam"]
        self.yield_cpu = yield_cpu
        self._hardware, self._watchdog, self._body = hardware, hardware.watchdog, body
        self.pilot: Pilot | None = None  # Its floor and areas are kept with the map.
        self._worn_ms = 0
        self._forget()

    def begin_anew(self, mapper: "Mapper") -> None:
        mapper.new_map()
        self._forget()
        if self.pilot:
            self.pilot.clear()

    def _forget(self) -> None:
        self._name = self.in_use = ""
        self._chosen = False  # Such a map is kept up to date even while a host listens.
        self._watchdog.remember(0)
        self._updates = self._unsaved = self._still_ms = 0
        self._rested_ms = _REST_MS

    def resume(self, mapper: "Mapper") -> None:
        """Load the map that a fault cut short, the owner's choice, or that of the settings.

        If it is refused, map afresh.
        """
        grid, number, (name, mode) = (
            mapper.filter,
            self._watchdog.note,
            choice(self.folder, self._slam),
        )
        if grid.name != "grid" or not (number or mode != "map"):
            return
        self._watchdog.remember(number)
        chosen = name and (not number or name == NAME % number)
        name = name if chosen else NAME % (number or self._slam["map"] or self._newest() or 1)
        if cause := self._load(mapper, name, mode == "localise"):
            grid.diagnostics.say("map_refused %s: %s" % (name, cause))
        elif chosen:
            self._name, self._chosen = name, True

    def use(self, mapper: "Mapper", name: str, frozen: bool, keep: bool) -> None:
        """Go on in another map, or with no `name` in a new one, also after a restart.

        To `keep` the present map, it is saved first.
        """
        if name and mapper.filter.name != "grid":
            raise ValueError("only the grid filter of a spinning LiDAR finds itself in a map")
        if keep and self._unsaved and self._updates >= _FEWEST_UPDATES:
            self._save_map(mapper)
        self.begin_anew(mapper)
        if name and (cause := self._load(mapper, name, frozen)):
            raise ValueError(cause)
        self._name, self._chosen = name, bool(name)
        self._choose(name, "map" if not name else "localise" if frozen else "extend")

    def follow_rename(self, old: str, new: str) -> None:
        name, mode = choice(self.folder, self._slam)
        if name == old:
            self._choose(new, mode)
        if self.in_use == old:
            self.in_use, self._name = new, new if self._name == old else self._name
            self._watchdog.remember(0)

    def _choose(self, name: str, mode: str) -> None:
        over = [self._slam["mode"], self._slam["map"]]
        with open(self.folder + _CHOICE, "w") as file:  # littlefs changes it all at once.
            json.dump({"name": name, "mode": mode, "over": over}, file)

    def _load(self, mapper: "Mapper", name: str, frozen: bool) -> str:
        """Returns why it is refused, if it is."""
        grid, navigator = mapper.filter, self.pilot.navigator if self.pilot else None
        assert grid.name == "grid"
        try:
            with open(self.folder + name, "rb") as file:
                borrow("app.map_file").Reader(file, grid.trail).resume(grid, navigator, frozen)
        except (OSError, ValueError) as error:
            grid.trail.clear()
            if navigator:
                navigator.clear()
            return str(error) if isinstance(error, ValueError) else "it is missing or unreadable"
        self.in_use = name
        return ""

    def watch(self, mapper: "Mapper", period_ms: int, still: bool, alone: bool) -> None:
        """Call it after every sweep."""
        grid, motors = mapper.grid, self._hardware.motors
        if grid and not grid.frozen and mapper.updates != self._updates:
            self._updates, self._unsaved = mapper.updates, self._unsaved + grid.trusted
        still = still and not (motors and motors.driving)
        self._still_ms = min(self._still_ms + period_ms, _STILL_MS) if still else 0
        self._rested_ms = min(self._rested_ms + period_ms, _REST_MS)
        self._worn_ms = max(0, self._worn_ms - period_ms)
        ready = self._still_ms == _STILL_MS and self._rested_ms == _REST_MS
        ready = ready and self._worn_ms < _BURST_MS
        if (alone or self._chosen) and ready and self._unsaved and self._updates >= _FEWEST_UPDATES:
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
        self._rested_ms, self._worn_ms = 0, min(_BURST_MS, self._worn_ms) + _WEAR_MS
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
        navigator = self.pilot.navigator if self.pilot else None
        map_file.save(self.folder + self._name, grid, navigator, self.yield_cpu)
        self._unsaved, self.in_use = 0, self._name
        self._watchdog.remember(number_of(self._name))
        mapper.publisher.notice(mapper.time_ms, "saved " + self._name)

    def _newest(self) -> int:
        return max([0] + [number_of(name) for name in os.listdir(self.folder)])
