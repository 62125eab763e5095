"""Real Chromium sends the virtual robot on tasks."""

import io
import math
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from host.viewer.rig import assert_nothing_overlaps, hold_still, live, looks_like, packet, until
from microslam.link import messages, tasks
from microslam_bench.browser import ask, wait_for
from microslam_host.formats import saved_map
from microslam_host.simulator.board import VirtualBoard
from microslam_host.simulator.robot import VirtualRobot, pico_settings, standing
from microslam_host.simulator.world import World, polygon, room
from microslam_host.viewer.scene import Scene
from microslam_host.viewer.server import Server
from microslam_host.viewer.simulation import parked_board
from microslam_host.viewer.still import Still

OLD_MAP = Path(__file__).parents[2] / "fixtures" / "map-v1.msm"
PHONE = {"viewport": {"width": 360, "height": 640}, "is_mobile": True, "has_touch": True}
ROUTINE = (messages.PRESENT, messages.RESEND)


def told(robot):
    return [order.message for order in robot.orders if order.message not in ROUTINE]


def on_screen(page, x_m, y_m):
    x, y = ask(page, f"camera.toScreen({x_m}, {y_m})")
    box = page.locator("#overlay").bounding_box()
    return box["x"] + x, box["y"] + y


def test_on_a_phone_a_tap_sends_the_robot_there_and_a_pan_or_a_pinch_does_not(tmp_path, visit):
    with live(tmp_path) as robot:
        page = visit(robot.url, **PHONE)
        device = page.context.new_cdp_session(page)
        hold_still(page)
        for gesture in (
            [[(150, 200)], [(180, 200)], [(150, 200)]],
            [[(140, 200), (220, 200)], [(138, 200), (222, 200)]],
        ):
            for kind, points in [("Start", gesture[0]), *(("Move", at) for at in gesture[1:])]:
                touch = {
                    "type": f"touch{kind}",
                    "touchPoints": [{"x": x, "y": y} for x, y in points],
                }
                device.send("Input.dispatchTouchEvent", touch)
            device.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})

        page.touchscreen.tap(*on_screen(page, 1.2, 0.5))
        assert wait_for(page, "world.errand?.route.at(-1)") == pytest.approx((1.2, 0.5), abs=0.15)
        page.keyboard.up("w")  # the release of a key that was pressed in another window
        page.wait_for_selector("text=The robot has arrived.")
        assert math.dist(robot.board.robot.body.pose[:2], (1.2, 0.5)) < 0.1
        assert told(robot) == [tasks.GO_TO]

        for width, height in (360, 640), (640, 320), (640, 280):
            page.set_viewport_size({"width": width, "height": height})
            for _ in ("without the panel", "with it"):
                assert_nothing_overlaps(page)
                page.tap("#details")


def test_a_task_ends_with_stop_or_with_its_page_unless_it_may_carry_on(tmp_path, visit):
    with live(tmp_path) as robot:
        page, watcher = visit(robot.url), visit(robot.url)
        page.locator("#pace").fill("0.1")
        wait_for(watcher, "world.errand?.speed_m_s === 0.1")
        keys = [lambda key=key: page.keyboard.press(key) for key in ("Space", "Escape")]
        for stop in (*keys, lambda: page.click("#stop"), page.close):
            page.click("#explore")
            wait_for(watcher, "world.errand.busy")
            stop()
            wait_for(watcher, "world.errand.state === 'cancelled'")
        assert told(robot).count(tasks.EXPLORE) == 4

        robot.orders.clear()
        watcher.click("#explore")
        wait_for(watcher, "world.errand.busy")
        watcher.check("#carry-on")
        until(lambda: len(told(robot)) == 2)
        watcher.close()
        wait_for(visit(robot.url), "world.errand?.busy")
        assert told(robot) == [tasks.EXPLORE] * 2
        assert [o["carry_on"] for o in robot.orders if o.message is tasks.EXPLORE] == [0, 1]


