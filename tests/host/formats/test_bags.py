import gzip
import math
import random
from contextlib import suppress

import numpy as np
import pytest
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from microslam_host import settings as robot_file
from microslam_host.errors import UserError
from microslam_host.formats import logs
from microslam_host.formats.logs import timing
from microslam_host.runtimes.replay import prepare
from microslam_host.simulator.world import room

ROS1, ROS2 = get_typestore(Stores.ROS1_NOETIC), get_typestore(Stores.ROS2_JAZZY)
ROS1.register(
    get_types_from_msg("geometry_msgs/TransformStamped[] transforms", "tf2_msgs/msg/TFMessage")
)
LEVEL, ROLLED, BACKWARDS = (0, 0, 0, 1), (1, 0, 0, 0), (0, 0, 1, 0)


class Bag:
    """Messages built from the ROS definitions alone."""

    def __init__(self, store=ROS2):
        self.store, self.messages = store, []

    def new(self, kind, *fields):
        return self.store.types[kind.replace("/", "/msg/")](*fields)

    def header(self, time_s, frame):
        stamp = self.new("builtin_interfaces/Time", int(time_s), round(time_s % 1 * 1e9))
        return self.new("std_msgs/Header", *[0] * (self.store is ROS1), stamp, frame)

    def scan(self, time_s, topic="/scan", ranges=(1, np.inf, 0.05, np.nan, 2)):
        values = np.array(ranges, np.float32)
        fan = -1, 1, 2 / (len(values) - 1), 0, 0, 0.1, 8
        fields = self.header(time_s, "laser"), *fan, values, values[:0]
        self.messages.append((topic, time_s, self.new("sensor_msgs/LaserScan", *fields)))
        return self

    def link(self, time_s, parent, child, x=0.0, turn=LEVEL, topic="/tf"):
        parts = (
            self.new("geometry_msgs/Vector3", x, 0, 0),
            self.new("geometry_msgs/Quaternion", *turn),
        )
        motion = self.new("geometry_msgs/Transform", *parts)
        stamped = self.new(
            "geometry_msgs/TransformStamped", self.header(time_s, parent), child, motion
        )
        self.messages.append((topic, time_s, self.new("tf2_msgs/TFMessage", [stamped])))
        return self

    def odometry(self, time_s, x, topic="/odom"):
        place = (
            self.new("geometry_msgs/Point", x, 0, 0),
            self.new("geometry_msgs/Quaternion", *LEVEL),
        )
        still, unknown = self.new("geometry_msgs/Vector3", 0, 0, 0), np.zeros(36)
        pose = self.new("geometry_msgs/Pose", *place)
        twist = self.new("geometry_msgs/Twist", still, still)
        message = self.new(
            "nav_msgs/Odometry",
            self.header(time_s, "odom"),
            "base_link",
            self.new("geometry_msgs/PoseWithCovariance", pose, unknown),
            self.new("geometry_msgs/TwistWithCovariance", twist, unknown),
        )
        self.messages.append((topic, time_s, message))
        return self

    def driven(self):
        return self.odometry(10, 0).scan(10.25).odometry(11, 1)

    def save(self, folder, storage="SQLITE3"):
        path = folder / "drive.bag" if self.store is ROS1 else folder / "drive"
        if self.store is ROS1:
            writer, serialise = rosbag1.Writer(path), self.store.serialize_ros1
        else:
            plugin = rosbag2.StoragePlugin[storage]
            writer = rosbag2.Writer(path, version=9, storage_plugin=plugin)
            serialise = self.store.serialize_cdr
        with writer:
            kinds = {topic: message.__msgtype__ for topic, _, message in self.messages}
            lines = {t: writer.add_connection(t, k, typestore=self.store) for t, k in kinds.items()}
            for topic, time_s, message in self.messages:
                writer.write(lines[topic], int(time_s * 1e9), serialise(message, kinds[topic]))
        return path


@pytest.mark.parametrize(
    "form", ["ros1", "ros1 gzip", "SQLITE3", "MCAP", "db3 alone", "mcap alone"]
)
def test_every_kind_of_bag_gives_the_same_step(tmp_path, read, form):
    bag = Bag(ROS1 if "ros1" in form else ROS2).driven()
    path = bag.save(tmp_path, "MCAP" if "mcap" in form.lower() else "SQLITE3")
    if "alone" in form:
        log = read(next(path.glob(f"*.{form.split()[0]}")).read_bytes())
    else:
        log = read(gzip.compress(path.read_bytes())) if "gzip" in form else logs.read(path)
    (step,) = log.steps
    assert (step.stamp_s, step.pose) == (10.25, (0.25, 0, 0))
    assert step.ranges_m.tolist() == [1, 0, 0, 0, 2]
    assert step.angles_rad.tolist() == [-1, -0.5, 0, 0.5, 1]
    assert "no transform leads from 'base_link' to 'laser'" in log.warnings[0]


def test_odometry_and_the_mount_come_through_the_tree_of_frames(tmp_path):
    bag = Bag().link(0, "base_footprint", "/base_link", 0.1, BACKWARDS, "/tf_static")
    bag.link(0, "base_link", "laser", 0.03, ROLLED, "/tf_static").scan(10.5)
    for time_s in (10, 11):
        bag.link(time_s, "map", "odom", 5 * time_s).link(time_s, "odom", "base_footprint", time_s)
        bag.odometry(time_s, 99, "/ground_truth")
    log = logs.read(bag.save(tmp_path))
    ranger = log.robot["ranger"]
    assert log.steps[0].pose == (10.5, 0, 0)
    assert (ranger["x_mm"], abs(ranger["yaw_deg"]), ranger["upside_down"]) == (70, 180, True)
    assert log.warnings == []


