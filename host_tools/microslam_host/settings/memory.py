"""What a robot's code and buffers leave of its board's memory, reckoned as the board would find it.

The costs are those that `make bench PARTS=memory` measures, rounded.
"""

from collections.abc import Callable
from pathlib import Path

from microslam.app import memory as firmware
from microslam.settings import RangerSettings, Settings
from microslam_host.errors import UserError
from microslam_host.settings import boards, body
from microslam_host.settings.rangers import MODELS, RECORDED

# These two are for a board that runs no code from flash, unless its profile has its own.
_DRIVERS_BYTES = 45_000  # an LD19's, the encoders', the motors' and the loop's
_PILOT_BYTES = 60_000  # the code and the buffers of driving by itself, without the floor
_IN_RAM_BYTES = 60_000  # a replay's code and names, on an ESP32 that keeps them there; an estimate
_FITTINGS_BYTES = 2_500  # a bumper's, cliff sensors' and a battery's
_HOME_MAP_BYTES = 16_000  # the least for driving by itself
_FEWEST_FLOOR_CELLS = 3_300  # 130 m2, the rectangle round a home of 60 and its border
_MOST_FLOOR_CELLS = 16_000  # The planner numbers them in 14 bits.
_WITH_PSRAM = ("esp32", "esp32s3")  # on some modules
_PSRAM_BYTES = 2_000_000  # the least that they have
_GYRO_BYTES = 8_700  # a QMI8658's, on MicroPython for WebAssembly
_ROOMY_BOARDS = {"esp32s3": "an ESP32-S3", "pico2_w": "a Pico 2 W"}
_FEW_BEAMS = 360
_BEAM_BYTES = 12  # in the sweep, the scan and the outbox
_SHORT_BACKLOG_MS, _BACKLOG_BYTES = 250, 1_300  # and the least that this saves of an LD19's UART
_PARTICLE_BYTES = 45
_LANDMARK_BYTES = 20  # for each particle
# Over the default filter's. That of the sparse one has not been measured.
_FILTER_BYTES = {"grid": 0, "candidates": -14_000, "landmarks": -45_000, "sparse": 0}


def drives(settings: Settings) -> bool:
    """Whether these are a real robot's settings, and not only those of a log."""
    return settings["ranger"]["model"] != RECORDED


def room_bytes(settings: Settings) -> int:
    """For the map and the spare together."""
    slam, ranger = settings["slam"], settings["ranger"]
    figures = boards.profile(settings["board"]["id"])["memory"]
    room = figures["room_bytes"]
    if settings["board"].get("code_in_ram"):
        figures = {**figures, "drivers_bytes": _DRIVERS_BYTES, "pilot_bytes": _PILOT_BYTES}
        room -= _IN_RAM_BYTES
    room -= figures.get("drivers_bytes", _DRIVERS_BYTES) * drives(settings)
    room -= _FILTER_BYTES["sparse" if "cone_deg" in ranger else slam["filter"]]
    room -= _BEAM_BYTES * ranger["beams"] + _PARTICLE_BYTES * slam["particles"]
    room -= figures.get("wifi_bytes", 0) if settings.get("wifi") else 0
    room -= _GYRO_BYTES if settings.get("gyro") else 0
    room -= _FITTINGS_BYTES * any(settings.get(title) for title in body.TITLES)
    room += _BACKLOG_BYTES if "backlog_ms" in ranger else 0
    room += _PSRAM_BYTES if settings["board"].get("psram") else 0
    if cells := settings["board"].get("floor_cells"):
        room -= figures.get("pilot_bytes", _PILOT_BYTES) + 2 * cells
    if slam["filter"] == "landmarks":
        particles = min(slam["particles"], firmware.FEWEST_PARTICLES)
        room -= _LANDMARK_BYTES * slam["landmarks"] * particles
    return room


def map_bytes(settings: Settings) -> int:
    board = settings["board"]
    share = min(board["map_bytes"], firmware.map_share(room_bytes(settings), board))
    piece_bytes = boards.profile(board["id"])["memory"].get("piece_bytes", share)
    return share if board.get("psram") else min(share, piece_bytes)


