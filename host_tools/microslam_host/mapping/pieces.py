"""The pieces of a map. A robot that may have been carried begins one, and joins it when it can."""

from dataclasses import dataclass

FIRST = 1  # The board uses its own numbers again; these count on, in order of beginning.


@dataclass
class Piece:
    """Times count from the start of the run."""

    number: int
    part_of: int  # the oldest piece that it has been joined to, or its own number
    from_s: float
    to_s: float  # when the robot was last in it, or in a piece that had joined it
    joined_s: float | None = None  # to the first


class Pieces:
    def __init__(self) -> None:
        self.begun: list[Piece] = []  # all but the first
        self.current = FIRST
        self._board_number = 0
        self._by_board_number = {0: FIRST}  # those that have joined no other

    def follow(self, time_s: float, board_number: int) -> None:
        """Take an update's word on which piece the robot is in."""
        known, before = self._by_board_number, self._board_number
        if board_number > before:
            self.current = FIRST + 1 + len(self.begun)
            self.begun.append(Piece(self.current, self.current, time_s, time_s))
        elif board_number < before:
            del known[before]
            # A host that came late may not know the other piece; then this one stands for both.
            self._join(time_s, known.get(board_number, self.current))
        known[board_number], self._board_number = self.current, board_number
        self.stay(time_s)

    def stay(self, time_s: float) -> None:
        if self.current != FIRST:
            self.begun[self.current - FIRST - 1].to_s = time_s

    def unjoined(self) -> dict[int, list[int]]:
        """For each piece that has joined no other, its number and those of all that joined it."""
        groups: dict[int, list[int]] = {}
        for piece in self.begun:
            if piece.part_of != FIRST:
                groups.setdefault(piece.part_of, []).append(piece.number)
        return groups

    def _join(self, time_s: float, other: int) -> None:
        for piece in self.begun:
            if piece.part_of == self.current:
                piece.part_of, piece.joined_s = other, time_s if other == FIRST else None
        self.current = other
