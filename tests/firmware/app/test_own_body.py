"""What the robot learns of its own body, and how it keeps that."""

import cmath
import json
import math
from types import SimpleNamespace

import numpy as np
import pytest

from firmware.navigation.rig import carry_out
from microslam.app.body import Body
from microslam.sensing.motor_model import MotorModel
from microslam.sensing.sweep import Sweep
from microslam_host.mapping.notices import explain
from microslam_host.settings import memory
from microslam_host.simulator.board import VirtualBoard
from microslam_host.simulator.flaws import named_flaws
from microslam_host.simulator.robot import VirtualRobot, reference_settings
from microslam_host.simulator.trip import Trip
from microslam_host.simulator.world import World, box, flat

BEARINGS = np.arange(450) * math.tau / 450
HALL = World(box(-5, -0.115, 6, 7))  # The robot all but touches a wall.


def boot(folder):
    settings = reference_settings()
    settings["board"]["storage"] = f"{folder}/"
    return Body(settings, [SimpleNamespace(model=MotorModel(True)) for _ in "lr"])


def spin(body, cable=False, floor_m=0.0, wedged=False, world=HALL):
    """Two turns on the spot. Returns the last sweep's ranges."""
    sweep = Sweep(450)
    for step in range(126):
        ranges = world.cast((0, 0), (0, 0), BEARINGS + 0.1 * step * (not wedged), 0.0)
        if floor_m:
            ranges = np.minimum(ranges, floor_m / np.maximum(1e-6, np.cos(BEARINGS - math.pi / 2)))
        if cable:
            ranges[223:228] = 0.11
        for at in range(450):
            sweep.angles[at], sweep.ranges_mm[at] = at * 65536 // 450, int(1000 * ranges[at])
        sweep.count = 450
        body.clean(sweep, (0.0, 0.0, 0.1))
    return np.array(sweep.ranges_mm)


@pytest.mark.parametrize("wedged", [False, True])
def test_a_wall_beside_the_robot_is_never_masked(tmp_path, wedged):
    body = boot(tmp_path)
    ranges = spin(body, wedged=wedged)
    assert 100 < ranges.min() < 120 and ranges.max() < 10_000
    assert not body.unsaved and body.familiar != wedged


def test_a_cable_and_a_tilt_are_learnt_kept_and_unlearnt(tmp_path):
    body, world = boot(tmp_path), World(box(-5, -4, 6, 7))
    spin(body, cable=True, floor_m=2.0, world=world)
    assert body.unsaved
    body.save()
    kept = json.loads((tmp_path / "body.json").read_text())
    assert kept["mask_deg"] == [pytest.approx([177, 183, 110], abs=4)]
    assert kept["tilt"] == [pytest.approx(2000, rel=0.05), pytest.approx(90, abs=6)]
    body = boot(tmp_path)
    ranges = spin(body, cable=True, floor_m=2.0, wedged=True, world=world)
    assert (ranges == 1).sum() == 5 and ranges[112] == 65535
    assert body.reach_mm < 2000 and not body.unsaved
    assert spin(body, world=world).max() < 10_000 and body.unsaved
    body.save()
    kept = json.loads((tmp_path / "body.json").read_text())
    assert kept == {"motors": [False, False], "mask_deg": [], "tilt": None}


@pytest.mark.parametrize(
    "text",
    [
        "",
        "[" * 5000,
        "[1]",
        '{"motors": 3, "mask_deg": "x", "tilt": {}}',
        '{"motors": [[9e9, 200, 0], [0, 0, 0]], "mask_deg": [[0, 359, 900]], "tilt": [NaN, 0]}',
    ],
    ids=range(5),
)
def test_an_odd_file_is_ignored(tmp_path, text):
    (tmp_path / "body.json").write_text(text)
    body = boot(tmp_path)
    assert not any(model.known for model in body.models) and not body.unsaved
    assert body.reach_mm == 30_000 and spin(body, wedged=True).min() > 1


def test_a_motors_drift_is_not_written_again(tmp_path):
    body = boot(tmp_path)
    body.models[0].known, body.models[0].dead_band = True, 20_000
    assert body.unsaved
    body.save()
    body = boot(tmp_path)
    body.models[0].dead_band += 1000
    assert body.models[0].dead_band == 21_000 and not body.unsaved
    body.models[0].dead_band += 5000
    assert body.unsaved


def test_the_notice_of_a_tilt_gives_both_figures():
    assert "2.9 m away, at -40 degrees" in explain("tilted 2.9 -40")


@pytest.mark.parametrize("flaw", ["none", "posts", "cable", "tilt"])
def test_the_flat_is_explored_and_the_body_reported(flaw):
    settings = reference_settings()
    memory.impose(settings, settings["ranger"]["beams"], "test")
    flaws = named_flaws("none" if flaw == "cable" else flaw)
    robot = VirtualRobot(settings, flat(), seed=1, flaws=flaws, pilot=lambda *_: (0.0, 0.0))
    robot.posts += [(100, 106, 0.11)] * (flaw == "cable")
    trip = Trip(VirtualBoard(robot), hosted=False)
    ends = carry_out(trip, ("explore",), seconds=400)
    told = json.loads(trip.firmware._body._text)
    assert ends == ["explored"]
    assert len(told["mask_deg"]) == {"posts": 4, "cable": 1}.get(flaw, 0)
    assert bool(told["tilt"]) == (flaw == "tilt")
    if flaw == "tilt":
        floor_mm, bearing_deg = told["tilt"]
        assert floor_mm == pytest.approx(2865, rel=0.15)
        assert math.cos(cmath.phase(-robot.optics.lean) - math.radians(bearing_deg)) > 0.98
