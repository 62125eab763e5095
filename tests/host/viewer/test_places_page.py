"""Real Chromium edits the rooms and places of the virtual robot's map."""

import io
import json
import zipfile

import pytest

from host.viewer.rig import hold_still, live, until
from host.viewer.test_tasks_page import on_screen, told
from microslam.link import messages, tasks
from microslam_bench.browser import ask, wait_for
from microslam_host.formats import saved_map
from microslam_host.viewer.orders import Orders

NAME = "<img src=x> wasd Кухня"


def drag(page, start_m, end_m):
    page.mouse.move(*on_screen(page, *start_m))
    page.mouse.down()
    page.mouse.move(*on_screen(page, *end_m), steps=3)
    page.mouse.up()


def test_rooms_and_places_are_edited_saved_and_visited(tmp_path, visit):
    with live(tmp_path) as robot:
        page, edits = visit(robot.url), iter(range(1, 99))
        hold_still(page)

        def names(state="saved"):
            wait_for(page, f"world.edit?.number === {next(edits)} && world.edit.state !== 'busy'")
            assert ask(page, "world.edit.state") == state, ask(page, "world.edit.words")
            stored = [place.name for place in robot.logger.run.places]
            until(lambda: page.locator("#place-list button").all_text_contents() == stored)
            return stored

        page.click("#find-rooms")
        found = names()
        page.click("#place-list button >> nth=0")
        page.fill("#place-name", "")
        page.locator("#place-name").press_sequentially(NAME)
        page.keyboard.press("Enter")
        assert set(names()) == {NAME, *found[1:]}
        assert not {messages.DRIVE, messages.CANCEL} & set(told(robot))

        room = robot.logger.run.places[-1]
        page.click("#split-room")
        drag(page, (room.x_m, room.y_m - 0.5), (room.x_m, room.y_m + 0.5))
        assert len(names()) == len(found) + 1
        part = robot.logger.run.places[-1]
        page.click("#join-rooms")
        page.mouse.click(*on_screen(page, part.x_m, part.y_m))
        assert set(names()) == {NAME, *found[1:]}

        for name, state in (NAME.upper(), "failed"), ("sofa", "saved"), ("bin", "saved"):
            page.fill("#place-name", name)
            page.click("#add-place")
            page.mouse.click(*on_screen(page, 0.6, 0.0))
            names(state)
        page.click("#remove-place")
        assert "bin" not in names()
        page.click("#set-dock")
        kept = names()
        page.click("#rub-out")
        drag(page, (-1, -1), (0.5, 0.5))
        assert names() == kept and robot.logger.run.rubbings == 1

        archive = zipfile.ZipFile(io.BytesIO(page.request.get(robot.url + "map.zip").body()))
        assert NAME in [room["name"] for room in json.loads(archive.read("rooms.json"))["rooms"]]
        places = saved_map.load(tmp_path / archive.extract("map.msm", tmp_path)).places
        assert [place.name for place in places] == kept and places[-1].kind == "dock"

        page.click("#place-list >> text=sofa")
        page.click("#go-place")
        page.wait_for_selector("text=The robot has arrived.")
        assert robot.board.robot.body.pose[:2] == pytest.approx((0.6, 0), abs=0.1)


def test_tasks_carry_the_name_and_end_with_their_page():
    sent, page = [], object()
    orders = Orders(lambda *fields, tail=b"": sent.append((*fields, tail)))
    settings = {"motors": {"max_speed_mm_s": 500}, "board": {"floor_cells": 1}}
    for order, *names in ("cover", "Küche"), ("cover",), ("dock",), ("explore", "x"):
        orders.obey(order, [0.0], page, settings, *names)
    orders.obey("leave", [], page, settings)
    assert sent == [
        (tasks.COVER, *[0] * 7, "Küche".encode()),
        (tasks.COVER, *[0] * 7, b""),
        (tasks.DOCK, 0, b""),
        (messages.CANCEL, b""),
    ]
