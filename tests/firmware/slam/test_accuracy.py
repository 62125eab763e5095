"""The real recordings, by the shared scorer. `make bench` has the figures; these catch a fall."""

import pytest

from microslam_bench import degraded
from microslam_bench.accuracy import RECORDINGS, score_one, scorer


@pytest.mark.parametrize(
    ("name", "limits"),
    [
        ("lego", {"ate_m": 0.11, "wall_cells": 1050}),
        ("mines", {"wall_cells": 12_500}),
        ("rover", {"wall_cells": 12_000}),
        ("intel", {"ate_m": 0.14, "relation_m": 0.025}),
        ("intel, no --cell", {"ate_m": 0.2}),
        ("fr079", {"ate_m": 0.15, "relation_m": 0.06}),
    ],
)
def test_a_recording_maps_within_a_picos_memory(shared, name, limits):
    figures = score_one(shared, RECORDINGS[name], 1)
    assert {key: figures[key] for key, limit in limits.items() if figures[key] > limit} == {}
    assert figures["map_bytes_peak"] <= 140_000


@pytest.mark.parametrize(
    ("copy", "limit_m"),
    [
        (degraded.Copy("doorway", "reach6"), 0.15),
        (degraded.Copy("doorway", "reach3.5"), 0.15),
        (degraded.Copy("doorway", "no_odometry"), 0.5),
        (degraded.Copy("aces", "reach6"), 0.4),
        (degraded.Copy("aces", "reach6", robot="pico_ld19"), 0.5),
        (degraded.Copy("orebro", "reach6"), 0.4),
    ],
    ids=lambda value: "-".join(filter(None, value[:2])) if isinstance(value, tuple) else "",
)
def test_a_cheap_robots_recording_has_a_true_pose_for_every_scan(shared, copy, limit_m):
    (outcome,) = degraded.outcomes(shared, copy, 1)
    reference = scorer(shared).read_tum(shared / "data" / copy.folder / "reference.tum")
    assert degraded.error_m(shared, outcome.path, reference) < limit_m
