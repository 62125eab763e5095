"""Real Chromium on the virtual robot."""

import zipfile

import numpy as np
import pytest

from host.viewer.rig import hold_still, live, looks_like, until
from microslam.link import messages
from microslam_bench.browser import ask, wait_for
from microslam_host.formats import recording


@pytest.fixture
def robot(tmp_path):
    with live(tmp_path) as robot:
        yield robot


def drives(robot):
    orders = [order for order in robot.orders if order.message is messages.DRIVE]
    return [(order["speed_m_s"], order["turn_rad_s"]) for order in orders]


def assert_is_told_to_stop(robot):
    """Its watchdog would stop it anyway, so look for the order as well as for rest."""
    until(lambda: drives(robot)[-1] == (0, 0))
    count = len(drives(robot))
    until(lambda: np.abs(robot.board.robot.body.speeds_m_s).max() < 1e-3)
    assert set(drives(robot)[count:]) <= {(0, 0)}


def test_the_map_appears_and_keys_drive_until_the_page_closes(robot, visit):
    page, body = visit(robot.url), robot.board.robot.body
    hold_still(page)
    page.uncheck("[name=scan]")
    until(lambda: looks_like(page, -0.52, -1.45) == "wall")
    assert looks_like(page, 0.5, 0.5) == "floor"
    assert looks_like(page, -1.3, 0.5) == "unknown"
    assert page.inner_text("#state") == "Live"
    assert page.inner_text("#recording") == robot.logger.paths[0].name

    page.wait_for_selector("#stick")
    page.keyboard.down("w")
    wait_for(page, "world.pose?.place[0] > 0.3")
    page.keyboard.up("w")
    assert_is_told_to_stop(robot)
    wait_for(page, f"Math.abs(world.pose.place[0] - {body.pose[0]}) < 0.05")

    page.keyboard.down("ArrowLeft")
    until(lambda: body.pose[2] > 0.5)
    page.close()
    assert_is_told_to_stop(robot)


def test_leaving_the_tab_or_the_window_stops_the_robot(robot, visit):
    page = visit(robot.url)
    page.wait_for_selector("#stick")
    for target, event in ("document", "visibilitychange"), ("window", "blur"):
        robot.orders.clear()
        page.keyboard.down("d")
        until(lambda: len(drives(robot)) > 2)
        assert drives(robot)[-1][1] < 0
        page.evaluate(f"{target}.dispatchEvent(new Event('{event}'))")
        page.keyboard.down("d")  # The key's auto-repeat does not start it again.
        assert_is_told_to_stop(robot)
        page.keyboard.up("d")


def test_on_a_phone_a_finger_drives_and_two_zoom(robot, visit):
    phone = {"viewport": {"width": 360, "height": 700}, "is_mobile": True, "has_touch": True}
    page = visit(robot.url, **phone)
    device = page.context.new_cdp_session(page)

    def touch(kind, *points):
        fingers = [{"x": x, "y": y} for x, y in points]
        device.send("Input.dispatchTouchEvent", {"type": f"touch{kind}", "touchPoints": fingers})

    box = page.wait_for_selector("#stick").bounding_box()
    x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    touch("Start", (x, y))
    touch("Move", (x, y - 40))
    until(lambda: robot.board.robot.body.pose[0] > 0.1)
    touch("End")
    assert_is_told_to_stop(robot)

    hold_still(page)
    scale = ask(page, "camera.scale")
    touch("Start", (140, 300), (220, 300))
    touch("Move", (100, 300), (260, 300))
    touch("End")
    wait_for(page, f"Math.abs(camera.scale / {scale} - 2) < 0.01")
    assert page.evaluate("document.querySelector('header').scrollWidth") <= 360
    assert page.is_hidden("#figures")
    page.tap("#details")
    assert "Hypotheses" in page.inner_text("#figures")


def test_save_gives_the_files_and_a_new_map_keeps_the_old_recording(robot, visit):
    page = visit(robot.url)
    page.wait_for_selector("#stick")
    page.keyboard.down("w")
    wait_for(page, "world.pose?.place[0] > 0.3")
    page.keyboard.up("w")
    assert_is_told_to_stop(robot)
    with page.expect_download() as download:
        page.click("#save")
    with zipfile.ZipFile(download.value.path()) as archive:
        assert {"map.yaml", "map.png", "map.svg", "trajectory.tum"} < set(archive.namelist())
        assert archive.read("map.pgm").startswith(b"P5")
    until(lambda: any(order.message is messages.SAVE for order in robot.orders))

    page.click("#new-map")
    page.click("text=Cancel")
    page.click("#new-map")
    page.click("text=Start anew")
    wait_for(
        page, "Math.abs(world.pose?.place[0]) < 0.01 && world.path.get('path/0')?.length === 2"
    )
    assert sum(order.message is messages.NEW_MAP for order in robot.orders) == 1
    first, _ = robot.logger.paths
    assert recording.load(first).pose["x"] > 0.3
