"""A ROS 2 bag with the frames that ROS expects: map, odom, base_link and laser."""

from collections.abc import Iterable, Iterator
from pathlib import Path

from rosbags import interfaces as bags
from rosbags.rosbag2 import StoragePlugin, Writer

from microslam.geometry import ORIGIN, Pose, between, compose
from microslam.link import messages
from microslam_host.errors import UserError
from microslam_host.formats.recording import ros
from microslam_host.mapping import Run
from microslam_host.mapping.occupancy import Grid
from microslam_host.mapping.packets import Packet


def write(run: Run, grid: Grid, packets: Iterable[Packet], path: Path) -> Path:
    """`packets` are those of `run` again, for the sweeps, which a run does not keep."""
    if path.exists():
        raise UserError(f"{path}: it exists, and a bag is never overwritten; give another --out")
    connections: dict[str, bags.Connection] = {}
    # SQLite is the one storage that every ROS 2 release plays without a plug-in.
    with Writer(path, version=8, storage_plugin=StoragePlugin.SQLITE3) as bag:
        for topic, stamp_s, message in _messages(run, grid, packets):
            if topic not in connections:
                qos = ros.offered_qos(topic)
                connections[topic] = bag.add_connection(
                    topic, message.__msgtype__, typestore=ros.STORE, offered_qos_profiles=qos
                )
            bag.write(connections[topic], ros.nanoseconds(stamp_s), ros.serialise(message))
    return path


def _messages(
    run: Run, grid: Grid, packets: Iterable[Packet]
) -> Iterator[tuple[str, float, ros.Message]]:
    path, wheels = run.path(), run.odometry().tolist()
    ranger = run.settings and run.settings["ranger"]
    start_s = before_s = wheels[0][0]
    if ranger:
        yield "/tf_static", start_s, ros.mount(start_s, ranger)
    yield "/map", start_s, ros.occupancy_grid(start_s, grid)
    yield "/path", start_s, ros.path(start_s, path)

    corrected, odometry, before, sweep = iter(path.tolist()), iter(wheels), ORIGIN, None
    scans: ros.LaserScans | None = None
    known = next(corrected, None)
    for packet in packets:
        if packet.message is messages.SWEEP and len(packet.tail) >= 4:
            sweep = packet
        # A recording that is still being made may have grown since `run` was loaded.
        if packet.message is not messages.POSE or (row := next(odometry, None)) is None:
            continue
        stamp_s, now = row[0], _pose(row)
        forward_m, _, turn_rad = between(before, now)
        rate = 1 / (stamp_s - before_s) if stamp_s > before_s else 0.0
        yield "/odom", stamp_s, ros.odometry(stamp_s, now, forward_m * rate, turn_rad * rate)
        links = [(ros.ODOM, ros.BASE, now)]
        if known and known[0] == stamp_s and packet["lost"] != messages.NO_POSE:
            pose, known = _pose(known), next(corrected, None)
            links.append((ros.MAP, ros.ODOM, compose(pose, between(now, ORIGIN))))
            yield "/pose", stamp_s, ros.pose_stamped(stamp_s, pose)
        yield "/tf", stamp_s, ros.transforms(stamp_s, *links)
        if ranger and sweep and sweep["sweep"] == packet["sweep"]:
            scans = scans or ros.LaserScans(sweep, ranger)
            yield "/scan", stamp_s, scans.scan(stamp_s, sweep)
        before, before_s = now, stamp_s


def _pose(row: list[float]) -> Pose:
    return row[1], row[2], row[3]
