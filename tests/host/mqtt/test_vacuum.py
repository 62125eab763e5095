"""Commands and states, with the board's part written out."""

import math

import numpy as np
import pytest

from microslam.link import messages, tasks
from microslam_host.errors import UserError
from microslam_host.mapping import Run
from microslam_host.mapping.body import Senses
from microslam_host.mapping.places import Place
from microslam_host.mapping.tasks import Task
from microslam_host.mqtt import vacuum
from microslam_host.simulator.robot import pico_settings

PLACES = [Place("Küche", "room", 1, 1), Place("hall", "room", 2, 2), Place("sofa", "spot", 3, 3)]
ALL = (0,) * 7


class Rig(vacuum.Vacuum):
    def __init__(self):
        self.sent, run = [], Run()
        run.settings, run.place_list.places = pico_settings(), list(PLACES)
        run.settings["board"]["revision"] = messages.REVISION
        super().__init__(run, self._note, lambda: self.sent.append("cancel"))
        self.hears(0, "idle")

    def _note(self, message, *fields, tail):
        self.sent.append((message, fields, tail.decode()))

    def hears(self, number, state):
        self.run.task = Task(number, state, (4, 5), 0.3, np.empty((0, 2)))
        self.follow()
        return self.state()["state"]

    def told(self, text, topic="command"):
        self.obey(topic, text.encode())
        return self.sent[-1]


@pytest.mark.parametrize(
    ("topic", "text", "order"),
    [
        ("command", "start", (tasks.COVER, ALL, "")),
        ("command", "stop", "cancel"),
        ("command", "return_to_base", (tasks.GO_HOME, (0,), "")),
        ("go_to", "KÜCHE", (tasks.GO_TO_PLACE, (0,), "Küche")),
        ("clean_room", "hall", (tasks.COVER, ALL, "hall")),
        ("send_command", '{"command":"go_to","name":"sofa"}', (tasks.GO_TO_PLACE, (0,), "sofa")),
        ("send_command", '{"command":"go_to","x":1,"y":-2}', (tasks.GO_TO, (0, 1, -2), "")),
        (
            "send_command",
            '{"command":"go_to","x":1,"y":2,"heading":180}',
            (tasks.GO_TO_POSE, (0, 1, 2, math.pi), ""),
        ),
    ],
)
def test_a_command_gives_a_task_that_ends_with_its_host(topic, text, order):
    assert Rig().told(text, topic) == order


@pytest.mark.parametrize(
    ("topic", "text"),
    [
        ("command", "locate"), ("go_to", "attic"), ("clean_room", "sofa"), ("other", "start"),
        ("clean_segments", "[]"), ("clean_segments", '["hall", "attic"]'),
        ("clean_segments", "[1]"), pytest.param("clean_segments", "[" * 100_000, id="deep"),
        *(("send_command", f'{{"command":"go_to","x":{x},"y":0}}') for x in ("NaN", "1e39", "[]")),
    ],
)  # fmt: skip
def test_a_bad_command_is_told_of_and_disturbs_nothing(topic, text):
    rig = Rig()
    with pytest.raises(UserError):
        rig.told(text, topic)
    assert not rig.sent and rig.state()["status"].startswith("Refused")


def test_it_returns_to_the_dock_if_there_is_one():
    rig = Rig()
    rig.run.places.append(Place("dock", "dock", 0, 0, 0))
    assert rig.told("return_to_base")[0] is tasks.DOCK
    assert [rig.hears(1, s) for s in ("docking", "backing")] == ["returning"] * 2
    assert rig.hears(1, "not_docked") == "error"
    rig.run.charging = True
    assert rig.hears(2, "docked") == "docked"


def test_rooms_are_covered_in_turn_across_a_pause():
    rig = Rig()
    assert rig.told('["Küche", "hall"]', "clean_segments") == (tasks.COVER, ALL, "Küche")
    assert rig.hears(1, "covering") == "cleaning" and rig.told("pause") == "cancel"
    assert rig.hears(1, "cancelled") == "paused" and rig.told("start")[2] == "Küche"
    rig.hears(1, "cancelled")
    rig.hears(2, "covered")
    rig.hears(2, "covered")
    assert rig.sent[-1][2] == rig.state()["clean_room"] == "hall"
    assert rig.hears(3, "covered") == "idle" and rig.told("start")[2] == ""


def test_a_failure_drops_the_other_rooms():
    rig = Rig()
    rig.told('["Küche", "hall"]', "clean_segments")
    assert rig.hears(1, "stuck") == "error" and rig.sent[-1][2] == "Küche"
    assert rig.told("stop") == "cancel" and rig.hears(1, "stuck") == "idle"


def test_another_hosts_task_can_be_paused_and_ends_a_pause(monkeypatch):
    monkeypatch.setattr(vacuum, "_ANSWER_S", 0)
    rig = Rig()
    rig.hears(1, "going")
    rig.told("pause")
    assert rig.hears(1, "cancelled") == "paused"
    assert rig.told("start") == (tasks.GO_TO, (0, 4, 5), "")
    rig.hears(2, "going")
    rig.told("pause")
    assert rig.hears(3, "exploring") == "cleaning"


def test_older_firmware_is_not_given_what_it_would_ignore():
    rig = Rig()
    del rig.run.settings["board"]["revision"]
    with pytest.raises(UserError, match="too old"):
        rig.told("start")
    assert rig.told("return_to_base")[0] is tasks.GO_HOME


def test_the_battery_is_a_steady_percentage():
    rig, shown = Rig(), []
    rig.run.settings["battery"] = {"low_v": 7, "full_v": 8}
    for volts in (8.3, 7.5, 7.51, 7.4, 6):
        rig.run.senses = Senses(0, 0, volts)
        shown.append(rig.state()["battery"])
    assert shown == [100, 50, 50, 40, 0]
