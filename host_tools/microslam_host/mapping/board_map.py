"""The host's copy of the board's own map."""

import numpy as np

from microslam.slam.maps import pages
from microslam.slam.maps.layout import SIDE_CELLS
from microslam_host.arrays import Floats
from microslam_host.mapping.packets import Packet


class BoardMap:
    def __init__(self) -> None:
        self.cell_mm = 0
        self.records: dict[int, bytes] = {}  # by page
        self.version = 0  # rises with every change
        self.whole = False  # whether the board has come to the end of it

    def add(self, packet: Packet) -> None:
        gap, page, record = packet["gap"], packet["page"], packet.tail
        if packet["cell_mm"] != self.cell_mm:
            self.cell_mm, self.records = packet["cell_mm"], {}
            self.version += 1
        for gone in [other for other in self.records if gap <= other < page]:
            del self.records[gone]
            self.version += 1
        if record != self.records.pop(page, b""):
            self.version += 1
        self.whole |= page == pages.END
        if record:
            self.records[page] = record

    def walls(self) -> Floats:
        """A row for each piece of wall: x_m, y_m and how sure the board is of it, 1 to 3."""
        rows = [np.empty((0, 3))]
        cells = np.zeros((pages.PAGE_ROWS, pages.PAGE_COLUMNS), np.uint8)
        for page, record in self.records.items():
            if not pages.unpack_page(record, cells.reshape(-1), len(record)):
                continue
            row, column = np.nonzero(cells)
            cell = cells[row, column]
            along, faces_y = ((cell & 15) + 0.5) / 16, (cell & 0x10) > 0
            corner_x, corner_y = pages.page_corner(page)
            x = column + corner_x - SIDE_CELLS // 2 + np.where(faces_y, 0.5, along)
            y = row + corner_y - SIDE_CELLS // 2 + np.where(faces_y, along, 0.5)
            cell_m = self.cell_mm / 1000
            rows.append(np.column_stack([x * cell_m, y * cell_m, cell >> 6]))
        return np.concatenate(rows)
