"""The path, the walls and the landmarks as rows of text."""

from pathlib import Path

import numpy as np

from microslam_host.arrays import Floats
from microslam_host.mapping import Run
from microslam_host.mapping.occupancy import WALL, Grid


def write_tum(run: Run, grid: Grid, folder: Path) -> list[Path]:
    stamp_s, x_m, y_m, heading_rad = run.path().T
    rows = np.column_stack([stamp_s, x_m, y_m, np.sin(heading_rad / 2), np.cos(heading_rad / 2)])
    path = folder / "trajectory.tum"
    np.savetxt(path, rows, "%.6f %.4f %.4f 0 0 0 %.7f %.7f")
    return [path]


def write_csv(run: Run, grid: Grid, folder: Path) -> list[Path]:
    walls_m = grid.middles_m(WALL)
    poses = "time_s,x_m,y_m,heading_rad", "%.6f,%.4f,%.4f,%.5f"
    paths = [
        _save(folder / "trajectory.csv", *poses, run.path()),
        _save(folder / "odometry.csv", *poses, run.odometry()),
        _save(folder / "walls.csv", "x_m,y_m", "%.4f,%.4f", walls_m),
    ]
    if len(run.live()):
        paths.append(write_live(run, folder))
    if len(run.landmarks):
        header = "id,x_m,y_m,variance_x_m2,covariance_m2,variance_y_m2"
        paths.append(_save(folder / "landmarks.csv", header, "%d" + 5 * ",%.6g", run.landmarks))
    return paths


def write_live(run: Run, folder: Path) -> Path:
    header = "time_s,x_m,y_m,heading_rad,xx_m2,xy_m2,yy_m2"
    return _save(folder / "live.csv", header, "%.6f,%.4f,%.4f,%.5f" + 3 * ",%.7g", run.live())


def _save(path: Path, header: str, layout: str, rows: Floats) -> Path:
    np.savetxt(path, rows, layout, header=header, comments="")
    return path
