"""Everything that one run's packets say."""

import json
import math
from array import array
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from microslam.link import body, messages, tasks
from microslam.settings import Settings
from microslam.slam.grid.tuning import LOST_SCANS
from microslam_host.arrays import Floats, Ints
from microslam_host.mapping.ancestry import Ancestry, Generation, at_stamps, rewind
from microslam_host.mapping.belief import Belief
from microslam_host.mapping.board_floor import BoardFloor
from microslam_host.mapping.board_map import BoardMap
from microslam_host.mapping.body import Learnt, Senses
from microslam_host.mapping.doubts import Doubt, Doubts
from microslam_host.mapping.notices import explain
from microslam_host.mapping.packets import Packet, settings_in
from microslam_host.mapping.pieces import Pieces
from microslam_host.mapping.places import Place, PlaceList
from microslam_host.mapping.scans import Gatherer, Points, SweepReader
from microslam_host.mapping.tasks import Obstacles, Task, areas, follow

REST_SAMPLE_MS = 10_000  # Of a long rest, one pose in so long is kept.

_MAX_KEY_SCANS = 3000
_DOUBTFUL_SCANS = 3  # Firmware that says "doubtful" does so after this many such scans.
_JOINING_SWEEPS = 5
_POSE_FIELDS = (
    *("sweep", "update", "time_ms", "x", "y", "heading"),
    *("odometry_x", "odometry_y", "odometry_heading", "lost"),
)


@dataclass(frozen=True)
class Notice:
    time_s: float
    word: str
    sentence: str


def report_in(packet: Packet) -> tuple[str, object] | None:
    """A REPORT's name and value, unless it is garbled."""
    with suppress(ValueError, TypeError, RecursionError):
        name, value = json.loads(packet.tail)
        return str(name), value
    return None


def moved(before: Packet, after: Packet) -> bool:
    """Whether two poses differ by more than they do at rest. Matching jitters more than wheels."""
    for prefix, most_m, most_rad in (("odometry_", 0.002, 0.01), ("", 0.1, 0.1)):
        x_m, y_m, turn_rad = (after[prefix + n] - before[prefix + n] for n in ("x", "y", "heading"))
        if math.hypot(x_m, y_m) > most_m or abs(math.remainder(turn_rad, math.tau)) > most_rad:
            return True
    return any(before[name] != after[name] for name in ("lost", "update"))


