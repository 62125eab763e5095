"""Real Chromium shows what the robot feels, and drives it with a guard."""

from pathlib import Path

import pytest

from host.mapping.test_body import HELLO, OBSTACLES, POINTS_M, task
from host.viewer.rig import assert_nothing_overlaps, hold_still, live, packet, until
from microslam.link import messages
from microslam_bench.browser import ask, wait_for
from microslam_host import settings as robot_file
from microslam_host.formats import saved_map
from microslam_host.paths import BOARDS
from microslam_host.simulator.board import VirtualBoard
from microslam_host.simulator.robot import VirtualRobot, standing
from microslam_host.simulator.world import room
from microslam_host.viewer.scene import Scene
from microslam_host.viewer.server import Server
from microslam_host.viewer.still import Still

MAP = Path(__file__).parents[2] / "fixtures" / "map-v3.msm"
DRIVES = (messages.DRIVE, messages.DRIVE_GUARDED)


def paint_at(page, x_m, y_m, reach=0):
    """How much is drawn over the map within so many pixels of a point."""
    pen, side = "document.getElementById('overlay').getContext('2d')", 2 * reach + 1
    corner = f"...camera.toScreen({x_m}, {y_m}).map((at) => at - {reach})"
    return sum(ask(page, f"[...{pen}.getImageData({corner}, {side}, {side}).data]")[3::4])


def test_it_shows_the_senses_and_guards_the_stick_only_when_asked(tmp_path, visit):
    settings = robot_file.load(BOARDS / "robots" / "pico_house.toml")
    house = VirtualRobot(settings, room(), pilot=standing)
    with live(tmp_path, VirtualBoard(house)) as robot:

        def drives():
            return [(o.message, o["speed_m_s"] > 0) for o in robot.orders if o.message in DRIVES]

        page = visit(robot.url)
        page.wait_for_selector("text=Battery 8.4 V")
        page.wait_for_selector("#guard")
        page.keyboard.press("w")
        until(lambda: drives()[-1:] == [(messages.DRIVE, False)])
        page.check("#guard")
        page.keyboard.down("w")
        until(lambda: drives()[-1] == (messages.DRIVE_GUARDED, True))
        until(lambda: house.body.pose[0] > 0.1)
        page.keyboard.up("w")

        house.sensors.unplugged.add(19)
        house.battery.rest_v = 6.5
        page.wait_for_selector("text=No floor: rear left")
        page.wait_for_selector("text=Battery low, 6.5 V")
        assert "Bumper clear" in page.inner_text("#senses")
        for width, height in (360, 640), (640, 320):
            page.set_viewport_size({"width": width, "height": height})
            assert_nothing_overlaps(page, ", #guarding")


def test_it_shows_what_is_in_the_way_and_the_floor_that_is_left(visit):
    with Scene() as scene, Server(Still(MAP, scene), port=0) as server:
        page = visit(server.url)
        hold_still(page)
        hazards = saved_map.load(MAP).hazards
        until(lambda: paint_at(page, *hazards.edges_m[0]) and paint_at(page, *hazards.bumps_m[0]))

        assert not paint_at(page, *POINTS_M[3], 4)
        left = packet(messages.NOTICE, 0, tail=b"floor_left 6.5 1.0 0.5 hazard")
        scene.add([HELLO, OBSTACLES, task(1, "homing"), left, task(1, "partly_explored")])
        until(lambda: paint_at(page, *POINTS_M[3], 4))
        assert "not seen. Up to 6.5 m²" in page.inner_text("#task")
        assert wait_for(page, "world.errand.goal") == pytest.approx([1.0, 0.5])
        assert ask(page, "document.getElementById('guarding').hidden")
        page.uncheck("[name=obstacles]")
        until(lambda: not paint_at(page, *POINTS_M[3], 4))
