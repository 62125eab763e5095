"""What the host makes of SENSES, BODY, OBSTACLES and `floor_left`."""

import json
import struct

import numpy as np
import pytest
from mcap.reader import make_reader

from host.viewer.rig import packet, shown
from microslam.link import body, messages, tasks
from microslam_host import settings as robot_file
from microslam_host.formats import recording
from microslam_host.formats.recording import ros
from microslam_host.mapping import Run
from microslam_host.mapping.body import Learnt
from microslam_host.mapping.notices import explain
from microslam_host.mapping.packets import Decoder, encode
from microslam_host.paths import BOARDS
from microslam_host.viewer.scene import Scene

HOUSE = robot_file.load(BOARDS / "robots" / "pico_house.toml")
POINTS_M = np.array([[1.0, -2.0], [0.5, 0.25], [-3.0, 0.0], [0.1, 0.2]])
OBSTACLES = packet(tasks.OBSTACLES, 1, 2, tail=(POINTS_M * 100 + 32768).astype("<u2").tobytes())
HELLO = packet(messages.HELLO, tail=json.dumps(HOUSE).encode())
BODY = packet(body.BODY, tail=b'{"motors": [[22937, 128, 300], false]}')


def task(number, state):
    return packet(tasks.TASK, number, tasks.STATES.split().index(state), 0, 0, 0.2)


def test_a_recording_keeps_them_and_says_them_in_standard_messages(tmp_path):
    with recording.Recorder(tmp_path / "run.mcap") as recorder:
        for each in HELLO, packet(body.SENSES, 0, 0b10, 0b01000, 7400), OBSTACLES, BODY:
            recorder.add(each)
    run = recording.load(tmp_path / "run.mcap")
    assert run.obstacles.bumps_m == pytest.approx(POINTS_M[1:3]) and run.senses.battery_v == 7.4
    assert run.learnt.motors == (pytest.approx((0.35, 1.3, 0.3), abs=0.001), None)

    with (tmp_path / "run.mcap").open("rb") as file:
        said = {
            channel.topic: ros.STORE.deserialize_cdr(message.data, schema.name)
            for schema, channel, message in make_reader(file).iter_messages()
            if channel.topic != "/microslam/link"
        }
    assert said["/battery_state"].voltage == pytest.approx(7.4)
    assert [(s.level, s.message) for s in said["/diagnostics"].status] == [
        (1, "front right bumper switch"),
        (1, "rear left cliff sensor"),
    ]
    clouds = [said[topic].data.view("<f4") for topic in ("/edges", "/bumps", "/obstacles")]
    assert [len(cloud) for cloud in clouds] == [3, 6, 3]
    assert np.concatenate(clouds).reshape(-1, 3)[:, :2] == pytest.approx(POINTS_M)


def test_bumps_come_with_the_areas_only_from_older_firmware():
    old, new = Scene(), Scene()
    old.add([HELLO, packet(tasks.AREAS, 0, tail=struct.pack("<5f", 1, 2, 0, 0.1, 0.3))])
    new.add([HELLO, BODY, OBSTACLES, packet(tasks.AREAS, 0)])
    assert (shown(old)["bumps"], shown(old)["robot"]["guards"]) == ([[1, 2]], False)
    assert (shown(new)["bumps"], shown(new)["robot"]["guards"]) == (POINTS_M[1:3].tolist(), True)


@pytest.mark.parametrize("at", [1, 2])
def test_the_floor_that_is_left_stays_with_its_task(at):
    packets, run = [task(4, "homing"), *[task(4, "partly_explored")] * 2], Run()
    packets.insert(at, packet(messages.NOTICE, 0, tail=b"floor_left 6.5 3.0 -1.2 hazard"))
    for each in packets:
        run.add(each)
    assert "Up to 6.5 m²" in run.task.sentence and "x 3.0 m, y -1.2 m: an edge" in run.task.sentence
    run.add(task(5, "partly_explored"))
    assert run.task.left is None


@pytest.mark.parametrize(
    "text", [b"", b"[]", b'{"motors": [[1, 0, 1]]}', b'{"tilt": [1]}', b'{"tilt": [NaN, "a"]}']
)
def test_nothing_is_learnt_from_nonsense(text):
    assert Learnt.of(packet(body.BODY, tail=text)) == Learnt()


def test_a_garbled_notice_is_shown_as_it_came_and_garbled_settings_are_dropped():
    assert explain("floor_left 1.0 nan") == "floor_left 1.0 nan"
    assert explain("tilted 2.9") == "tilted 2.9" and "2.9 m away, at -30" in explain(
        "tilted 2.9 -30"
    )
    garbled = json.dumps(HOUSE | {"cliff": {"places_mm": 5}}).encode()
    assert Decoder().feed(encode(messages.HELLO, tail=garbled)) == []
