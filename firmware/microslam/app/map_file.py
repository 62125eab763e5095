"""A map on flash: a header, the key poses, pages, floor, hazards and places, and a CRC-32."""

import os
from binascii import crc32
from struct import calcsize, pack, unpack

from microslam.geometry import Pose
from microslam.navigation.layout import BEFORE, MOST_HAZARDS, MOST_NO_GO, ZERO
from microslam.slam.grid.trail import MAX_POSES, Trail
from microslam.slam.maps import pages
from microslam.slam.maps.layout import ROOM_BLOCKS
from microslam.slam.maps.tiles import Maps

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator
    from typing import BinaryIO

    from microslam.navigation.navigator import Navigator
    from microslam.slam.grid.base import GridBase
    from microslam.slam.grid.filter import GridFilter

VERSION = 4
_MAGIC = b"MSLM"
_HEADER = "<4sHHHfffff"  # magic, version, cell_mm, key poses; the last pose; the grain
_PAGE = "<HH"  # its number and its record's size; `pages.END` ends the list
_FLOOR = "<HHHiiB"  # columns, rows and pitch_mm; the corner in millimetres; the no-go areas
_AREA = "<5f"
_HAZARD = "<iiB"  # x and y in millimetres; 1 for an edge, 0 for a bump


def save(
    path: str, grid: "GridBase", navigator: "Navigator | None", yield_cpu: "Callable[[], None]"
) -> None:
    """The old file stays whole until the new one is: a rename either happens or does not."""
    crc = 0
    with open(path + ".new", "wb") as file:
        for part in _parts(grid, navigator):
            crc = crc32(part, crc)
            file.write(part)
            yield_cpu()
        file.write(pack("<I", crc))
    getattr(os, "replace", os.rename)(path + ".new", path)


def _parts(grid: "GridBase", navigator: "Navigator | None") -> "Iterator[bytes | memoryview]":
    trail = grid.trail
    yield pack(_HEADER, _MAGIC, VERSION, grid.cell_mm, trail.count, *(grid.pose + trail.grain))
    yield bytes(trail.poses[: 3 * trail.count])
    record, page = memoryview(bytearray(pages.MAX_RECORD_BYTES)), -1
    # A piece that has not joined would lie across the rest.
    hidden = pages.FAR_PAGE if grid.mode else 0
    while page != pages.END:
        page = pages.next_page(grid.maps.pool, grid.root, page + 1)
        size = pages.pack_page(grid.maps.pool, record, grid.root, page | hidden)
        yield pack(_PAGE, page, size)
        yield record[:size]
    if not navigator:
        yield bytes(calcsize(_FLOOR) + 2)
        return
    columns, rows, pitch_mm, left, low = navigator.state[:BEFORE]
    corner = (left - ZERO, low - ZERO) if rows else (0, 0)
    yield pack(_FLOOR, columns, rows, pitch_mm, *(corner + (len(navigator.no_go),)))
    for area in navigator.no_go:
        yield pack(_AREA, *area)
    for row in range(rows):
        yield memoryview(navigator.floor.cells)[row * columns : (row + 1) * columns]
    yield bytes((navigator.hazards.count,))
    for x, y, edge in navigator.hazards:
        yield pack(_HAZARD, x - ZERO, y - ZERO, edge)
    yield bytes((len(navigator.places.records),))
    for place in navigator.places.records:
        yield bytes((len(place),)) + place


