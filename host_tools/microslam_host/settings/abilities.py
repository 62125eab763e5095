"""What a build can do, and what would give it the rest."""

from dataclasses import dataclass
from pathlib import Path
from typing import cast

from microslam.app.memory import LEAST_SPARE_BYTES
from microslam.settings import MotorSettings, Settings, WifiSettings
from microslam_host.errors import UserError
from microslam_host.settings import boards, memory

# Six real floor plans of 28 to 112 m2, explored by the virtual robot in 5 cm cells, took 210 to 360
# bytes a square metre. The cells double while about 7 kB are still unused.
_BYTES_PER_M2, _UNUSED_BYTES = 350, 7_000
_COVERING_BYTES = 11_600  # of the spare heap, on the emulated Pico
ANY_WIFI = cast(WifiSettings, {"ssid": "any"})  # Its values do not bear on memory.
_NO_WIFI = "leave out [wifi]"


@dataclass(frozen=True)
class Abilities:
    drives_by_itself: bool
    explores: bool
    covers: bool
    patrols: bool
    docks: bool
    wifi: bool
    map_m2: int | None  # None where it has not been measured
    sentences: tuple[str, ...]

    def __str__(self) -> str:
        return "\n".join(["This robot:", *(f"  {sentence}" for sentence in self.sentences)])


def of(settings: Settings, map_bytes: int | None = None) -> Abilities:
    """`map_bytes` is what a running board took; without it, the host reckons it."""
    drives, sparse = _drives(settings), "cone_deg" in settings["ranger"]
    area_m2 = None
    if not sparse and settings["slam"]["filter"] == "grid":
        usable_bytes = (map_bytes or memory.map_bytes(settings)) - _UNUSED_BYTES
        area_m2 = 5 * max(1, round(usable_bytes / _BYTES_PER_M2 / 5))
    if not drives:
        driving = f"does not drive by itself; for that, {_for_driving(settings)}"
    elif sparse:
        driving = "drives by itself to a goal; to explore, it needs a spinning LiDAR"
    else:
        driving = "drives and explores by itself"
    mapping = (
        f"maps about {area_m2} square metres of a home in 5 cm cells, and more in coarser ones"
        if area_m2
        else "maps an area that has been measured only for a spinning LiDAR and the grid filter"
    )
    explores = drives and not sparse
    covers = explores and _covers(settings)
    docks = explores and bool(settings.get("battery"))
    if not drives:
        chores = "cannot cover the floor, patrol or dock, as it does not drive by itself"
    elif sparse:
        chores = "patrols; to cover the floor or dock, it needs a spinning LiDAR"
    elif not covers:
        chores = "patrols and docks" if docks else "patrols; to dock, add [battery]"
        chores += f"; to cover the floor, {memory.either(memory.cures(settings, _covers))}"
    elif not docks:
        chores = "covers the floor and patrols; to dock, add [battery]"
    else:
        chores = "covers the floor, patrols and docks"
    sentences, wifi = (driving, _wifi(settings), mapping, chores), bool(settings.get("wifi"))
    return Abilities(drives, explores, covers, drives, docks, wifi, area_m2, sentences)


def check(settings: Settings, source: Path | str) -> None:
    """Refuse a robot that does not fit its board, or that is told to do what it cannot."""
    memory.check_fit(settings, source)
    if settings["motors"] and settings["motors"]["explore_at_start"] and not _drives(settings):
        raise UserError(
            f"{source}: motors.explore_at_start is true, but this robot has too little memory to "
            f"drive by itself; {_for_driving(settings)}"
        )


def _drives(settings: Settings) -> bool:
    return bool(settings["motors"] and settings["board"].get("floor_cells"))


def _covers(settings: Settings) -> bool:
    spare_bytes = memory.room_bytes(settings) - memory.map_bytes(settings)
    return _drives(settings) and spare_bytes - _COVERING_BYTES >= LEAST_SPARE_BYTES


def _for_driving(settings: Settings) -> str:
    motors, slam, steps = settings["motors"], settings["slam"], []
    if not motors:
        steps.append("add [motors]")
    elif motors.get("manual_only"):
        steps.append("leave out motors.manual_only")
    if slam["filter"] == "landmarks":
        steps.append("leave out slam.filter")
        slam = {**slam, "filter": "grid"}
    motors = cast(MotorSettings, {"manual_only": False})
    robot = memory.anew({**settings, "motors": motors, "slam": slam})
    if not _drives(robot):
        steps.append(memory.either(memory.cures(robot, _drives)))
    return "; and ".join(steps) or "run `microslam flash`"  # The board's settings are older.


def _wifi(settings: Settings) -> str:
    if settings.get("wifi"):
        return "has Wi-Fi"
    if not boards.has_radio(settings["board"]["id"]):
        return "has no Wi-Fi; for that, take a board with a radio, such as a Pico 2 W"
    robot = memory.anew({**settings, "wifi": ANY_WIFI})
    text = "has Wi-Fi off; to turn it on, add [wifi]"
    if not memory.fits(robot):
        cures = [cure for cure in memory.cures(robot, memory.fits) if cure != _NO_WIFI]
        return f"{text}; and {memory.either(cures)}"
    if _drives(settings) and not _drives(robot):
        return f"{text}, which takes the memory that it drives by"
    return text
