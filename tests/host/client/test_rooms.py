"""Finding rooms and rubbing out walls, on a virtual board."""

import math

from microslam.link import tasks
from microslam_host import simulate
from microslam_host.formats import saved_map
from microslam_host.mapping.occupancy import FREE, WALL


def test_rooms_are_stored_and_can_be_gone_to(tmp_path):
    with simulate(storage=tmp_path) as robot:
        assert robot.go_to(2.0, 0.0) and robot.wait() == "arrived"
        names = robot.divide_into_rooms()
        assert len(names) > 1 and robot.places == names
        assert robot.divide_into_rooms() == robot.places
        assert robot.go_to(names[0].upper()) and robot.wait() == "arrived"
        robot.save()
    (path,) = tmp_path.rglob("*.msm")
    assert {place.name for place in saved_map.load(path).places} == set(names)


def test_a_rubbed_out_wall_leaves_the_boards_map_and_the_hosts_and_no_other_does():
    with simulate() as robot:
        robot.sleep(3)
        session = robot._session
        walls = session.run.board_map.walls()[:, :2].tolist()
        x_m, y_m = min(walls, key=lambda at: math.hypot(*at))
        near = [at for at in walls if math.dist(at, (x_m, y_m)) < 0.2]
        far = [at for at in walls if math.dist(at, (x_m, y_m)) > 0.6]
        drawn = [at for at in near if robot.map().at(*at) == WALL]
        for length_m in (math.nan, 6, -1):
            session.send(tasks.RUB_OUT, x_m, y_m, 0.3, length_m, 0.6)
        robot.sleep(2)
        assert session.run.notices[-1].word == "rub_out_refused" and robot.is_wall(x_m, y_m)

        session.send(tasks.RUB_OUT, x_m, y_m, 0.3, 0.6, 0.6)
        robot.sleep(2)
        left = session.run.board_map.walls()[:, :2].tolist()
        assert not any(at in left for at in near) and all(at in left for at in far)
        assert drawn and all(robot.map().at(*at) == FREE for at in drawn)
