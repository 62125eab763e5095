"""The nodes of the board's pose graph, by which the path follows a closed loop or a join."""

from array import array

import numpy as np

from microslam_host.arrays import Floats, Ints
from microslam_host.mapping.packets import Packet
from microslam_host.mapping.pieces import FIRST

_MOST = 256
_CARRIED_M = 4  # Nodes that follow each other on a drive are closer than this.
_PIN = 5  # a node's slot, that node's x, y and turn at the time, and the robot's piece

_Anchor = tuple[int, float, float, float]


class Nodes:
    """Each update is pinned to a node, and is moved as that node has been since."""

    def __init__(self) -> None:
        self.anchored = False  # Only the grid filter of a LiDAR has a pose graph.
        self.trusted = True  # whether the newest update's scan is for drawing
        self.version = 0  # rises whenever the board has moved some
        self._now = np.zeros((_MOST, 3))  # by slot
        self._slots = np.arange(_MOST)  # by node; a number that is used again gets a new slot
        self._born = np.zeros(_MOST, int)  # by node, the piece in which it was first seen, or 0
        self._anchor: _Anchor = (0, 0, 0, 0)  # If one is lost, the last will do.
        self._anchored_update = -1
        self._has_pieces = False
        self._pins = array("d")
        self._corrected: list[int] = []  # the updates with which a correction took effect
        self._loose: list[tuple[int, _Anchor | None, int | None]] = []

    def anchor(self, packet: Packet) -> None:
        self._anchor = packet["place"], packet["x"], packet["y"], packet["turn"]
        self._anchored_update, self.anchored = packet["update"], True
        self.trusted = bool(packet["trusted"])
        if not self._has_pieces:  # Otherwise the BELIEF has yet to say which node this is.
            self._now[packet["place"]] = self._anchor[1:]

    def move(self, packet: Packet) -> None:
        count = min(len(packet.tail) // 12, _MOST - packet["first"])
        rows = np.frombuffer(packet.tail, "<f4", 3 * count).reshape(-1, 3)
        self._now[self._slots[packet["first"] : packet["first"] + count]] = np.nan_to_num(rows)
        self.version += 1
        if not packet["first"] and self._pins:
            self._corrected.append(len(self._pins) // _PIN - 1)

    def pin(self, update: int, piece: int | None) -> None:
        """Call it for each update. `piece` is None if no BELIEF came with it."""
        self._has_pieces |= piece is not None
        anchor = self._anchor if update == self._anchored_update else None
        if not self._has_pieces:
            self._pins.extend((*self._anchor, FIRST))
        elif anchor is None or piece is None:
            self._loose.append((len(self._pins), anchor, piece))
            self._pins.extend(self._pins[-_PIN:] or (*self._anchor, piece or FIRST))
        else:
            pin = array("d", (self._claim(anchor, piece), *anchor[1:], piece))
            self._settle(pin, anchor, piece)
            self._pins.extend(pin)

    def pieces(self) -> Ints:
        """For each update, the piece in whose frame its pose was given."""
        return np.array(self._pins[_PIN - 1 :: _PIN], int)

    def pins(self) -> tuple[Floats, Floats, Ints, Floats]:
        """For each update: its node's pose then and now, the first update at the node that the
        robot drove on to, and how far it had come on the way there, from 0 to 1."""
        pins = np.array(self._pins).reshape(-1, _PIN)
        slot, then, piece = pins[:, 0].astype(int), pins[:, 1:4], pins[:, 4]
        updates = np.arange(len(pins))
        arrivals = np.flatnonzero(np.diff(pins[:, 1:], axis=0, prepend=np.nan).any(axis=1))
        stay = np.searchsorted(arrivals, updates, "right") - 1
        first, onward = arrivals[stay], arrivals[np.minimum(stay + 1, len(arrivals) - 1)]
        near = np.hypot(*(then[onward] - then).T[:2]) < _CARRIED_M
        driven = (slot[onward] != slot) & (piece[onward] == piece) & near
        # A node that is entered as a correction ends has moved already, unlike the one before.
        driven &= ~np.isin(onward, arrivals[stay[self._corrected]])
        share = driven * (updates - first) / np.maximum(onward - first, 1)
        return then, self._now[slot], onward, share

    def _claim(self, anchor: _Anchor, piece: int) -> int:
        """The node's slot. A piece cannot hold a node of an older one, so that is a new node."""
        node, born = anchor[0], self._born[anchor[0]]
        if 0 < born < piece:
            # Numbers are given out in order, so the old piece's later ones are free as well.
            later = node + np.flatnonzero(self._born[node:] == born)
            freed = later[:1] if born == FIRST else later
            self._slots[freed], self._born[freed] = len(self._now) + np.arange(len(freed)), 0
            self._now = np.vstack([self._now, np.zeros((len(freed), 3))])
        self._born[node] = self._born[node] or piece
        self._now[self._slots[node]] = anchor[1:]
        return int(self._slots[node])

    def _settle(self, pin: "array[float]", anchor: _Anchor, piece: int) -> None:
        """Updates that lost a frame went with the one before, but may belong to this piece."""
        for at, its_anchor, its_piece in self._loose:
            before = self._pins[at + _PIN - 1]
            if (its_piece == piece != before) or (its_anchor == anchor and piece > before):
                self._pins[at : at + _PIN] = pin
        self._loose.clear()
