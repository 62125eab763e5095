"""Standard ROS 2 messages, for recordings and exported bags."""

import math
from typing import ClassVar, Protocol

import numpy as np
from rosbags import interfaces as bags
from rosbags.typesys import Stores, get_typestore
from rosbags.typesys.stores import ros2_humble as msg

from microslam.geometry import BRADS_PER_RAD, Pose
from microslam.settings import BatterySettings, RangerSettings
from microslam_host.arrays import Floats
from microslam_host.mapping.occupancy import FREE, WALL, Grid
from microslam_host.mapping.packets import Packet, readings_in
from microslam_host.settings.rangers import RECORDED

STORE = get_typestore(Stores.ROS2_HUMBLE)
MAP, ODOM, BASE, LASER = "map", "odom", "base_link", "laser"

_LAST_SECOND = 2**31 - 1
_FEW_BEAMS = 64
_LEAST_SLOTS = 360
_TURN = 65536
_NEARLY_ROUND = _TURN * 300 // 360
_INFO = 20
_LATCHED_TOPICS = ("/tf_static", "/map", "/path")
_NEVER = bags.QosTime(0, 0)  # ROS reads zero as no limit.
_LATCHED = bags.Qos(
    history=bags.QosHistory.KEEP_LAST,
    depth=1,
    reliability=bags.QosReliability.RELIABLE,
    durability=bags.QosDurability.TRANSIENT_LOCAL,
    deadline=_NEVER,
    lifespan=_NEVER,
    liveliness=bags.QosLiveliness.AUTOMATIC,
    liveliness_lease_duration=_NEVER,
    avoid_ros_namespace_conventions=False,
)


class Message(Protocol):
    __msgtype__: ClassVar[str]


def offered_qos(topic: str) -> list[bags.Qos]:
    """What is published only once must be kept for those who subscribe later."""
    return [_LATCHED] if topic in _LATCHED_TOPICS else []


def serialise(message: Message) -> bytes:
    return bytes(STORE.serialize_cdr(message, message.__msgtype__))


def nanoseconds(stamp_s: float) -> int:
    """To the microsecond, which is all that a float holds of a date. ROS has no negative times."""
    return round(min(max(stamp_s, 0), _LAST_SECOND) * 1e6) * 1000


def transforms(stamp_s: float, *links: tuple[str, str, Pose]) -> msg.tf2_msgs__msg__TFMessage:
    """Each link is a parent frame, its child, and the child's pose."""
    return msg.tf2_msgs__msg__TFMessage([_transform(stamp_s, *link) for link in links])


def mount(stamp_s: float, ranger: RangerSettings) -> Message:
    place = ranger["x_mm"] / 1000, ranger["y_mm"] / 1000, math.radians(ranger["yaw_deg"])
    message = transforms(stamp_s, (BASE, LASER, place))
    if ranger["upside_down"]:  # half a turn about the sensor's own x
        turn = message.transforms[0].transform.rotation
        turn.x, turn.y, turn.z, turn.w = turn.w, turn.z, 0.0, 0.0
    return message


def pose_stamped(stamp_s: float, pose: Pose) -> msg.geometry_msgs__msg__PoseStamped:
    return msg.geometry_msgs__msg__PoseStamped(_header(stamp_s, MAP), _pose(pose))


def path(stamp_s: float, rows: Floats) -> Message:
    """`rows` as from `Run.path`."""
    poses = [pose_stamped(time_s, (x, y, heading)) for time_s, x, y, heading in rows.tolist()]
    return msg.nav_msgs__msg__Path(_header(stamp_s, MAP), poses)


def odometry(stamp_s: float, pose: Pose, speed_m_s: float, turn_rad_s: float) -> Message:
    vector, unknown = msg.geometry_msgs__msg__Vector3, np.zeros(36)
    twist = msg.geometry_msgs__msg__Twist(vector(speed_m_s, 0.0, 0.0), vector(0.0, 0.0, turn_rad_s))
    return msg.nav_msgs__msg__Odometry(
        _header(stamp_s, ODOM),
        BASE,
        msg.geometry_msgs__msg__PoseWithCovariance(_pose(pose), unknown),
        msg.geometry_msgs__msg__TwistWithCovariance(twist, unknown),
    )


