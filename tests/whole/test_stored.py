"""What a release has stored must open in every later one. Never regenerate these files."""

from pathlib import Path

import numpy as np
import pytest

from microslam_host import settings as robot_file
from microslam_host.formats import recording, saved_map
from microslam_host.runtimes.replay import prepare, replay
from microslam_host.simulator.world import room

FIXTURES = Path(__file__).parents[1] / "fixtures"


def test_a_recording_of_format_1_opens_whole_and_replays():
    run = recording.load(FIXTURES / "run-v1.mcap")
    assert run.lost_frames == 0 and len(run.path()) == len(run.odometry()) > 25
    assert np.median([room().clearance(x, y) for x, y, _ in run.board_map.walls()]) < 0.01
    again = replay(*prepare(FIXTURES / "run-v1.mcap"))
    assert again.path()[-1] == pytest.approx(run.path()[-1], abs=0.02)


def test_a_recording_of_format_2_opens_with_its_loop_closed():
    run = recording.load(FIXTURES / "run-v2.mcap")
    assert run.lost_frames == 0 and len(run.path()) == len(run.odometry()) > 70
    # As the robot came round the block, it believed that it was at x = -1.7 m.
    assert run.path()[:, 1].min() == pytest.approx(-1.44, abs=0.01)


def test_a_recording_of_format_3_opens_with_how_sure_the_board_was():
    run = recording.load(FIXTURES / "run-v3.mcap")
    variances_m2 = run.live()[:, 4]
    assert run.lost_frames == 0 and len(variances_m2) == 75 and run.resamples == 8
    # The doubt grew along the far side of the block, and the loop took it away.
    assert variances_m2.max() == pytest.approx(0.5, abs=0.01) and variances_m2[-1] < 0.001
    assert run.path()[:, 1].min() == pytest.approx(-1.27, abs=0.01)


def test_a_robot_file_of_format_1_loads():
    settings = robot_file.load(FIXTURES / "robot-v1.toml")
    robot_file.check_hardware(settings)
    assert settings["wheels"]["mm_per_tick"] == pytest.approx(np.pi * 43 / 1400)
    assert (settings["ranger"]["model"], settings["motors"]["left_pins"]) == ("ld19", [10, 11])


def test_a_robot_file_of_format_2_loads():
    settings = robot_file.load(FIXTURES / "robot-v2.toml")
    robot_file.check_hardware(settings)
    gyro, motors = settings["gyro"], settings["motors"]
    assert (gyro["model"], gyro["address"], gyro["scale"]) == ("mpu6050", 0x68, -1.02)
    assert (motors["radius_mm"], motors["explore_at_start"]) == (95, True)


def test_a_robot_file_of_format_3_loads():
    settings = robot_file.load(FIXTURES / "robot-v3.toml")
    robot_file.check_hardware(settings)
    motors, cliff = settings["motors"], settings["cliff"]
    assert (motors["outline_mm"], motors["radius_mm"]) == ([60, 120, 160], 145)
    assert settings["bumper"] == {"pins": [14, 15], "bearings_deg": [35, -35], "pressed_high": True}
    assert (cliff["places_mm"][1], cliff["threshold_v"]) == ([55, -70], 2.2)
    assert settings["battery"] == {"pin": 26, "divider": 3, "full_v": 8.4, "low_v": 6.8}


def test_a_robot_file_of_format_4_loads():
    settings = robot_file.load(FIXTURES / "robot-v4.toml")
    robot_file.check_hardware(settings)
    assert (settings["battery"]["charge_pin"], settings["battery"]["charge_high"]) == (2, False)


def test_a_saved_map_of_format_3_opens_with_its_hazards_and_older_ones_with_none():
    # The robot met a shoe at x = 0.8 m, and then the top of some stairs at x = 2 m.
    hazards = saved_map.load(FIXTURES / "map-v3.msm").as_run().obstacles
    assert hazards.bumps_m[:, 0] == pytest.approx([0.83] * 6, abs=0.07)
    assert hazards.edges_m[:, 0] == pytest.approx([2.05] * 24, abs=0.07)
    for name in ("map-v1.msm", "map-v2.msm"):
        older = saved_map.load(FIXTURES / name)
        assert len(older.board_map.walls()) and not len(older.hazards.edges_m)


def test_a_saved_map_of_format_4_opens_with_its_places_and_older_ones_with_none():
    kitchen, sofa, dock = saved_map.load(FIXTURES / "map-v4.msm").places
    assert (kitchen.name, kitchen.kind, kitchen.outline_m[2]) == ("Küche", "room", (3, 2))
    assert (sofa.x_m, sofa.y_m, sofa.heading_rad) == pytest.approx((2, 1, 1.5), abs=0.001)
    assert dock.kind == "dock" and kitchen.heading_rad is None
    assert not any(saved_map.load(FIXTURES / f"map-v{old}.msm").places for old in (1, 2, 3))
