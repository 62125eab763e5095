"""Map a virtual flat with the real firmware; no hardware is needed."""

import argparse
import json
import sys
import time
from collections.abc import Callable, Mapping
from pathlib import Path

import numpy as np

from microslam_host.arrays import Floats
from microslam_host.errors import UserError, warn
from microslam_host.formats import exports, nav2_map, saved_map
from microslam_host.formats.exports import msm
from microslam_host.formats.exports.tables import write_live
from microslam_host.link.logger import Event, Logger
from microslam_host.mapping import Run
from microslam_host.mapping.squaring import turned
from microslam_host.mapping.summary import certainty
from microslam_host.progress import bar
from microslam_host.simulator.board import VirtualBoard
from microslam_host.simulator.port import VirtualPort
from microslam_host.viewer.demos import Tour, chosen, resumed
from microslam_host.viewer.live import Live
from microslam_host.viewer.scene import Scene
from microslam_host.viewer.server import Server, has_screen
from microslam_host.viewer.simulation import warm_up

_STORAGE_WORDS = ("map_refused", "save_failed")
_BROWSER_WAIT_S = 8
_ARRIVE_BY_S = 52  # After a slow start the robot hurries, so that all is over within a minute.


def run(options: argparse.Namespace) -> int:
    if options.world:
        _spare_the_world(options.world, options.out)
    drive = chosen(options)
    options.out.mkdir(parents=True, exist_ok=True)
    print(drive.opening, file=sys.stderr)
    watching = has_screen() and not options.no_browser
    logger = (_watch if watching else _record)(drive, options.out / "run.mcap")
    if logger.problem:
        raise logger.problem
    grid, base = logger.occupancy.grid(), drive.base if resumed(logger.run) else None
    written = msm.write(logger.run, grid, options.out, base)
    if base and written:  # This run's scans show only a part of it.
        grid = saved_map.load(written[0]).grid()
    exports.write_all(logger.run, options.out, grid=grid)
    write_live(logger.run, options.out)
    warn(*(notice.sentence for notice in logger.run.notices if notice.word in _STORAGE_WORDS))
    warn(*(doubt.sentence for doubt in logger.run.doubts()))
    if outcome := drive.outcome(logger.run):
        outcome["truth"] = str(_write_truth(logger.run, drive.board, options.out))
    summary = {
        **_figures(logger.run, drive.board),
        **certainty(logger.run),
        "recording": str(logger.paths[0]) if logger.paths else None,
        "map": str(options.out / "map.yaml"),
        "picture": str(options.out / "map.png"),
        "saved_map": str(written[0]) if written else None,
        **outcome,
    }
    (options.out / "summary.json").write_text(json.dumps(summary, indent=2) + "\n")
    print(json.dumps(summary) if options.json else _in_words(summary))
    if outcome and not outcome["succeeded"]:
        print(f"microslam: {outcome['state']}: {outcome['reason']}", file=sys.stderr)
        return 1
    return 0


def _spare_the_world(world: Path, out: Path) -> None:
    written = [path for end in ("yaml", "pgm", "png") if (path := out / f"map.{end}").exists()]
    for source in (world, nav2_map.load(world).image):
        if any(map(source.samefile, written)):
            raise UserError(f"{source}: the new map would replace it; give another folder as --out")


def _record(drive: Tour, recording: Path) -> Logger:
    port = VirtualPort(drive.board, seconds=drive.limit_s)
    with port, Logger(port.url, recording) as logger:
        _follow(drive, port, logger, lambda _: None)
    return logger


def _watch(drive: Tour, recording: Path) -> Logger:
    start_by_s = time.monotonic() + _ARRIVE_BY_S - _BROWSER_WAIT_S
    warm_up()
    left_s = max(1.0, start_by_s - time.monotonic())
    port = VirtualPort(drive.board, speed=drive.speed(left_s), seconds=drive.limit_s)
    with Logger(port.url, recording) as logger, Scene() as scene:
        live = Live(logger, scene, "Virtual robot", watch_only=True)
        with Server(live) as server:
            print(f"Viewer: {server.url}", file=sys.stderr)
            server.open_browser()
            server.visited.wait(_BROWSER_WAIT_S)
            with port:
                _follow(drive, port, logger, live.show)
                figures = _figures(logger.run, drive.board) | drive.outcome(logger.run)
            scene.pieces.update({"farewell": f"The demo has finished. {_result_in_words(figures)}"})
    return logger


