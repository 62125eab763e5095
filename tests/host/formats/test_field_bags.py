"""Bags as people really record them: several topics, odd clocks, and drivers' slips."""

from functools import cache

import numpy as np
import pytest

from host.formats import samples
from host.formats.test_bags import Bag
from microslam_host import cli
from microslam_host.errors import UserError
from microslam_host.formats import logs
from microslam_host.runtimes.replay import prepare, replay

START_S, PERIOD_S = 1000, 0.125
ONE_WAY = (0.5, 0), (0.3, 50), (0, -70), (0.4, 20), (0, 30)
OTHER_WAY = (0, 60), (0.3, 0), (0.2, -90), (0, -40), (0.6, 0)


@cache
def tour(legs=ONE_WAY):
    log, poses = samples.drive(legs)
    return [step.ranges_m for step in log.steps], poses


def drive(bag=None, legs=ONE_WAY, scan="/scan", odom="/odom", frames=""):
    bag = bag or Bag()
    for index, (ranges_m, (x, y, heading)) in enumerate(zip(*tour(legs), strict=True)):
        time_s = START_S + index * PERIOD_S
        message = bag.odometry(time_s, x, odom).messages[-1][2]
        message.pose.pose.position.y, message.child_frame_id = y, frames + "base_link"
        turn = message.pose.pose.orientation
        turn.z, turn.w = np.sin(heading / 2), np.cos(heading / 2)
        message = bag.scan(time_s, scan, ranges_m).messages[-1][2]
        message.angle_min, message.angle_max, message.angle_increment = np.radians([0, 359, 1])
        message.header.frame_id = frames + "laser"
    return bag


def on(bag, topic):
    return [message for name, _, message in bag.messages if name == topic]


def restamp(bag, topic, change):
    for message in on(bag, topic):
        stamp = message.header.stamp
        message.header = bag.header(
            change(stamp.sec + stamp.nanosec / 1e9), message.header.frame_id
        )
    return bag


def assert_is_the_tour(log, legs=ONE_WAY, within=0.01):
    ranges_m, poses = tour(legs)
    assert np.array([step.pose for step in log.steps]) == pytest.approx(poses, abs=within)
    assert np.allclose([step.ranges_m for step in log.steps], ranges_m, atol=1e-4)
    assert log.steps[0].angles_rad == pytest.approx(samples.ANGLES_RAD, abs=1e-4)


def said(log):
    return "\n".join(log.warnings)


@pytest.mark.parametrize("offset_s", [0.45, -1.3, 20, -900, 1.7e9])
@pytest.mark.parametrize("recorded_so", [False, True])
def test_an_offset_between_the_clocks_is_removed(tmp_path, offset_s, recorded_so):
    bag = restamp(drive(), "/scan", lambda stamp_s: stamp_s + offset_s)
    if recorded_so:  # as a converter writes it, which leaves only the motion to go by
        bag.messages = [(n, t + offset_s * (n == "/scan"), m) for n, t, m in bag.messages]
    log = logs.read(bag.save(tmp_path), {})
    assert_is_the_tour(log)
    assert log.steps[0].stamp_s == pytest.approx(START_S + offset_s, abs=1e-3)
    assert "the clock of /scan is" in said(log)


def test_scans_that_only_arrive_late_keep_their_stamps(tmp_path):
    bag = drive()
    bag.messages = [(n, t + 2 * (n == "/scan"), m) for n, t, m in bag.messages]
    log = logs.read(bag.save(tmp_path), {})
    assert_is_the_tour(log, within=1e-6)
    assert log.warnings == []


@pytest.mark.parametrize(
    ("change", "words"),
    [(lambda s: s - 800 * (s < START_S + 2), "leaps by 800.0 s"), (lambda s: 5, "stand still")],
)
@pytest.mark.parametrize("topic", ["/scan", "/odom"])
def test_a_clock_that_leaps_or_stands_is_mended(tmp_path, topic, change, words):
    log = logs.read(restamp(drive(), topic, change).save(tmp_path), {})
    assert_is_the_tour(log)
    assert words in said(log)


@pytest.mark.parametrize(
    ("scans", "odometry", "frames"),
    [
        (("/a/scan", "/b/scan"), ("/a/odom", "/b/odom"), ("", "")),
        (("/scan1", "/scan2"), ("/odom2", "/odom1"), ("a/", "b/")),
        (("/scan1", "/scan2"), ("/odom2", "/odom1"), ("", "")),
    ],
    ids=["by namespace", "by frame", "by motion"],
)
def test_each_robots_scans_get_its_own_odometry(tmp_path, scans, odometry, frames):
    bag, robots = Bag(), [*zip((ONE_WAY, OTHER_WAY), scans, odometry, frames, strict=True)]
    for robot in robots:
        drive(bag, *robot)
    path = bag.save(tmp_path)
    for legs, scan, odom, _ in robots:
        log = logs.read(path, {}, logs.Topics(scan))
        assert_is_the_tour(log, legs)
        assert log.origin == f"scans from {scan} and odometry from {odom}"
    mixed = logs.read(path, {}, logs.Topics(scans[0], odometry[1]))
    assert "does not move as the scans" in said(mixed)


def test_odometry_of_the_users_choice_brings_its_own_robots_scans(tmp_path):
    bag = drive(drive(None, ONE_WAY, "/a/scan", "/a/odom"), OTHER_WAY, "/b/scan", "/b/odom")
    path = bag.save(tmp_path)
    for name in "ab":
        log = logs.read(path, {}, logs.Topics(odometry=f"{name}/odom"))
        assert log.origin.startswith(f"scans from /{name}/scan")


