"""The day after: the robot finds itself in its saved map."""

from dataclasses import replace

import numpy as np
import pytest

from microslam.app import map_file
from microslam.app.body import Body
from microslam.link import messages
from microslam_bench import resuming, weeks
from microslam_bench.localising import switch_on_anywhere
from microslam_host import settings as robot_file
from microslam_host.errors import UserError
from microslam_host.formats import saved_map
from microslam_host.mapping.packets import encode
from microslam_host.simulator.board import VirtualBoard
from microslam_host.simulator.body import Autopilot
from microslam_host.simulator.floor_plans import load_world
from microslam_host.simulator.robot import VirtualRobot, reference_settings
from microslam_host.simulator.trip import Trip, Wanderer
from microslam_host.simulator.world import World, box, flat, room


def trip_with(flash, mode, world=None, pilot=None, **slam):
    robot = VirtualRobot(reference_settings(slam={"mode": mode, **slam}), world, pilot=pilot)
    return Trip(VirtualBoard(robot, storage=flash))


def send(trip, time_s, message):
    trip.board.at(time_s, lambda: trip.board.usb.send(encode(message)))


def files(flash):
    return {path.name: path.read_bytes() for path in flash.iterdir()}


@pytest.mark.parametrize("seed", range(1, 7))
def test_switched_on_anywhere_it_is_lost_until_it_is_right(flash, seed):
    before = files(flash)
    outcome = switch_on_anywhere(flash, seed)
    assert outcome.found and not outcome.ever_wrong and outcome.lost_m > 0
    assert files(flash) == before


@pytest.mark.parametrize("mode", ["localise", "extend"])
def test_it_notices_being_picked_up_and_finds_itself_again(flash, mode):
    trip = trip_with(flash, mode, pilot=Wanderer(flat(), 3))
    trip.board.at(12, lambda: trip.robot.body.carry_to((5.0, 3.0, 2.0)))
    trip.drive(28)
    words = [notice.word for notice in trip.run.notices if notice.word in ("lost", "found")]
    assert words == ["lost", "found", "lost", "found"]
    assert trip.errors_m()[-30:].max() < 0.05
    walls = trip.run.board_map.walls()
    assert np.mean([flat().clearance(x, y) > 0.1 for x, y, _ in walls]) < 0.01


def test_in_another_building_it_never_claims_to_know(flash):
    assert trip_with(flash, "localise", room(), Wanderer(room(), 1)).drive(20).firmware.lost


@pytest.mark.parametrize("seed", range(1, 5))
def test_in_a_symmetric_room_it_never_claims_to_know(tmp_path, seed):
    plain = World(box(-1, -1, 3, 2), room().route)
    trip_with(tmp_path, "map", plain).drive(24)
    again = trip_with(tmp_path, "localise", plain, seed=seed).drive()
    assert again.notices() == {"lost"} and not len(again.run.path())


def test_it_finds_itself_and_its_goals_although_the_furniture_has_moved(shared):
    homes = shared / "data" / "homes"
    plans = [load_world(homes / name / "map.yaml", 0.1) for name in ("birch", "birch_later")]
    assert resuming.move_in(homes, resuming.align(*plans), 2) == (3, False)


SHUT = pytest.mark.xfail(reason="it finds no way into the 0.45 m passage that leads to one place")


@pytest.mark.parametrize("seed", [pytest.param(1, marks=SHUT), 2])
def test_a_map_in_daily_use_keeps_its_places_and_its_key_poses(shared, tmp_path, seed):
    home = weeks.Home(shared / "data" / "homes" / "fir" / "map.yaml", tmp_path, seed)
    home.move_in()
    before = saved_map.load(tmp_path / "map-1.msm").key_poses
    assert all(day.reached == 3 and day.docked and day.off_m < 0.15 for day in home.days(1))
    after = saved_map.load(tmp_path / "map-1.msm").key_poses
    assert after[: len(before), :2] == pytest.approx(before[:, :2], abs=0.15)


