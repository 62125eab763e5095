"""From an empty emulated Pico to a map, with the commands that its owner would type."""

from collections.abc import Callable, Iterator
from contextlib import closing
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

from microslam.link import messages
from microslam.link.messages import Message
from microslam.sensing.odometry import count_change
from microslam_host import settings as robot_file
from microslam_host.arrays import Floats
from microslam_host.formats.recording.reader import load
from microslam_host.mapping import Run
from microslam_host.mapping.packets import Decoder, Packet
from microslam_host.paths import BOARDS
from microslam_host.progress import bar
from microslam_host.runtimes.wired_pico.chip import Pico
from microslam_host.runtimes.wired_pico.port import Outcome, Terminal
from microslam_host.runtimes.wired_pico.rig import PicoRig
from microslam_host.setup.findings import Finding, judge
from microslam_host.simulator.body import Autopilot
from microslam_host.simulator.robot import VirtualRobot

_ROBOT = BOARDS / "robots" / "pico_ld19.toml"
_PATIENCE_S = 10  # emulated
_STOPPING_S = 1.0
_PROGRESS = "{desc} {percentage:3.0f}% |{bar}| {remaining} left"
_NEAR_M = 0.1  # two cells
_LEAST_TRUE, _LEAST_FOUND = 0.95, 0.8  # shares of the map's walls, and of the walls in view


