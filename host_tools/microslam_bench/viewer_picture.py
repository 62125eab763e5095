"""Takes the README's picture of the viewer, and its animation of a virtual robot exploring.

python -m microslam_bench.viewer_picture docs/images
"""

import io
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from PIL import Image
from playwright.sync_api import Browser, Page

from microslam.link import tasks
from microslam_bench.browser import ask, chromium, wait_for
from microslam_host.mapping.packets import Decoder, Packet, encode
from microslam_host.mapping.tasks import Task
from microslam_host.viewer.scene import Scene
from microslam_host.viewer.server import Server
from microslam_host.viewer.simulation import parked_board

_LONGEST_S = 300
_NO_GO = (2.43, 1.28, 0.0, 1.3, 0.9)  # the table
_GOAL_M = (5.4, 3.3)
_UNDER_WAY_S = 8.0
_FRAMES, _FRAME_MS, _HOLD_MS = 64, 140, 1800
_SETTLE_MS = 2000  # for the view to glide into place


class _Feed:
    def __init__(self, scene: Scene) -> None:
        self.scene = scene
        source = {"name": "Virtual robot", "state": "live", "takes_orders": True}
        scene.pieces.update({"source": source})

    def obey(self, order: str, values: list[float], page: object = None) -> None:
        """The run is over before the page opens."""


def _run() -> tuple[list[Packet], list[Packet]]:
    """The packets of exploring the flat, and those of then setting off across it."""
    board, decoder = parked_board(), Decoder()
    exploring: list[Packet] = []
    going: list[Packet] = []
    explored = False

    def deliver(data: bytes) -> None:
        nonlocal explored
        for packet in (piece for piece in decoder.feed(data) if isinstance(piece, Packet)):
            (going if explored else exploring).append(packet)
            if not explored and packet.message is tasks.TASK and Task.of(packet).succeeded:
                explored = True
                board.usb.send(encode(tasks.ADD_NO_GO, *_NO_GO))
                board.usb.send(encode(tasks.GO_TO, 1, *_GOAL_M))
                board.at(board.time_s + _UNDER_WAY_S, board.power_off)

    board.usb.deliver = deliver
    board.at(1, lambda: board.usb.send(encode(tasks.EXPLORE, 1)))
    board.run(_LONGEST_S)
    if not explored:
        raise RuntimeError(f"the robot did not explore the flat in {_LONGEST_S} s")
    return exploring, going


@contextmanager
def _showing(
    browser: Browser, packets: list[Packet], width: int, height: int, zoom: float
) -> Iterator[tuple[Scene, Page]]:
    with Scene() as scene, Server(_Feed(scene), port=0) as server:
        scene.add(packets)
        scene.paint()
        with browser.new_page(
            viewport={"width": width, "height": height},
            device_scale_factor=zoom,
            color_scheme="dark",
        ) as page:
            page.goto(server.url)
            wait_for(page, "world.map && world.particles")
            ask(page, "document.querySelector('[name=odometry]').click()")
            page.wait_for_timeout(_SETTLE_MS)
            yield scene, page


def _film(scene: Scene, page: Page, packets: list[Packet]) -> Iterator[Image.Image]:
    """The view has come to rest on the whole map, and stays so while the run starts over."""
    ask(page, "camera.mode = 'free'")
    ask(page, "document.querySelectorAll('nav, footer, #warnings').forEach((e) => e.hidden = true)")
    scene.restart()
    for part in np.array_split(np.arange(len(packets)), _FRAMES):
        scene.add(packets[at] for at in part)
        scene.paint()
        page.wait_for_timeout(300)
        yield Image.open(io.BytesIO(page.locator("main").screenshot())).convert("RGB")


def take(folder: Path) -> None:
    exploring, going = _run()
    folder.mkdir(parents=True, exist_ok=True)
    with chromium() as browser:
        with _showing(browser, exploring + going, 1240, 720, 1.25) as (_, page):
            Image.open(io.BytesIO(page.screenshot())).save(folder / "viewer.png", optimize=True)
        with _showing(browser, exploring, 600, 660, 1) as (scene, page):
            first, *rest = _film(scene, page, exploring)
    durations_ms = [_FRAME_MS] * len(rest) + [_HOLD_MS]
    path = folder / "exploring.webp"
    first.save(path, save_all=True, append_images=rest, duration=durations_ms, quality=55, method=6)


if __name__ == "__main__":
    take(Path(sys.argv[1]))
