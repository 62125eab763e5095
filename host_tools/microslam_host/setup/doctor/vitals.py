"""What can be told by listening alone."""

import copy
import itertools
from collections.abc import Iterator
from dataclasses import asdict

import numpy as np

from microslam.link import frames, messages
from microslam_host.mapping.scans import SweepReader
from microslam_host.settings import Settings, abilities, boards, body, pins
from microslam_host.settings.memory import add_psram
from microslam_host.settings.rangers import MODELS
from microslam_host.setup.doctor.patient import Patient
from microslam_host.setup.findings import Finding, Verdict

_LEAST_HEAP_BYTES = 6000
_MOST_BUSY_PERCENT = 95
_CHASSIS_M = 0.15
_SECTOR_DEG = 5
# The firmware lowers this to fit the board's memory.
_ADAPTED = {"slam.particles"}


def link(patient: Patient, heard: bool) -> Finding:
    crash = patient.crash
    if crash.cause and (crash.certain or patient.restarts or not heard):
        return Finding("link", "fault", f"the firmware crashed: {crash}", {"crash": crash.cause})
    if patient.restarts > (1 if heard else 0):
        text = "the board keeps restarting; its supply may sag when the sensor's motor runs"
        return Finding("link", "fault", text)
    if not heard:
        said = f' (it last said "{patient.lines[-1]}")' if patient.lines else ""
        text = f"the firmware is not running{said}; reset the board, or run `microslam flash`"
        return Finding("link", "fault", text)
    packets = patient.packets
    missing = sum((b.sequence - a.sequence - 1) & 0xFFFF for a, b in itertools.pairwise(packets))
    unsent = patient.growth("dropped_frames")
    rate = round(sum(len(p.frame) + frames.HEADER_BYTES for p in packets) / _seconds(patient))
    verdict: Verdict = "warning" if missing else "ok"
    text = f"{rate} bytes/s, {missing} of {len(packets) + missing} frames lost"
    if missing > unsent:
        text += "; try a shorter cable, away from the motors"
    elif missing:
        text += "; the board had more to send than the link could take"
    return Finding("link", verdict, text, {"bytes_per_s": rate, "lost_frames": missing})


def settings(patient: Patient, expected: Settings | None) -> Finding:
    if expected is None:
        return Finding("settings", "skipped", "there is no robot.toml here to compare with")
    if patient.settings["board"].get("psram"):
        expected = copy.deepcopy(expected)
        add_psram(expected)
    differences = [
        name
        for title in ("wheels", "ranger", "encoders", "motors", "gyro", *body.TITLES, "slam")
        for name in _differences(title, expected.get(title), patient.settings.get(title))
        if name not in _ADAPTED
    ]
    if "wheels.track_mm" in differences:  # The usual radius follows from it.
        differences = [name for name in differences if name != "motors.radius_mm"]
    if differences:
        text = f"the board differs in {', '.join(differences)}; run `microslam flash`"
        return Finding("settings", "fault", text, {"differences": differences})
    return Finding("settings", "ok", "the board has what the robot file says")


def last_run(patient: Patient) -> Iterator[Finding]:
    """The board tells only the first host that joins why it had to restart."""
    for notice in patient.run.notices:
        if notice.word in ("hung", "crashed"):
            yield Finding("last run", "warning", notice.sentence)


def wiring(patient: Patient) -> Iterator[Finding]:
    if patient.settings["board"].get("id") in boards.NAMES:
        yield from (Finding("wiring", "warning", text) for text in pins.cautions(patient.settings))


def memory(patient: Patient) -> Finding:
    last = patient.reports()[-1]
    free = min(report["heap_free"] for report in patient.reports())
    particles = patient.settings["slam"]["particles"]
    text = f"{last['map_bytes']} of {last['map_capacity']} map bytes in use, {particles} particles"
    text += f", {free} bytes of heap free" if free else ""  # A virtual board has no heap.
    figures = {"heap_free": free, "map_capacity": last["map_capacity"], "particles": particles}
    if 0 < free < _LEAST_HEAP_BYTES:
        return Finding("memory", "warning", f"{text}; your own code may be taking it", figures)
    return Finding("memory", "ok", text, figures)


def can_do(patient: Patient, expected: Settings | None) -> Iterator[Finding]:
    board = patient.settings["board"]
    if board.get("id") in boards.NAMES:
        # Older settings do not tell of Wi-Fi, and then only the robot file can.
        wifi = abilities.ANY_WIFI if board.get("has_wifi") else expected and expected["wifi"]
        running: Settings = {**patient.settings, "wifi": wifi or None}
        able = abilities.of(running, patient.reports()[-1]["map_capacity"])
        figures = {key: value for key, value in asdict(able).items() if key != "sentences"}
        yield Finding("abilities", "ok", "it " + ". It ".join(able.sentences), figures)


