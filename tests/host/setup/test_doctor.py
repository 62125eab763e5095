"""The real firmware on virtual robots that are miswired in the usual ways."""

import copy
import dataclasses
import json
import math
import threading
from queue import Queue

import pytest

from microslam.link import messages
from microslam_host.cli import main
from microslam_host.link.connection import Text
from microslam_host.mapping.packets import Decoder, Packet, encode
from microslam_host.paths import BOARDS
from microslam_host.setup.doctor import examine
from microslam_host.simulator.board import VirtualBoard
from microslam_host.simulator.port import VirtualPort
from microslam_host.simulator.robot import VirtualRobot, reference_settings
from microslam_host.simulator.world import room


class Bench:
    """A link on which each poll lets 50 ms pass, and a person who turns wheels when asked."""

    def __init__(self, built=None, told=None, **link):
        self.robot = VirtualRobot(built or reference_settings(), room(), pilot=self._hand)
        self.board = VirtualBoard(self.robot, told or reference_settings(), **link)
        self._decoder, self._turns, self._outputs = Decoder(), Queue(), Queue()
        self._side = self._until_s = self._paused_s = 0

    def examine(self, expected=None, **options):
        self.board.on_sleep = self._pause
        thread = threading.Thread(target=self.board.run, args=(math.inf,), daemon=True)
        thread.start()
        try:
            return {f.check: f for f in examine(self, expected, patience_s=120, **options)}
        finally:
            self.board.power_off()
            self._turns.put(None)
            thread.join()

    def poll(self):
        data = self._outputs.get(timeout=120)
        self._turns.put(None)
        return [piece for piece in self._decoder.feed(data) if isinstance(piece, Packet)]

    def send(self, message, *fields):
        self.board.usb.send(encode(message, *fields))

    def ask(self, request):
        self._side = ("RIGHT" in request) - ("LEFT" in request)
        self._until_s = self.board.time_s + 1

    def _hand(self, time_s, _):
        speed = 0.1 * abs(self._side) * (time_s < self._until_s)
        return speed / 2, self._side * speed / self.robot.body.track_m

    def _pause(self):
        if self.board.time_s >= self._paused_s + 0.05:
            self._paused_s = self.board.time_s
            self._outputs.put(bytes(self.board.usb.output))
            self.board.usb.output.clear()
            self._turns.get()


def test_a_sound_robot_passes_and_its_motors_end_at_rest():
    bench = Bench()
    found = bench.examine(reference_settings(), ask=bench.ask, drive=True)
    assert {f.verdict for f in found.values()} == {"ok"} and "motors" in found
    assert found["ranger"].figures["turns_per_s"] == pytest.approx(10, rel=0.03)
    assert bench.robot.duty(0) == bench.robot.duty(1) == 0


def test_the_motors_never_run_unasked():
    bench = Bench()
    assert bench.examine(ask=bench.ask)["motors"].verdict == "skipped"
    assert bench.robot.pilot is not None


@pytest.mark.parametrize("table", ["encoders", "motors"])
@pytest.mark.parametrize(
    ("swapped", "reversed_sides"), [(False, ["right"]), (True, []), (True, ["left"])]
)
def test_the_advice_for_miswired_wheels_gives_the_true_settings(table, swapped, reversed_sides):
    built, told = reference_settings(), reference_settings()
    if swapped:
        built[table].update(
            left_pins=told[table]["right_pins"], right_pins=told[table]["left_pins"]
        )
    built[table].update({f"{side}_reversed": True for side in reversed_sides})
    bench = Bench(built, copy.deepcopy(told))
    found = bench.examine(ask=bench.ask, drive=True)
    assert not found[table].ok and ("swapped" in found[table].text) == swapped
    assert told[table] | found[table].figures["changes"] == built[table]
    assert table == "motors" or found["motors"].verdict == "skipped"


def test_a_motor_with_no_power_is_named():
    bench = Bench(reference_settings(motors={"right_pins": [20, 21]}))
    assert "right motor does not turn" in bench.examine(ask=bench.ask, drive=True)["motors"].text