def test_what_is_left_out_is_said(tmp_path):
    bag = Bag().driven().scan(10.5, "/scan_rear").scan(10.6, "/scan_rear").scan(30)
    log = logs.read(bag.scan(10.7, ranges=np.ones(3200)).save(tmp_path), {})
    assert [len(step.ranges_m) for step in log.steps] == [3, 1600]
    said = "\n".join(log.warnings)
    assert "/scan was used, and not /scan_rear" in said
    assert "1 scans fall outside" in said
    assert "one in 2 was kept" in said


@pytest.mark.parametrize(
    ("bag", "cause"),
    [
        (Bag().odometry(1, 0), r"no topic holds sensor_msgs/LaserScan \(topics: /odom\)"),
        (Bag().scan(1).odometry(500, 0), "two clocks"),
    ],
)
def test_a_bag_that_lacks_something_says_what(tmp_path, bag, cause):
    with pytest.raises(UserError, match=cause):
        logs.read(bag.save(tmp_path))


def test_damaged_bags_are_read_or_refused_and_never_crash(tmp_path, read):
    whole, chance = Bag(ROS1).driven().save(tmp_path).read_bytes(), random.Random(1)
    assert "read up to the cut" in read(whole[:-900]).warnings[0]
    with pytest.raises(UserError, match="also, it was not closed, or is cut off"):
        read(whole[:4200])
    for _ in range(40):
        data = bytearray(whole)
        for _ in range(3):
            data[chance.randrange(4100, len(data))] = chance.randrange(256)
        with suppress(UserError):
            assert all(np.isfinite(step.pose).all() for step in read(bytes(data)).steps)


@pytest.mark.parametrize("upside_down", [False, True])
@pytest.mark.parametrize("order", [1, -1, 0])
def test_the_order_of_a_sweep_is_told_from_its_skew(order, upside_down):
    angles = np.radians(np.arange(360.0))
    turns_s, headings = [0, 1, 2, 3, 4, 5, 6, 7], [0, 0, 1.2, 1.2, 0.2, 0.2, 1.7, 1.7]
    steps = []
    for time_s in np.arange(0, 7, 0.15):
        beams_s = time_s + order * np.linspace(-0.07, 0.07, 360)
        beams = np.interp(beams_s, turns_s, headings) + (-angles if upside_down else angles)
        pose = 0, 0, np.interp(time_s, turns_s, headings)
        steps.append(logs.Step(time_s, None, pose, angles, room().cast((0, 0), (0, 0), beams, 0)))
    log = logs.Log(steps, sweep_s=0.14)
    timing.correct(log, robot_file.load(None, overrides={"ranger": {"upside_down": upside_down}}))
    step = log.steps[0]
    assert step.duration_s * np.sign(np.diff(step.angles_rad)[0]) == 0.14 * order
    assert log.warnings == []


def test_a_real_rplidars_ranges_are_put_back_in_clockwise_order(shared):
    step = prepare(shared / "data" / "bags" / "rplidar_backwards.bag")[0].steps[0]
    assert (np.diff(step.angles_rad) < 0).all()
    assert step.duration_s == pytest.approx(0.15, abs=0.02)


def test_the_fr079_bag_matches_its_carmen_log(shared):
    bag = logs.read(shared / "data" / "bags" / "fr079.bag.gz")
    carmen = logs.read(shared / "data" / "fr079" / "scans.clf.gz")
    assert len(bag.steps) == len(carmen.steps)
    for ours, theirs in list(zip(bag.steps, carmen.steps, strict=True))[::50]:
        assert ours.stamp_s == pytest.approx(theirs.stamp_s, abs=1e-5)
        assert math.dist(ours.pose[:2], theirs.pose[:2]) < 0.1
        assert np.allclose(ours.ranges_m, theirs.ranges_m, atol=1e-4)
        assert np.allclose(ours.angles_rad, theirs.angles_rad, atol=1e-4)


@pytest.mark.parametrize(
    ("turn", "rates", "sign"),
    [(LEVEL, (0, 0, 1), 1), (ROLLED, (0, 0, 1), -1), ((0.5**0.5, 0, 0, 0.5**0.5), (0, 1, 0), 1)],
)
def test_a_gyro_is_turned_into_the_robots_frame(tmp_path, turn, rates, sign):
    bag = Bag().driven().scan(10.75).link(0, "base_link", "imu", turn=turn, topic="/tf_static")
    rate, level = (
        bag.new("geometry_msgs/Vector3", *rates),
        bag.new("geometry_msgs/Quaternion", *LEVEL),
    )
    for time_s in np.arange(10, 11, 0.125):
        fields = level, np.zeros(9), rate, np.zeros(9), rate, np.zeros(9)
        imu = bag.new("sensor_msgs/Imu", bag.header(time_s, "imu"), *fields)
        bag.messages.append(("/imu", time_s, imu))
    first, second = logs.read(bag.save(tmp_path)).steps
    angle, heard_ms = np.subtract(second.gyro, first.gyro)
    assert (angle / 10_000, heard_ms) == pytest.approx((sign * math.degrees(0.5), 500), abs=0.001)
