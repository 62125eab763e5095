import json
import random
import struct
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
import zstandard
from mcap.reader import make_reader
from mcap.records import Chunk, Message
from mcap.stream_reader import StreamReader, breakup_chunk
from mcap.writer import Writer
from rosbags.highlevel import AnyReader

from host.formats import samples
from microslam.link import messages
from microslam_host import cli
from microslam_host import settings as robot_file
from microslam_host.errors import UserError
from microslam_host.formats import logs, recording
from microslam_host.formats.containers import salvage
from microslam_host.formats.recording import Recorder, layout
from microslam_host.runtimes import replay
from microslam_host.viewer.playback import Playback
from microslam_host.viewer.scene import Scene


def record(path, packets, stamps=None):
    with Recorder(path, stamps) as recorder:
        for packet in packets:
            recorder.add(packet)
    return path


def test_a_recording_gives_back_the_run_with_the_logs_stamps(recorded):
    log, _, run, packets = samples.mapped()
    warnings = []
    loaded = recording.load(recorded, warnings)
    assert np.array_equal(loaded.path(), run.path())
    assert loaded.path()[:, 0].tolist() == [step.stamp_s for step in log.steps]
    assert (loaded.settings, loaded.board_map.records) == (run.settings, run.board_map.records)
    assert warnings == []
    *items, text = (entry.item for entry in recording.entries(recorded))
    assert (items, text) == (packets, "Traceback (most recent call last):")


def test_the_same_packets_give_the_same_file(tmp_path):
    _, _, run, packets = samples.mapped()
    first, second = (record(tmp_path / name, packets, run.stamps) for name in "ab")
    assert first.read_bytes() == second.read_bytes()


def test_a_recording_is_never_overwritten(recorded):
    before = recorded.read_bytes()
    with pytest.raises(UserError, match="never overwritten"):
        Recorder(recorded)
    assert recorded.read_bytes() == before


def test_other_tools_find_pose_scan_and_map_in_standard_messages(recorded):
    log, truth, run, _ = samples.mapped()
    with AnyReader([recorded]) as reader:
        last = {c.topic: reader.deserialize(raw, c.msgtype) for c, _, raw in reader.messages()}
    assert {topic: message.__msgtype__.split("/")[-1] for topic, message in last.items()} == {
        "/microslam/link": "Frame",
        "/pose": "PoseStamped",
        "/scan": "LaserScan",
        "/map": "OccupancyGrid",
        "/path": "Path",
        "/tf": "TFMessage",
        "/tf_static": "TFMessage",
        "/rosout": "Log",
    }
    position = last["/pose"].pose.position
    assert (position.x, position.y) == pytest.approx(truth[-1, :2], abs=0.05)
    assert last["/scan"].ranges == pytest.approx(log.steps[-1].ranges_m, abs=1e-6)
    assert last["/tf_static"].transforms[0].transform.translation.x == 0.05
    with recorded.open("rb") as file:
        metadata = {item.name: item.metadata for item in make_reader(file).iter_metadata()}
    assert json.loads(metadata["microslam.settings"]["json"]) == run.settings


def test_a_recording_replays_to_the_same_path_and_takes_other_settings(recorded):
    log, settings = replay.prepare(recorded)
    assert np.array_equal(replay.replay(log, settings).path(), samples.mapped()[2].path())
    wider = robot_file.load(None, defaults=log.robot, overrides={"wheels": {"track_mm": 320}})
    turned = [np.unwrap(replay.replay(log, s).odometry()[:, 3])[-1] for s in (settings, wider)]
    assert turned[1] == pytest.approx(turned[0] / 2, abs=0.01)


def test_the_recording_of_a_log_of_poses_gives_poses(tmp_path, read):
    lines = (f"FLASER 180{' 2' * 180} {t} 0 0 {t} 0 0 {t}.5 host 0\n" for t in (3, 4))
    log, packets = read("".join(lines)), []
    run = replay.replay(log, samples.settings(), on_packet=packets.append)
    again = logs.read(record(tmp_path / "run.mcap", packets, run.stamps))
    assert [(s.stamp_s, s.ticks, s.pose) for s in again.steps] == [
        (3.5, None, (0, 0, 0)),
        (4.5, None, (1, 0, 0)),
    ]