def processor(patient: Patient) -> Finding:
    busy = round(np.mean([report["busy_percent"] for report in patient.reports()[1:]]))
    if busy > _MOST_BUSY_PERCENT:
        text = f"{busy}% busy, so scans may be skipped; lower slam.particles"
        return Finding("processor", "warning", text, {"busy_percent": busy})
    return Finding("processor", "ok", f"{busy}% busy", {"busy_percent": busy})


def ranger(patient: Patient) -> Finding:
    model = MODELS[patient.settings["ranger"]["model"]]
    read, dropped = patient.growth("ranger_bytes"), patient.growth("dropped_bytes")
    turn_ms = [sweep["duration_ms"] for sweep in patient.of_kind(messages.SWEEP)]
    rate = 1000 / float(np.median(turn_ms)) if any(turn_ms) else 0.0
    broken = patient.growth("dropped_sweeps")
    figures = {"turns_per_s": rate, "bytes": read, "dropped_bytes": dropped, "broken": broken}
    if not read:
        wires = ", ".join(
            f"its {label} is on GPIO {patient.settings['ranger'][key]}"
            for key, label in model.wires
        )
        text = f"nothing comes from the {model.title}; check that it has power, and that {wires}"
        return Finding("ranger", "fault", text, figures)
    if not turn_ms and dropped > read / 2:
        text = (
            f"bytes arrive, but not those of the {model.title}; check ranger.model and the ground"
        )
        return Finding("ranger", "fault", text, figures)
    if not turn_ms:
        text = f"the {model.title} talks but completes no turn; check that its head spins freely"
        return Finding("ranger", "fault", text, figures)
    spin = f"{rate:.1f} turns/s, " if model.turns_per_s else ""
    text = f"{model.title}: {spin}{dropped} of {read} bytes and {broken} turns dropped"
    if dropped > read / 1000 or broken:
        cure = "check its wires and ground, and keep them away from the motors"
        return Finding("ranger", "warning", f"{text}; {cure}", figures)
    if rate < 0.7 * model.turns_per_s:
        cure = f"{model.turns_per_s} is usual, so check its supply"
        return Finding("ranger", "warning", f"{text}; {cure}", figures)
    return Finding("ranger", "ok", text, figures)


def view(patient: Patient) -> Iterator[Finding]:
    """Whether the ranger sees the room, and not the robot."""
    sweeps = patient.of_kind(messages.SWEEP)
    if not sweeps:
        return
    reader, hits = SweepReader(patient.settings), np.zeros(360 // _SECTOR_DEG)
    returns = 0
    for sweep in sweeps:
        scan = reader.points(sweep)
        beams = (scan.xy_m - scan.sensor_m) @ (1, 1j)
        sectors = np.angle(beams[abs(beams) < _CHASSIS_M], deg=True) // _SECTOR_DEG
        hits[np.unique(sectors.astype(int))] += 1
        returns += len(beams)
    share = returns / max(1, sum(len(sweep.tail) // 4 for sweep in sweeps))
    masks = _runs(np.flatnonzero(hits > len(sweeps) / 2).tolist())
    text, figures = f"{share:.0%} of the readings are usable", {"usable": share, "masks_deg": masks}
    if masks:
        cure = f"if that is the robot itself, add {masks} to ranger.masks_deg"
        text += f", but something is within {_CHASSIS_M} m; {cure}"
    elif share < 0.25:
        text += "; uncover the sensor, or move the robot nearer to walls"
    yield Finding("view", "warning" if masks or share < 0.25 else "ok", text, figures)


def _seconds(patient: Patient) -> float:
    return max(1.0, patient.growth("time_ms") / 1000)


def _differences(title: str, here: object, there: object) -> Iterator[str]:
    if not (isinstance(here, dict) and isinstance(there, dict)):
        yield from [f"[{title}]"] if here or there else []
        return
    if ("outline_mm" in here) != ("outline_mm" in there):
        yield f"{title}.outline_mm"
    for key, value in here.items():
        # Older firmware lacks newer keys, which matters only if they switch something on.
        if (key in there or value is True) and not _same(value, there.get(key)):
            yield f"{title}.{key}"


def _same(here: object, there: object) -> bool:
    """The board's floats have 32 bits."""
    if isinstance(here, list) and isinstance(there, list):
        return len(here) == len(there) and all(map(_same, here, there))
    if isinstance(here, float) and isinstance(there, int | float):
        return abs(here - there) <= 1e-5 * abs(here)
    return here == there


def _runs(sectors: list[int]) -> list[list[int]]:
    """Neighbouring sectors as ranges of degrees."""
    runs: list[list[int]] = []
    for start in (sector * _SECTOR_DEG for sector in sectors):
        if runs and runs[-1][1] == start:
            runs[-1][1] += _SECTOR_DEG
        else:
            runs.append([start, start + _SECTOR_DEG])
    return runs
