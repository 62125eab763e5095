"""What an hour parked records: `python -m microslam_bench.parked [SECONDS]`."""

import sys
import tempfile
from collections.abc import Iterable
from pathlib import Path

from microslam_host.formats.recording import Recorder
from microslam_host.formats.recording.thinning import Thinner
from microslam_host.mapping import Run
from microslam_host.mapping.packets import Decoder, Packet
from microslam_host.simulator.flaws import named_flaws
from microslam_host.viewer.simulation import Build, parked_board

_SWEEPS_PER_FLUSH = 7


def record(packets: Iterable[Packet], path: Path) -> Run:
    """As the logger does, but by the board's clock."""
    run, thinner, flushed = Run(thin=True), Thinner(), 0
    with Recorder(path) as recorder:
        for packet in packets:
            run.add(packet)
            time_ms, sweep = (run.pose["time_ms"], run.pose["sweep"]) if run.pose else (0, 0)
            recorder.add_all(thinner.add(packet, time_ms / 1000))
            if sweep >= flushed + _SWEEPS_PER_FLUSH:
                flushed = sweep
                recorder.flush()
                if sweep % 100 < _SWEEPS_PER_FLUSH and recorder.map_is_stale(run):
                    recorder.add_map(run)
        recorder.add_all(thinner.release())
        recorder.add_map(run)
    return run


def main(seconds: float) -> None:
    sent = parked_board(build=Build(flaws=named_flaws("noisy_scans"))).run(seconds)
    decoder, parts = Decoder(), (sent[at : at + 4096] for at in range(0, len(sent), 4096))
    packets = (item for part in parts for item in decoder.feed(part) if isinstance(item, Packet))
    with tempfile.TemporaryDirectory(prefix="microslam-") as folder:
        run = record(packets, path := Path(folder) / "parked.mcap")
        print(
            f"{seconds:.0f} s parked: {len(sent) / 1e6:.1f} MB sent, "
            f"{path.stat().st_size / 1e6:.2f} MB recorded, {len(run.odometry())} poses in memory"
        )


if __name__ == "__main__":
    main(float(sys.argv[1]) if sys.argv[1:] else 3600)
