"""Map a virtual flat with the real firmware; no hardware is needed."""

import argparse
import json
import math
import sys
import time
from collections.abc import Callable, Mapping
from pathlib import Path

import numpy as np
from tqdm import tqdm

from microslam.geometry import between
from microslam.link import tasks
from microslam_host.arrays import Floats
from microslam_host.commands import warn
from microslam_host.errors import UserError
from microslam_host.formats import exports, nav2_map
from microslam_host.formats.exports.tables import write_live
from microslam_host.link.logger import Event, Logger
from microslam_host.mapping import Run
from microslam_host.mapping.packets import encode
from microslam_host.mapping.summary import certainty
from microslam_host.simulator.board import VirtualBoard
from microslam_host.simulator.port import VirtualPort
from microslam_host.viewer.live import Live
from microslam_host.viewer.scene import Scene
from microslam_host.viewer.server import Server, has_screen
from microslam_host.viewer.simulation import Build, parked_board, touring_board, warm_up

_TOUR_S = 61
_LONGEST_TOUR_S = 180  # Another robot may be too wide for the route.
_WATCHING_SPEED = 2.0
_BROWSER_WAIT_S = 8
_ARRIVE_BY_S = 52  # After a slow start the robot hurries, so that all is over within a minute.
_TASK_SPEED = 4.0
_ORDER_S = 1.0
_SETTLE_S = 1.0
# A task's simulated time: at least, for each square metre that the walls span, and at most.
_LEAST_S, _S_PER_M2, _MOST_S = 600, 15, 4 * 3600


class _Tour:
    """The robot is driven round the flat."""

    opening = "A virtual robot is mapping a flat of 8 x 6 m."
    layout = "{percentage:3.0f}% {bar} {elapsed}"
    expected_s: float = _TOUR_S
    limit_s: float | None = None

    def __init__(self, options: argparse.Namespace) -> None:
        self.board = touring_board(options.seed, Build.of(options))
        self.board.at(_LONGEST_TOUR_S, self.board.power_off)

    def speed(self, left_s: float) -> float:
        return max(_WATCHING_SPEED, _TOUR_S / left_s)

    def follow(self, run: Run) -> None:
        """The board stops by itself at the end of the route."""

    def outcome(self, run: Run) -> dict[str, object]:
        return {}


class _Task(_Tour):
    """The robot gets one order over the link, and drives by itself."""

    layout = "{n} s of the robot's time, in {elapsed}"

    def __init__(self, options: argparse.Namespace) -> None:
        build = Build.of(options)
        self.board = board = parked_board(options.world, options.seed, build)
        if not board.settings["board"].get("floor_cells"):
            raise UserError(
                f"{options.robot}: this robot cannot drive by itself, for want of [motors] or of "
                "memory; give --robot alone, to have it driven round the flat"
            )
        self._goal, doing = (0.0, 0.0), "exploring"
        if options.go_to:
            x_m, y_m = options.go_to
            self._goal = between(build.start, (x_m, y_m, 0.0))[:2]
            doing = f"going to ({x_m:g}, {y_m:g}) in"
        self.opening = f"A virtual robot is {doing} {options.world or 'a flat of 8 x 6 m'}."
        span_m2 = np.ptp(np.reshape(board.robot.world.walls, (-1, 2)), axis=0).prod()
        self.limit_s = self.expected_s = min(_MOST_S, _LEAST_S + round(_S_PER_M2 * span_m2))
        self._off_s = math.inf
        # It is told to carry on, because the host's signs of life do not keep up with virtual time.
        kind, goal = (tasks.GO_TO, self._goal) if options.go_to else (tasks.EXPLORE, ())
        board.at(_ORDER_S, lambda: board.usb.send(encode(kind, True, *goal)))

    def speed(self, left_s: float) -> float:
        return _TASK_SPEED

    def follow(self, run: Run) -> None:
        if run.task and run.task.ended:
            self._off_s = min(self._off_s, self.board.time_s + _SETTLE_S)
        if self.board.time_s >= self._off_s:
            self.board.power_off()

    def outcome(self, run: Run) -> dict[str, object]:
        task, body = (
            run.task if run.task and run.task.ended else None,
            self.board.robot.body,
        )
        overdue = f"The task had not ended after {self.limit_s} s of the robot's time."
        reason = task.sentence if task else overdue
        if task and task.state == "partly_explored":
            left = [notice.sentence for notice in run.notices if notice.word == "floor_left"]
            reason = " ".join([reason, *left[-1:]])
        if body.fell:
            reason = f"The robot fell down the stairs. It said: {reason}"
        return {
            "succeeded": bool(task and task.succeeded) and not body.fell,
            "state": task.state if task else "unfinished",
            "reason": reason,
            "goal_error_m": round(math.dist(body.pose[:2], self._goal), 3),
            "touches": body.touches,
            "unseen_touches": body.unseen_touches,
        }


