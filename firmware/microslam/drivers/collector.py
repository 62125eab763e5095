"""Two hints for an RP2's garbage collector (py/gc.c), which halve the time that it takes.

It searches the map and every other buffer for pointers, unless it finds them marked already. And
it looks for each new object's place from the bottom of the heap, where the gaps are small and far
apart, unless it is told to begin higher. A collection uses up both hints. Without them it is
only slower: the buffers are ordinary objects, and when the top is full it looks everywhere.
"""

import gc
import sys
from array import array

import micropython
from machine import mem32
from micropython import const
from uctypes import bytearray_at

from microslam.buffers import ptr8, ptr32

_RAM = const(0x20000000)
_STATE_BYTES = const(2048)  # The heap's bounds are noted at most this far after `sys.modules`.
_BYTES_PER_ENTRY = const(64)  # The allocation table has a byte for four blocks, two bits each.
_HEAD = const(1)
_MARKED = const(2)  # added to those of a head
_ITEMS = const(3)  # the word in which an array points at its items
_FEWEST_ITEMS = const(128)
_GAP_ENTRIES = const(16)
_GROUP = const(9)

# The kernel's state.
_BOUNDS = const(0)  # the word of RAM with the heap's start; its end and the search's start follow
_FIRST_GAP = const(1)  # the entry at which the table has its first long gap
_ENOUGH = const(2)  # free entries from there on
_BEGIN = const(3)
_END = const(4)
_BUFFERS = const(5)  # their addresses, which keep them alive


class Collector:
    """Raises StopIteration on an image whose heap is laid out otherwise, as with PSRAM."""

    def __init__(self, owner: object) -> None:
        """The buffers are those that the firmware's objects hold now, starting from `owner`."""
        self._state = state = array("i", [0] * _BUFFERS + _buffers_of(owner))
        gc.collect()
        free: int = gc.mem_free()  # type: ignore[attr-defined]
        size: int = free + gc.mem_alloc()  # type: ignore[attr-defined]
        places = range(id(sys.modules), id(sys.modules) + _STATE_BYTES, 4)
        bounds = next(at for at in places if mem32[at + 4] - mem32[at] == size)
        entries = size // _BYTES_PER_ENTRY
        length = next(at for at in (bounds - 8, bounds - 12) if mem32[at] == entries)
        self._table = bytearray_at(mem32[length - 4], entries)
        self._ram = bytearray_at(_RAM, mem32[bounds + 4] - _RAM)
        state[_BOUNDS], state[_END] = (bounds - _RAM) // 4, len(state)
        state[_FIRST_GAP] = max(0, self._table.find(bytes(_GAP_ENTRIES)))
        state[_ENOUGH] = free // (2 * _BYTES_PER_ENTRY)

    def hint(self) -> None:
        """Call it often."""
        _hint(self._ram, self._table, self._state)


def roots() -> object:
    """The firmware's modules, in an order in which it meets few new objects at a time.

    It can queue 64, and after an overflow goes through the whole heap again. It takes a tuple's
    last item first. A module lies above the one that imported it, so it is met before that one.
    """
    ours = [module for name, module in sys.modules.items() if name.startswith("microslam.")]
    ours = sorted([module for module in ours if not hasattr(module, "__path__")], key=id)
    chain: tuple[object, ...] = ()
    for at in range(0, len(ours), _GROUP):
        chain = (chain,) + tuple(ours[at : at + _GROUP])
    return chain


def _buffers_of(owner: object) -> list[int]:
    """Their addresses. None of the firmware's buffers holds a pointer."""
    holders, found = [owner], []
    for holder in holders:
        for value in holder.__dict__.values():
            kind = type(value)
            if kind is array or kind is bytearray:
                if len(value) >= _FEWEST_ITEMS and id(value) not in found:
                    found.append(id(value))
            elif getattr(kind, "__module__", "").startswith("microslam.") and value not in holders:
                holders.append(value)
    return found


@micropython.viper
def _hint(ram: ptr32, table: ptr8, state: ptr32) -> int:
    start = ram[state[_BOUNDS]]
    end = ram[state[_BOUNDS] + 1]
    collected = 0
    for at in range(_BUFFERS, state[_END]):
        items = ram[((state[at] - _RAM) >> 2) + _ITEMS]
        if items >= start and items < end:
            entry = (items - start) >> 6
            shift = (items - start) >> 3 & 6
            if table[entry] >> shift & 3 != _HEAD:  # so the others still have their marks too
                break
            table[entry] |= _MARKED << shift
            collected = 1
    if collected:
        # With little free above, to pass over the small gaps would bring on many collections.
        free = 0
        for entry in range(state[_FIRST_GAP], (end - start) >> 6):
            free += 1 if table[entry] == 0 else 0
        state[_BEGIN] = state[_FIRST_GAP] if free > state[_ENOUGH] else 0
    if ram[state[_BOUNDS] + 2] < state[_BEGIN]:
        ram[state[_BOUNDS] + 2] = state[_BEGIN]
    return 0
