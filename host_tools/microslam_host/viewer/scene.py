"""From packets to pieces, at two speeds.

The pose and the scan go out from the thread that brings them. All else is rebuilt by a drawing
thread, from a run of its own, so that a large map holds up neither the pose nor the recording.
"""

import json
import threading
import time
from collections import deque
from collections.abc import Iterable
from typing import Self

import numpy as np

from microslam.link import body, messages
from microslam.settings import Settings
from microslam.slam.resamplers import gespir
from microslam_host.formats import key_poses
from microslam_host.formats.saved_map import SavedMap
from microslam_host.mapping import Run
from microslam_host.mapping.ancestry import Generation
from microslam_host.mapping.body import Senses
from microslam_host.mapping.doubts import Doubt
from microslam_host.mapping.occupancy import Grid, Occupancy
from microslam_host.mapping.packets import Packet, settings_in
from microslam_host.mapping.scans import SweepReader
from microslam_host.mapping.tasks import Task, follow
from microslam_host.viewer import download, driving, layers
from microslam_host.viewer.covered import Covered, width_mm
from microslam_host.viewer.health import Health
from microslam_host.viewer.hypotheses import hypotheses
from microslam_host.viewer.layers import Layer, finite, flat, millimetres
from microslam_host.viewer.marks import Marks
from microslam_host.viewer.orders import runs_tasks
from microslam_host.viewer.pieces import Pieces
from microslam_host.viewer.unseen import completed, missed_scans

_PAINT_S = 0.1
_REST_PER_DRAWING = 4  # Drawing takes a fifth of the time at most.
_BACKLOG_PACKETS = 2000
_TEXT_LINES = 60
_LINE_CHARACTERS = 300
_ASKEW_RAD = 0.01  # A squared view is not turned again for less.