def _follow(
    drive: Tour, port: VirtualPort, logger: Logger, show: Callable[[list[Event]], None]
) -> None:
    with bar(total=drive.expected_s, bar_format=drive.layout) as line:
        while not logger.problem:
            finished = port.finished.is_set()
            show(events := logger.poll())
            drive.follow(logger.run)
            line.update(min(drive.expected_s, int(port.board.time_s)) - line.n)
            if finished and not events:
                return


def _truth(board: VirtualBoard, stamps_s: Floats) -> Floats:
    """Poses in the frame of where the run began, which a reset of the board moves."""
    _, x_m, y_m, heading_rad = board.robot.truth([board.boot_s])[0]
    return turned(board.robot.truth(stamps_s + board.boot_s)[:, 1:] - (x_m, y_m, 0), -heading_rad)


def _write_truth(run: Run, board: VirtualBoard, folder: Path) -> Path:
    """At the start and at every sweep, by the clock of trajectory.tum."""
    stamps_s = np.union1d(0, run.odometry()[:, 0])
    x_m, y_m, heading_rad = _truth(board, stamps_s).T
    rows = np.column_stack([stamps_s, x_m, y_m, np.sin(heading_rad / 2), np.cos(heading_rad / 2)])
    np.savetxt(path := folder / "truth.tum", rows, "%.6f %.4f %.4f 0 0 0 %.7f %.7f")
    return path


def _figures(run: Run, board: VirtualBoard) -> dict[str, object]:
    """The truth is in the frame of the start. Only a path in a saved map is fitted to it first."""

    def rms_error_m(rows: Floats, fit: bool = False) -> float | None:
        if not len(rows):
            return None
        places = rows[:, 1:3] @ (1, 1j)
        truth = _truth(board, rows[:, 0])[:, :2] @ (1, 1j)
        if fit:
            places, truth = places - places.mean(), truth - truth.mean()
            places *= np.exp(1j * np.angle(np.vdot(places, truth)))
        return round(float(np.sqrt((abs(places - truth) ** 2).mean())), 4)

    in_saved_map = resumed(run)
    return {
        "error_m": None if in_saved_map else rms_error_m(run.path()),
        **({"fitted_error_m": rms_error_m(run.path(), fit=True)} if in_saved_map else {}),
        "odometry_error_m": rms_error_m(run.odometry()),
        "driven_m": round(np.hypot(*np.diff(board.robot.truth()[:, 1:3], axis=0).T).sum(), 1),
        "fell": board.robot.body.fell,
        "updates": len(run.ancestry),
        "particles": board.settings["slam"]["particles"],
        "resampler": board.settings["slam"]["resampler"],
        "map_bytes_peak": run.health and run.health["map_bytes_peak"],
    }


def _result_in_words(figures: Mapping[str, object]) -> str:
    task = "{reason} Touches: {touches}"
    if figures.get("goal_error_m") is not None:
        task = "{reason} It stands {goal_error_m} m from its goal. Touches: {touches}"
    task += (
        ", and {unseen_touches} of what it cannot see.\n"
        if figures.get("unseen_touches")
        else ".\n"
    )
    if figures["error_m"] is not None:
        error = "the error against the truth is {error_m:.3f} m RMS; by odometry alone it is "
        error += "{odometry_error_m:.3f} m."
    elif figures.get("fitted_error_m") is not None:
        error = "its path in the saved map, fitted to the truth, is {fitted_error_m:.3f} m RMS out."
    else:
        error = "the robot never had a pose."
    return ((task if "reason" in figures else "") + "Over {driven_m} m, " + error).format_map(
        figures
    )


def _in_words(summary: Mapping[str, object]) -> str:
    names = [
        name for name in ("picture", "map", "saved_map", "recording", "truth") if summary.get(name)
    ]
    files = "".join(f"  {name:<10} {summary[name]}\n" for name in names)
    if summary["recording"]:
        files += f"Play it again: microslam view {summary['recording']}\n"
    return f"{_result_in_words(summary)}\n{files}Drive it yourself: microslam view --virtual"