def run(options: argparse.Namespace) -> int:
    if options.world:
        _spare_the_world(options.world, options.out)
    tasked = options.world or options.start or options.explore or options.go_to
    drive = (_Task if tasked else _Tour)(options)
    options.out.mkdir(parents=True, exist_ok=True)
    print(drive.opening, file=sys.stderr)
    watching = has_screen() and not options.no_browser
    logger = (_watch if watching else _record)(drive, options.out / "run.mcap")
    if logger.problem:
        raise logger.problem
    exports.write_all(logger.run, options.out, grid=logger.occupancy.grid())
    write_live(logger.run, options.out)
    warn(*(doubt.sentence for doubt in logger.run.doubts()))
    if outcome := drive.outcome(logger.run):
        outcome["truth"] = str(_write_truth(logger.run, drive.board, options.out))
    summary = {
        **_figures(logger.run, drive.board),
        **certainty(logger.run),
        "recording": str(logger.paths[0]),
        "map": str(options.out / "map.yaml"),
        "picture": str(options.out / "map.png"),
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


def _record(drive: _Tour, recording: Path) -> Logger:
    port = VirtualPort(drive.board, seconds=drive.limit_s)
    with port, Logger(port.url, recording) as logger:
        _follow(drive, port, logger, lambda _: None)
    return logger


def _watch(drive: _Tour, recording: Path) -> Logger:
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
    drive: _Tour, port: VirtualPort, logger: Logger, show: Callable[[list[Event]], None]
) -> None:
    with tqdm(total=drive.expected_s, bar_format=drive.layout, leave=False, disable=None) as bar:
        while not logger.problem:
            finished = port.finished.is_set()
            show(events := logger.poll())
            drive.follow(logger.run)
            bar.update(min(drive.expected_s, int(port.board.time_s)) - bar.n)
            if finished and not events:
                return


def _write_truth(run: Run, board: VirtualBoard, folder: Path) -> Path:
    """At the start and at every sweep, by the clock of trajectory.tum."""
    stamps_s = np.union1d(0, run.odometry()[:, 0])
    _, x_m, y_m, heading_rad = board.robot.truth(stamps_s + board.boot_s).T
    rows = np.column_stack([stamps_s, x_m, y_m, np.sin(heading_rad / 2), np.cos(heading_rad / 2)])
    np.savetxt(path := folder / "truth.tum", rows, "%.6f %.4f %.4f 0 0 0 %.7f %.7f")
    return path


def _figures(run: Run, board: VirtualBoard) -> dict[str, object]:
    """The truth is in the map's frame, so no trajectory is fitted to the truth first."""

    def rms_error_m(rows: Floats) -> float:
        errors_m = rows[:, 1:3] - board.robot.truth(rows[:, 0] + board.boot_s)[:, 1:3]
        return round(float(np.sqrt((errors_m**2).sum(axis=1).mean())), 4)

    return {
        "error_m": rms_error_m(run.path()),
        "odometry_error_m": rms_error_m(run.odometry()),
        "driven_m": round(np.hypot(*np.diff(board.robot.truth()[:, 1:3], axis=0).T).sum(), 1),
        "fell": board.robot.body.fell,
        "updates": len(run.ancestry),
        "particles": board.settings["slam"]["particles"],
        "resampler": board.settings["slam"]["resampler"],
        "map_bytes_peak": run.health and run.health["map_bytes_peak"],
    }


def _result_in_words(figures: Mapping[str, object]) -> str:
    task = "{reason} It stands {goal_error_m} m from its goal. Touches: {touches}"
    task += (
        ", and {unseen_touches} of what it cannot see.\n"
        if figures.get("unseen_touches")
        else ".\n"
    )
    return (task.format_map(figures) if "reason" in figures else "") + (
        f"Over {figures['driven_m']} m, the error against the truth is {figures['error_m']:.3f} m "
        f"RMS; by odometry alone it is {figures['odometry_error_m']:.3f} m."
    )


def _in_words(summary: Mapping[str, object]) -> str:
    names = [name for name in ("picture", "map", "recording", "truth") if name in summary]
    files = "".join(f"  {name:<10} {summary[name]}\n" for name in names)
    return (
        f"{_result_in_words(summary)}\n{files}"
        f"Play it again: microslam view {summary['recording']}\n"
        "Drive it yourself: microslam view --virtual"
    )
