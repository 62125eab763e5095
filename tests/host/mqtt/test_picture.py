import threading
from types import SimpleNamespace

from microslam.link import messages
from microslam_host.mapping import Run
from microslam_host.mapping.occupancy import Occupancy
from microslam_host.mqtt.picture import Pictures


def test_a_lost_robot_whose_map_has_yet_to_come_has_a_picture():
    run, drawn = Run(), []
    run.pose = {"x": 0, "y": 0, "heading": 0, "lost": messages.NO_POSE}
    logger = SimpleNamespace(run=run, occupancy=Occupancy(run), lock=threading.Lock())
    pictures = Pictures(logger, drawn.append)
    pictures.follow()
    pictures.close()
    assert drawn[0].startswith(b"\x89PNG")
