"""Fits the filter to the memory that the board really has. The host reckons with the same rules."""

import gc
import sys

from microslam.slam import filters

TYPE_CHECKING = False
if TYPE_CHECKING:
    from microslam.settings import BoardSettings, Settings

_ESP32 = sys.platform == "esp32"
if _ESP32:
    from microslam.drivers import system_heap

_SPARE_BYTES = 36_000  # for garbage, for code that is borrowed, and for the owner's own
_HOME_BYTES = 36_000  # A map of a home comes before that much spare,
LEAST_SPARE_BYTES = 11_000  # but no map comes before this.
DRIVING_SPARE_BYTES = 18_700  # With less, collecting would leave no time to steer.
_DRIVING_HOME_BYTES = 57_000  # Exploring leaves no room of a home out.
_BYTES_PER_PARTICLE = 3_300
FEWEST_PARTICLES = 4  # Fewer would leave no room for an alternative, and save next to nothing.
LEAST_MAP_BYTES = 10_000
_BYTES_PER_REPORT = 500_000  # Walking this much of a heap takes some 6 ms.
_figure = [0, 0]  # the free bytes, and how many more reports repeat them


def heap_free() -> int:
    """Free bytes after a collection; 0 on a host, which has no such limit."""
    if not hasattr(gc, "mem_free"):
        return 0
    gc.collect()
    return int(gc.mem_free() + (system_heap.uncounted_bytes() if _ESP32 else 0))


def heap_figure() -> int:
    """`heap_free` for a report. That takes a Pico 40 ms, and PSRAM longer, so it is done seldom."""
    if _figure[1]:
        _figure[1] -= 1
    else:
        _figure[0] = heap_free()
        _figure[1] = 4 + _figure[0] // _BYTES_PER_REPORT
    return _figure[0]


def map_share(room_bytes: int, board: "BoardSettings") -> int:
    """How much the map gets of the room that code and buffers leave. The rest is spare."""
    if board.get("floor_cells"):
        tight = min(_DRIVING_HOME_BYTES, room_bytes * 3 // 4, room_bytes - DRIVING_SPARE_BYTES)
    else:
        tight = min(_HOME_BYTES, room_bytes * 2 // 3, room_bytes - LEAST_SPARE_BYTES)
    return max(room_bytes - _SPARE_BYTES, tight)


def shrink(settings: "Settings", map_bytes: int) -> None:
    """Make the settings those of a smaller filter."""
    if map_bytes < LEAST_MAP_BYTES:
        raise MemoryError("too little memory is free for a map")
    slam, affordable = settings["slam"], max(FEWEST_PARTICLES, map_bytes // _BYTES_PER_PARTICLE)
    settings["board"]["map_bytes"] = map_bytes
    if slam["filter"] != "grid" or "cone_deg" in settings["ranger"]:  # Each particle has a map.
        slam["particles"] = min(slam["particles"], affordable)


def largest_filter(settings: "Settings") -> "filters.Filter":
    """The filter that the settings ask for, or a smaller one, which they then describe."""
    return system_heap.sparing(_fit, settings) if _ESP32 else _fit(settings)


def _fit(settings: "Settings") -> "filters.Filter":
    board = settings["board"]
    if heap_free():
        share = map_share(_room_bytes(settings), board)
        gc.threshold(-1)  # type: ignore[attr-defined]  # All the code has been loaded.
        if share < board["map_bytes"]:
            shrink(settings, share)
    while True:
        heap_free()
        try:
            return filters.create(settings)
        except MemoryError:  # The room is not all in one piece.
            shrink(settings, board["map_bytes"] - board["map_bytes"] // 16)


def _room_bytes(settings: "Settings") -> int:
    """What the filter's code and buffers leave, as a trial with the least of maps shows.

    A large trial might never be freed: any stale word on the stack can keep it alive.
    """
    board = settings["board"]
    wanted, board["map_bytes"] = board["map_bytes"], LEAST_MAP_BYTES
    try:
        made = filters.create(settings)
    except MemoryError:
        return heap_free()
    finally:
        board["map_bytes"] = wanted
        if in_place := sys.modules.get("microslam.drivers.in_place"):
            in_place.finish()  # Its buffers are part of the room.
    # A stale word in the frames of one call can keep some kB of garbage; a deeper call has others.
    free = max(heap_free(), _deeper_heap_free())
    # A filter with no pool has taken all that it needs already.
    return free - 500 + (LEAST_MAP_BYTES if made.name != "landmarks" else wanted)


def _deeper_heap_free() -> int:
    return heap_free()
