"""Named spots, rooms and the dock, as the board keeps them with its map."""

import struct
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass

from microslam.geometry import brads
from microslam.navigation import places as records
from microslam_host.errors import UserError
from microslam_host.mapping.packets import Packet

KINDS = ("spot", "room", "dock")
_FARTHEST_M = 300


@dataclass(frozen=True)
class Place:
    """A room's x_m and y_m are where the robot goes; a dock's pose is the robot's own on it."""

    name: str
    kind: str  # of KINDS
    x_m: float
    y_m: float
    heading_rad: float | None = None
    outline_m: tuple[tuple[float, float], ...] = ()  # a room's corners

    @classmethod
    def of(cls, record: bytes) -> "Place":
        reader, kind = records.Places, KINDS[record[0] & ~records.FACING]
        return cls(reader.name(record), kind, *reader.pose(record), tuple(reader.outline(record)))

    def packed(self) -> bytes:
        name, most = unicodedata.normalize("NFC", self.name.strip()), records.MOST_NAME_BYTES
        if not 0 < len(name.encode(errors="replace")) <= most or "\0" in name:
            raise UserError(f"{self.name!r}: a name takes 1 to {most} bytes of UTF-8")
        numbers = [at for point in ((self.x_m, self.y_m), *self.outline_m) for at in point]
        if not all(abs(at) < _FARTHEST_M for at in [*numbers, self.heading_rad or 0]):
            raise UserError(f"{name}: a place lies within {_FARTHEST_M} m of the map's origin")
        if self.kind not in KINDS or len(self.outline_m) > records.MOST_CORNERS:
            raise UserError(
                f"{name}: a place is a {', '.join(KINDS)}, of up to {records.MOST_CORNERS} corners"
            )
        x, y, *corners = (round(100 * at) for at in numbers)
        kind = KINDS.index(self.kind) | records.FACING * (self.heading_rad is not None)
        head = struct.pack(
            records.HEAD, kind, x, y, brads(self.heading_rad or 0), len(corners) // 2
        )
        text = name if name.isascii() else f"{name}\0{''.join(map(_other_case, name))}"
        return head + struct.pack(f"<{len(corners)}h", *corners) + text.encode(errors="replace")


def _other_case(letter: str) -> str:
    other = letter.swapcase()
    return other if len(other) == 1 and len(other.encode()) <= len(letter.encode()) else letter


def unpacked(found: Iterable[bytes]) -> list[Place]:
    return [Place.of(record) for record in found if records.is_sound(record)]


def find(places: Iterable[Place], name: str) -> Place:
    """Without regard to case."""
    by_name = {_folded(place.name): place for place in places}
    if _folded(name) not in by_name:
        known = ", ".join(place.name for place in by_name.values()) or "none yet"
        raise UserError(f"the map has no place called {name!r}; it has {known}")
    return by_name[_folded(name)]


def _folded(name: str) -> str:
    return unicodedata.normalize("NFKD", name.strip().casefold())


class PlaceList:
    """`places` changes only once all of a new list has come. It is `known` after the first."""

    def __init__(self) -> None:
        self.places: list[Place] = []
        self.known = False
        self._coming: list[bytes] = []

    def add(self, packet: Packet) -> None:
        self._coming = self._coming if packet["index"] else []
        if packet["index"] == len(self._coming):
            self._coming.append(packet.tail)
            if len(self._coming) >= packet["count"]:
                self.places, self.known = unpacked(self._coming), True