class Scene:
    """One thread calls `add` and `restart`. `lock` keeps the drawing thread from the run."""

    def __init__(self) -> None:
        self.pieces = Pieces()
        self.start_s = 0.0  # on the board's clock; the times that the page tells count from it
        self.lock = threading.RLock()
        self.text: deque[str] = deque(maxlen=_TEXT_LINES)
        self._backlog: deque[Packet] = deque()
        self._tiles = Layer("tile", layers.run_lengths)
        self._path, self._odometry = Layer("path", flat), Layer("odometry", flat)
        self._board, self._done = Layer("board", flat), Layer("covered", flat)
        self._closing = threading.Event()
        self._drawer = threading.Thread(target=self._keep_drawing, name="drawing", daemon=True)
        self.restart()

    def __enter__(self) -> Self:
        self._drawer.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._closing.set()
        self._drawer.join()
        self.paint()

    def restart(self, saved: SavedMap | None = None) -> None:
        """Forget the run, perhaps for a saved map. The page shows it until the next `paint`."""
        with self.lock:
            self.settings: Settings | None = None
            self._backlog.clear()
            self._saved, self._run = saved, saved.as_run() if saved else Run(thin=True)
            self.square_rad, self._covered = 0.0, Covered()
            self._task: Task | None = None
            self._senses: Senses | None = None
            self._occupancy, self._health = Occupancy(self._run), Health(self._run)
            self.marks = Marks(self._run, self._health)
            self._reader: SweepReader | None = None
            self._pose: Packet | None = None
            self._sweep: Packet | None = None
            self._scanned: tuple[Packet, Packet] | None = None
            self._painted_grid: object = None
            self._painted_board = -1
            self._stale = True

    def add(self, items: Iterable[Packet | str]) -> None:
        """Take packets, and lines that the board printed."""
        for item in items:
            if isinstance(item, str):
                self.text.append(item[:_LINE_CHARACTERS])
                continue
            self._follow(item)
            self._backlog.append(item)
            if len(self._backlog) > _BACKLOG_PACKETS:
                self._catch_up()
        senses, settings = self._senses, self.settings
        self.pieces.update(
            {
                "pose": self._pose and _pose(self._pose),
                "scan": self._scan(),
                "errand": self._task and driving.errand(self._task),
                "senses": senses and settings and driving.senses(senses, settings),
                "text": list(self.text),
            }
        )

    def paint(self) -> None:
        with self.lock:
            self._catch_up()
            if not self._stale:
                return
            self._stale, run = False, self._run
            doubts = run.doubts()
            self.pieces.update(
                {
                    "robot": run.settings and _robot(run.settings, run.learnt is not None),
                    "health": self._health.figures(),
                    "warnings": self._health.warnings(doubts, self.start_s),
                    "particles": run.particles and _particles(run.particles, run.settings),
                    "belief": _belief(run),
                    "reports": _reports(run),
                    "rivals": hypotheses(run),
                    "doubts": [_doubt(doubt.since(self.start_s)) for doubt in doubts],
                    "landmarks": finite(run.landmarks).round(6).tolist(),
                    "no_go": finite(run.no_go).round(4).tolist(),
                    "places": _places(run),
                    **driving.obstacles(run.obstacles),
                    **self._map_changes(),
                }
            )

    def archive(self, square: bool = False) -> bytes | None:
        """The map and the path in every format, zipped; None before the first pose."""
        with self.lock:
            self._catch_up()
            if self._run.pose is None and not self._saved:
                return None
            square_rad = self.square_rad if square else None
            return download.zipped(self._run, self._grid, square_rad, self._saved)

    def _follow(self, packet: Packet) -> None:
        self._task = follow(self._task, packet)
        if packet.message is messages.HELLO and self.settings is None:
            self.settings = settings_in(packet)
            self._reader = SweepReader(self.settings)
        elif packet.message is body.SENSES:
            self._senses = Senses.of(packet)
        elif packet.message is messages.SWEEP:
            self._sweep = packet
        elif packet.message is messages.POSE:
            self._pose = packet
            if self._sweep and self._sweep["sweep"] == packet["sweep"]:
                self._scanned = self._sweep, packet

    def _scan(self) -> list[int] | None:
        """The ranger's place, then each point. A slow link sends fewer scans than poses."""
        if not (self._reader and self._scanned):
            return None
        sweep, pose = self._scanned
        if self._pose and self._pose["time_ms"] - pose["time_ms"] > 2000:
            return None
        return flat(millimetres(self._reader.points(sweep).placed(_place(pose))))

    def _catch_up(self) -> None:
        with self.lock:
            for _ in range(len(self._backlog)):
                packet = self._backlog.popleft()
                self._run.add(packet)
                if packet.message is messages.HEALTH:
                    self._health.sample()
                elif packet.message is messages.POSE:
                    self._covered.follow(self._run)
                self.marks.follow(packet)
                self._stale = True

    def _map_changes(self) -> dict[str, object]:
        run = self._run
        strokes_m, odometry_m = layers.thinned(run.path(), run.path_pieces(), run.odometry())
        path_m, parts = np.vstack(strokes_m), layers.stretches(*strokes_m)
        if self._saved:
            path_m = self._saved.key_poses[:, :2]
            strokes_m = key_poses.strokes(self._saved.key_poses, self._grid())
            parts = ((str(at), millimetres(stroke_m)) for at, stroke_m in enumerate(strokes_m))
        changes: dict[str, object] = {
            **self._path.changes(parts),
            **self._done.changes(self._covered.parts()),
            **self._odometry.changes(layers.stretches(odometry_m)),
        }
        board_version = (
            (run.board_map.version, run.board_floor.version) if missed_scans(run) else None
        )
        version = len(run.ancestry), run.ancestry.nodes.version, board_version, run.rubbings
        if self._painted_grid != version:
            self._painted_grid, grid = version, self._grid()
            if abs(askew_rad := download.askew_rad(grid, self.square_rad)) > _ASKEW_RAD:
                self.square_rad += askew_rad
            points_m = np.vstack([path_m, run.landmarks[:, 1:3]])
            changes["map"] = layers.outline(grid, points_m, self.square_rad)
            changes |= self._tiles.changes(layers.tiles(grid))
        if self._painted_board != run.board_map.version:
            self._painted_board = run.board_map.version
            changes |= self._board.changes(layers.patches(run))
        return changes

    def _grid(self, turn_rad: float = 0.0) -> Grid:
        if self._saved:
            return self._saved.grid(turn_rad)
        grid = (Occupancy(self._run, turn_rad) if turn_rad else self._occupancy).grid()
        return completed(grid, self._run, turn_rad)

    def _keep_drawing(self) -> None:
        rest_s = 0.0
        while not self._closing.wait(max(_PAINT_S, rest_s)):
            started_s = time.thread_time()
            self.paint()
            # Compiling a kernel makes one painting slow, and says nothing of the next.
            rest_s = min(2.0, _REST_PER_DRAWING * (time.thread_time() - started_s))


