"""Whole recordings, replayed on the emulated Pico at 125 MHz."""

from multiprocessing.pool import Pool
from pathlib import Path

import numpy as np

from microslam.link import messages
from microslam_host import export
from microslam_host.bench import Row
from microslam_host.bench.accuracy import RECORDINGS, score
from microslam_host.link.packets import Packet
from microslam_host.replay import replay

_PICTURES = Path("out/bench")


def measure(data: Path, pool: Pool) -> list[Row]:
    return [*_rows(data, "intel"), *_rows(data, "mines")]


def _rows(data: Path, name: str) -> list[Row]:
    recording, heap = RECORDINGS[name], []

    def watch(packet: Packet) -> None:
        if packet.message is messages.HEALTH:
            heap.append(packet["heap_free"])

    run = replay(*recording.load(data), "pico", watch)
    export.write_all(run, _PICTURES / name, ["png"])
    figures, tenth = score(data, recording.folder, run), len(run.update_ms) // 10
    median_ms, worst_ms = np.percentile(run.update_ms, [50, 99])
    early_ms, late_ms = np.median(run.update_ms[:tenth]), np.median(run.update_ms[-tenth:])
    rows = [
        Row(figure, f"{figures[figure]:,.{3 if figures[figure] < 100 else 0}f}", *bars)
        for figure, bars in recording.bars.items()
    ] + [
        Row("update, median (99 %)", f"{median_ms:.0f} ms ({worst_ms:.0f})", "100 (200)"),
        Row("update, first tenth and last", f"{early_ms:.0f} ms, {late_ms:.0f} ms", "level"),
        Row("tracking a scan, median", f"{np.median(run.track_ms):.1f} ms", "15"),
        Row("heap free, least", f"{run.heap_free_min:,}", "15,000"),
        Row(
            "heap free, first tenth and last",
            f"{np.median(heap[:tenth]):,.0f}, {np.median(heap[-tenth:]):,.0f}",
            "level",
        ),
    ]
    return [row._replace(figure=f"{name}: {row.figure}") for row in rows]
