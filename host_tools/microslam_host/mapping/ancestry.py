"""The corrected path, from the filter's estimates or its particles' family tree.

The board keeps no path.
"""

from array import array
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from microslam.link import messages
from microslam.slam.particles import PROTECTED
from microslam_host.arrays import Floats, Ints
from microslam_host.mapping.nodes import Nodes
from microslam_host.mapping.packets import Packet
from microslam_host.mapping.pieces import FIRST

_BYTES_PER_PARTICLE = 18
_JUMP = 0.2  # metres or radians; a greater error of odometry did not come about evenly
# A lineage that has lasted this many updates is taken as settled, which bounds the memory.
_OPEN_UPDATES = 4000


@dataclass(frozen=True)
class Generation:
    """The particles after one update."""

    poses: NDArray[np.float32]  # rows of x_m, y_m, heading_rad
    weights: NDArray[np.float32]
    parents: Ints
    regions: Ints
    protected: NDArray[np.bool_]
    best: int

    @classmethod
    def of(cls, packet: Packet) -> "Generation | None":
        count, stray = divmod(len(packet.tail), _BYTES_PER_PARTICLE)
        if stray or packet["best"] >= count:
            return None
        columns = np.frombuffer(packet.tail, "<f4", 4 * count).reshape(4, count)
        parents, marks = np.frombuffer(packet.tail, np.uint8, offset=16 * count).reshape(2, count)
        regions, protected = marks & (PROTECTED - 1), marks >= PROTECTED
        return cls(columns[:3].T, columns[3], parents, regions, protected, packet["best"])

    @property
    def effective(self) -> float:
        return 1 / max(float(self.weights @ self.weights), 1e-9)

    @property
    def resampled(self) -> bool:
        """Whether some parent was copied, and so another dropped."""
        return len(set(self.parents.tolist())) < len(self.parents)


