"""The command-line contract."""

import json

import numpy as np
import pytest

from firmware.slam.rig import short_log
from microslam_host.cli import main
from microslam_host.formats import recording
from microslam_host.mapping.packets import Decoder, Packet
from microslam_host.viewer.simulation import touring_board

FILES = {
    "map.msm",
    "trajectory.tum",
    "map.pgm",
    "map.yaml",
    "map.png",
    "rooms.png",
    "rooms.json",
    "run.mcap",
    "summary.json",
    "live.csv",
}


@pytest.fixture
def log(tmp_path):
    lines = []
    for step in short_log(beams=360)[0].steps:
        ranges = " ".join(f"{range_m:.3f}" for range_m in step.ranges_m[90:270])
        pose = " ".join(map(str, step.pose))
        lines.append(f"FLASER 180 {ranges} {pose} {pose} {100 + step.stamp_s} robot 0\n")
    (tmp_path / "log.clf").write_text("".join(lines))
    return tmp_path / "log.clf"


def replay(log, out, *options):
    return main(["replay", str(log), "--out", str(out), *options])


def test_a_replay_writes_every_file_and_a_pose_for_every_scan(log, tmp_path):
    assert replay(log, tmp_path / "out", "--particles", "7", "--resampler", "sir") == 0
    assert {path.name for path in (tmp_path / "out").iterdir()} == FILES
    rows = np.loadtxt(tmp_path / "out" / "trajectory.tum")
    assert rows[:, 0] == pytest.approx(100 + np.arange(25) / 10)
    assert rows[0, 1:].tolist() == [0, 0, 0, 0, 0, 0, 1]
    assert rows[-1, 1:3] == pytest.approx(short_log()[1], abs=0.02)
    summary = json.loads((tmp_path / "out" / "summary.json").read_text())
    assert (summary["particles"], summary["resampler"]) == (7, "sir")
    assert min(summary[key] for key in ("updates", "map_bytes_peak", "update_ms_median")) > 0


def test_the_seed_fixes_the_output(log, tmp_path):
    texts = []
    for seed in ("1", "1", "2"):
        assert replay(log, tmp_path, "--seed", seed) == 0
        texts.append((tmp_path / "trajectory.tum").read_text())
    assert texts[0] == texts[1] != texts[2]
    assert [path.name for path in tmp_path.glob("run*")] == ["run.mcap"]


def test_a_robots_own_recording_in_the_folder_is_kept(tmp_path):
    with recording.Recorder(tmp_path / "run.mcap") as recorder:
        for packet in Decoder().feed(touring_board().run(3)):
            if isinstance(packet, Packet):
                recorder.add(packet)
    original = (tmp_path / "run.mcap").read_bytes()
    assert replay(tmp_path / "run.mcap", tmp_path) == 0
    assert (tmp_path / "run-kept-1.mcap").read_bytes() == original


def test_a_log_cut_mid_line_is_mapped_up_to_the_cut(log, tmp_path, capsys):
    log.write_bytes(log.read_bytes()[:-300])
    assert replay(log, tmp_path) == 0
    assert "warning" in capsys.readouterr().err
    assert len(np.loadtxt(tmp_path / "trajectory.tum")) == 24


@pytest.mark.parametrize(("range_m", "cause"), [("0", "every range"), ("45", "about 45000 mm")])
def test_a_run_that_draws_nothing_exits_2_with_the_cause(log, tmp_path, capsys, range_m, cause):
    rows = [line.split() for line in log.read_text().splitlines()]
    log.write_text("".join(" ".join([*w[:2], *[range_m] * 180, *w[182:], "\n"]) for w in rows))
    assert replay(log, tmp_path / "out") == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert "nothing was drawn" in line and cause in line
    assert not any((tmp_path / "out").iterdir())


@pytest.mark.parametrize("content", [None, b"", b"hello\n", bytes(range(256))])
def test_a_bad_log_exits_2_with_one_line(tmp_path, capsys, content):
    if content is not None:
        (tmp_path / "bad.clf").write_bytes(content)
    assert replay(tmp_path / "bad.clf", tmp_path / "out") == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert "bad.clf" in line and not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    "options", [["--cell", "50"], ["--particles", "0"], ["--filter", "ekf"], ["--board", "uno"]]
)
def test_a_bad_option_exits_2_and_is_named(log, tmp_path, capsys, options):
    assert replay(log, tmp_path, *options) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert options[0][2:] in line


@pytest.mark.parametrize("kind", ["grid", "candidates", "landmarks"])
@pytest.mark.parametrize("resampler", ["gespir", "systematic", "sir", "partial", "sharing"])
def test_every_filter_runs_with_every_resampler(log, tmp_path, kind, resampler):
    assert replay(log, tmp_path, "--filter", kind, "--resampler", resampler) == 0
    last = np.loadtxt(tmp_path / "trajectory.tum")[-1]
    assert last[1:3] == pytest.approx(short_log()[1], abs=0.25 if kind == "landmarks" else 0.05)


@pytest.mark.parametrize("kind", ["grid", "candidates", "landmarks"])
@pytest.mark.parametrize("particles", ["1", "250"])
def test_the_fewest_and_the_most_particles_work(log, tmp_path, kind, particles):
    assert (
        replay(log, tmp_path, "--filter", kind, "--particles", particles, "--board", "pico2") == 0
    )
    last = np.loadtxt(tmp_path / "trajectory.tum")[-1]
    assert last[1:3] == pytest.approx(short_log()[1], abs=0.4 if kind == "landmarks" else 0.06)


def test_a_run_that_ends_lost_says_when_and_where_and_keeps_its_map(log, tmp_path, capsys):
    lines = log.read_text().splitlines()
    for at in range(12, len(lines)):
        words = lines[at].split()
        lines[at] = " ".join(
            [*words[:2], *(f"{0.55 + beam / 1800:.3f}" for beam in range(180)), *words[182:]]
        )
    log.write_text("\n".join(lines) + "\n")
    assert replay(log, tmp_path / "out") == 0
    assert "At 0:01, near x = " in capsys.readouterr().err
    (doubt,) = json.loads((tmp_path / "out" / "summary.json").read_text())["doubts"]
    assert (
        doubt["lost"] and doubt["found_s"] is None and doubt["x_m"] == pytest.approx(0.75, abs=0.03)
    )
    assert {path.name for path in (tmp_path / "out").iterdir()} == FILES
