"""A robot's map, as it stood at one moment."""

import shutil
import tempfile
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path

import numpy as np
import yaml
from numpy.typing import DTypeLike, NDArray

from microslam_host.errors import UserError
from microslam_host.formats import exports
from microslam_host.mapping import Run
from microslam_host.mapping.occupancy import FREE, UNKNOWN, WALL, Grid

_FORMATS = {".png": "png", ".svg": "svg", ".yaml": "nav2", ".msm": "msm"}


@dataclass(frozen=True, eq=False)
class Map:
    """`cells[row, column]` is UNKNOWN, FREE or WALL. Row 0 has the least y.

    `origin_m` is the outer corner of cell [0, 0]. `numpy.asarray(map)` gives the cells.
    """

    UNKNOWN, FREE, WALL = UNKNOWN, FREE, WALL

    cells: NDArray[np.uint8]
    origin_m: tuple[float, float]
    cell_m: float
    _run: Run = field(repr=False)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> np.ndarray:
        return np.array(self.cells, dtype, copy=copy)

    def at(self, x_m: float, y_m: float) -> int:
        column, row = (np.subtract((x_m, y_m), self.origin_m) / self.cell_m).tolist()
        inside = 0 <= row < self.cells.shape[0] and 0 <= column < self.cells.shape[1]
        return int(self.cells[int(row), int(column)]) if inside else UNKNOWN

    def save(self, path: str | PathLike[str]) -> None:
        """As a .png or .svg picture, as Nav2's .yaml with a .pgm beside it, or as an .msm."""
        path = Path(path)
        if (suffix := path.suffix.lower()) not in _FORMATS:
            raise UserError(f"{path}: a map's name ends in {', '.join(_FORMATS)}")
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix="microslam-") as folder:
            grid = Grid(self.cells, self.origin_m, self.cell_m)
            exports.write_all(self._run, folder, [_FORMATS[suffix]], grid)
            made = Path(folder, "map" + suffix)
            if suffix == ".yaml":
                head = yaml.safe_load(made.read_text("utf-8"))
                head["image"] = path.with_suffix(".pgm").name
                made.write_text(yaml.safe_dump(head, default_flow_style=None), "utf-8")
                shutil.copyfile(made.with_suffix(".pgm"), path.with_suffix(".pgm"))
            shutil.copyfile(made, path)
