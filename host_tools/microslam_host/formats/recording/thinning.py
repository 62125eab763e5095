"""Chooses what to record of a robot that stands still in a room where nothing moves."""

import struct
from collections import deque
from dataclasses import dataclass, replace

import numpy as np

from microslam.link import body, frames, gyro, messages, tasks
from microslam_host.mapping.board_map import BoardMap
from microslam_host.mapping.packets import Packet, readings_in
from microslam_host.mapping.run import REST_SAMPLE_MS, moved

_BEFORE_MS, _AFTER_MS = 1000, 3000  # All is kept for so long on each side of a change.
_MOST_HELD = 1000
_SWEEP_PARTS = (gyro.GYRO, messages.SWEEP, messages.POSE)
_GAUGES = (messages.HEALTH, body.SENSES)
_REPEATED = (tasks.TASK, tasks.AREAS, tasks.OBSTACLES, body.BODY, messages.PLACES)

_BINS = 360
_HISTORY, _TOO_RECENT = 24, 4  # readings in each bin
_NOISE_MM, _NOISE_SHARE = 50, 0.03
_FEW_BEAMS = 64
_ECHOES_CHANGE = 0.3  # of a sweep's readings, as when a LiDAR is covered


class Background:
    """The ranges lately seen in each direction. Noise, dropouts and edges repeat themselves."""

    def __init__(self) -> None:
        self._ranges_mm = np.full((_BINS, _HISTORY), -1, np.int32)  # newest first; -1 for none
        self._echoes = 0.0
        self._suspect = False

    def changed(self, sweep: Packet) -> bool:
        """Whether this sweep and the last both show something new."""
        angles, ranges_mm = readings_in(sweep).astype(np.int32)
        if not len(angles):
            return False
        bins = angles * _BINS >> 16
        near = (bins[:, None] + (-1, 0, 1)) % _BINS
        known_mm = self._ranges_mm[near, _TOO_RECENT:].reshape(len(bins), -1)
        off_mm = abs(known_mm - ranges_mm[:, None]).min(axis=1)
        new = (off_mm > _NOISE_MM + _NOISE_SHARE * ranges_mm) & (ranges_mm > 0)
        new &= known_mm.max(axis=1) >= 0
        self._ranges_mm[bins] = np.column_stack([ranges_mm, self._ranges_mm[bins, :-1]])
        covered = False
        if len(bins) > _FEW_BEAMS:
            new = new[1:] & new[:-1]  # A lone reading is a speck.
            before, self._echoes = self._echoes, float(np.mean(ranges_mm > 0))
            covered = abs(self._echoes - before) > _ECHOES_CHANGE
        suspected, self._suspect = self._suspect, bool(new.any())
        return covered or (suspected and self._suspect)


@dataclass
class _Held:
    item: Packet | str
    time_s: float
    board_ms: int
    wanted: bool


Kept = list[tuple[Packet | str, float]]


class Thinner:
    """Takes a run's packets and text, each with its time, and gives back those worth keeping.

    At rest it holds them for a second, in case that turns out to be the start of something.
    Sequence numbers close up over what is left out, so a gap still means that frames were lost.
    """

    def __init__(self) -> None:
        self._held: deque[_Held] = deque()
        self._left_out = 0
        self._now_ms = self._changed_ms = self._sampled_ms = 0
        self._rest: Packet | None = None  # the POSE that motion is measured from
        self._background, self._map = Background(), BoardMap()
        self._said: dict[object, object] = {}
        self._gauges_due: set[messages.Message] = set()
        self._least_heap = 1 << 32

    def add(self, item: Packet | str, time_s: float) -> Kept:
        held = _Held(item, time_s, self._now_ms, True)
        self._held.append(held)
        if isinstance(item, Packet):
            if item.message is messages.POSE:
                held.board_ms = self._now_ms = item["time_ms"]
            if self._stirs(item):
                self._changed_ms = self._now_ms
            held.wanted = self._is_news(item)
            if item.message is messages.POSE:
                self._sample(item)
        if abs(self._now_ms - self._changed_ms) < _AFTER_MS:
            return self.release()
        kept: Kept = []
        while self._held and (
            abs(self._now_ms - self._held[0].board_ms) > _BEFORE_MS or len(self._held) > _MOST_HELD
        ):
            kept += self._take(self._held[0].wanted)
        return kept

    def release(self) -> Kept:
        """All that is held, for when the board falls silent or the recording ends."""
        return [kept for _ in range(len(self._held)) for kept in self._take(True)]

    def _take(self, wanted: bool) -> Kept:
        held = self._held.popleft()
        item = held.item
        if not wanted:
            self._left_out += 1
            return []
        if isinstance(item, Packet) and self._left_out:
            sequence = (item.sequence - self._left_out) & 0xFFFF
            head = struct.pack(frames.HEADER, frames.VERSION, item.message.kind, item.run, sequence)
            item = replace(item, sequence=sequence, frame=head + item.frame[len(head) :])
        return [(item, held.time_s)]

    def _stirs(self, packet: Packet) -> bool:
        message = packet.message
        if message is messages.POSE and (self._rest is None or moved(self._rest, packet)):
            self._rest = packet
            return True
        if message is messages.SWEEP:
            return self._background.changed(packet)
        if message is body.SENSES:
            return self._differs("contacts", (packet["bumper"], packet["cliff"]))
        if message is tasks.TASK:
            return self._differs("task", (packet["number"], packet["state"]))
        return message is messages.UPDATE

    def _is_news(self, packet: Packet) -> bool:
        """Whatever is not named here always is: notices and reports, for instance."""
        message = packet.message
        if message is messages.PAGE:
            version = self._map.version
            self._map.add(packet)
            return self._map.version != version
        if message in _REPEATED:
            key = message, packet.fields.get("first")
            return self._differs(key, packet.frame[frames.HEADER_BYTES :])
        if message is messages.HEALTH and packet["heap_free"] < self._least_heap:
            self._least_heap = packet["heap_free"]
            return True
        if message in self._gauges_due:
            self._gauges_due.remove(message)
            return True
        return message not in _SWEEP_PARTS + _GAUGES

    def _sample(self, pose: Packet) -> None:
        """Now and then, keep a whole sweep. A slow link sends a POSE alone, so wait a little."""
        late_ms = abs(self._now_ms - self._sampled_ms) - REST_SAMPLE_MS
        if late_ms < 0:
            return
        parts = [
            held
            for held in self._held
            if isinstance(held.item, Packet)
            and held.item.message in _SWEEP_PARTS
            and any(held.item.fields.get(name) == pose[name] for name in ("sweep", "time_ms"))
        ]
        kinds = [held.item.message for held in parts if isinstance(held.item, Packet)]
        if messages.SWEEP in kinds or late_ms > _BEFORE_MS:
            for held in parts:
                held.wanted = True
            self._sampled_ms, self._rest, self._gauges_due = self._now_ms, pose, set(_GAUGES)

    def _differs(self, key: object, value: object) -> bool:
        before, self._said[key] = self._said.get(key), value
        return before != value