def _place(pose: Packet, prefix: str = "") -> list[float]:
    values: list[float] = finite([pose[prefix + axis] for axis in ("x", "y", "heading")]).tolist()
    return values


def _pose(pose: Packet) -> dict[str, object]:
    return {
        "place": _place(pose),
        "odometry": _place(pose, "odometry_"),
        **{name: pose[name] for name in ("sweep", "time_ms", "fit", "lost")},
    }


def _doubt(doubt: Doubt) -> dict[str, object]:
    return {"place": [doubt.x_m, doubt.y_m], "words": doubt.label}


def _robot(settings: Settings, guards: bool) -> dict[str, object]:
    return {
        "board": settings["board"]["name"],
        "track_mm": settings["wheels"]["track_mm"],
        "has_motors": bool(settings.get("motors")),
        "width_mm": width_mm(motors) if (motors := settings.get("motors")) else None,
        "guards": guards,
        "runs_errands": runs_tasks(settings),
        **{name: settings["slam"][name] for name in ("filter", "resampler")},
    }


def _places(run: Run) -> list[dict[str, object]] | None:
    """None where the firmware keeps none."""
    if not (run.places or run.place_list.known):
        return None
    return [
        {"name": place.name, "kind": place.kind, "at": (place.x_m, place.y_m)}
        | {"outline": place.outline_m}
        for place in run.places
    ]


def _reports(run: Run) -> list[list[str]]:
    """Names and values, as text."""
    rows = list(run.reports.items())[:_TEXT_LINES]
    texts = ((n, v if isinstance(v, str) else json.dumps(v, ensure_ascii=False)) for n, v in rows)
    return [[text[:_LINE_CHARACTERS] for text in row] for row in texts]


def _belief(run: Run) -> dict[str, object] | None:
    if run.belief is None or (run.pose and run.pose["lost"] == messages.NO_POSE):
        return None
    return {
        "place": finite(run.belief[:3]).round(4).tolist(),
        "covariance": finite(run.belief[3:]).round(8).tolist(),
        "half_axis_m": round(run.belief.half_axis_m, 4),
    }


def _particles(generation: Generation, settings: Settings | None) -> dict[str, object]:
    regions = generation.regions.tolist()
    if settings and settings["slam"]["resampler"] == "gespir" and not any(regions):
        # The board groups its particles only when it resamples. Until then, do as it would.
        x_m, y_m, heading = finite(generation.poses).clip(-1e6, 1e6).T
        ahead = x_m + np.cos(heading) * gespir.LEVER_M, y_m + np.sin(heading) * gespir.LEVER_M
        regions = gespir.group(*ahead, finite(generation.weights).clip(0, 1))[0]
    return {
        "poses": finite(generation.poses).round(5).tolist(),
        "weights": finite(generation.weights).round(5).tolist(),
        "regions": regions,
        "protected": generation.protected.tolist(),
        "best": generation.best,
        "effective": float(finite(generation.effective)),
    }