def test_in_a_squared_view_a_no_go_area_and_the_saved_files_are_square_too(tmp_path, visit):
    corners = np.array([-1 - 1j, 2.5 - 1j, 2.5 + 1.5j, -1 + 1.5j]) * np.exp(0.4j)
    world = World(polygon(*zip(corners.real, corners.imag, strict=True)))
    with live(
        tmp_path, VirtualBoard(VirtualRobot(pico_settings(), world, pilot=standing))
    ) as robot:
        page = visit(robot.url)
        page.click("#square")
        hold_still(page)
        assert ask(page, "camera.turn") == pytest.approx(-0.4, abs=0.02)
        x, y = on_screen(page, 1, 0.5)
        page.click("#fence")
        page.mouse.move(x - 40, y - 20)
        page.mouse.down()
        page.mouse.move(x + 40, y + 20)
        page.mouse.up()
        scale = ask(page, "camera.scale")
        area = wait_for(page, "world.no_go[0]")
        assert area == pytest.approx([1, 0.5, 0.4, 80 / scale, 40 / scale], abs=0.02)
        page.mouse.click(x, y)
        page.wait_for_selector("text=does not fit there")

        with page.expect_download() as download:
            page.click("#save")
        with zipfile.ZipFile(download.value.path()) as archive:
            walls_m = np.loadtxt(io.BytesIO(archive.read("walls.csv")), delimiter=",", skiprows=1)
            assert "keepout.yaml" in archive.namelist()
        assert np.ptp(walls_m, axis=0) == pytest.approx((3.5, 2.5), abs=0.15)

        page.click("#fence")
        page.mouse.click(x, y)
        wait_for(page, "world.no_go.length === 0")


def test_a_robot_that_cannot_run_tasks_is_offered_none(tmp_path, visit):
    board = parked_board()
    del board.settings["board"]["floor_cells"]
    with live(tmp_path, board) as robot:
        page = visit(robot.url)
        hold_still(page)
        page.mouse.click(*on_screen(page, 1, 0))
        page.keyboard.press("w")
        until(lambda: told(robot))
        assert set(told(robot)) == {messages.DRIVE}
        assert page.is_hidden("#tasks") and page.is_hidden("#fence")


def test_a_lost_robot_is_told_where_it_is(tmp_path, visit):
    """The map is of another home, so it stays lost."""
    (tmp_path / "map-1.msm").write_bytes(OLD_MAP.read_bytes())
    body = VirtualRobot(pico_settings(slam={"mode": "localise"}), room(), pilot=standing)
    with live(tmp_path, VirtualBoard(body, storage=tmp_path)) as robot:
        page = visit(robot.url, **PHONE)
        page.wait_for_selector("#near")
        hold_still(page)
        assert_nothing_overlaps(page)
        page.tap("#near")
        page.touchscreen.tap(*on_screen(page, 0.3, 0.2))
        assert until(lambda: told(robot)) == [messages.NEAR]
        (near,) = (order for order in robot.orders if order.message is messages.NEAR)
        assert (near["x"], near["y"]) == pytest.approx((0.3, 0.2), abs=0.05)


def test_a_bump_is_marked_where_it_was(visit):
    with Scene() as scene, Server(Still(OLD_MAP, scene), port=0) as server:
        page = visit(server.url)
        hold_still(page)
        pen = "document.getElementById('overlay').getContext('2d')"
        opacity = f"{pen}.getImageData(...camera.toScreen(2, 1), 1, 1).data[3]"
        assert ask(page, opacity) == 0
        scene.add([packet(tasks.AREAS, 0, tail=np.float32([2, 1, 0, 0.05, 0.1]).tobytes())])
        wait_for(page, f"{opacity} === 255")


def test_a_saved_map_is_shown_and_can_be_exported(visit):
    with Scene() as scene, Server(Still(OLD_MAP, scene), port=0) as server:
        page = visit(server.url)
        hold_still(page)
        until(lambda: "wall" in [looks_like(page, -0.52, y_m) for y_m in (-1.475, -1.425)])
        assert (looks_like(page, 1.5, 0.5), looks_like(page, 2.1, -1.2)) == ("floor", "unknown")
        assert page.inner_text("#state") == "Saved map"
        assert page.is_hidden("#empty") and page.is_hidden("#tasks")
        with page.expect_download():
            page.click("#save")


def test_key_poses_far_apart_are_dots_with_no_line_between(visit):
    poses = np.array([(0.5, 0.5, 0), (5.5, 0.5, 2), (2.5, 3.5, 0)])
    with Scene() as scene, Server(Still(OLD_MAP, scene), port=0) as server:
        scene.restart(replace(saved_map.load(OLD_MAP), key_poses=poses))
        scene.paint()
        page = visit(server.url)
        hold_still(page)
        until(lambda: looks_like(page, 5.5, 0.5) == "wall")  # The path is as dark as one.
        assert looks_like(page, 1.5, 0.5) == "floor"
