"""`view --mqtt` between Mosquitto and a virtual board."""

import io
import math
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from PIL import Image, ImageColor

from host.mqtt.rig import until
from microslam_host import Place, connect
from microslam_host.formats.exports import sheet
from microslam_host.simulator.port import VirtualPort
from microslam_host.viewer.simulation import Build, parked_board, robot_settings

ROBOT = Path(__file__).parents[3] / "boards" / "robots" / "pico_house.toml"
NAME = '{{ 1 }}/#+"Küche'


@contextmanager
def viewing(port, mosquitto, folder):
    flags = f"{port.url} --no-browser --http-port 0 --out run.mcap --mqtt {mosquitto.url}"
    command = [sys.executable, "-m", "microslam_host", "view", *flags.split()]
    with (
        (folder / "said").open("w") as said,
        subprocess.Popen(command, cwd=folder, stdout=said, stderr=said) as view,
    ):
        try:
            yield view
        finally:
            view.kill()


def board():
    return parked_board(build=Build(robot_settings(ROBOT)))


def test_it_is_announced_and_obeys_and_its_task_dies_with_it(mosquitto, tmp_path):
    watcher = mosquitto.watcher()
    with VirtualPort(board(), speed=1, seconds=math.inf) as port:
        with connect(port.url) as robot:
            robot.put_place(Place(NAME, "room", 2.5, 0, None, ((1, -1), (3, -1), (3, 1), (1, 1))))
        with viewing(port, mosquitto, tmp_path) as view:
            until(lambda: watcher.availability == b"online" and watcher.state["segments"])
            until(lambda: watcher.config("select", "go_to")["options"] == [NAME])
            until(lambda: watcher.state["battery"])
            assert watcher.state["segments"] == {NAME: NAME} and watcher.state["state"] == "idle"
            assert watcher.config("sensor", "battery")["device_class"] == "battery"
            png = until(lambda: watcher.latest.get(watcher.config("image", "map")["image_topic"]))
            pixels = np.array(Image.open(io.BytesIO(png)))
            assert (pixels == ImageColor.getrgb(sheet.END_COLOUR)).all(axis=2).any()

            command = watcher.config("vacuum", "vacuum")["command_topic"]
            watcher.publish(watcher.config("select", "go_to")["command_topic"], NAME)
            until(lambda: port.board.robot.body.pose[0] > 0.05)
            watcher.publish(command, "pause")
            until(lambda: watcher.state["state"] == "paused")
            watcher.publish(command, "start")
            until(lambda: watcher.state["state"] == "cleaning" and watcher.state["go_to"] == NAME)
            view.kill()
        until(lambda: watcher.availability == b"offline")
        with connect(port.url) as robot:
            assert until(lambda: robot.state == "host_gone")
    secret = mosquitto.PASSWORD.encode()
    assert not any(secret in (tmp_path / name).read_bytes() for name in ("said", "run.mcap"))
    assert not any("Küche" in topic for topic in watcher.latest)


def test_it_goes_unavailable_with_the_robot(mosquitto, tmp_path):
    watcher, port = mosquitto.watcher(), VirtualPort(board(), speed=1, seconds=math.inf)
    with viewing(port, mosquitto, tmp_path) as view:
        with port:
            until(lambda: watcher.availability == b"online")
        until(lambda: watcher.availability == b"offline")
        watcher.publish("microslam/robot/set/command", "start")
        until(lambda: "the robot is not there" in (tmp_path / "said").read_text())
        view.terminate()
        assert view.wait(20) == 0
