"""Map a log with the firmware, within a board's memory."""

import argparse
import json
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import count
from pathlib import Path

import numpy as np

from microslam.link import messages
from microslam.settings import Settings
from microslam_host.commands.usage.replay import slam_keys
from microslam_host.errors import UserError, warn
from microslam_host.formats import exports, recording, saved_map
from microslam_host.formats.exports import msm
from microslam_host.formats.exports.tables import write_live
from microslam_host.formats.logs import Log, Topics
from microslam_host.mapping import Run
from microslam_host.mapping.occupancy import WALL, Occupancy
from microslam_host.mapping.packets import Packet
from microslam_host.mapping.summary import certainty
from microslam_host.progress import bar, working
from microslam_host.runtimes.replay import emulated_board, prepare, replay
from microslam_host.setup.calibration import mount_warning

_CHIPS = ("pico", "pico2", "esp32")  # the runtimes that have a board's heap


def run(options: argparse.Namespace) -> None:
    board, chosen = options.board or emulated_board(options.runtime), slam_keys(options)
    topics = Topics(options.scan_topic, options.odom_topic)
    with working("Reading the log"):
        log, settings = prepare(
            options.log, options.robot, board, topics, cell_mm=options.cell, **chosen
        )
    base = _starting_map(options, settings)
    if log.origin and not options.json:
        print(f"Using {log.origin}.")
    warn(*log.warnings)
    options.out.mkdir(parents=True, exist_ok=True)
    started_s = time.perf_counter()
    with (
        _draft(options.out / "run.mcap", options.log) as path,
        recording.Recorder(path, [step.stamp_s for step in log.steps]) as recorder,
        bar(total=len(log.steps), unit="scan") as progress,
    ):

        def keep(packet: Packet) -> None:
            recorder.add(packet)
            if packet.message is messages.POSE:
                progress.update()

        result = replay(
            log, settings, options.runtime, keep, options.map.read_bytes() if base else b""
        )
        grid = Occupancy(result).grid()
        if base and not len(result.path()):
            raise UserError(f"{options.log}: the robot never found itself in {options.map}")
        if not (base or (grid.cells == WALL).any() or len(result.landmarks)):
            raise UserError(f"{options.log}: nothing was drawn; {_why_nothing(log, settings)}")
        recorder.add_map(result, grid)
    with working("Writing the map"):
        written = msm.write(result, grid, options.out, base)
        if base and written:  # The log's scans show only a part of it.
            grid = saved_map.load(written[0]).grid()
        exports.write_all(result, options.out, grid=grid)
        write_live(result, options.out)
    has_scans = log.steps[0].sightings is None and "cone_deg" not in settings["ranger"]
    advice = mount_warning(log, settings) if has_scans else None
    warnings = [advice] if advice else []
    warnings += [doubt.sentence for doubt in result.doubts()]
    warn(*warnings)
    summary = _summary(result, options.runtime) | {
        "log_s": round(log.steps[-1].stamp_s - log.steps[0].stamp_s, 3),
        "replay_s": round(time.perf_counter() - started_s, 3),
        "warnings": log.warnings + warnings,
    }
    (options.out / "summary.json").write_text(json.dumps(summary, indent=2) + "\n")
    print(json.dumps(summary) if options.json else _in_words(result, options.out))


def _starting_map(options: argparse.Namespace, settings: Settings) -> saved_map.SavedMap | None:
    """It also settles `slam.mode`."""
    slam, path = settings["slam"], options.map
    if not path:
        if slam["mode"] == "localise":
            raise UserError(f'{options.robot}: slam.mode is "localise"; give the map as --map FILE')
        if slam["mode"] == "extend":
            warn(f'{options.robot}: slam.mode is "extend", but with no --map a new one is begun')
        return None
    base = saved_map.load(path)
    if slam["filter"] != "grid" or "cone_deg" in settings["ranger"]:
        raise UserError(f"{path}: starting in a map needs a spinning LiDAR and the grid filter")
    if (target := options.out / msm.NAME).exists() and target.samefile(path):
        raise UserError(f"{path}: the new map would replace it; give another folder as --out")
    slam["mode"] = options.mode or ("extend" if slam["mode"] == "extend" else "localise")
    return base


def _why_nothing(log: Log, settings: Settings) -> str:
    if log.steps[0].sightings is not None:
        return "it holds no sighting of a landmark"
    ranges_mm = np.concatenate([step.ranges_m[step.ranges_m > 0] for step in log.steps]) * 1000
    if not len(ranges_mm):
        return "every range is empty or beyond the sensor's limits, so check their unit"
    ranger = settings["ranger"]
    if ranger["min_range_mm"] <= (median_mm := np.median(ranges_mm)) <= ranger["max_range_mm"]:
        return "its readings are too few, or ranger.masks_deg hides them"
    return (
        f"its ranges are about {median_mm:.0f} mm and the ranger takes {ranger['min_range_mm']} to "
        f"{ranger['max_range_mm']} mm, so check their unit, min_range_mm and max_range_mm"
    )


@contextmanager
def _draft(path: Path, log: Path) -> Iterator[Path]:
    """A file that becomes `path` if all goes well. Only an earlier replay is overwritten."""
    draft = path.with_suffix(".partial")
    draft.unlink(missing_ok=True)
    try:
        yield draft
        if path.exists() and (path.samefile(log) or not _is_a_replay(path)):
            names = (path.with_name(f"run-kept-{number}.mcap") for number in count(1))
            kept = path.rename(next(name for name in names if not name.exists()))
            warn(f"the {path} that was there is now {kept}")
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def _is_a_replay(path: Path) -> bool:
    try:
        for entry in recording.entries(path):
            if isinstance(entry.item, Packet) and entry.item.message is messages.POSE:
                return entry.log_stamp_s is not None
    except UserError:
        pass
    return False


def _summary(result: Run, runtime: str) -> dict[str, object]:
    assert result.settings and result.health
    slam = result.settings["slam"]
    summary = {
        "runtime": runtime,
        "board": result.settings["board"]["id"],
        **{key: slam[key] for key in ("filter", "resampler", "particles", "seed", "mode")},
        "cell_m": (result.board_map.cell_mm or slam["cell_mm"]) / 1000,
        "scans": len(result.odometry()),
        "updates": len(result.ancestry),
        "map_bytes_peak": result.health["map_bytes_peak"],
        "update_ms_median": _percentile(result.update_ms, 50),
        "update_ms_p99": _percentile(result.update_ms, 99),
        "track_ms_median": _percentile(result.track_ms, 50),
        **certainty(result),
        "notices": dict(Counter(notice.word for notice in result.notices)),
    }
    return summary | ({"heap_free_min": result.heap_free_min} if runtime in _CHIPS else {})


def _percentile(values: Sequence[float], percent: int) -> float:
    return round(float(np.percentile(values, percent)), 3) if len(values) else 0.0


def _in_words(result: Run, folder: Path) -> str:
    assert result.settings and result.health
    particles, map_bytes = result.settings["slam"]["particles"], result.health["map_bytes_peak"]
    counts = Counter(notice.word for notice in result.notices)
    sentences = {notice.word: notice.sentence for notice in result.notices}
    lines = [
        f"Mapped {len(result.odometry())} scans in {len(result.ancestry)} updates, with "
        f"{particles} particles and {map_bytes:,} bytes of map.",
        *(f"  {counts[word]} x {sentence}" for word, sentence in sentences.items()),
        f"See {folder / 'map.png'}, or play the run with `microslam view {folder / 'run.mcap'}`.",
    ]
    return "\n".join(lines)