def test_a_recording_cut_anywhere_opens_up_to_the_cut(recorded, tmp_path):
    whole, packets, cut = recorded.read_bytes(), samples.mapped()[3], tmp_path / "cut.mcap"
    counts = []
    for size in range(300, len(whole) * 9 // 10, len(whole) // 15):
        cut.write_bytes(whole[:size])
        warnings = []
        items = [entry.item for entry in recording.entries(cut, warnings)]
        assert items == packets[: len(items)]
        assert "read up to the cut" in warnings[0]
        counts.append(len(items))
    assert counts == sorted(set(counts))
    assert counts[-1] > 0.75 * len(packets)


def test_damage_in_the_middle_costs_only_its_own_stretch(recorded, tmp_path):
    data = bytearray(recorded.read_bytes())
    data[data.index(b"zstd", len(data) // 2) + 200] ^= 1
    (path := tmp_path / "damaged.mcap").write_bytes(data)
    warnings = []
    path_rows, whole = recording.load(path, warnings).path(), samples.mapped()[2].path()
    assert 0 < len(whole) - len(path_rows) < 15
    assert path_rows[-1] == pytest.approx(whole[-1])
    assert "1 damaged stretch" in warnings[0]


def chunks_of(path):
    """Each chunk's bytes in the file, and its link frames, as the MCAP library sees them."""
    with path.open("rb") as file:
        places = make_reader(file).get_summary().chunk_indexes
        file.seek(0)
        chunks = [r for r in StreamReader(file, emit_chunks=True).records if isinstance(r, Chunk)]
    return {
        range(place.chunk_start_offset, place.chunk_start_offset + place.chunk_length): [
            record.data[layout.FRAME_PREFIX.size :]
            for record in breakup_chunk(chunk)
            if isinstance(record, Message) and record.channel_id == 1
        ]
        for place, chunk in zip(places, chunks, strict=True)
    }


@pytest.mark.parametrize("closed", [True, False])
@pytest.mark.parametrize("data_crc", [True, False], ids=["today", "earlier releases"])
def test_a_flipped_byte_costs_at_most_its_own_chunk(tmp_path, monkeypatch, data_crc, closed):
    def writer(file, *_, **__):
        return Writer(file, 1 << 13, enable_data_crcs=data_crc)

    monkeypatch.setattr("microslam_host.formats.recording.recorder.Writer", writer)
    _, _, run, packets = samples.mapped()
    sound, path = record(tmp_path / "a", packets[:40], run.stamps), tmp_path / "b"
    chunks, whole, chance = chunks_of(sound), sound.read_bytes(), random.Random(1)
    whole = whole if closed else whole[: [*chunks][-1].stop]
    assert len(chunks) > 3
    places = [*range(120), *range(len(whole) - 40, len(whole))]
    places += [span.start + at for span in [*chunks][:2] for at in range(60)]
    places += [span.stop + at for span in [*chunks][:2] for at in range(10)]
    for at in places + chance.sample(range(len(whole)), 150):
        data, warnings = bytearray(whole), []
        data[at] ^= chance.choice([0xFF, 0x80, 1 << chance.randrange(8)])
        if whole[:at].endswith(b"version\1\0\0\0"):
            data[at] = 0xCD  # Another digit would be a newer version.
        path.write_bytes(data)
        found = [entry.item for entry in recording.entries(path, warnings)]
        spared = [frame for span, frames in chunks.items() if at not in span for frame in frames]
        assert found[0].tail == packets[0].tail, at
        if found != packets[:40]:
            assert [p.frame for p in found[1:]] == [f for f in spared if f != packets[0].frame], at
            assert "1 damaged stretch" in warnings[-1], at
        assert warnings or not data_crc, at


def test_without_its_first_chunk_a_recording_still_loads_and_replays(tmp_path):
    _, _, run, packets = samples.mapped()
    path = record(tmp_path / "run.mcap", packets, run.stamps)
    data = bytearray(path.read_bytes())
    data[data.index(b"zstd") + 100] ^= 0xFF
    path.write_bytes(data)
    loaded, log = recording.load(path), logs.read(path)
    assert loaded.settings == run.settings
    assert loaded.path()[-1] == pytest.approx(run.path()[-1])
    assert len(run.path()) - 20 < len(log.steps) < len(run.path())
    assert "1 damaged stretch" in log.warnings[0]


@pytest.mark.parametrize("chunk", [0, 3, -1])
def test_a_damaged_recording_is_exported_and_shown(recorded, tmp_path, capsys, chunk):
    data, path = bytearray(recorded.read_bytes()), tmp_path / "damaged.mcap"
    data[[*chunks_of(recorded)][chunk].start + 2] ^= 0xFF  # its length
    path.write_bytes(data)
    formats = ["--format", "bag", "--format", "nav2"]
    assert cli.main(["export", str(path), "--out", str(tmp_path / "out"), *formats]) == 0
    assert "1 damaged stretch" in capsys.readouterr().err
    with Scene() as scene, Playback(path, scene) as playback:
        assert "1 damaged stretch" in playback.warnings[0]


@pytest.mark.parametrize("claimed", [1000, 1 << 40])
def test_a_chunk_is_never_unpacked_beyond_the_limit(recorded, tmp_path, monkeypatch, claimed):
    monkeypatch.setattr(salvage, "MAX_CHUNK_BYTES", 1 << 20)
    packed = zstandard.compress(bytes(1 << 26))
    body = struct.pack("<16xQII4sQ", claimed, 1, 4, b"zstd", len(packed)) + packed
    whole, at = recorded.read_bytes(), [*chunks_of(recorded)][1].start
    path, warnings = tmp_path / "bomb.mcap", []
    path.write_bytes(whole[:at] + struct.pack("<BQ", 6, len(body)) + body + whole[at:])
    tracemalloc.start()
    count = sum(1 for _ in recording.entries(path, warnings))
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert (count, peak < 1 << 23) == (len(samples.mapped()[3]) + 1, True)
    assert "1 damaged stretch" in warnings[0]


@pytest.mark.skipif(sys.platform == "win32", reason="it needs a limit on file size")
def test_a_full_disk_stops_the_recording_and_leaves_it_readable(recorded, tmp_path):
    script = """
import resource, sys
from microslam_host.formats import recording
entries = list(recording.entries(sys.argv[1]))[:-1]
resource.setrlimit(resource.RLIMIT_FSIZE, (60_000, 60_000))
with recording.Recorder(sys.argv[2]) as recorder:
    for count, entry in enumerate(entries):
        try:
            recorder.add(entry.item)
            recorder.flush()
        except Exception as error:
            print(count, type(error).__name__, error)
"""
    path = tmp_path / "full.mcap"
    said = subprocess.check_output([sys.executable, "-c", script, recorded, path], text=True)
    (line,) = said.splitlines()
    count, kind, message = line.split(" ", 2)
    assert kind == "UserError"
    assert "File too large; recording has stopped" in message
    assert len(list(recording.entries(path))) >= int(count) > 20


def test_a_newer_version_is_refused_by_name(tmp_path, monkeypatch):
    with monkeypatch.context() as newer:
        newer.setattr(layout, "VERSION", 4)
        path = record(tmp_path / "new.mcap", [])
    for read in (recording.load, logs.read):
        with pytest.raises(UserError, match=r"new\.mcap: the recording has version '4'"):
            read(path)


def test_the_recorder_keeps_no_packets(tmp_path):
    sweeps = [packet for packet in samples.mapped()[3] if packet.message is messages.SWEEP]
    with Recorder(tmp_path / "long.mcap") as recorder:
        tracemalloc.start()
        for _ in range(20):
            for packet in sweeps:
                recorder.add(packet)
            recorder.flush()
        held, _ = tracemalloc.get_traced_memory()
        tracemalloc.stop()
    assert held < 0.01 * 20 * sum(len(packet.frame) for packet in sweeps)