class LaserScans:
    """Puts every sweep of a run on the same evenly spaced angles, as slam_toolbox insists.

    They go round the whole circle from the first reading, unless that sweep shows a log's
    narrower field of view.
    """

    def __init__(self, first: Packet, ranger: RangerSettings) -> None:
        self._ranger = ranger
        angles, _ = readings_in(first)
        # Differences of 16-bit angles, taken as signed, go the short way round.
        turned = np.cumsum([0, *(angles[1:] - angles[:-1]).view(np.int16).tolist()])
        span = int(np.ptp(turned))
        whole_sweep = ranger["model"] == RECORDED and len(angles) == ranger["beams"] > _FEW_BEAMS
        if whole_sweep and 0 < span < _NEARLY_ROUND:
            self._count, self._step = len(angles), span / (len(angles) - 1)
            self._start = int(angles[0]) + int(turned.min())
        else:
            self._count = max(ranger["beams"], _LEAST_SLOTS)
            self._start, self._step = int(angles[0]), _TURN / self._count

    def scan(self, stamp_s: float, sweep: Packet) -> Message:
        """Not de-skewed. An angle has its nearest reading; inf is no echo, and NaN no reading."""
        angles, ranges_mm = readings_in(sweep)
        slots = (angles.astype(float) - self._start + self._step / 2) % _TURN // self._step
        inside = slots < self._count
        ranges_m = np.full(self._count, np.nan, np.float32)
        measured_m = np.where(ranges_mm > 0, ranges_mm / 1000, np.inf).astype(np.float32)
        np.fmin.at(ranges_m, slots[inside].astype(int), measured_m[inside])
        first_rad = ((self._start + _TURN // 2) % _TURN - _TURN // 2) / BRADS_PER_RAD
        return msg.sensor_msgs__msg__LaserScan(
            header=_header(stamp_s, LASER),
            angle_min=first_rad,
            angle_max=first_rad + (self._count - 1) * self._step / BRADS_PER_RAD,
            angle_increment=self._step / BRADS_PER_RAD,
            time_increment=0.0,
            scan_time=sweep["duration_ms"] / 1000,
            range_min=self._ranger["min_range_mm"] / 1000,
            range_max=self._ranger["max_range_mm"] / 1000,
            ranges=ranges_m,
            intensities=np.empty(0, np.float32),
        )


def occupancy_grid(stamp_s: float, grid: Grid) -> Message:
    percent = np.select([grid.cells == WALL, grid.cells == FREE], [100, 0], -1).astype(np.int8)
    header, (height, width) = _header(stamp_s, MAP), grid.cells.shape
    origin = _pose((*grid.origin_m, 0.0))
    info = msg.nav_msgs__msg__MapMetaData(header.stamp, grid.cell_m, width, height, origin)
    return msg.nav_msgs__msg__OccupancyGrid(header, info, percent.ravel())


def points(stamp_s: float, points_m: Floats) -> Message:
    """Rows of x and y in the map, on the floor."""
    kind = msg.sensor_msgs__msg__PointField
    fields = [kind(axis, 4 * at, kind.FLOAT32, 1) for at, axis in enumerate("xyz")]
    data = np.pad(points_m, ((0, 0), (0, 1))).astype("<f4").ravel().view(np.uint8)
    return msg.sensor_msgs__msg__PointCloud2(
        _header(stamp_s, MAP), 1, len(points_m), fields, False, 12, len(data), data, True
    )


def battery_state(stamp_s: float, volts: float, battery: BatterySettings) -> Message:
    """Only the voltage is measured. ROS has NaN for the rest, and 0 for an unknown status."""
    unmeasured = ("temperature", "current", "charge", "capacity", "design_capacity", "percentage")
    return msg.sensor_msgs__msg__BatteryState(
        header=_header(stamp_s, BASE),
        voltage=volts,
        **dict.fromkeys(unmeasured, math.nan),
        power_supply_status=0,
        power_supply_health=0,
        power_supply_technology=0,
        present=volts > battery["low_v"] / 2,
        cell_voltage=np.empty(0, np.float32),
        cell_temperature=np.empty(0, np.float32),
        location="",
        serial_number="",
    )


def contacts(stamp_s: float, triggered: dict[str, list[str]]) -> Message:
    """As `Senses.triggered` has them. ROS has no message of its own for a bumper or a cliff."""
    kind = msg.diagnostic_msgs__msg__DiagnosticStatus
    statuses = [
        kind(kind.WARN if names else kind.OK, title, ", ".join(names), "microslam", [])
        for title, names in triggered.items()
    ]
    return msg.diagnostic_msgs__msg__DiagnosticArray(_header(stamp_s, BASE), statuses)


def number(value: float) -> Message:
    return msg.std_msgs__msg__Float64(float(value))


def log_line(stamp_s: float, name: str, line: str) -> Message:
    return msg.rcl_interfaces__msg__Log(_header(stamp_s, "").stamp, _INFO, name, line, "", "", 0)


def _header(stamp_s: float, frame: str) -> msg.std_msgs__msg__Header:
    stamp = msg.builtin_interfaces__msg__Time(*divmod(nanoseconds(stamp_s), 10**9))
    return msg.std_msgs__msg__Header(stamp, frame)


def _rotation(heading_rad: float) -> msg.geometry_msgs__msg__Quaternion:
    half_rad = heading_rad / 2 if math.isfinite(heading_rad) else 0.0
    return msg.geometry_msgs__msg__Quaternion(0.0, 0.0, math.sin(half_rad), math.cos(half_rad))


def _pose(pose: Pose) -> msg.geometry_msgs__msg__Pose:
    position = msg.geometry_msgs__msg__Point(pose[0], pose[1], 0.0)
    return msg.geometry_msgs__msg__Pose(position, _rotation(pose[2]))


def _transform(
    stamp_s: float, parent: str, child: str, pose: Pose
) -> msg.geometry_msgs__msg__TransformStamped:
    shift = msg.geometry_msgs__msg__Vector3(pose[0], pose[1], 0.0)
    motion = msg.geometry_msgs__msg__Transform(shift, _rotation(pose[2]))
    return msg.geometry_msgs__msg__TransformStamped(_header(stamp_s, parent), child, motion)
