"""Fits the filter to the memory that the board really has."""

import gc

from microslam.slam import filters

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_SPARE_BYTES = 23_000  # for garbage, for code that is borrowed, and for the owner's own
_LEAST_SPARE_BYTES = 11_000  # A board with a small map keeps less, down to this.
_BYTES_PER_PARTICLE = 6_000
_FEWEST_PARTICLES = 4  # Fewer would leave no room for a rival, and save next to nothing.
_LEAST_MAP_BYTES = 10_000


def heap_free() -> int:
    """Free bytes after a collection; 0 on a host, which has no such limit."""
    if not hasattr(gc, "mem_free"):
        return 0
    gc.collect()
    return int(gc.mem_free())


def largest_filter(settings: "dict[str, Any]") -> "filters.Filter":
    """The filter that the settings ask for, or a smaller one, which they then describe."""
    board, slam = settings["board"], settings["slam"]
    while True:
        heap_free()
        try:
            made = filters.create(settings)
        except MemoryError:
            short_bytes = board["map_bytes"] // 16
        else:
            free = heap_free()
            spare = max(_LEAST_SPARE_BYTES, min(_SPARE_BYTES, board["map_bytes"] // 2))
            if not 0 < free < spare:
                if free:
                    gc.threshold(-1)  # type: ignore[attr-defined]
                return made
            short_bytes = min(spare - free + 500, board["map_bytes"] // 8)
            del made
        board["map_bytes"] -= short_bytes
        if board["map_bytes"] < _LEAST_MAP_BYTES:
            raise MemoryError("too little memory is free for a map")
        affordable = max(_FEWEST_PARTICLES, board["map_bytes"] // _BYTES_PER_PARTICLE)
        slam["particles"] = min(slam["particles"], affordable)
