"""A recording of a robot that mostly stands still."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest
from mcap.reader import make_reader

from host.viewer.rig import packet, shown
from microslam.link import messages
from microslam_bench.parked import record
from microslam_host.formats import recording
from microslam_host.formats.recording import Recorder, ros
from microslam_host.link.logger import Logger
from microslam_host.mapping import Run
from microslam_host.mapping.packets import Decoder, Packet
from microslam_host.runtimes.replay import prepare, replay
from microslam_host.simulator.board import VirtualBoard
from microslam_host.simulator.flaws import named_flaws
from microslam_host.simulator.port import VirtualPort
from microslam_host.simulator.robot import VirtualRobot, pico_settings
from microslam_host.simulator.world import Person, room
from microslam_host.viewer.playback import Playback
from microslam_host.viewer.scene import Scene
from microslam_host.viewer.simulation import parked_board


@pytest.fixture(scope="module")
def sent():
    """Somebody passes from 30 s to 33 s, and the robot drives from 60 s to 64 s."""
    world = replace(room(), people=[Person((2.4, -0.7), (2.4, 0.9), 30, 33, 0.5, 0.1)])
    robot = VirtualRobot(
        pico_settings(),
        world,
        flaws=named_flaws("noisy_scans"),
        pilot=lambda time_s, _: (0.2, 0.1) if 60 < time_s < 64 else (0.0, 0.0),
    )
    pieces = Decoder().feed(VirtualBoard(robot).run(110))
    return [piece for piece in pieces if isinstance(piece, Packet)]


@pytest.fixture(scope="module")
def path(sent, tmp_path_factory):
    record(sent, path := tmp_path_factory.mktemp("thin") / "thin.mcap")
    return path


def times_s(packets, start_s, end_s):
    found = (item["time_ms"] / 1000 for item in packets if item.message is messages.POSE)
    return [time_s for time_s in found if start_s < time_s < end_s]


def test_every_sweep_of_a_change_is_kept_and_few_of_a_rest(sent, path):
    kept = [entry.item for entry in recording.entries(path)]
    for change in ((29.5, 33.5), (59.5, 65)):
        assert times_s(kept, *change) == times_s(sent, *change) != []
    for rest in ((7, 28), (38, 58), (70, 108)):
        assert 1 <= len(times_s(kept, *rest)) <= 4


def test_it_opens_plays_and_replays_as_the_whole_run_does(sent, path):
    whole, warnings = Run(), []
    for item in sent:
        whole.add(item)
    run = recording.load(path, warnings)
    assert (warnings, run.lost_frames) == ([], 0)
    assert run.board_map.records == whole.board_map.records
    assert run.path()[-1] == pytest.approx(whole.path()[-1])
    with Scene() as scene, Playback(path, scene):
        assert not scene.marks.found and shown(scene)["warnings"] == []
    log, *rest = prepare(path)
    assert log.warnings == []
    again = replay(log, *rest)
    assert not again.notices
    assert again.path()[-1] == pytest.approx(whole.path()[-1], abs=0.04)


def test_frames_lost_at_rest_are_still_counted_and_notices_and_reports_kept(sent, tmp_path):
    at = next(n for n, item in enumerate(sent) if item.fields.get("time_ms", 0) > 15_000)
    said = [
        packet(messages.NOTICE, 15_000, tail=b"slip"),
        packet(messages.REPORT, 15_000, tail=b'["dust", 3]'),
    ]
    record(sent[:at] + sent[at + 5 : at + 200], tmp_path / "lossy.mcap")
    assert recording.load(tmp_path / "lossy.mcap").lost_frames == 5
    record(sent[:at] + said + sent[at : at + 200], tmp_path / "said.mcap")
    run = recording.load(tmp_path / "said.mcap")
    assert (run.reports, run.notices[-1].word) == ({"dust": 3}, "slip")


def test_a_rest_takes_little_memory_and_the_path_is_the_same(sent):
    whole, thin = Run(), Run(thin=True)
    for item in sent:
        whole.add(item)
        thin.add(item)
    few, every = thin.path(), whole.path()
    assert len(few) < 0.35 * len(every) and few[-1, 0] == every[-1, 0]
    assert few == pytest.approx(every[np.isin(every[:, 0], few[:, 0])], abs=0.02)
    assert (np.isin(every[:, 0], few[:, 0]) | (abs(every[:, 0] - 62) > 2)).all()


def test_the_logger_records_little_of_a_rest_but_its_events_hold_it_all(tmp_path):
    poses = 0
    with (
        VirtualPort(parked_board(), speed=20, seconds=math.inf) as port,
        Logger(port.url, tmp_path) as logger,
    ):
        while not logger.run.pose or logger.run.pose["time_ms"] < 40_000:
            poses += sum(getattr(e, "message", None) is messages.POSE for e in logger.poll())
    run = recording.load(logger.paths[0])
    assert len(run.odometry()) < poses / 3 and run.lost_frames == logger.run.lost_frames
    assert run.pose["sweep"] == logger.run.pose["sweep"]


def test_a_reported_number_has_a_topic_and_the_rest_is_text(tmp_path):
    reports = [["dust µg", 1.5], ["dust µg", "high"], ["1st", True], ["huge", 10**400], "garbled"]
    with Recorder(tmp_path / "run.mcap") as recorder:
        for report in reports:
            recorder.add(packet(messages.REPORT, 0, tail=json.dumps(report).encode()))
    with recorder.path.open("rb") as file:
        found = [
            (channel.topic, ros.STORE.deserialize_cdr(message.data, schema.name))
            for schema, channel, message in make_reader(file).iter_messages()
            if channel.topic != "/microslam/link"
        ]
    numbers = {topic: message.data for topic, message in found if topic != "/rosout"}
    assert numbers == {"/reports/dust__g": 1.5, "/reports/_1st": 1.0}
    lines = [json.loads(message.msg) for topic, message in found if topic == "/rosout"]
    assert lines == [reports[1], reports[3]]