class Trial:
    """`findings()` carries it out. The logger's recording goes to `recording`."""

    def __init__(self, image: Path, seconds: float, recording: Path) -> None:
        self._seconds = seconds
        self._recording = recording
        self._pico = Pico(image)
        self._robot = VirtualRobot(robot_file.load(_ROBOT), pilot=lambda *_: (0.0, 0.0))
        self._rig = PicoRig(self._pico, self._robot)
        self._decoder = Decoder()
        self._latest: dict[Message, Packet] = {}
        self._bytes_before = 0

    def findings(self) -> Iterator[Finding]:
        with closing(Terminal(self._pico, self._overhear)) as terminal:
            flashed = _finding("flash", terminal.microslam("flash", "--robot", _ROBOT))
            yield flashed
            if not flashed.ok:
                return
            yield (started := self._reset(terminal))
            if not started.ok:
                return
            yield (logged := self._log(terminal))
            if not logged.ok:
                return
            yield from self._count_losses(terminal)
            yield from self._judge_run(load(self._recording))
            yield self._flash_again(terminal)

    def _overhear(self, data: bytes) -> None:
        packets = (piece for piece in self._decoder.feed(data) if isinstance(piece, Packet))
        self._latest.update({packet.message: packet for packet in packets})

    def _wait(self, terminal: Terminal, seconds: float, done: Callable[[], bool] = bool) -> bool:
        end_s = self._pico.time_s + seconds
        terminal.serve(lambda: done() or self._pico.time_s >= end_s)
        return done()

    def _next(self, terminal: Terminal, message: Message) -> Packet | None:
        self._latest.pop(message, None)
        self._wait(terminal, _PATIENCE_S, lambda: message in self._latest)
        return self._latest.get(message)

    def _reset(self, terminal: Terminal) -> Finding:
        """The LiDAR holds back until the firmware is up, so that every byte can be counted."""
        lidar = self._robot.lidar
        lidar.stalled = True
        self._wait(terminal, 0.05)
        self._bytes_before, reset_s = lidar.bytes_sent, self._pico.time_s
        self._pico.reset()
        if not self._next(terminal, messages.HELLO):
            return judge("reset", False, "the firmware is silent after a reset")
        lidar.stalled = False
        return judge("reset", True, f"the firmware is up in {self._pico.time_s - reset_s:.1f} s")

    def _log(self, terminal: Terminal) -> Finding:
        with terminal.start("log", "--out", self._recording) as logger:
            # The logger asks for a HELLO once it has opened the port.
            terminal.wait_for_host(logger.ended)
            self._next(terminal, messages.HELLO)
            self._rig.driver = Autopilot(self._robot.world.route)
            tenths = range(round(self._seconds * 10))
            for _ in bar(tenths, desc="driving", bar_format=_PROGRESS):
                self._wait(terminal, 0.1, logger.ended)
            self._rig.driver = lambda *_: (0.0, 0.0)
            self._wait(terminal, _STOPPING_S)
            self._rig.driver = None
            logger.process.terminate()  # A background job inherits that Ctrl-C is ignored.
            return _finding("log", logger.finish(board_runs=False))

    def _count_losses(self, terminal: Terminal) -> Iterator[Finding]:
        self._robot.lidar.stalled = True
        self._next(terminal, messages.HEALTH)  # This one may count before the last bytes are read.
        health = self._next(terminal, messages.HEALTH)
        if not health:
            yield judge("ranger", False, "the firmware has stopped")
            return
        sent, read = self._robot.lidar.bytes_sent - self._bytes_before, health["ranger_bytes"]
        dropped = health["dropped_bytes"]
        text = f"{sent} bytes sent, {read} read, {dropped} dropped"
        yield judge("ranger", sent == read and not dropped, text, sent=sent, read=read)
        pose, made = self._latest[messages.POSE], self._rig.edges
        counted = [count_change(pose[side], 0, 29) for side in ("left", "right")]
        text = f"{made[0]} and {made[1]} edges made, {counted[0]} and {counted[1]} counted"
        yield judge("encoders", counted == made and all(made), text, made=made, counted=counted)
        self._robot.lidar.stalled = False

    def _judge_run(self, run: Run) -> Iterator[Finding]:
        walls, truth = run.board_map.walls()[:, :2], self._robot.truth()
        if not len(walls) or not run.health or not run.settings:
            yield judge("map", False, "the recording holds no map")
            return
        true = float(np.mean([self._robot.world.clearance(*wall) < _NEAR_M for wall in walls]))
        found = float(np.mean(KDTree(walls).query(self._walls_in_view())[0] < _NEAR_M))
        text = (
            f"{true:.1%} of its {len(walls)} wall cells are within {_NEAR_M} m of a true wall; "
            f"it has {found:.1%} of the walls that were in view"
        )
        good = true >= _LEAST_TRUE and found >= _LEAST_FOUND
        yield judge("map", good, text, true_share=true, found_share=found)
        error_m, wheels_m = (
            float(np.hypot(*(path[-1, 1:3] - truth[-1, 1:3])))
            for path in (run.path(), run.odometry())
        )
        driven_m = np.hypot(*np.diff(truth[:, 1:3], axis=0).T).sum()
        text = f"{error_m:.3f} m off after {driven_m:.1f} m; by the wheels alone, {wheels_m:.3f} m"
        yield judge("pose", error_m < _NEAR_M, text, error_m=error_m, odometry_error_m=wheels_m)
        text = (
            f"{run.health['map_capacity']} bytes for maps, {run.settings['slam']['particles']} "
            f"particles, at least {run.heap_free_min} bytes free"
        )
        yield judge("memory", True, text, heap_free_min=run.heap_free_min)

    def _walls_in_view(self) -> Floats:
        """Where beams from the true path meet the walls, as far off as a room is long."""
        headings, points = np.radians(np.arange(0.0, 360, 2)), []
        for _, x, y, _ in self._robot.truth()[::50]:
            ranges_m = self._robot.world.cast((x, y), (x, y), headings, 0)
            near = ranges_m < 4
            ends = ranges_m[near] * np.exp(1j * headings[near])
            points.append(np.column_stack([x + ends.real, y + ends.imag]))
        cells = np.unique(np.round(np.concatenate(points) / 0.02), axis=0)
        return np.asarray(cells * 0.02)

    def _flash_again(self, terminal: Terminal) -> Finding:
        self._next(terminal, messages.SWEEP)
        run = self._latest[messages.POSE].run
        finding = _finding("flash again", terminal.microslam("flash", "--robot", _ROBOT))
        sweep = finding.ok and self._next(terminal, messages.SWEEP)
        if finding.ok and not (sweep and sweep.run != run):
            return judge("flash again", False, "the firmware does not start afresh")
        return finding


def _finding(name: str, outcome: Outcome) -> Finding:
    lines = outcome.output.strip().splitlines() or [""]
    failed = outcome.status != 0
    return judge(name, not failed, lines[-1] if failed or name == "log" else " ".join(lines[:2]))
