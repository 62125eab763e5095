"""Rooms found in drawn plans, their outlines, and their exports."""

import json
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given
from hypothesis.extra.numpy import arrays
from PIL import Image
from scipy import ndimage

from microslam_host.errors import UserError
from microslam_host.formats import exports
from microslam_host.formats.exports.fonts import font_for
from microslam_host.mapping import Run, room_plans, rooms
from microslam_host.mapping.occupancy import FREE, WALL, Grid
from microslam_host.mapping.places import Place
from microslam_host.mapping.squaring import TurnedRun


def flat(turn_deg=0):
    """Three rooms in a row. A door parts the first two, and half a wall the last two."""
    cells, truth = np.zeros((90, 250), np.uint8), np.zeros((90, 250), int)
    cells[3:87, 3:247] = WALL
    for number, (left, right) in enumerate([(5, 100), (103, 180), (183, 245)], 1):
        cells[5:85, left:right], truth[5:85, left:right] = FREE, number
    cells[20:36, 100:103] = cells[5:50, 180:183] = FREE
    cells[35:53, 40:58] = WALL  # a table
    cells[20:70:12, 125:160:12] = WALL  # chairs' legs
    cells, truth = (ndimage.rotate(each, turn_deg, order=0) for each in (cells, truth))
    return Grid(cells, (-1.0, -2.0), 0.05), truth * (cells == FREE)


def overlaps(numbers, truth):
    same = [((numbers == n) & (truth > 0), truth == n) for n in range(1, truth.max() + 1)]
    return [(ours & true).sum() / (ours | true).sum() for ours, true in same]


@pytest.mark.parametrize("turn_deg", [0, 25, 90])
def test_doors_and_partitions_part_rooms_and_furniture_does_not(turn_deg):
    grid, truth = flat(turn_deg)
    assert min(overlaps(rooms.divide(grid), truth)) > 0.93
    found = room_plans.found(grid, [])
    numbers, _ = room_plans.numbered(grid, [Place.of(room.packed()) for room in found])
    assert len(found) == 3 and min(overlaps(numbers, truth)) > 0.93
    for number, room in enumerate(found, 1):
        column, row = (np.subtract((room.x_m, room.y_m), grid.origin_m) / 0.05).astype(int)
        assert (truth[row - 4 : row + 5, column - 4 : column + 5] == number).all()


@given(arrays(np.uint8, (5, 6)))
def test_any_grid_is_divided(cells):
    grid = Grid(cells % 3, (0.0, 0.0), 0.5)
    numbers, found = room_plans.numbered(grid, [])
    assert numbers.max() == len(found) and all(room.packed() for room in found)


def test_rooms_are_joined_split_and_keep_their_names_when_found_again():
    grid, truth = flat()
    first, second, third = room_plans.found(grid, [])
    with pytest.raises(UserError, match="do not touch"):
        room_plans.joined(grid, first, third)
    both = room_plans.joined(grid, second, third)
    assert room_plans.mask_of(grid, both)[truth > 1].all()
    with pytest.raises(UserError, match="does not cross"):
        room_plans.split(grid, both, np.array([(0, 0), (0, 1)]), [first, both])
    parts = room_plans.split(grid, both, np.array([(8.07, 0), (8.07, 1)]), [first, both])
    assert [part.name for part in parts] == ["Room 2", "Room 3"]
    assert min(overlaps(room_plans.numbered(grid, [first, *parts])[0], truth)) > 0.93
    named = Place("Küche", "room", 0, 0, None, third.outline_m)
    again = room_plans.found(grid, [named, Place("room 1", "spot", 0, 0)])
    assert [room.name for room in again] == ["Room 2", "Room 3", "Küche"]


def test_exports_have_the_stored_rooms_or_else_found_ones(tmp_path):
    (grid, truth), run = flat(), Run()

    def exported():
        exports.write_all(run, tmp_path, ["nav2", "png", "svg", "rooms"], grid)
        images = (np.array(Image.open(tmp_path / name)) for name in ("rooms.png", "map.png"))
        return *images, json.loads((tmp_path / "rooms.json").read_text("utf-8"))

    numbers, plain, told = exported()
    assert min(overlaps(numbers[::-1], truth)) > 0.93 and told["automatic"]

    name = "<b>Кухня</b>\x01&"
    room = Place(name, "room", 1, -1, None, ((0, -1.5), (2, -1.5), (2, -0.5), (0, -0.5)))
    run.place_list.places = [Place("dock", "dock", 1, 0, 0.5), room]
    numbers, picture, told = exported()
    assert numbers[::-1][10:30, 20:60].all() and numbers.sum() == 800 and (picture != plain).any()
    assert [(r["name"], r["area_m2"]) for r in told["rooms"]] == [(name, 2)]
    assert [place["kind"] for place in told["places"]] == ["dock"]
    assert "<b>Кухня</b> &" in ElementTree.parse(tmp_path / "map.svg").getroot().itertext()
    dock, room = TurnedRun(run, np.pi / 2).places
    assert (dock.x_m, dock.y_m, dock.heading_rad) == pytest.approx((0, 1, 0.5 + np.pi / 2))
    assert room.outline_m[1] == pytest.approx((1.5, 2))


def test_names_beyond_latin_get_a_font_that_has_their_letters():
    font = font_for("Жω", 20)
    assert bytes(font.getmask("Ж")) != bytes(font.getmask("ω"))
