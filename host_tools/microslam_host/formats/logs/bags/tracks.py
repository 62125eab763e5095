"""Every account of the robot's motion that a bag holds."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from microslam_host.arrays import Floats
from microslam_host.formats.logs import common
from microslam_host.formats.logs.bags import clocks, transforms
from microslam_host.formats.logs.bags.contents import Contents, Stream

_LONGEST_SILENCE_S = 1.0  # for which a velocity is taken to hold


@dataclass
class Track:
    stream: Stream  # Its frame is the robot's.
    kind: str  # "poses", "transforms", "velocities" or "none"
    rows: Floats  # stamp, x, y and heading, in time order
    ahead_s: float  # of the recorder's clock
    remarks: list[str]

    @property
    def name(self) -> str:
        topic, frame = self.stream
        names = {"transforms": f"{topic} ({frame})", "velocities": f"the velocities of {topic}"}
        return "the scans alone" if self.kind == "none" else names.get(self.kind, topic)

    @property
    def moves(self) -> int:
        """2 if it both travels and turns, and 0 if it does neither."""
        spans = np.ptp(self.rows[:, 1:], axis=0) > 1e-3
        return int(spans[:2].any()) + int(spans[2])


def tracks(contents: Contents, scans: Stream) -> list[Track]:
    found: list[Track] = []
    in_tree = contents.tree(scans.topic).odometry(scans.frame)
    for (topic, frame), rows in contents.odometry.items():
        base = frame or (in_tree[0] if in_tree else "base_link")
        found += _of(Stream(topic, base), "poses", rows)
    for topic, tree in contents.trees.items():
        if in_tree and tree.rows(in_tree[0]) is in_tree[1]:
            found += _of(Stream(topic, in_tree[0]), "transforms", in_tree[1])
    return found


def at_rest(tree: transforms.Tree, scans: Stream, stamps_s: Floats, ahead_s: float) -> Track:
    """For a bag without odometry. With no `base_link` either, the sensor is the robot."""
    base = scans.frame if tree.between("base_link", scans.frame) is None else "base_link"
    return Track(Stream("", base), "none", np.outer(np.sort(stamps_s), [1, 0, 0, 0]), ahead_s, [])


def _of(stream: Stream, kind: str, rows: list[list[float]]) -> Iterator[Track]:
    table, remarks = np.array(rows), list[str]()
    table = table[np.argsort(table[:, 1], kind="stable")]
    table[:, 0], ahead_s = clocks.steady(stream.topic, table[:, :2], remarks)
    table = table[np.argsort(table[:, 0], kind="stable")]
    sound = (abs(table[:, 2:9]) < common.MAX_COORDINATE_M).all(axis=1)
    own = (
        []
        if sound.all()
        else [f"{np.sum(~sound)} odometry poses are not numbers, and were left out"]
    )
    moves = 0
    if sound.any():
        planar = transforms.planar_track(table[sound])
        z, w = table[sound, 7:9].T
        if not np.ptp(w) and np.ptp(z) > 0.1 and not table[sound, 5:7].any():
            planar[:, 3] = np.radians(z) if abs(np.diff(z)).max() > 7 or np.ptp(z) > 80 else z
            own.append(f"orientation.z of {stream.topic} was taken as an angle, not a quaternion's")
        track = Track(stream, kind, planar, ahead_s, remarks + own)
        moves = track.moves
        yield track
    speeds = table[:, 9:]
    if moves < 2 and speeds.any():
        speeds = np.where(abs(speeds) < common.MAX_COORDINATE_M, speeds, 0)
        yield Track(stream, "velocities", _integrated(table[:, 0], speeds), ahead_s, remarks)


def _integrated(stamps_s: Floats, speeds: Floats) -> Floats:
    """A message's velocity is that since the one before."""
    steps = speeds * np.minimum(np.diff(stamps_s, prepend=stamps_s[0]), _LONGEST_SILENCE_S)[:, None]
    headings_rad = np.cumsum(steps[:, 2])
    places_m = np.cumsum(steps[:, :2] @ [1, 1j] * np.exp(1j * (headings_rad - steps[:, 2] / 2)))
    return np.column_stack([stamps_s, places_m.real, places_m.imag, headings_rad])