class Reader:
    """Raises ValueError with the cause. Read `pages`, then `floor`, which checks the CRC."""

    def __init__(self, file: "BinaryIO", trail: Trail) -> None:
        self._file, self._crc = file, 0
        header = unpack(_HEADER, self._read(calcsize(_HEADER)))
        magic, version, self.cell_mm, count = header[:4]
        self._version, self._trail = version, trail
        self.no_go: list[tuple[float, ...]] = []
        self.hazards: list[tuple[int, ...]] = []  # as `_HAZARD`
        self.places: list[bytes] = []
        if magic != _MAGIC:
            raise ValueError("it is not a microslam map")
        if version > VERSION:
            raise ValueError("its format, %d, is from a newer microslam" % version)
        finite = all(abs(value) < 1e12 for value in header[4:])
        if not (version and 10 <= self.cell_mm <= 1000 and count <= MAX_POSES and finite):
            raise ValueError("it is damaged")
        self.pose: Pose = header[4:7]
        trail.clear()
        trail.count, trail.grain = count, header[7:]
        for at in range(3 * count):
            (trail.poses[at],) = unpack("<H", self._read(2))

    def pages(self, cells: bytearray) -> "Iterator[tuple[int, bytes]]":
        """Each page's number and record, with its cells unpacked into `cells`."""
        last = -1
        while last != pages.END:
            page, size = unpack(_PAGE, self._read(4))
            record = self._read(min(size, pages.MAX_RECORD_BYTES))
            if page <= last or size != len(record) or not pages.unpack_page(record, cells, size):
                raise ValueError("it is damaged")
            last = page
            if size:
                yield page, record

    def floor(self) -> "Iterator[tuple[int, int, int, bytes]]":
        """Each row's corner and its cells' side, in millimetres, and its cells.

        It fills `no_go`, `hazards` and `places`.
        """
        head = self._read(calcsize(_FLOOR)) if self._version > 1 else bytes(calcsize(_FLOOR))
        columns, rows, pitch_mm, left, low, areas = unpack(_FLOOR, head)
        self.no_go = [unpack(_AREA, self._read(calcsize(_AREA))) for _ in range(areas)]
        sane = all(abs(value) < 1000 for area in self.no_go for value in area)
        sane = sane and max(columns, rows) * pitch_mm + max(abs(left), abs(low)) < ZERO
        if not sane or areas > MOST_NO_GO or (rows and pitch_mm < 100):
            raise ValueError("it is damaged")
        for row in range(rows):
            yield left, low + row * pitch_mm, pitch_mm, self._read(columns)
        count = self._read(1)[0] if self._version > 2 else 0
        self.hazards = [unpack(_HAZARD, self._read(calcsize(_HAZARD))) for _ in range(count)]
        sane = count <= MOST_HAZARDS and all(abs(x) + abs(y) < ZERO for x, y, _ in self.hazards)
        count = self._read(1)[0] if self._version > 3 else 0
        self.places = [self._read(self._read(1)[0]) for _ in range(count)]
        if not sane or pack("<I", self._crc) != self._file.read(5):
            raise ValueError("it is damaged")

    def resume(
        self, grid: "GridFilter", navigator: "Navigator | None" = None, frozen: "bool | None" = None
    ) -> None:
        """`load` it, and have the filter look for the robot in it."""
        if self.load(grid.maps, navigator):
            grid.diagnostics.say("coarsened %d" % self.cell_mm)
        grid.set_cell(self.cell_mm)
        grid.resume(self.pose, frozen)

    def load(self, maps: Maps, navigator: "Navigator | None" = None) -> bool:
        """Give every particle the map; or, if anything is wrong, leave them as they are.

        True if the cells had to double for it to fit, as `cell_mm` then has.
        """
        start, crc = self._file.tell(), self._crc
        if self._load(maps, navigator, 0):
            return False
        self._file.seek(start)
        self._crc, self.cell_mm = crc, 2 * self.cell_mm
        if not self._load(maps, navigator, 1):
            raise ValueError("it is too large for this board's memory")
        return True

    def _load(self, maps: Maps, navigator: "Navigator | None", halve: int) -> bool:
        cells, root = bytearray(pages.PAGE_COLUMNS * pages.PAGE_ROWS), maps.create()
        try:
            for page, _ in self.pages(cells):
                x, y = pages.page_corner(page, halve)
                if not pages.write_page(maps.pool, maps.references, cells, root, x, y, halve):
                    return False
            if maps.free_blocks() < ROOM_BLOCKS:  # It takes that much to find the robot in it.
                return False
            for left, low, pitch_mm, row in self.floor():
                if navigator:
                    navigator.floor.put_row(left + ZERO, low + ZERO, pitch_mm, row)
            if navigator:
                navigator.resume(self.no_go, self._trail)
                for place in self.places:
                    navigator.places.put(place)
                for x, y, edge in self.hazards:
                    navigator.hazards.add(x + ZERO, y + ZERO, edge)
            maps.share(root)
            return True
        finally:
            maps.release(root)

    def _read(self, size: int) -> bytes:
        data = self._file.read(size)
        if len(data) < size:
            raise ValueError("it is cut short")
        self._crc = crc32(data, self._crc)
        return data
