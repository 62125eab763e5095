"""Plays a log to the firmware, and listens to what it sends back."""

import importlib
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path
from types import ModuleType

import numpy as np

from microslam.geometry import BRADS_PER_RAD, between
from microslam.link import messages
from microslam.link.gyro import PLAY_GYRO
from microslam.settings import Settings, SlamSettings
from microslam_host import settings as robot_file
from microslam_host.errors import UserError
from microslam_host.extras import needing
from microslam_host.formats import logs
from microslam_host.formats.logs import Log, Step, timing
from microslam_host.mapping import Run
from microslam_host.mapping.packets import Decoder, Packet, encode
from microslam_host.settings import memory

RUNTIMES = {
    "host": "host",
    "micropython": "wasm",
    "pico": "pico",
    "pico2": "pico2",
    "esp32": "esp32",
}

Player = Callable[[Settings, Iterable[bytes]], Iterator[bytes]]

_COUNTER_MASK = 0x3FFFFFFF  # as the board's own counters and clock
_LEAST_BEAMS = 128  # leaves a frame room for 40 sightings


def prepare(
    path: Path,
    robot: Path | None = None,
    board: str | None = None,
    topics: logs.Topics | None = None,
    **slam: object,
) -> tuple[Log, Settings]:
    """A log and its settings: what it says itself, then the robot file, then `slam`'s keys."""
    log = logs.read(path, robot_file.load(robot, board=board) if robot else None, topics)
    settings = robot_file.load(robot, board=board, defaults=log.robot, overrides={"slam": slam})
    if not log.steps:
        raise UserError(f"{path}: the log holds no scans")
    if log.steps[0].ticks is not None:
        robot_file.check_wheels(settings, robot or path)
    if log.steps[0].sightings is not None and settings["slam"]["filter"] != "landmarks":
        raise UserError(f"{path}: this log holds landmarks, not scans; add `--filter landmarks`")
    timing.correct(log, settings)
    memory.impose(settings, _beams(log), robot or path)
    return log, settings


def emulated_board(runtime: str) -> str | None:
    """The profile of the chip that a runtime emulates, if it can be another than a Pico."""
    board: str | None = getattr(_runtime(runtime), "board", lambda: None)()
    return board


def _runtime(name: str) -> ModuleType:
    with needing("emulator", f"the {name} runtime"):
        return importlib.import_module(f"microslam_host.runtimes.{RUNTIMES[name]}")


def replay(
    log: Log,
    settings: Settings,
    runtime: str | Player = "host",
    on_packet: Callable[[Packet], None] | None = None,
    saved: bytes = b"",
) -> Run:
    """Map a log, perhaps in a `saved` map. All of the result has come over the link."""
    play = partial(_runtime(runtime).play, saved=saved) if isinstance(runtime, str) else runtime
    beams = _beams(log)
    slam: SlamSettings = {**settings["slam"], "mode": settings["slam"]["mode"] if saved else "map"}
    settings = {**settings, "ranger": {**settings["ranger"], "beams": beams}, "slam": slam}
    settings.pop("wifi", None)
    if not any(step.gyro for step in log.steps):
        settings.pop("gyro", None)
    run, decoder, said = Run(), Decoder(), b""
    run.stamps = [step.stamp_s for step in log.steps]
    run.stamped = np.array([step.stamped for step in log.steps])
    for data in play(settings, _frames(log)):
        for piece in decoder.feed(data):
            if isinstance(piece, bytes):
                said += piece
                continue
            run.add(piece)
            if on_packet:
                on_packet(piece)
    said += decoder.flush()
    if run.pose is None or run.pose["sweep"] != len(log.steps) - 1 or b"Traceback" in said:
        raise UserError(f"the firmware stopped: {' '.join(said.decode(errors='replace').split())}")
    return run


def _beams(log: Log) -> int:
    return max(_LEAST_BEAMS, *(_words(step) for step in log.steps))


def _words(step: Step) -> int:
    return len(step.ranges_m) if step.sightings is None else 3 * len(step.sightings)


def _frames(log: Log) -> Iterator[bytes]:
    first = before = log.steps[0]
    for step in log.steps:
        time_ms = max(0, round((step.stamp_s - first.stamp_s) * 1000)) & _COUNTER_MASK
        if step.ticks is not None:
            counts = (int(count) & _COUNTER_MASK for count in step.ticks)
            odometry = encode(messages.PLAY_TICKS, time_ms, *counts)
        else:
            assert before.pose is not None and step.pose is not None
            odometry = encode(messages.PLAY_MOTION, time_ms, *between(before.pose, step.pose))
        gyro = encode(PLAY_GYRO, *step.gyro) if step.gyro else b""
        yield gyro + odometry + _sensed(step)
        before = step
    yield encode(messages.PLAY_END)


def _sensed(step: Step) -> bytes:
    if step.sightings is not None:
        return encode(messages.PLAY_SIGHTINGS, tail=step.sightings.astype("<f4").tobytes())
    angles = np.rint(step.angles_rad * BRADS_PER_RAD).astype(np.int64) & 0xFFFF
    valid = (step.ranges_m > 0) & (step.ranges_m < 65.5)
    ranges_mm = np.rint(np.where(valid, step.ranges_m, 0) * 1000)
    tail = np.concatenate([angles, ranges_mm]).astype("<u2").tobytes()
    return encode(messages.PLAY_SWEEP, min(round(step.duration_s * 1000), 0xFFFF), tail=tail)
