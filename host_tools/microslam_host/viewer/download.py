"""What the page's Save button downloads."""

import io
import tempfile
import zipfile
from collections.abc import Callable
from pathlib import Path

import numpy as np

from microslam_host.formats import exports
from microslam_host.formats.exports import msm
from microslam_host.formats.saved_map import SavedMap
from microslam_host.mapping import Run
from microslam_host.mapping.occupancy import Grid
from microslam_host.mapping.squaring import TurnedRun


def askew_rad(grid: Grid, turn_rad: float) -> float:
    """How much further to turn. Walls at 45 degrees must not flip the view to and fro."""
    return (grid.square_turn_rad() - turn_rad + np.pi / 4) % (np.pi / 2) - np.pi / 4


def zipped(
    run: Run, draw: Callable[[float], Grid], square_rad: float | None, saved: SavedMap | None = None
) -> bytes:
    """The map and the path in every format. `draw` is given the turn.

    With `square_rad`, they are turned square to the walls by the turn that is nearest to it.
    """
    with tempfile.TemporaryDirectory(prefix="microslam-") as folder:
        grid = draw(0.0)
        paths = msm.write(Run() if saved else run, grid, Path(folder), saved)
        if square_rad is not None:
            turn_rad = square_rad + askew_rad(grid, square_rad)
            run, grid = TurnedRun(run, turn_rad), draw(turn_rad)
        paths += exports.write_all(run, folder, exports.FORMATS, grid)
        with zipfile.ZipFile(data := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
            for path in paths:
                archive.write(path, path.name)
        return data.getvalue()