class Run:
    """Give it the packets of one run, in order. It may join late, and some may be missing.

    With `thin`, the path holds few of the poses of a long rest, so that it may go on for days.
    """

    def __init__(self, thin: bool = False) -> None:
        self.settings: Settings | None = None
        self.stamps: Sequence[float] | None = None  # in a replay, the log's stamp for each sweep
        self.stamped: Floats | None = None  # and its `Step.stamped`
        self.pose: Packet | None = None  # the latest POSE
        self.health: Packet | None = None
        self.particles: Generation | None = None
        self.belief: Belief | None = None  # the latest, from a filter that sends BELIEF
        self.resamples = 0
        self.pieces = Pieces()
        self.landmarks: Floats = np.empty((0, 6))  # identity, x, y, covariance xx, xy, yy
        self.board_map = BoardMap()
        self.board_floor = BoardFloor()
        self.place_list = PlaceList()
        self.task: Task | None = None  # None unless the robot can drive by itself
        self.no_go: Floats = np.empty((0, 5))  # as `tasks.areas` has them
        self.obstacles = Obstacles()
        self.senses: Senses | None = None  # None without a bumper, cliff sensors or a battery
        self.charging = False
        self.learnt: Learnt | None = None  # None with older firmware, which has no DRIVE_GUARDED
        self.reports: dict[str, object] = {}  # the newest value of each name, from the owner's code
        self.notices: deque[Notice] = deque(maxlen=200)
        self.update_ms = array("f")
        self.track_ms = array("f")
        self.heap_free_min = 0
        self.lost_frames = 0
        self.ancestry = Ancestry()
        self.key_scans: dict[int, Points] = {}  # by index in `ancestry`
        self.rubbings = 0  # how often the owner has rubbed walls out of them
        self._poses = array("d")
        self._thin, self._kept_ms = thin, 0
        self._rest: Packet | None = None  # the POSE at which the robot stopped
        self._live = array("d")  # for each update with a pose: its row of `_poses`, and a `Belief`
        self._belief: Packet | None = None
        self._doubts, self._doubted_row = Doubts(), 0
        self._reader: SweepReader | None = None
        self._sweep: Packet | None = None
        self._gatherer: Gatherer | None = None
        self._sequence: int | None = None
        self._tells_obstacles = False
        self._handlers = {
            messages.HELLO: self._on_hello,
            messages.POSE: self._on_pose,
            messages.SWEEP: self._on_sweep,
            messages.UPDATE: self._on_update,
            messages.ANCHOR: self.ancestry.nodes.anchor,
            messages.BELIEF: self._on_belief,
            messages.PLACES: self.ancestry.nodes.move,
            messages.PAGE: self.board_map.add,
            messages.HEALTH: self._on_health,
            messages.NOTICE: self._on_notice,
            messages.REPORT: self._on_report,
            messages.LANDMARKS: self._on_landmarks,
            tasks.FLOOR: self.board_floor.add,
            tasks.PLACE: self.place_list.add,
            tasks.AREAS: self._on_areas,
            tasks.OBSTACLES: self._on_obstacles,
            body.SENSES: self._on_senses,
            body.CHARGING: self._on_charging,
            body.BODY: self._on_body,
        }

    def add(self, packet: Packet) -> None:
        if self._sequence is not None:
            self.lost_frames += (packet.sequence - self._sequence - 1) & 0xFFFF
        self._sequence = packet.sequence
        self.task = follow(self.task, packet)
        if packet.message in self._handlers:
            self._handlers[packet.message](packet)

    @property
    def scan(self) -> Points | None:
        """The latest scan."""
        return self._reader.points(self._sweep) if self._reader and self._sweep else None

    @property
    def places(self) -> list[Place]:
        return self.place_list.places

    @property
    def witnessed(self) -> bool:
        """Whether the map was drawn, from its start, from scans that have come here."""
        rows = self._rows()[:_JOINING_SWEEPS]
        joined = len(rows) and rows[0, 1] <= 1
        return bool(joined and not (rows[:, 9] == messages.NO_POSE).any())

    def path(self) -> Floats:
        """Rows of stamp_s, x_m, y_m, heading_rad: the corrected pose at each sweep where known."""
        rows = self._posed_rows()
        poses = self.ancestry.correct(rows[:, 0], rows[:, 1], rows[:, 9], rows[:, 3:6])
        if self.stamped is not None and self.stamped.any():
            poses = rewind(poses, rows[:, 6:9], self.stamped[rows[:, 0].astype(int)])
        return np.column_stack([self._stamps_s(rows), poses])

    def path_pieces(self) -> Ints:
        """For each row of `path`, the piece that the robot was in then. A rise is a gap."""
        rows = self._posed_rows()
        return self.ancestry.pieces(rows[:, 0], rows[:, 1], rows[:, 9])

    def live(self) -> Floats:
        """Rows of stamp_s and a `Belief`: each update as the board had it then."""
        live = np.array(self._live).reshape(-1, 1 + len(Belief._fields))
        rows = self._rows()[live[:, 0].astype(int)]
        if self.stamped is not None and self.stamped.any():
            live[:, 1:4] = at_stamps(live[:, 1:4], self.stamped[rows[:, 0].astype(int)])
        return np.column_stack([self._stamps_s(rows), live[:, 1:]])

    def doubts(self) -> list[Doubt]:
        """When and where the map became doubtful, oldest first."""
        doubts = [*self._doubts, *map(Doubt.of, self.pieces.begun)]
        if not doubts or not len(path := self.path()):
            return []
        times_s, pieces, placed = self._posed_rows()[:, 2] / 1000, self.path_pieces(), []
        for doubt in sorted(doubts, key=lambda doubt: doubt.time_s):
            before = np.searchsorted(times_s, doubt.time_s, "right")
            if doubt.piece and doubt.piece in pieces:
                before = np.argmax(pieces == doubt.piece)
            # A robot that starts in a saved map, and finds itself, has spoilt nothing.
            if before or doubt.piece or doubt.open:
                x_m, y_m = path[max(0, int(before) - 1), 1:3].tolist()
                placed.append(replace(doubt, x_m=x_m, y_m=y_m))
        return placed

    def odometry(self) -> Floats:
        """The same rows by the wheels alone, and the gyro if there is one."""
        rows = self._rows()
        return np.column_stack([self._stamps_s(rows), rows[:, 6:9]])

    def _rows(self) -> Floats:
        return np.array(self._poses).reshape(-1, len(_POSE_FIELDS))

    def _posed_rows(self) -> Floats:
        rows = self._rows()
        return np.asarray(rows[rows[:, 9] != messages.NO_POSE])

    def _stamps_s(self, rows: Floats) -> Floats:
        if self.stamps is None:
            return np.asarray(rows[:, 2] / 1000)
        return np.take(np.asarray(self.stamps, float), rows[:, 0].astype(int))

    def _on_hello(self, packet: Packet) -> None:
        if self.settings is None:
            settings = settings_in(packet)
            self.settings, self._reader = settings, SweepReader(settings)
            self._gatherer = Gatherer() if "cone_deg" in settings["ranger"] else None

    def _on_pose(self, packet: Packet) -> None:
        before, self.pose, width = self.pose, packet, len(_POSE_FIELDS)
        self.pieces.stay(packet["time_ms"] / 1000)
        if self._thin and before and self._is_spare(before, packet):
            del self._poses[-width:]
        first = rows = len(self._poses) // width
        if self._doubts.follow(packet["time_ms"] / 1000, packet["lost"] == messages.NO_POSE):
            first = self._doubted_row  # It has been lost ever since the doubt began.
        elif before and not before["lost"] and packet["lost"] == messages.UNJOINED:
            first = max(0, rows - LOST_SCANS)  # The scans that led to a new piece belong to it.
        for row in range(first, rows):
            self._poses[row * width + width - 1] = packet["lost"]
        self._poses.extend([packet[name] for name in _POSE_FIELDS])
        if self._gatherer and (scan := self._scan_of(packet)):
            self._gatherer.add((packet["x"], packet["y"], packet["heading"]), scan)

    def _is_spare(self, last: Packet, packet: Packet) -> bool:
        """Whether the last row may give way to the new one."""
        if self._rest is None or moved(self._rest, packet):
            self._rest = packet
        rested_ms, since_ms = (last["time_ms"] - t for t in (self._rest["time_ms"], self._kept_ms))
        if rested_ms > REST_SAMPLE_MS and 0 <= since_ms < REST_SAMPLE_MS:
            return True
        self._kept_ms = last["time_ms"]
        return False

    def _scan_of(self, packet: Packet) -> Points | None:
        return self.scan if self._sweep and self._sweep["sweep"] == packet["sweep"] else None

    def _on_sweep(self, packet: Packet) -> None:
        self._sweep = packet

    def _on_belief(self, packet: Packet) -> None:
        self._belief, self.resamples = packet, packet["resamples"]

    def _on_update(self, packet: Packet) -> None:
        generation = Generation.of(packet)
        if generation is None:
            return
        self.particles = generation
        self.update_ms.append(packet["update_us"] / 1000)
        scan = self._gatherer.take() if self._gatherer else self._scan_of(packet)
        if scan and self.ancestry.nodes.trusted:
            self.key_scans[len(self.ancestry)] = scan
        pose = self.pose if self.pose and self.pose["sweep"] == packet["sweep"] else None
        if self._belief is None:
            belief = Belief.of_particles(generation)
            self.resamples += generation.resampled
            self.ancestry.add(packet["update"], packet["sweep"], generation)
        else:
            belief, piece = self._believe(self._belief, packet["update"], pose, generation)
            self.belief = belief
            self.ancestry.add_estimate(packet["update"], packet["sweep"], belief[:3], piece)
        if pose and pose["lost"] != messages.NO_POSE:  # Only its POSE gives an update's time.
            self._live.extend((len(self._poses) // len(_POSE_FIELDS) - 1, *belief))
        if len(self.key_scans) > _MAX_KEY_SCANS:
            self._forget_revisits()

    def _believe(
        self, latest: Packet, update: int, pose: Packet | None, generation: Generation
    ) -> tuple[Belief, int | None]:
        """An update's belief and piece. If its BELIEF was lost, the last covariance will do."""
        belief = Belief.of(latest)
        if latest["update"] != update:
            best = generation.poses[generation.best].tolist()
            place = (pose["x"], pose["y"], pose["heading"]) if pose else best
            return Belief._make((*place, *belief[3:])), None
        # While a resumed robot looks for itself it draws nothing, so it begins no piece.
        if self.pose and (self.pose["lost"] != messages.NO_POSE or self.ancestry.nodes.trusted):
            self.pieces.follow(self.pose["time_ms"] / 1000, latest["piece"])
        return belief, self.pieces.current

    def _forget_revisits(self) -> None:
        """Keep the newest scan from each spot, so that memory follows area and not time."""
        poses, spot = self.ancestry.poses(), np.array([0.1, 0.1, np.pi / 2])
        while len(self.key_scans) > _MAX_KEY_SCANS * 3 // 4:
            newest = {tuple(np.floor(poses[at] / spot)): at for at in self.key_scans}
            self.key_scans = {at: self.key_scans[at] for at in sorted(newest.values())}
            spot[:2] *= 1.4

    def _on_health(self, packet: Packet) -> None:
        self.health = packet
        self.track_ms.append(packet["track_us"] / 1000)
        self.heap_free_min = min(self.heap_free_min or packet["heap_free"], packet["heap_free"])

    def _on_notice(self, packet: Packet) -> None:
        text = packet.tail.decode(errors="replace")
        self.notices.append(Notice(packet["time_ms"] / 1000, text.split(" ")[0], explain(text)))
        if text == "doubtful":
            self._doubts.note(packet["time_ms"] / 1000)
            self._doubted_row = max(0, len(self._poses) // len(_POSE_FIELDS) - _DOUBTFUL_SCANS)
        elif text.startswith("rubbed_out "):
            self._rub_out(text.split(" ")[1:])
        elif text.split(" ")[0] in ("uncertain", "certain"):
            self._doubts.note_certainty(packet["time_ms"] / 1000, text.startswith("certain"))

    def _rub_out(self, numbers: list[str]) -> None:
        """Marking the scans, not the ground, lets the gap move with the map when a loop closes."""
        with suppress(ValueError):
            area, poses = np.array(numbers, float).reshape(5).tolist(), self.ancestry.poses()
            for at, scan in self.key_scans.items():
                self.key_scans[at] = scan.rubbed(poses[at].tolist(), area)
            self.rubbings += 1

    def _on_report(self, packet: Packet) -> None:
        if report := report_in(packet):
            self.reports[report[0]] = report[1]

    def _on_landmarks(self, packet: Packet) -> None:
        rows = np.frombuffer(packet.tail, "<f4", len(packet.tail) // 24 * 6).reshape(-1, 6)
        old, first = self.landmarks, packet["first"]
        merged = np.concatenate([old[:first], rows, old[first + len(rows) :]])
        self.landmarks = merged[: packet["total"]]

    def _on_areas(self, packet: Packet) -> None:
        self.no_go, bumps = areas(packet)
        if not self._tells_obstacles:  # Older firmware does not.
            self.obstacles = Obstacles(bumps_m=bumps[:, :2])

    def _on_obstacles(self, packet: Packet) -> None:
        self.obstacles, self._tells_obstacles = Obstacles.of(packet), True

    def _on_senses(self, packet: Packet) -> None:
        self.senses = Senses.of(packet)

    def _on_charging(self, packet: Packet) -> None:
        self.charging = bool(packet["charging"])

    def _on_body(self, packet: Packet) -> None:
        self.learnt = Learnt.of(packet)
