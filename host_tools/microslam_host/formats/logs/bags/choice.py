"""Which of a bag's scans to map, and which odometry belongs to them."""

import math
from dataclasses import dataclass
from itertools import takewhile

import numpy as np

from microslam_host.formats.logs.bags import clocks, scans
from microslam_host.formats.logs.bags.contents import SCAN, Contents, Scan, Stream
from microslam_host.formats.logs.bags.tracks import Track, at_rest, tracks
from microslam_host.formats.logs.log import Topics
from microslam_host.formats.logs.source import Source


@dataclass
class Pairing:
    stream: Stream
    sweeps: scans.Sweeps
    track: Track
    fit: clocks.Fit


class Choice:
    def __init__(self, source: Source, contents: Contents, wanted: Topics) -> None:
        self._source, self._contents, self._wanted = source, contents, wanted
        self._trees = {stream: contents.tree(stream.topic) for stream in contents.scans}

    def pairing(self) -> Pairing:
        """Warns of what it passes over, unless the user chose."""
        source, stream = self._source, self._scans()
        found = self._tracks(stream)
        if not found and self._wanted.odometry:
            names = {track.stream.topic for track in tracks(self._contents, stream)}
            raise source.error(
                f"--odom-topic {self._wanted.odometry} holds no odometry for {stream.topic} "
                f"(these do: {', '.join(sorted(names)) or 'none'})"
            )
        sweeps = scans.sweeps(source, stream.topic, self._contents.scans[stream])
        if not found:
            source.warn(
                "no odometry: no nav_msgs/Odometry messages, and no odom frame in /tf; "
                "the map is from the scans alone"
            )
            track = at_rest(self._trees[stream], stream, sweeps.middles_s, sweeps.ahead_s)
            return Pairing(stream, sweeps, track, clocks.Fit(0.0, math.nan))
        motions = clocks.Motions(sweeps.steps, sweeps.middles_s)
        paired = (Pairing(stream, sweeps, t, self._fit(motions, stream, sweeps, t)) for t in found)
        best = max(paired, key=self._merit)
        self._remark(best, found)
        return best

    def gyro(self, pairing: Pairing) -> Stream | None:
        gyros = self._contents.gyros

        def merit(gyro: Stream) -> tuple[object, ...]:
            turns = any(any(row[2:]) for row in gyros[gyro])
            return turns, _named(gyro.topic, "imu"), len(gyros[gyro])

        own = [gyro for gyro in gyros if not self._foreign(pairing.stream, gyro)]
        own.sort(key=merit, reverse=True)
        if len(own) > 1:
            self._source.warn(
                f"{own[0].topic} was used, and not {', '.join(g.topic for g in own[1:])}"
            )
        return own[0] if own else None

    def _scans(self) -> Stream:
        source, held = self._source, self._contents.scans
        streams = [stream for stream in held if _is(stream.topic, self._wanted.scan)]
        if not streams:
            raise source.error(self._why_no_scans())
        worth = {stream: _worth(held[stream]) for stream in streams}
        most = np.max(list(worth.values()), axis=0)

        def merit(stream: Stream) -> tuple[object, ...]:
            own = [t for t in self._tracks(stream) if not self._foreign(stream, t.stream)]
            full = bool((worth[stream] >= most * (0.5, 0.5, 0.1)).all())
            driven = bool(own), any(track.moves for track in own)
            return (
                worth[stream][2] > 0,
                driven,
                full,
                _named(stream.topic, "scan"),
                len(held[stream]),
            )

        streams.sort(key=merit, reverse=True)
        if len(streams) > 1:
            shared = len({stream.topic for stream in streams}) < len(streams)
            used, *rest = (f"{topic} ({frame})" if shared else topic for topic, frame in streams)
            source.warn(f"{used} was used, and not {', '.join(rest)}; --scan-topic chooses")
        return streams[0]

    def _why_no_scans(self) -> str:
        topics, wanted = self._contents.topics, self._wanted.scan
        silent = [t.name for t in topics if t.kind == SCAN and _is(t.name, wanted)]
        if silent:
            return f"{', '.join(silent)} has no messages; was the sensor's driver running?"
        if wanted:
            names = ", ".join(sorted({stream.topic for stream in self._contents.scans})) or "none"
            return f"--scan-topic {wanted} holds no sensor_msgs/LaserScan (these do: {names})"
        if not topics:
            return (
                "the bag is empty or damaged from its start; if its recorder was killed, any "
                ".db3-wal file must be beside its .db3"
            )
        names = ", ".join(topic.name for topic in topics[:12])
        return f"no topic holds sensor_msgs/LaserScan (topics: {names})"

    def _tracks(self, stream: Stream) -> list[Track]:
        found = tracks(self._contents, stream)
        return [track for track in found if _is(track.stream.topic, self._wanted.odometry)]

    def _fit(
        self, motions: clocks.Motions, stream: Stream, sweeps: scans.Sweeps, track: Track
    ) -> clocks.Fit:
        mount = self._trees[stream].between(track.stream.frame, stream.frame)
        sensor_m = 0j if mount is None else complex(*mount[:2, 3])
        return motions.fit(track.rows, sensor_m, sweeps.ahead_s - track.ahead_s)

    def _merit(self, pairing: Pairing) -> tuple[object, ...]:
        """A topic that is not named as odometry may be a simulator's truth, so /tf comes first."""
        track, topic = pairing.track, pairing.track.stream.topic
        middles_s = pairing.sweeps.middles_s - pairing.fit.offset_s
        covered = np.mean((middles_s >= track.rows[0, 0]) & (middles_s <= track.rows[-1, 0]))
        return (
            not self._foreign(pairing.stream, track.stream),
            covered > 0,
            track.moves > 0,
            covered > 0.8,
            pairing.fit.misfit < clocks.AGREEING,
            track.moves,
            track.kind != "velocities",
            "odom" in topic.lower(),
            track.kind == "transforms",
            self._kinship(pairing.stream, track.stream),
            _named(topic, "odom"),
            len(track.rows),
        )

    def _foreign(self, stream: Stream, other: Stream) -> bool:
        """Whether `other` is closer to the scans of another namespace or another tree of frames."""
        own = self._kinship(stream, other)
        rivals = (self._kinship(rival, other) for rival in self._contents.scans)
        return any(rival > own and not (own[0] and own[1] == rival[1]) for rival in rivals)

    def _kinship(self, stream: Stream, other: Stream) -> tuple[bool, int, int]:
        joined = self._trees[stream].on_one_robot(stream.frame, other.frame)
        return joined, _shared(stream.topic, other.topic), _shared(stream.frame, other.frame)

    def _remark(self, chosen: Pairing, found: list[Track]) -> None:
        """/tf usually repeats the topic, and so is not worth a warning."""
        track = chosen.track
        others = [t for t in found if t is not track and t.kind == "poses"]
        if track.kind != "poses":
            others = [t for t in others if "odom" in t.stream.topic.lower()]
        if others:
            names = ", ".join(
                t.name + ("" if t.moves else " (its pose never moves)") for t in others
            )
            self._source.warn(
                f"{chosen.stream.topic} was paired with {track.name}, and not {names}; "
                "--odom-topic chooses"
            )
        if self._foreign(chosen.stream, track.stream):
            self._source.warn(
                f"{track.name} seems to be another robot's than {chosen.stream.topic}"
            )


def _worth(held: list[Scan]) -> tuple[float, float, float]:
    """For how long a topic sees anything, how widely, and in how many scans."""
    seeing = [scan for scan in held if (np.isfinite(scan.ranges_m) & (scan.ranges_m > 0)).any()]
    if not seeing:
        return 0, 0, 0
    width_rad = abs(seeing[0].last_rad - seeing[0].first_rad)
    times_s = [scan.received_s for scan in seeing]
    return max(times_s) - min(times_s), width_rad if width_rad < math.pi else math.pi, len(seeing)


def _shared(one: str, other: str) -> int:
    """How many levels of namespace two names have in common."""
    levels = zip(*(name.strip("/").split("/")[:-1] for name in (one, other)), strict=False)
    return len(list(takewhile(lambda pair: pair[0] == pair[1], levels)))


def _named(topic: str, usual: str) -> tuple[bool, bool]:
    return topic.lower().split("/")[-1] == usual, usual in topic.lower()


def _is(topic: str, wanted: str | None) -> bool:
    return wanted is None or topic.lstrip("/") == wanted.lstrip("/")
