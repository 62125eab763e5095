"""What a robot's code and buffers leave of its board's memory, reckoned as the board would find it.

The costs are those that `make bench PARTS=memory` measures, rounded.
"""

from pathlib import Path

from microslam.app import memory as firmware
from microslam.settings import Settings
from microslam_host.errors import UserError
from microslam_host.settings import boards
from microslam_host.settings.rangers import MODELS, RECORDED

_DRIVERS_BYTES = 29_500  # an LD19's, the encoders', the motors' and the loop's
# As the firmware has them, where a public name would cost memory.
_LEAST_SPARE_BYTES, _LEAST_MAP_BYTES, _FEWEST_PARTICLES = 11_500, 10_000, 4
_PILOT_BYTES = 39_000  # the code and the buffers of driving by itself, without the floor
_PILOT_SPARE_BYTES = 18_700
_LEAST_SHARED_BYTES = 24_000  # by the map and the floor; with less, the map keeps it all
_MOST_FLOOR_CELLS = 16_000  # The planner numbers them in 14 bits.
_WITH_PSRAM = ("esp32", "esp32s3")  # on some modules
_GYRO_BYTES = 8_700  # a QMI8658's, on MicroPython for WebAssembly
_FEW_BEAMS = 360
_BEAM_BYTES = 12  # in the sweep, the scan and the outbox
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
    room = figures["room_bytes"] - figures.get("drivers_bytes", _DRIVERS_BYTES) * drives(settings)
    room -= _FILTER_BYTES["sparse" if "cone_deg" in ranger else slam["filter"]]
    room -= _BEAM_BYTES * ranger["beams"] + _PARTICLE_BYTES * slam["particles"]
    room -= figures.get("wifi_bytes", 0) if settings.get("wifi") else 0
    room -= _GYRO_BYTES if settings.get("gyro") else 0
    if cells := settings["board"].get("floor_cells"):
        room -= figures.get("pilot_bytes", _PILOT_BYTES) + 2 * cells
    if slam["filter"] == "landmarks":
        particles = min(slam["particles"], _FEWEST_PARTICLES)
        room -= _LANDMARK_BYTES * slam["landmarks"] * particles
    return room


def allot_floor(settings: Settings) -> None:
    """Let a robot with motors drive by itself, if that leaves its map enough."""
    wanted = settings["motors"] and not settings["motors"]["manual_only"]
    if wanted and drives(settings) and settings["slam"]["filter"] != "landmarks":
        least: Settings = {**settings, "board": {**settings["board"], "floor_cells": 1}}
        shared_bytes = room_bytes(least) - _PILOT_SPARE_BYTES
        if shared_bytes >= _LEAST_SHARED_BYTES:
            settings["board"]["floor_cells"] = min(_MOST_FLOOR_CELLS, shared_bytes // 11)


def make_way_for_gyro(settings: Settings) -> None:
    """Keep fewer of a LiDAR's beams, if the robot does not fit otherwise."""
    if not _fits(settings):
        settings["ranger"]["beams"] = min(settings["ranger"]["beams"], _FEW_BEAMS)


def impose(settings: Settings, beams: int, source: Path | str) -> None:
    """Give a replay the map that the board would have, and its particles unless it names some."""
    replayed: Settings = {**settings, "ranger": {**settings["ranger"], "beams": beams}}
    check_fit(replayed, source)
    board, slam = settings["board"], settings["slam"]
    share, asked = firmware.map_share(room_bytes(replayed), board), slam["particles"]
    if share < board["map_bytes"] and slam["filter"] != "landmarks":
        firmware.shrink(settings, share)
        slam["particles"] = slam["particles"] if asked == board["particles"] else asked


def check_fit(settings: Settings, source: Path | str) -> None:
    """Refuse a robot that would stop with a MemoryError, and name each change that cures it."""
    if _fits(settings):
        return
    board, slam, ranger = settings["board"], settings["slam"], settings["ranger"]
    beams = min(MODELS[ranger["model"]].beams, _FEW_BEAMS)
    particles = board["particles"]
    changed: dict[str, Settings] = {
        f"set ranger.beams = {beams}": {**settings, "ranger": {**ranger, "beams": beams}},
        "leave out slam.landmarks": {**settings, "slam": {**slam, "landmarks": 32}},
        "leave out slam.particles": {**settings, "slam": {**slam, "particles": particles}},
        "leave out [wifi]": {**settings, "wifi": None},
        "take an ESP32-S3": {**settings, "board": boards.settings("esp32s3")},
        "take a Pico 2 W": {**settings, "board": boards.settings("pico2_w")},
    }
    cures = [cure for cure, robot in changed.items() if _fits(robot)]
    if board["id"] in _WITH_PSRAM:
        cures.append("if the board has PSRAM and an image that uses it, flash with --psram")
    raise UserError(
        f"{source}: this robot needs about {_least_bytes(settings) - room_bytes(settings):,} bytes "
        f"more memory than the {board['name']} has; {', or '.join(cures)}"
    )


def _least_bytes(settings: Settings) -> int:
    has_grid = settings["slam"]["filter"] != "landmarks"
    return _LEAST_SPARE_BYTES + _LEAST_MAP_BYTES * has_grid


def _fits(settings: Settings) -> bool:
    return room_bytes(settings) >= _least_bytes(settings)