def test_a_silent_ranger_is_told_from_one_of_another_model():
    silent = Bench()
    silent.robot.lidar.stalled = True
    assert "nothing comes" in silent.examine()["ranger"].text
    other = Bench(reference_settings(ranger={"model": "ydlidar_x2"}))
    assert "check ranger.model" in other.examine()["ranger"].text


def test_a_post_in_the_beam_gets_a_mask_unless_it_is_within_the_outline():
    bench = Bench()
    bench.robot.posts.extend([(41, 49, 0.14), (131, 139, 0.08)])
    assert bench.examine()["view"].figures["masks_deg"] == [[40, 50]]


def test_a_noisy_cable_and_an_unflashed_change_are_reported():
    found = Bench(corruption=1e-4).examine(reference_settings(wheels={"track_mm": 150}))
    assert found["link"].verdict == "warning" and "cable" in found["link"].text
    assert found["settings"].figures["differences"] == ["wheels.track_mm"]


def test_a_board_with_the_first_releases_settings_differs_only_in_what_was_asked_for():
    old = reference_settings()
    del old["board"]["floor_cells"], old["motors"]["radius_mm"], old["motors"]["explore_at_start"]
    assert Bench(told=old).examine(reference_settings())["settings"].ok
    found = Bench(told=old).examine(reference_settings(motors={"explore_at_start": True}))
    assert found["settings"].figures["differences"] == ["motors.explore_at_start"]


def test_a_crashed_firmware_is_quoted():
    class Crashed:
        def poll(self):
            return [Text("ImportError: no module named 'ulab'")]

    (finding,) = examine(Crashed(), patience_s=0.1)
    assert not finding.ok and "no module named 'ulab'" in finding.text


def test_the_command_prints_json(capsys):
    board = VirtualBoard(VirtualRobot(reference_settings(), room(), pilot=lambda *_: (0, 0)))
    with VirtualPort(board, seconds=math.inf) as port:
        robot = BOARDS / "robots" / "pico_ld19.toml"
        status = main(["doctor", port.url, "--json", "--robot", str(robot)])
    report = json.loads(capsys.readouterr().out)
    verdicts = {finding["check"]: finding["verdict"] for finding in report["findings"]}
    assert status == 0 and report["ok"]
    (able,) = [one["figures"] for one in report["findings"] if one["check"] == "abilities"]
    assert able["explores"] and not able["wifi"] and able["map_m2"] > 60
    assert (verdicts["settings"], verdicts["ranger"], verdicts["encoders"]) == (
        "ok",
        "ok",
        "skipped",
    )


def test_wiring_that_turns_a_wheel_at_reset_is_warned_of():
    settings = reference_settings("esp32")
    assert "wiring" not in Bench(settings, settings).examine()
    settings["motors"]["left_pins"][0] = 14
    assert "GPIO 14, which is high" in Bench(settings, settings).examine()["wiring"].text


def test_what_the_board_says_of_an_earlier_run_is_passed_on():
    notice = encode(messages.NOTICE, 0, tail=b"crashed ValueError: why")

    class Restarted(Bench):
        def poll(self):
            events = super().poll()
            (told,) = Decoder().feed(notice)
            return events + [dataclasses.replace(told, run=last.run) for last in events[-1:]]

    assert "ValueError: why" in Restarted().examine()["last run"].text


def test_a_gyro_is_checked():
    built = reference_settings(gyro={"model": "lsm6dso", "sda_pin": 4, "scl_pin": 5})
    sound = Bench(built, built).examine(built)["gyro"]
    assert sound.verdict == "ok" and sound.figures["rate_deg_s"] == pytest.approx(1.5, abs=0.05)
    told = reference_settings(gyro={"model": "lsm6ds3", "sda_pin": 4, "scl_pin": 5})
    found = Bench(built, told).examine(built)
    assert not found["gyro"].ok and "check gyro.model" in found["gyro"].text
    assert "gyro.model" in found["settings"].text and found["ranger"].ok
