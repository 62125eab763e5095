"""The owner's names for spots, rooms and the dock. Each is a packed record, to be small."""

from struct import pack, unpack_from

from micropython import const

from microslam.geometry import BRADS_PER_RAD, Pose, brads

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

SPOT = const(0)
ROOM = const(1)
DOCK = const(2)
FACING = const(128)  # beside the kind, if the heading matters

MOST_PLACES = const(24)
MOST_CORNERS = const(24)
MOST_NAME_BYTES = const(60)

# The kind, x and y in centimetres, a heading in binary radians, and the number of corners. Then
# come the corners, as x and y, and the name in UTF-8. MicroPython knows the case of ASCII alone,
# so any other name is followed by a zero byte and by itself with each letter's case changed.
HEAD = "<BhhHB"
HEAD_BYTES = const(8)


class Places:
    """`changes` counts the edits."""

    def __init__(self) -> None:
        self.records: list[bytes] = []
        self.changes = 0

    def put(self, record: bytes) -> bool:
        """In place of any with the same name. False if it makes no sense, or there is no room."""
        if not is_sound(record):
            return False
        self.remove(self.name(record))
        if record[0] & ~FACING == DOCK and (dock := self.dock()):
            self.records.remove(dock)
        if room := len(self.records) < MOST_PLACES:
            self.records.append(record)
        return room

    def remove(self, name: str) -> None:
        if record := self.find(name):
            self.records.remove(record)
        self.changes += 1

    def replace(self, records: "list[bytes]") -> None:
        self.records, self.changes = records, self.changes + 1

    def find(self, name: str) -> "bytes | None":
        for record in self.records:
            own, _, other = _text(record).partition("\0")
            own, other, wanted = own.lower(), (other or own).lower(), name.strip().lower()
            if len(wanted) == len(own) and all(a in (b, c) for a, b, c in zip(wanted, own, other)):
                return record
        return None

    def dock(self) -> "bytes | None":
        for record in self.records:
            if record[0] & ~FACING == DOCK:
                return record
        return None

    def move(self, follow: "Callable[[Pose], Pose]") -> None:
        moved = []
        for record in self.records:
            x_m, y_m, heading = self.pose(record)
            x_m, y_m, heading = follow((x_m, y_m, heading or 0.0))
            new = pack(HEAD, record[0], _cm(x_m), _cm(y_m), brads(heading), record[7])
            for x_m, y_m in self.outline(record):
                new += pack("<hh", *map(_cm, follow((x_m, y_m, 0.0))[:2]))
            moved.append(new + record[len(new) :])
        self.replace(moved)

    @staticmethod
    def name(record: bytes) -> str:
        return _text(record).partition("\0")[0]

    @staticmethod
    def pose(record: bytes) -> "tuple[float, float, float | None]":
        kind, x, y, heading, _ = unpack_from(HEAD, record)
        heading = (heading + 32768 & 0xFFFF) - 32768
        return x / 100, y / 100, heading / BRADS_PER_RAD if kind & FACING else None

    @staticmethod
    def outline(record: bytes) -> "list[tuple[float, float]]":
        corners = (unpack_from("<hh", record, HEAD_BYTES + 4 * at) for at in range(record[7]))
        return [(x / 100, y / 100) for x, y in corners]


def is_sound(record: bytes) -> bool:
    try:
        return record[0] & ~FACING <= DOCK and record[7] <= MOST_CORNERS and _text(record)[0] > "\0"
    except (IndexError, ValueError):  # which includes UnicodeError
        return False


def _text(record: bytes) -> str:
    return record[HEAD_BYTES + 4 * record[7] :].decode()


def _cm(at_m: float) -> int:
    return round(max(-327.0, min(327.0, at_m)) * 100)
