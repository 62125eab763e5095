"""The host's copy of the floor that the board has seen."""

from collections.abc import Iterable

import numpy as np

from microslam_host.arrays import Floats
from microslam_host.mapping.packets import Packet

Row = tuple[int, int, int, bytes]  # its corner and its cells' side, in millimetres, and its cells


class BoardFloor:
    """`rows` are those of the last round that came whole. Older firmware sends none."""

    def __init__(self) -> None:
        self.rows: list[Row] = []
        self.version = 0  # rises with every round
        self._coming: list[Row] = []

    def add(self, packet: Packet) -> None:
        columns, pitch_mm, first = packet["columns"], packet["pitch_mm"], packet["first"]
        self._coming = self._coming if first else []
        if first != len(self._coming):
            return
        for at in range(0, len(packet.tail) if columns else 0, columns or 1):
            low_mm = packet["low_mm"] + len(self._coming) * pitch_mm
            self._coming.append((packet["left_mm"], low_mm, pitch_mm, packet.tail[at:][:columns]))
        if len(self._coming) == packet["rows"]:
            self.rows, self.version = self._coming, self.version + 1


def quarters_m(rows: Iterable[Row]) -> Floats:
    """The middles of the cells' quarters that have been seen."""
    found = [np.empty((0, 2))]
    for left_mm, low_mm, pitch_mm, cells in rows:
        columns, quarters = np.nonzero(np.frombuffer(cells, np.uint8)[:, None] >> np.arange(4) & 1)
        halves = np.column_stack([2 * columns + quarters % 2, quarters // 2]) + 0.5
        found.append((halves * pitch_mm / 2 + (left_mm, low_mm)) / 1000)
    return np.vstack(found)
