"""Points MicroPython's interned names at their text in flash, which frees its copies of them.

The names are listed in a chain of pools (py/qstr.h), and their text lies in chunks of the heap.
Only the pointer to a chunk's first name keeps it alive, so no name may be left behind in one.
"""

import sys
from array import array

from machine import mem32
from micropython import const
from uctypes import addressof, bytearray_at, bytes_at

_BEFORE = const(4)  # in a pool, after the pointer to the last: how many names all those hold
_SIZE = const(8)
_COUNT = const(12)
_LENGTHS = const(20)
_TEXTS = const(24)
_STATE_BYTES = const(256)  # The newest pool is noted at most this far before `sys.modules`.


class Names:
    """Raises StopIteration on an image whose pools are laid out otherwise."""

    def __init__(self, ram: int, ram_end: int) -> None:
        self._ram, self._ram_end = ram, ram_end
        places = range(id(sys.modules), id(sys.modules) - _STATE_BYTES, -4)
        self._newest = next(at for at in places if self._is_pool(mem32[at]))
        self._done = self._end = 0
        # The chunk that is being filled must outlive its names. The collector reads an array too.
        self._filling, self._others = array("I"), array("I")

    def _is_pool(self, at: int) -> bool:
        """Its pointers are followed by hashes of one or two bytes, and those by the lengths."""
        if at & 15 or not self._ram <= at < self._ram_end:
            return False
        size, tables = mem32[at + _SIZE], mem32[at + _LENGTHS] - at - _TEXTS
        if not 0 < mem32[at + _COUNT] <= size or tables not in (5 * size, 6 * size):
            return False
        text, length = mem32[at + _TEXTS], bytes_at(mem32[at + _LENGTHS], 1)[0]
        return not bytes_at(text + length, 1)[0]

    def move(self, addresses: list[int], size: int) -> None:
        """Look for each new name in these pieces of flash. The others share one new chunk."""
        pieces = [(address, bytearray_at(address, size)) for address in addresses]
        others, moves = bytearray(), []
        filling = array("I", self._filling)
        for place, length in self._new(mem32[self._newest]):
            text = mem32[place]
            if self._ram <= text < self._ram_end:
                if text != self._end:
                    filling = array("I")
                if not text & 15:
                    filling.append(text)
                self._end, name = text + length + 1, bytes_at(text, length + 1)
                for address, piece in pieces:
                    if (at := piece.find(name)) >= 0:
                        moves.append((place, address + at))
                        break
                else:
                    moves.append((place, ~len(others)))
                    others += name
        # In this order, no name is left in a freed chunk if Ctrl-C comes in between.
        self._filling += filling
        self._others.append(addressof(others))
        for place, at in reversed(moves):
            mem32[place] = at if at >= 0 else self._others[-1] + ~at
        self._filling = filling

    def _new(self, pool: int) -> list[tuple[int, int]]:
        """Where each name since the last call has its pointer, and its length; oldest first."""
        before, count = mem32[pool + _BEFORE], mem32[pool + _COUNT]
        earlier = before > self._done and self._ram <= mem32[pool] < self._ram_end
        found = self._new(mem32[pool]) if earlier else []
        lengths = bytearray_at(mem32[pool + _LENGTHS], count)
        for at in range(max(0, self._done - before), count):
            found.append((pool + _TEXTS + 4 * at, lengths[at]))
        self._done = before + count
        return found
