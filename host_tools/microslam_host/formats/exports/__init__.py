"""A run's map and path, in the formats that other tools read."""

from collections.abc import Callable, Iterable
from pathlib import Path

from microslam_host.formats.exports import nav2, picture, rooms, svg, tables
from microslam_host.mapping import Run
from microslam_host.mapping.occupancy import Grid, Occupancy
from microslam_host.mapping.squaring import TurnedRun

_EDGE_CELLS = 1  # on each side of a remembered point, to join it to its neighbours
# Each writes its files in a folder, and returns their paths.
FORMATS: dict[str, Callable[[Run, Grid, Path], list[Path]]] = {
    "tum": tables.write_tum,
    "nav2": nav2.write,
    "png": picture.write,
    "svg": svg.write,
    "csv": tables.write_csv,
    "rooms": rooms.write,
}


def drawn(run: Run, draw: Callable[[float], Grid], square: bool) -> tuple[Run, Grid]:
    """A run and its map, perhaps both turned square to the walls. `draw` is given the turn."""
    grid = draw(0.0)
    turn_rad = grid.square_turn_rad() if square else 0.0
    return (TurnedRun(run, turn_rad), draw(turn_rad)) if turn_rad else (run, grid)


def write_all(
    run: Run,
    folder: Path | str,
    formats: Iterable[str] = ("tum", "nav2", "png", "rooms"),
    grid: Grid | None = None,
) -> list[Path]:
    """By default the path, the map, its picture and its rooms. `grid` saves drawing it again."""
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    # No ranger sees a stair's edge, and the floor beyond it would pass for free.
    grid = (grid or Occupancy(run).grid()).with_walls(run.obstacles.edges_m, _EDGE_CELLS)
    return [path for name in formats for path in FORMATS[name](run, grid, folder)]
