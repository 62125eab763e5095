"""What the board gets from a flawed robot: a LiDAR's bytes, the pins' levels, and time."""

import math
from dataclasses import replace

import numpy as np
import pytest

from microslam_host import settings as robot_file
from microslam_host.paths import BOARDS
from microslam_host.simulator.board import VirtualBoard
from microslam_host.simulator.flaws import FLAWLESS, NAMED, named_flaws
from microslam_host.simulator.robot import VirtualRobot, pico_settings, reference_settings, standing
from microslam_host.simulator.trip import Trip
from microslam_host.simulator.world import Thing, World, box, room

PACKET = np.dtype(
    [("head", "u2", 2), ("first", "<u2"), ("beams", "<u2,u1", 12), ("last", "<u2"), ("", "u1", 3)]
)


def parked(world, flaw=None, seed=1):
    flaws = replace(FLAWLESS, **NAMED.get(flaw, {}))
    return VirtualRobot(reference_settings(), world, flaws=flaws, seed=seed, pilot=standing)


def readings(robot):
    """Bearings in degrees, ranges in metres and intensities, out of two seconds' packets."""
    data = robot.ranger_bytes(2)
    packets = np.frombuffer(data, PACKET, len(data) // PACKET.itemsize)
    degrees = -(packets["first"][:, None] / 100 + np.arange(12) * 0.7976)
    beams = packets["beams"].ravel()
    return (degrees.ravel() + 180) % 360 - 180, beams["f0"] / 1000, beams["f1"]


def test_all_is_every_name():
    assert named_flaws("all") == named_flaws(",".join(NAMED)) != named_flaws("tilt")


def test_a_tilted_beam_meets_the_floor_on_a_side_that_the_seed_picks():
    sides = []
    for seed in (1, 2):
        degrees, ranges_m, _ = readings(parked(World(box(-5, -5, 5, 5)), "tilt", seed))
        assert ranges_m.min() == pytest.approx(0.1 / math.sin(math.radians(2)), abs=0.002)
        assert 0.29 < np.mean(ranges_m < 4.99) < 0.32
        sides.append(degrees[ranges_m.argmin()])
    assert abs(sides[0] - sides[1]) > 10


def test_four_posts_are_seen():
    degrees, ranges_m, _ = readings(parked(room(), "posts"))
    assert set(np.round(degrees[ranges_m == 0.08] / 45)) == {-3, -1, 1, 3}


def test_noisy_scans_grow_noisier_with_range_and_are_blind_near_by():
    degrees, ranges_m, _ = readings(parked(World(box(-0.12, -4, 4, 4)), "noisy_scans"))
    assert not ranges_m[abs(degrees) > 150].any()
    ahead_m = (ranges_m * np.cos(np.radians(degrees)))[abs(degrees) < 40]
    assert np.mean(ahead_m == 0) == pytest.approx(0.05, abs=0.015)
    assert ahead_m[ahead_m > 0].std() == pytest.approx(0.08, rel=0.1)


def test_late_scans_are_the_same_bytes_later():
    assert parked(room(), "late_scans").ranger_bytes(0.6) == parked(room()).ranger_bytes(0.5)


def test_the_sun_gives_weak_false_readings_unless_a_wall_hides_it():
    sunny = replace(room(), things=[Thing("sun", (2.9, -0.5, 3.1, 0.5))])
    degrees, ranges_m, intensities = readings(parked(sunny))
    false = ranges_m < 0.9
    assert abs(degrees[false]).max() < 30.1
    assert false[abs(degrees) < 30].mean() == pytest.approx(0.3, abs=0.04)
    assert intensities[false].max() < 40 and set(intensities[~false]) == {200}
    shaded = replace(sunny, walls=[*sunny.walls, (1, -1, 1, 1)])
    assert readings(parked(shaded))[1].min() > 0.9


@pytest.mark.parametrize("floor_high", [False, True])
@pytest.mark.parametrize("threshold_v", [None, 1.5])
def test_the_drivers_read_the_floor_a_loose_wire_and_the_battery(floor_high, threshold_v):
    from microslam.drivers.battery import Battery
    from microslam.drivers.contacts import CLIFF_SHIFT, Contacts

    settings = robot_file.load(BOARDS / "robots" / "pico_house.toml")
    settings["cliff"].update(floor_high=floor_high, threshold_v=threshold_v)
    robot = VirtualRobot(settings, replace(room(), things=[Thing("stairs", (1, -1, 2, 1))]))
    with VirtualBoard(robot).wired():
        contacts, battery = Contacts(settings), Battery(settings["battery"])
        assert contacts.read() == 0
        robot.body.carry_to((0.92, 0, 0))
        robot.sensors.unplugged.add(settings["cliff"]["pins"][4])
        assert contacts.read() == 0b10001 << CLIFF_SHIFT
        robot.battery.rest_v = 7.2
        battery.measure()
        assert battery.mv == pytest.approx(7200, abs=10)


@pytest.mark.parametrize("work_scale", [0, 1])
def test_events_land_in_the_middle_of_the_firmwares_work(work_scale):
    trip, busy = Trip(VirtualBoard(VirtualRobot(pico_settings()), work_scale=work_scale)), []
    for time_s in np.arange(2, 6, 0.007):
        trip.board.at(time_s, lambda: busy.append(trip.firmware._working))
    trip.drive(6)
    assert np.mean(busy) == pytest.approx(0.35 * work_scale, abs=0.12 * work_scale)
