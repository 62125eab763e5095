"""Keeps the host's copy of the best particle's map up to date."""

from binascii import crc32

from microslam.buffers import words
from microslam.link import messages
from microslam.link.frames import Outbox
from microslam.slam.grid.base import RESUMING
from microslam.slam.maps import pages

TYPE_CHECKING = False
if TYPE_CHECKING:
    from microslam.slam.grid.base import GridBase

_SLOTS = 512
_REFRESH_LAPS = 16
_ROOM_BYTES = pages.MAX_RECORD_BYTES + 400  # A page must not crowd out a pose or an update.


class MapStream:
    """Goes round and round the map, sending each page whose checksum has changed.

    That costs the same whatever the map's size, and needs no copy of what was sent. Every page
    also goes now and then unasked, so the copy heals even for a host that only listens.
    """

    def __init__(self, outbox: Outbox) -> None:
        self._outbox = outbox
        self._record = memoryview(bytearray(pages.MAX_RECORD_BYTES))
        self._checksums = words(_SLOTS)
        self._cursor = 0
        self._laps = 0
        self.catching_up = False  # from `restart` until the whole map has gone

    def restart(self) -> None:
        """Send everything again."""
        self._cursor, self.catching_up = 0, True
        for slot in range(_SLOTS):
            self._checksums[slot] = 0

    def step(self, grid: "GridBase", count: int) -> bool:
        """Look at up to `count` pages. True on reaching the end of the map."""
        pool, root, gap = grid.maps.pool, grid.root, self._cursor
        # A piece that only serves to find the robot is no part of the map.
        hidden = pages.FAR_PAGE if grid.mode == RESUMING or (grid.mode and grid.frozen) else 0
        while count and not grid.correction and self._outbox.room() > _ROOM_BYTES:
            count -= 1
            page = pages.next_page(pool, root, gap)
            size = pages.pack_page(pool, self._record, root, page | hidden)
            record = self._record[:size]
            checksum = crc32(record, gap + page + grid.cell_mm) & 0xFFFF or 1
            # Pages that share a slot lie at least 512 cells apart.
            slot = (page & 255) | (page >> 2 & 256)
            if checksum != self._checksums[slot] or (page + self._laps) % _REFRESH_LAPS == 0:
                sent = self._outbox.send(messages.PAGE, (grid.cell_mm, gap, page), (record, size))
                self._checksums[slot] = checksum if sent else 0
            if page == pages.END:
                self._cursor, self.catching_up = 0, False
                self._laps = (self._laps + 1) % _REFRESH_LAPS
                return True
            gap = self._cursor = page + 1
        return False
