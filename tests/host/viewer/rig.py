import itertools
import json
import math
import time
from contextlib import contextmanager
from types import SimpleNamespace

import numpy as np

from microslam_bench.browser import ask, wait_for
from microslam_host.link.logger import Logger
from microslam_host.mapping.packets import Decoder, encode
from microslam_host.simulator.port import VirtualPort
from microslam_host.viewer.live import Live
from microslam_host.viewer.playback import Playback
from microslam_host.viewer.scene import Scene
from microslam_host.viewer.server import Server
from microslam_host.viewer.simulation import parked_board


@contextmanager
def live(folder, board=None, speed=1):
    """A virtual robot in real time, and a viewer of it. `orders` lists what the board was sent."""
    board, orders = board or parked_board(), []
    send, decoder = board.usb.send, Decoder()
    board.usb.send = lambda data: (orders.extend(decoder.feed(data)), send(data))
    with (
        VirtualPort(board, speed=speed, seconds=math.inf) as port,
        Scene() as scene,
        Logger(port.url, folder) as logger,
        Server(source := Live(logger, scene), port=0) as server,
    ):
        logger.start(source.show)
        yield SimpleNamespace(url=server.url, board=board, logger=logger, orders=orders, port=port)


@contextmanager
def playing(path):
    with Scene() as scene, Playback(path, scene) as source, Server(source, port=0) as server:
        yield server.url


def packet(message, *fields, tail=b""):
    (made,) = Decoder().feed(encode(message, *fields, tail=tail))
    return made


def shown(scene):
    """Every piece, as a page that opened now would get them."""
    scene.paint()
    pieces, known = {}, {}
    while batch := scene.pieces.news(known):
        pieces |= json.loads(batch, parse_constant=_refuse)
    return pieces


def _refuse(word):
    raise ValueError(f"a browser cannot parse {word}")


def until(condition, timeout_s=25):
    deadline_s = time.monotonic() + timeout_s
    while not (value := condition()):
        assert time.monotonic() < deadline_s
        time.sleep(0.02)
    return value


def column(page, x_m, y_m, count):
    """The brightness of the map's pixels from a point downwards."""
    pen = "document.getElementById('map').getContext('2d')"
    return ask(page, f"[...{pen}.getImageData(...camera.toScreen({x_m}, {y_m}), 1, {count}).data]")[
        ::4
    ]


def looks_like(page, x_m, y_m):
    """What the light theme's picture shows at a point, by its red."""
    (red,) = column(page, x_m, y_m, 1)
    return "wall" if red < 70 else "unknown" if red > 235 else "floor"


def assert_nothing_overlaps(page, more=""):
    parts = "header button, nav, #where, #stick, #tasks > *, aside, #transport > *" + more
    boxes = [part.bounding_box() for part in page.locator(parts).all() if part.is_visible()]
    spans = [
        np.array([(b["x"], b["y"]), (b["x"] + b["width"], b["y"] + b["height"])]) for b in boxes
    ]
    screen = page.viewport_size["width"], page.viewport_size["height"]
    assert all((low >= 0).all() and (high <= screen).all() for low, high in spans)
    for a, b in itertools.combinations(spans, 2):
        assert (np.minimum(a[1], b[1]) - np.maximum(a[0], b[0])).min() < 1, (a, b)


def hold_still(page):
    """Wait for the view to come to rest on the map, and keep it there."""
    wait_for(page, "world.map && world.tile.size")
    frame = "await new Promise(requestAnimationFrame)"
    wait_for(page, f"camera.left === ({frame}, {frame}, camera.left)")
    page.keyboard.press("-")
