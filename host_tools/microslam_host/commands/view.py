"""Watch a robot map, and drive it, in a web page; or open a recording or a saved map."""

import argparse
import json
import math
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from functools import partial
from pathlib import Path
from threading import Event

import segno

from microslam_host.commands import log
from microslam_host.commands.usage.view import FOXGLOVE_PORT, MQTT_NAME, MQTT_PREFIX
from microslam_host.errors import UserError, warn
from microslam_host.formats import saved_map
from microslam_host.link.foxglove import Foxglove
from microslam_host.mqtt.bridge import Bridge, connect
from microslam_host.mqtt.broker import Broker
from microslam_host.mqtt.discovery import Device
from microslam_host.progress import working
from microslam_host.simulator.owner import owner_main
from microslam_host.simulator.port import VirtualPort
from microslam_host.viewer.access import LOOPBACK, Access
from microslam_host.viewer.live import Live
from microslam_host.viewer.playback import Playback
from microslam_host.viewer.scene import Scene
from microslam_host.viewer.server import Feed, Server, has_screen
from microslam_host.viewer.simulation import Build, parked_board, warm_up
from microslam_host.viewer.still import Still

_SUFFIXES = (".mcap", ".msm")


def run(options: argparse.Namespace) -> None:
    access = Access(options.host, options.token)
    path = _file(options.port)
    if options.foxglove and path:
        raise UserError(f"{options.port}: --foxglove is for a live robot; Foxglove opens an .mcap")
    if options.mqtt and path:
        raise UserError(f"{options.port}: --mqtt is for a live robot")
    if options.virtual:
        board = parked_board(options.world, build=Build.of(options))
        if options.main:
            board.main = owner_main(options.main, sys.stderr if options.json else None)
        warm_up(tasks=True)
        with VirtualPort(board, speed=1, seconds=math.inf) as port:
            options.port = port.url
            _follow(options, access, "Virtual robot", port.failed)
    elif path and saved_map.is_one(path):
        with Scene() as scene:
            _show(Still(path, scene), options, access)
    elif path:
        _play(options, access, path)
    else:
        _follow(options, access)


def _file(name: str | None) -> Path | None:
    """The file that `name` means, unless it means a port.

    A folder means its newest recording, or else its newest saved map.
    """
    if not name or "://" in name:
        return None
    path = Path(name)
    if not path.is_dir():
        return path if path.is_file() or path.suffix.lower() in _SUFFIXES else None
    for suffix in _SUFFIXES:
        if found := [f for f in path.iterdir() if f.suffix.lower() == suffix and f.is_file()]:
            return max(found, key=lambda file: file.stat().st_mtime)
    raise UserError(f"{path}: this folder holds no .mcap recording and no .msm saved map")


def _follow(
    options: argparse.Namespace, access: Access, name: str = "", failed: Event | None = None
) -> None:
    port = FOXGLOVE_PORT if options.foxglove_port is None else options.foxglove_port
    host = options.foxglove_host or LOOPBACK
    device = Device(options.mqtt_name or MQTT_NAME, options.mqtt_prefix or MQTT_PREFIX)
    broker = Broker.of(options.mqtt, options.mqtt_ca) if options.mqtt else None
    with (
        Foxglove(host, port) if options.foxglove else nullcontext() as foxglove,
        connect(broker, device) if broker else nullcontext() as session,
        log.following(options) as (logger, reporter, stop),
        Scene() as scene,
    ):
        live = Live(logger, scene, name)
        # By way of the viewer, so that a page no longer takes the robot's task to be its own.
        cancel = partial(live.obey, "stop", [])
        with (
            Bridge(session, logger, cancel, reporter.say) if session else nullcontext() as bridge,
            _serving(live, options, access),
        ):
            if foxglove:
                url = foxglove.url
                line = json.dumps({"foxglove": url}) if options.json else f"Foxglove: {url}"
                print(line, flush=True)
            while not (stop.is_set() or (failed and failed.is_set())):
                events = logger.poll()
                live.show(events)
                reporter.show(events)
                if foxglove:
                    foxglove.show(logger, events)
                if bridge:
                    bridge.show(events)


def _play(options: argparse.Namespace, access: Access, path: Path) -> None:
    with Scene() as scene, ExitStack() as stack:
        with working("Reading the recording"):
            playback = stack.enter_context(Playback(path, scene))
        warn(*playback.warnings)
        _show(playback, options, access)


def _show(feed: Feed, options: argparse.Namespace, access: Access) -> None:
    with suppress(KeyboardInterrupt), _serving(feed, options, access):
        while True:
            time.sleep(1)


def _print_code(url: str) -> None:
    code = segno.make_qr(url)
    try:
        code.terminal(sys.stdout, border=2, compact=True)
    except UnicodeEncodeError:  # This terminal has no block characters.
        code.terminal(border=2)


@contextmanager
def _serving(feed: Feed, options: argparse.Namespace, access: Access) -> Iterator[None]:
    with Server(feed, access, options.http_port) as server:
        url, *others = access.urls_for_others(server.port)
        line = json.dumps({"url": url}) if options.json else f"Viewer: {url}  (Ctrl-C ends it)"
        print(line, flush=True)
        if not (access.local or options.json):
            _print_code(url)
            print("".join(f"On another network: {other}\n" for other in others), end="", flush=True)
        if has_screen() and not options.no_browser:
            server.open_browser()
        yield