class Ancestry:
    """For every update, the filter's estimate or, if it sends none, the pose of the particle
    from which today's best one descends."""

    def __init__(self) -> None:
        self.numbers = array("q")
        self.sweeps = array("q")
        self.nodes = Nodes()
        self._leaders = array("d")  # the pose from which the board tracked on after each update
        self._ancestors = array("d")
        self._open: dict[int, tuple[Generation, Ints, int]] = {}

    def __len__(self) -> int:
        return len(self.numbers)

    def add(self, number: int, sweep: int, generation: Generation) -> None:
        at, parents = len(self), generation.parents
        if at - 1 in self._open:
            before = self._open[at - 1][0]
            if number != self.numbers[-1] + 1 or parents.max() >= len(before.poses):
                parents = _likeliest_parents(before, generation)
        self.numbers.append(number)
        self.sweeps.append(sweep)
        self.nodes.pin(number, None)
        self._leaders.extend(generation.poses[generation.best].tolist())
        self._ancestors.extend((0, 0, 0))
        self._open[at] = (generation, parents, -1)
        self._open.pop(at - _OPEN_UPDATES, None)
        index = generation.best
        while at in self._open and self._open[at][2] != index:
            generation, parents, _ = self._open[at]
            self._open[at] = (generation, parents, index)
            self._ancestors[3 * at : 3 * at + 3] = array("d", generation.poses[index].tolist())
            at, index = at - 1, int(parents[index])

    def add_estimate(
        self, number: int, sweep: int, pose: Sequence[float], piece: int | None
    ) -> None:
        """In place of `add`, for a cloud so scattered that any one lineage would jitter."""
        self.numbers.append(number)
        self.sweeps.append(sweep)
        self.nodes.pin(number, piece)
        self._leaders.extend(pose)
        self._ancestors.extend(pose)

    def poses(self) -> Floats:
        """As the pose graph has since moved them: each partly with the node before and after."""
        poses = np.array(self._ancestors).reshape(-1, 3)
        then, now, onward, share = self.nodes.pins()
        if (then == now).all():
            return poses
        behind, ahead = _carry(poses, then, now), _carry(poses, then[onward], now[onward])
        gaps = ahead - behind
        gaps[:, 2] -= 2 * np.pi * np.rint(gaps[:, 2] / (2 * np.pi))  # Half a turn has either sign.
        return behind + gaps * share[:, None]

    def pieces(self, sweeps: Floats, updates: Floats, lost: Floats) -> Ints:
        """For each sweep, the piece that the robot was in at the time."""
        own = np.searchsorted(self.sweeps, sweeps, side="right") - 1
        return np.append(self.nodes.pieces(), FIRST)[np.maximum(own, self._bases(updates, lost))]

    def correct(self, sweeps: Floats, updates: Floats, lost: Floats, tracked: Floats) -> Floats:
        """Move live poses onto the best lineage, spreading each update's jump over its sweeps."""
        if not len(self) or not len(sweeps):
            return tracked
        ancestors, key_sweeps = self.poses(), np.array(self.sweeps)
        leaders = np.array(self._leaders).reshape(-1, 3)
        base = self._bases(updates, lost)
        moved = _carry(tracked, leaders[base], ancestors[base])
        moved[base < 0] = tracked[base < 0]
        # What is left between a key sweep's live pose and its particle's is the jump.
        key_rows = np.searchsorted(sweeps, key_sweeps).clip(max=len(sweeps) - 1)
        jumps = ancestors - moved[key_rows]
        jumps[:, 2] = _wrap(jumps[:, 2])
        jumps[sweeps[key_rows] != key_sweeps] = 0
        coming = np.searchsorted(key_sweeps, sweeps)
        inside = coming < len(self)
        coming = coming[inside]
        # By distance moved, so that a robot at rest stays at rest.
        steps = np.diff(tracked, axis=0, prepend=tracked[:1])
        travel = np.cumsum(np.hypot(steps[:, 0], steps[:, 1]) + abs(_wrap(steps[:, 2])) + 1e-9)
        start = np.where(coming > 0, travel[key_rows[coming - 1]], 0)
        share = (travel[inside] - start) / np.maximum(travel[key_rows[coming]] - start, 1e-12)
        share[np.diff(self.nodes.pieces(), prepend=FIRST)[coming] > 0] = 0  # That is a new piece.
        share[sweeps[inside] == key_sweeps[coming]] = 1  # even if the robot was lost until then
        moved[inside] += jumps[coming] * share.clip(0, 1)[:, None]
        moved[:, 2] = _wrap(moved[:, 2])
        return moved

    def _bases(self, updates: Floats, lost: Floats) -> Ints:
        """The update that each pose goes with, or -1: the last before it, unless a lost frame has
        hidden that the piece had changed, and its POSE's `lost` is that of the next."""
        base = np.searchsorted(self.numbers, updates, side="right") - 1
        unjoined = self.nodes.pieces() != FIRST
        changing = np.isin(base, np.flatnonzero(np.diff(unjoined)))
        changed = np.append(unjoined, False)[base] != (lost == messages.UNJOINED)
        return np.asarray(base + (changing & changed))


def rewind(poses: Floats, odometry: Floats, stamped: Floats) -> Floats:
    """Poses within their sweeps: back by odometry, less a share of what that step was out by."""
    errors = poses[1:] - _carry(odometry[1:], odometry[:-1], poses[:-1])
    errors[:, 2] = _wrap(errors[:, 2])
    errors[abs(errors).max(axis=1) > _JUMP] = 0
    earlier = at_stamps(poses, stamped)
    earlier[1:] -= stamped[1:, 3:] * errors
    return earlier


def at_stamps(poses: Floats, stamped: Floats) -> Floats:
    """Poses within their sweeps, by odometry alone."""
    return _carry(stamped[:, :3], 0 * poses, poses)


def _likeliest_parents(before: Generation, after: Generation) -> Ints:
    """When an update was lost, match the particles by their places within the cloud."""
    old, new = (poses[:, :2] - poses[:, :2].mean(axis=0) for poses in (before.poses, after.poses))
    return np.asarray(np.linalg.norm(new[:, None] - old, axis=2).argmin(axis=1))


def _wrap(angles: Floats) -> Floats:
    return (angles + np.pi) % (2 * np.pi) - np.pi


def _carry(poses: Floats, source: Floats, target: Floats) -> Floats:
    """The poses that stand to `target` as `poses` stand to `source`."""
    turn = target[:, 2] - source[:, 2]
    offset = (poses[:, :2] - source[:, :2]) @ (1, 1j) * np.exp(1j * turn)
    return np.column_stack(
        [target[:, 0] + offset.real, target[:, 1] + offset.imag, poses[:, 2] + turn]
    )
