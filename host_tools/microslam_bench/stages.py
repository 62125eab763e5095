"""Where an update's time goes on the emulated Pico, and what the viper kernels gain."""

import json
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from multiprocessing.pool import Pool
from pathlib import Path

import numpy as np

from microslam_bench import Row
from microslam_bench.accuracy import RECORDINGS
from microslam_host import settings as robot_file
from microslam_host.formats.logs import Log, Step
from microslam_host.runtimes import pico
from microslam_host.runtimes.replay import replay

_STAGES = {
    "slam.maps.points PointCloud.trace": "Tracing a scan's point cloud",
    "slam.grid.tracker Tracker.match": "Tracking",
    "slam.maps.updater MapUpdater.conflict": "Testing a pose against the map",
    "slam.grid.tracker Tracker.step": "Matching a whole scan",
    "slam.grid.particles GridParticles.propose": "Sampling",
    "slam.grid.particles GridParticles.weigh": "Weighing",
    "slam.particles Particles.resample": "GeSPIR",
    "slam.grid.submaps Submaps.insert": "Drawing the scan",
}
_TIMING = """
import json, time
times = {}
def timed(name):
    module, method = name.split()
    owner, method = method.split(".")
    owner = getattr(__import__("microslam." + module, None, None, [owner]), owner)
    function, times[name] = getattr(owner, method), []
    def call(*arguments):
        start_us = time.ticks_us()
        result = function(*arguments)
        times[name].append(time.ticks_diff(time.ticks_us(), start_us))
        return result
    setattr(owner, method, call)
for name in %r:
    timed(name)
%s
from microslam.slam.resampling import resampler
grid = playback.mapper.filter
for _ in range(5):  # It may not have resampled so early in a run.
    grid.particles.reweigh(grid.particles.normal() * 2)
    grid.particles.resample(resampler("gespir"))
print("TIMES", json.dumps(times))
"""


def measure(data: Path, pool: Pool) -> list[Row]:
    log, settings = RECORDINGS["intel"].load(data)
    said = bytearray()

    def play_timed(settings: robot_file.Settings, frames: Iterable[bytes]) -> Iterator[bytes]:
        for part in pico.play(settings, frames, around=_TIMING % (list(_STAGES), "%s")):
            said.extend(part)
            yield part

    replay(replace(log, steps=log.steps[:40]), settings, play_timed)
    times = json.loads(said.rpartition(b"TIMES")[2].splitlines()[0])
    rows = [
        Row(title, f"{np.median(times[name]) / 1000:.1f} ms") for name, title in _STAGES.items()
    ]
    few = replace(log, steps=log.steps[:7])
    tuned_ms, plain_ms = (
        np.mean(replay(few, settings, partial(pico.play, viper=viper)).update_ms)
        for viper in (True, False)
    )
    gain = f"{plain_ms / tuned_ms:.1f} ({plain_ms:.0f} ms against {tuned_ms:.0f})"
    step = f"{_landmark_step_ms():.0f} ms"
    return [
        *rows,
        Row("An update's gain over the same code in bytecode", gain, "20"),
        Row("Landmarks: 30 particles, 30 landmarks, 3 sightings", step, "100"),
    ]


def _landmark_step_ms() -> float:
    """Two laps of a circle with 30 named posts round it. The second lap is timed."""
    posts, steps = 4 * np.exp(2j * np.pi * np.arange(30) / 30), []
    for step in range(60):
        heading = 2 * np.pi * step / 30
        place, names = -3j * np.exp(1j * heading), (step + np.arange(22, 25)) % 30
        seen = (posts[names] - place) * np.exp(-1j * heading)
        sightings = np.column_stack([names, abs(seen), np.angle(seen)])
        steps.append(Step(step / 10, pose=(place.real, place.imag, heading), sightings=sightings))
    slam = {"filter": "landmarks", "particles": 30}
    run = replay(Log(steps), robot_file.load(None, overrides={"slam": slam}), "pico")
    assert run.settings and (run.settings["slam"]["particles"], len(run.landmarks)) == (30, 30)
    return float(np.median(run.update_ms[30:]))