def test_a_robot_that_stops_again_and_again_spares_its_flash(tmp_path):
    trip = trip_with(tmp_path, "map").drive(3)
    checkpoints, mapper, saves = trip.firmware._checkpoints, trip.firmware._mapper, []
    checkpoints._save_map, checkpoints._hardware.write_flash = None, lambda *_: saves.append(1)
    for _ in range(24 * 3600):
        mapper.updates += 1
        checkpoints.watch(mapper, 1000, True, True)
    assert 24 * 6 <= len(saves) <= 24 * 6 + 32


def test_a_map_is_extended_under_a_new_number(tmp_path):
    trip_with(tmp_path, "map", replace(flat(), route=flat().route[:1])).drive(14)
    first = files(tmp_path)
    trip = trip_with(tmp_path, "extend").drive(66)
    assert trip.errors_m().max() < 0.06
    assert files(tmp_path)["map-1.msm"] == first["map-1.msm"]
    old, new = (saved_map.load(tmp_path / f"map-{n}.msm").board_map.walls() for n in (1, 2))
    assert len(new) > 1.5 * len(old)
    assert np.mean([flat().clearance(x, y) > 0.1 for x, y, _ in new]) < 0.01


def long_ring(mode, route):
    """A corridor of 40 m round a block, with furniture on all but its far side."""
    walls = box(-1.6, -0.5, 12.4, 7.7) + box(-0.5, 0.5, 11.3, 6.7)
    walls += box(-1.6, -0.5, -1.2, -0.1) + box(-1.6, 1.2, -1.35, 1.6) + box(-1.6, 5.6, -1.3, 6.4)
    walls += box(-1.1, 7.4, -0.7, 7.7) + box(-0.75, 4.2, -0.5, 4.5) + box(-1.6, 4.8, -1.4, 5.1)
    for at_m in (0.2, 1.5, 3.2, 4.3, 6.6, 8.4, 10.0):
        walls += box(at_m, -0.5, at_m + 0.3, -0.25) + box(12.2, at_m / 2, 12.4, at_m / 2 + 0.2)
    settings = reference_settings(slam={"mode": mode}, ranger={"max_range_mm": 2000})
    return VirtualRobot(settings, World(walls, route), pilot=Autopilot(route, 0.5))


def test_a_loop_straightens_the_saved_map_that_is_being_extended(tmp_path):
    robot = long_ring("map", [(11.85, 0), (11.85, 7.2), (-1.0, 7.1), (-1.0, 3.5)])
    first = Trip(VirtualBoard(robot, storage=tmp_path))
    first.board.at(54, lambda: setattr(robot.body, "held", True))
    first.board.at(55, lambda: setattr(robot.body, "held", False))
    first.drive(92)
    again = long_ring("extend", [(-1.0, 7.1), (-0.95, 0.1), (5.0, 0)])
    again.body.carry_to((1.0, 7.2, np.pi))
    trip = Trip(VirtualBoard(again, storage=tmp_path)).drive()
    assert {"found", "loop"} <= trip.notices()
    old, new = saved_map.load(tmp_path / "map-1.msm").board_map.walls(), trip.run.board_map.walls()
    # The slip had put the last corridor beyond the building's outer wall, at -1.6. A saved map
    # does not say where it slipped, so the correction is spread over the ring, and some stays.
    # Nor does it say who drew a wall, so the few cells nearest to the start stay with that.
    was_m, is_m = (-1.6 - np.sort(walls[:, 0])[10] for walls in (old, new))
    assert was_m == pytest.approx(0.5, abs=0.1) and max(abs(is_m), trip.errors_m()[-1]) < was_m / 2


def test_localising_leaves_every_wall_as_it_was_whatever_happens(flash):
    trip = trip_with(flash, "localise", pilot=Wanderer(flat(), 3))
    trip.board.at(12, lambda: trip.robot.body.carry_to((5.0, 3.0, 2.0)))
    trip.drive(28)
    # One sweep was half taken in each place.
    assert not trip.firmware.lost and np.sort(trip.errors_m())[-2] < 0.06
    assert trip.run.board_map.records == saved_map.load(flash / "map-1.msm").board_map.records