def allot_floor(settings: Settings) -> None:
    """Let a robot with motors drive by itself, if that leaves its map enough."""
    settings["board"].pop("floor_cells", None)
    wanted = settings["motors"] and not settings["motors"]["manual_only"]
    if wanted and drives(settings) and settings["slam"]["filter"] != "landmarks":
        least: Settings = {**settings, "board": {**settings["board"], "floor_cells": 1}}
        shared_bytes = room_bytes(least) - firmware.DRIVING_SPARE_BYTES
        cells = min(_MOST_FLOOR_CELLS, max(_FEWEST_FLOOR_CELLS, shared_bytes // 11))
        if shared_bytes - 2 * cells >= _HOME_MAP_BYTES:
            settings["board"]["floor_cells"] = cells


def add_psram(settings: Settings) -> None:
    """Count on PSRAM, if some modules of this chip have it."""
    if settings["board"]["id"] in _WITH_PSRAM:
        settings["board"]["psram"] = True
        settings["ranger"] = _unthinned(settings)
        settings["board"].pop("all_beams", None)
        allot_floor(settings)


def keep_code_in_ram(settings: Settings) -> None:
    """Reckon again, for an ESP32 that has turned out not to run its code in place."""
    settings["board"]["code_in_ram"] = True
    allot_floor(settings)


def cures(settings: Settings, works: Callable[[Settings], bool]) -> list[str]:
    """Each single change that saves or adds memory, and after which the robot `works`."""
    board, slam, ranger = settings["board"], settings["slam"], settings["ranger"]
    beams = min(ranger["beams"], _few_beams(settings))
    changed: dict[str, Settings] = {
        f"set ranger.beams = {beams}": {**settings, "ranger": {**ranger, "beams": beams}},
        "leave out slam.landmarks": {**settings, "slam": {**slam, "landmarks": 32}},
        "leave out slam.particles": {**settings, "slam": {**slam, "particles": board["particles"]}},
        "leave out [wifi]": {**settings, "wifi": None},
        "leave out [gyro]": {**settings, "gyro": None} if settings.get("gyro") else settings,
    }
    for name, words in _ROOMY_BOARDS.items():
        if name != board["id"]:
            changed[f"take {words}"] = {**settings, "board": boards.settings(name)}
    if board["id"] in _WITH_PSRAM:
        cure = "if the board has PSRAM and an image that uses it, flash with --psram"
        changed[cure] = {**settings, "board": {**board, "psram": True}}
    changed = {cure: robot for cure, robot in changed.items() if robot != settings}
    if "all_beams" in board:  # They come back with the memory.
        for robot in changed.values():
            robot["ranger"] = _unthinned(settings)
    return [cure for cure, robot in changed.items() if works(anew(robot))]


def either(changes: list[str]) -> str:
    return ", or ".join(changes) or "lower ranger.beams and the numbers in [slam]"


def thin_to_fit(settings: Settings) -> None:
    """Keep fewer of a LiDAR's beams and a shorter backlog, if the map is small without."""
    ranger = settings["ranger"]
    thin: RangerSettings = {
        **ranger,
        "beams": _few_beams(settings),
        "backlog_ms": _SHORT_BACKLOG_MS,
    }
    cramped = not fits(settings, _HOME_MAP_BYTES)
    if "cone_deg" not in ranger and cramped and fits({**settings, "ranger": thin}):
        settings["board"]["all_beams"], settings["ranger"] = ranger["beams"], thin


def _unthinned(settings: Settings) -> RangerSettings:
    ranger = settings["ranger"].copy()
    ranger.pop("backlog_ms", None)
    ranger["beams"] = settings["board"].get("all_beams", ranger["beams"])
    return ranger


def _few_beams(settings: Settings) -> int:
    """A turn that is too long keeps every second reading, so more than half would go unused."""
    beams = MODELS[settings["ranger"]["model"]].beams
    return beams // 2 if beams > _FEW_BEAMS else beams


def impose(settings: Settings, beams: int, source: Path | str) -> None:
    """Give a replay the map that the board would have, and its particles unless it names some."""
    replayed: Settings = {**settings, "ranger": {**settings["ranger"], "beams": beams}}
    check_fit(replayed, source)
    board, slam = settings["board"], settings["slam"]
    share, asked = map_bytes(replayed), slam["particles"]
    if share < board["map_bytes"] and slam["filter"] != "landmarks":
        firmware.shrink(settings, share)
        slam["particles"] = slam["particles"] if asked == board["particles"] else asked


def check_fit(settings: Settings, source: Path | str) -> None:
    """Refuse a robot that would stop with a MemoryError, and name each change that cures it."""
    if fits(settings):
        return
    short = _least_bytes(settings) - room_bytes(settings)
    raise UserError(
        f"{source}: this robot needs about {short:,} bytes more memory than the "
        f"{settings['board']['name']} has; {either(cures(settings, fits))}"
    )


def anew(settings: Settings) -> Settings:
    """A copy, with the floor that its memory allows."""
    copy: Settings = {**settings, "board": {**settings["board"]}}
    allot_floor(copy)
    return copy


def _least_bytes(settings: Settings, least_map_bytes: int = firmware.LEAST_MAP_BYTES) -> int:
    has_grid = settings["slam"]["filter"] != "landmarks"
    return firmware.LEAST_SPARE_BYTES + least_map_bytes * has_grid


def fits(settings: Settings, least_map_bytes: int = firmware.LEAST_MAP_BYTES) -> bool:
    return room_bytes(settings) >= _least_bytes(settings, least_map_bytes)
