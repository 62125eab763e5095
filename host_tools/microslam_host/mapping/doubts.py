"""The moments at which the robot stopped being sure of its map, or of its place in it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from microslam_host.mapping.pieces import Piece

_SAME_S = 5.0  # A doubt that ends in being lost within this is one event.


@dataclass(frozen=True)
class Doubt:
    """Times count from the start of the run. The place is the last that the robot knew."""

    time_s: float
    lost: bool = False
    found_s: float | None = None
    x_m: float = 0.0
    y_m: float = 0.0
    uncertain: bool = False  # The ellipse grew too large.
    piece: int | None = None  # the piece of map that it began; these three are as in `Piece`
    part_of: int | None = None
    to_s: float | None = None

    @classmethod
    def of(cls, piece: Piece) -> "Doubt":
        lost = cls(piece.from_s, lost=True, found_s=piece.joined_s)
        return replace(lost, piece=piece.number, part_of=piece.part_of, to_s=piece.to_s)

    def since(self, start_s: float) -> "Doubt":
        """With its times in the nearest whole seconds from `start_s`, as a timeline has them."""

        def shifted(time_s: float) -> float:
            return max(0, int(time_s - start_s + 0.5))

        found_s, to_s = (time_s and shifted(time_s) for time_s in (self.found_s, self.to_s))
        return replace(self, time_s=shifted(self.time_s), found_s=found_s, to_s=to_s)

    @property
    def open(self) -> bool:
        """Scans that were merely left out leave nothing to resolve."""
        return (self.lost or self.uncertain) and self.found_s is None

    @property
    def label(self) -> str:
        word = "lost" if self.lost else "uncertain" if self.uncertain else "doubtful"
        return f"{word} at {_clock(self.time_s)}"

    @property
    def sentence(self) -> str:
        start = f"At {_clock(self.time_s)}, near x = {self.x_m:z.1f} m, y = {self.y_m:z.1f} m, "
        if self.piece:
            return f"{start}the robot was lost, and began piece {self.piece}. {self._fate()}"
        if self.uncertain:
            start += "the position grew uncertain"
            if self.found_s is not None:
                return f"{start}. It was certain again at {_clock(self.found_s)}."
            return (
                f"{start}, and it still is. The map may be bent or stretched from there on; "
                "driving back to a known place cures that."
            )
        if self.found_s is not None:
            return f"{start}the robot was lost. It found itself again at {_clock(self.found_s)}."
        if self.lost:
            return f"{start}the robot was lost, and it still is. The map up to then is kept."
        return f"{start}scans contradicted the map and were left out. Look at the map there."

    def _fate(self) -> str:
        if self.found_s is not None:
            return f"That was joined to the map at {_clock(self.found_s)}."
        if self.part_of != self.piece:
            return f"That was joined to piece {self.part_of}, but neither is joined to the map."
        times = f"from {_clock(self.time_s)} to {_clock(self.to_s or self.time_s)}"
        return f"That piece, {times}, is not joined: it is drawn where the wheels put it."


class Doubts:
    def __init__(self) -> None:
        self._doubts: list[Doubt] = []
        self._uncertain: list[Doubt] = []
        self._lost = False
        self._known_s = -1.0

    def __iter__(self) -> Iterator[Doubt]:
        return iter(self._doubts + self._uncertain)

    def note(self, time_s: float) -> None:
        self._doubts.append(Doubt(time_s))

    def note_certainty(self, time_s: float, certain: bool) -> None:
        was_certain = not (self._uncertain and self._uncertain[-1].open)
        if was_certain and not certain:
            self._uncertain.append(Doubt(time_s, uncertain=True))
        elif certain and not was_certain:
            self._uncertain[-1] = replace(self._uncertain[-1], found_s=time_s)

    def follow(self, time_s: float, lost: bool) -> bool:
        """Take each POSE's word on having no pose. True when the last doubt has come to that."""
        doubts, begun = self._doubts, False
        if lost and not self._lost:
            last = doubts[-1] if doubts else None
            begun = last is not None and not last.lost and time_s - last.time_s < _SAME_S
            doubts.append(Doubt(doubts.pop().time_s if begun else self._known_s, lost=True))
        elif self._lost and not lost:
            doubts[-1] = replace(doubts[-1], found_s=time_s)
        self._lost, self._known_s = lost, self._known_s if lost else time_s
        return begun


def _clock(time_s: float) -> str:
    return f"{int(time_s) // 60}:{int(time_s) % 60:02}"