def test_a_robot_that_is_put_on_a_desk_saves_its_map_without_the_desk(tmp_path):
    trip = trip_with(tmp_path, "map")
    desk = World(box(-20, -20, 20, 20) + box(-3.3, -2.2, 5.5, 7.7) + box(-0.7, 0.9, 4.4, 1.3))
    trip.board.at(8, lambda: setattr(trip.robot, "world", desk))
    send(trip, 11, messages.SAVE)
    trip.drive(12)
    walls = saved_map.load(tmp_path / "map-1.msm").board_map.walls()
    assert trip.firmware.lost and len(walls) > 200
    assert np.mean([flat().clearance(x, y) > 0.1 for x, y, _ in walls]) < 0.01


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda data: data[:-9], "cut short"),
        (lambda data: data[:99] + bytes([data[99] ^ 1]) + data[100:], "damaged"),
        (lambda data: data[:4] + b"\x09" + data[5:], "newer"),
    ],
)
def test_a_bad_file_is_named_and_kept_and_the_robot_maps_afresh(flash, spoil, cause):
    path = flash / "map-1.msm"
    path.write_bytes(spoilt := spoil(path.read_bytes()))
    trip = trip_with(flash, "extend")
    send(trip, 4, messages.SAVE)
    trip.drive(5)
    sentence = trip.run.notices[0].sentence
    assert "map-1.msm" in sentence and cause in sentence
    assert path.read_bytes() == spoilt and saved_map.load(flash / "map-2.msm").board_map.records
    assert trip.errors_m().max() < 0.05


@pytest.mark.parametrize(("map_bytes", "word"), [(8_000, "coarsened"), (3_500, "map_refused")])
def test_a_map_that_was_saved_with_more_memory_loads_in_larger_cells(flash, map_bytes, word):
    before, trip = files(flash), trip_with(flash, "localise", pilot=Wanderer(flat(), 3))
    trip.board.settings["board"]["map_bytes"] = map_bytes
    trip.drive(12)
    assert trip.run.notices[0].word == word and files(flash) == before
    if word == "coarsened":
        assert trip.run.board_map.cell_mm == 100 and not trip.firmware.lost
        assert trip.errors_m()[-20:].max() < 0.05


def test_it_checkpoints_only_alone_and_after_a_drive(tmp_path):
    trip_with(tmp_path, "map", room(), lambda *_: (0.0, 0.0)).drive(10)
    tethered = trip_with(tmp_path, "map", room())
    for second in range(24):
        send(tethered, second, messages.PRESENT)
    tethered.drive(24)
    assert tethered.robot.arrived and files(tmp_path) == {}


def test_a_full_flash_is_reported_and_mapping_goes_on(flash, monkeypatch):
    def full(*_):
        raise OSError(28, "ENOSPC")

    before, trip = files(flash), trip_with(flash, "map")
    monkeypatch.setattr(map_file, "open", full, raising=False)
    send(trip, 2, messages.SAVE)
    trip.drive(4)
    assert "the flash is full" in trip.run.notices[0].sentence
    assert trip.run.pose["time_ms"] > 3500 and files(flash) == before


def test_the_map_is_saved_even_if_the_body_cannot_be(tmp_path, monkeypatch):
    (tmp_path / "body.json.new").mkdir()
    monkeypatch.setattr(Body, "unsaved", True)
    trip = trip_with(tmp_path, "map")
    send(trip, 2, messages.SAVE)
    trip.drive(3)
    assert saved_map.load(tmp_path / "map-1.msm").board_map.records
    assert {"saved", "body_unsaved"} <= trip.notices() and "save_failed" not in trip.notices()


def test_a_mode_that_the_sensor_cannot_serve_is_refused():
    with pytest.raises(UserError, match="needs a spinning LiDAR"):
        robot_file.load(
            None, overrides={"slam": {"mode": "extend"}, "ranger": {"model": "vl53l1x"}}
        )