def test_a_topic_that_sees_nothing_is_passed_over_whatever_its_name(tmp_path):
    bag = drive(scan="/lidar")
    for index in range(100):
        bag.scan(START_S + index / 10, ranges=[np.inf] * 9)
    assert_is_the_tour(logs.read(bag.save(tmp_path)))


@pytest.mark.parametrize("in_tf", [False, True])
def test_a_pose_that_never_moves_gives_way_to_tf_or_to_velocities(tmp_path, in_tf):
    bag, (_, poses) = drive(), tour()
    moves = np.diff(poses, axis=0, prepend=poses[:1]) / PERIOD_S
    for index, (message, move) in enumerate(zip(on(bag, "/odom"), moves, strict=True)):
        pose = message.pose.pose
        if in_tf:
            link = bag.link(START_S + index * PERIOD_S, "odom", "base_link").messages[-1][2]
            link.transforms[0].transform.translation = pose.position
            link.transforms[0].transform.rotation = pose.orientation
        message.pose = Bag().odometry(0, 0).messages[0][2].pose
        message.twist.twist.linear = bag.new("geometry_msgs/Vector3", np.hypot(*move[:2]), 0, 0)
        message.twist.twist.angular = bag.new("geometry_msgs/Vector3", 0, 0, move[2])
    log = logs.read(bag.save(tmp_path), {})
    assert_is_the_tour(log)
    assert log.origin.endswith("/tf (base_link)" if in_tf else "the velocities of /odom")
    assert "its pose never moves" in said(log)


@pytest.mark.parametrize(
    ("factors", "words"),
    [
        ({"angle_increment": 0}, "angle_increment"),
        ({"angle_increment": np.nan}, "angle_increment"),
        ({"angle_increment": 180 / np.pi}, "angle_increment"),
        ({"angle_increment": 1.014}, "full turn"),
        ({"angle_increment": 0.5}, "angle_increment"),
        ({"angle_increment": 180 / np.pi, "angle_max": 180 / np.pi}, "degrees"),
        ({"ranges": 1000}, "millimetres"),
        ({"ranges": 1000, "range_min": 1000, "range_max": 1000}, "millimetres"),
        ({"ranges": 100}, "centimetres"),
        ({"range_min": 1000, "range_max": 1000}, "range_min"),
    ],
)
def test_a_drivers_slips_are_mended_and_named(tmp_path, factors, words):
    bag = drive()
    for message in on(bag, "/scan"):
        for name, factor in factors.items():
            setattr(message, name, getattr(message, name) * factor)
    log = logs.read(bag.save(tmp_path), {})
    assert_is_the_tour(log)
    assert words in said(log)


@pytest.mark.parametrize("mounted", [False, True])
def test_scans_alone_are_mapped(tmp_path, mounted):
    bag = drive()
    bag.messages = [message for message in bag.messages if message[0] == "/scan"]
    if mounted:
        bag.link(START_S, "base_link", "laser", 0.05, topic="/tf_static")
    log, settings = prepare(bag.save(tmp_path))
    assert ["from the scans alone" in warning for warning in log.warnings] == [True]
    assert settings["ranger"]["x_mm"] == 50 * mounted
    if not mounted:
        assert replay(log, settings).path()[-1, 1:] == pytest.approx(tour()[1][-1], abs=0.05)


def test_one_range_for_every_beam_without_an_echo_is_no_wall(tmp_path):
    bag = drive()
    for message in on(bag, "/scan"):
        message.ranges = np.minimum(message.ranges, np.float32(2.2))
    log = logs.read(bag.save(tmp_path), {})
    true_m = np.float32(tour()[0])
    assert np.allclose([step.ranges_m for step in log.steps], true_m * (true_m < 2.2))
    assert ["exactly 2.2 " in warning for warning in log.warnings] == [True]


def test_a_heading_in_place_of_a_quaternion_is_understood(tmp_path):
    bag = drive()
    for message, pose in zip(on(bag, "/odom"), tour()[1], strict=True):
        message.pose.pose.orientation = bag.new("geometry_msgs/Quaternion", 0, 0, pose[2], 0)
    assert_is_the_tour(logs.read(bag.save(tmp_path)))


def test_scans_without_angles_are_refused_by_name(tmp_path):
    bag = Bag().driven()
    (scan,) = on(bag, "/scan")
    scan.angle_min = scan.angle_max = scan.angle_increment = 0
    with pytest.raises(UserError, match="neither angle_increment nor angle_max"):
        logs.read(bag.save(tmp_path))


@pytest.mark.parametrize("command", ["replay", "calibrate"])
def test_the_commands_take_topics_and_print_the_choice(tmp_path, capsys, recorded, command):
    path = drive(drive(), OTHER_WAY, "/b/scan", "/b/odom").save(tmp_path)
    out = ["--out", str(tmp_path / "out")] * (command == "replay")
    assert cli.main([command, str(path), "--scan-topic", "/b/scan", *out]) == 0
    assert "Using scans from /b/scan and odometry from /b/odom." in capsys.readouterr().out
    for log, flag, words in [
        (path, "--scan-topic", "these do: /b/scan, /scan"),
        (path, "--odom-topic", "these do: /b/odom, /odom"),
        (recorded, "--odom-topic", "only for ROS bags"),
    ]:
        assert cli.main([command, str(log), flag, "/none", *out]) == 2
        assert words in capsys.readouterr().err
