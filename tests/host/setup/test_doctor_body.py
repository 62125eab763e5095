"""`doctor` on a virtual robot with a bumper, cliff sensors and a battery."""

import json

import pytest

from host.setup.test_doctor import Bench
from microslam_host import settings as robot_file
from microslam_host.paths import BOARDS
from microslam_host.setup import doctor

SWITCHES = {"front left": 14, "front right": 15}
SENSORS = {"front": 16, "front left": 17, "front right": 18, "rear left": 19, "rear right": 20}
SENSORS["rear"] = 21


def house(**tables):
    return robot_file.load(BOARDS / "robots" / "pico_house.toml", overrides=tables)


class HouseBench(Bench):
    """Its person also lifts the robot, presses switches and holds paper under it."""

    def __init__(self, told=None, stuck_v=None, built=None, **link):
        super().__init__(built or house(), told or house(), **link)
        self._lifted, self._touched, self._touch_until_s = False, None, 0
        self._stuck_v, self._wired_v = stuck_v or {}, self.robot.sensors.volts
        self.robot.sensors.volts = self._volts

    def ask(self, request):
        self._lifted = "Lift" in request or (self._lifted and "Stand" not in request)
        for pins, noun in (SWITCHES, "bumper"), (SENSORS, "cliff"):
            for place, pin in pins.items():
                if f"only the {place} {noun}" in request:
                    self._touched, self._touch_until_s = pin, self.board.time_s + 0.5
        super().ask(request)

    def _volts(self, pin):
        if pin in self._stuck_v:
            return self._stuck_v[pin]
        if pin == self._touched and self.board.time_s < self._touch_until_s:
            return 0.0
        return 3.3 if self._lifted and pin in SENSORS.values() else self._wired_v(pin)


@pytest.fixture(autouse=True)
def _patient_by_the_boards_clock(monkeypatch):
    """What never comes is given up on after a few simulated seconds."""

    def wait(patient, done, share=1):
        polls = iter(range(200))
        real(patient, lambda: done() or next(polls, None) is None)
        return bool(done())

    real = doctor.Patient.wait
    monkeypatch.setattr(doctor.Patient, "wait", wait)


def test_a_sound_robot_passes_and_is_put_down_before_its_motors_run():
    bench = HouseBench()
    found = bench.examine(house(), ask=bench.ask, drive=True)
    assert {f.verdict for f in found.values()} == {"ok"}
    assert {"bumper", "cliff", "motors"} <= found.keys()
    assert found["battery"].figures["volts"] == pytest.approx(8.4, abs=0.05)


@pytest.mark.parametrize(
    ("told", "stuck_v", "check", "pins", "said"),
    [
        ({"bumper": {"pins": [15, 14]}}, {}, "bumper", [15], "front right bumper switch answered"),
        ({}, {15: None}, "bumper", [15], "no change"),
        (
            {"cliff": {"pins": [16, 19, 18, 17, 20, 21]}},
            {},
            "cliff",
            [19],
            "rear left cliff sensor an",
        ),
        ({}, {18: 0.0}, "cliff", [18], "would fall"),
    ],
)
def test_a_part_that_is_dead_or_swapped_is_found_by_hand(told, stuck_v, check, pins, said):
    bench = HouseBench(house(**told), stuck_v)
    finding = bench.examine(ask=bench.ask)[check]
    assert not finding.ok and finding.figures["pins"] == pins and said in finding.text


def test_listening_finds_a_stuck_switch_an_unplugged_sensor_and_a_wrong_divider():
    bench = HouseBench(house(battery={"divider": 4}), {14: 0.0, 19: None})
    found = bench.examine(house())
    assert found["settings"].figures["differences"] == ["battery.divider"]
    assert (found["bumper"].figures["pins"], found["cliff"].figures["pins"]) == ([14], [19])
    assert not found["battery"].ok and "more than full" in found["battery"].text


@pytest.mark.parametrize("floor_high", [False, True])
def test_an_unplugged_analogue_sensor_reads_as_a_cliff(floor_high):
    cliff = {"pins": [27, 28], "places_mm": [[60, 70], [60, -70]], "threshold_v": 1.5}
    settings = house(cliff=cliff | {"floor_high": floor_high})
    assert HouseBench(settings, {28: None}, settings).examine()["cliff"].figures["pins"] == [28]


def test_what_the_robot_has_learnt_is_told_in_a_builders_words(tmp_path):
    kept = {"motors": [[22937, 200, 300], False], "mask_deg": [[80, 100, 60]], "tilt": [2864, 90]}
    (tmp_path / "body.json").write_text(json.dumps(kept))
    found = HouseBench(storage=tmp_path).examine()
    assert (
        "35% power, takes 0.30 s to respond, and would reach 416 mm/s" in found["left motor"].text
    )
    assert "nothing is learnt" in found["right motor"].text
    assert "within 60 mm" in found["own parts"].text
    assert "down to the left, by 2.0 degrees for each 100 mm" in found["tilt"].text
