"""ROS 1 and ROS 2 bags: a LaserScan topic, odometry from a topic or /tf, and the mount."""

import math

import numpy as np

from microslam.geometry import ORIGIN, Pose
from microslam.settings import Settings
from microslam_host.arrays import Floats
from microslam_host.errors import UserError
from microslam_host.formats.logs import common, gyro
from microslam_host.formats.logs.bags import clocks, files, transforms
from microslam_host.formats.logs.bags.choice import Choice, Pairing
from microslam_host.formats.logs.bags.contents import Contents, Stream
from microslam_host.formats.logs.log import Log, Step, Topics
from microslam_host.formats.logs.source import Source

_ODOMETRY_MARGIN_S = 0.5
_CLOCKS_APART_S = 1.0


def recognises(source: Source) -> bool:
    return files.is_bag(source)


def read(source: Source, settings: Settings | None, topics: Topics | None = None) -> Log:
    contents = Contents(source)
    choice, damage = Choice(source, contents, topics or Topics()), list(source.warnings)
    try:
        pairing = choice.pairing()
    except UserError as error:
        cause = damage[0].partition(": ")[2].partition(";")[0] if damage else ""
        raise UserError(f"{error}; also, {cause}" if cause else str(error)) from error
    for remark in pairing.track.remarks:
        source.warn(remark)
    base, sensor = pairing.track.stream.frame, pairing.stream.frame
    tree = contents.tree(pairing.stream.topic)
    mount, track = tree.between(base, sensor), _on_the_scans_clock(source, pairing)
    steps = common.in_time_order(source, _steps(source, pairing, track))
    sweep_s = float(np.median(pairing.sweeps.durations_s))
    ranger = common.ranger_table(steps, _planar(mount), pairing.sweeps.farthest_m)
    ranger["upside_down"] = mount is not None and bool(mount[2, 2] < 0)
    ranger["min_range_mm"] = 0  # The scans' own limits have been applied.
    if mount is None and settings is None:
        source.warn(
            f"no transform leads from {base!r} to {sensor!r}, so the sensor is taken to sit at the "
            "robot's centre, facing forward; [ranger] in --robot FILE can say otherwise"
        )
    elif mount is not None and abs(mount[2, 2]) < math.cos(math.radians(10)):
        source.warn(f"{sensor!r} is tilted by over 10°, and is taken to be level")
    log = Log(
        steps, {"ranger": ranger}, has_wheels=pairing.track.kind != "none", sweep_s=abs(sweep_s)
    )
    log.origin = f"scans from {pairing.stream.topic} and odometry from {pairing.track.name}"
    if imu := choice.gyro(pairing):
        gyro.attach_rates(log, *_yaw_rates(source, contents, imu, pairing), sweep_s / 2)
        log.origin += f", with the gyro of {imu.topic}" * ("gyro" in log.robot)
    return log


def _on_the_scans_clock(source: Source, pairing: Pairing) -> Floats:
    fit, track, topic = pairing.fit, pairing.track, pairing.stream.topic
    by_arrival_s = pairing.sweeps.ahead_s - track.ahead_s
    if fit.offset_s:
        source.warn(
            f"the clock of {topic} is {_ahead(fit.offset_s)} that of {track.name}, going by "
            f"{'the motion' if fit.measured else 'when they were recorded'}; that was allowed for"
        )
    elif abs(by_arrival_s) > _CLOCKS_APART_S and not fit.measured:
        source.warn(
            f"the clock of {topic} may be {_ahead(by_arrival_s)} that of {track.name}, but the "
            "drive does not show it; if the map is bent, set the computers' clocks alike"
        )
    if fit.misfit > 2 * clocks.AGREEING and track.moves:
        source.warn(
            f"{track.name} does not move as the scans of {topic} do, at any offset between their "
            "clocks; check its units, or choose another with --odom-topic"
        )
    return np.asarray(track.rows + np.array([fit.offset_s, 0, 0, 0]))


def _ahead(offset_s: float) -> str:
    return f"{abs(offset_s):.2f} s {'ahead of' if offset_s > 0 else 'behind'}"


def _steps(source: Source, pairing: Pairing, track: Floats) -> list[Step]:
    """Each scan as an instant in the middle of its sweep."""
    steps, middles_s = pairing.sweeps.steps, pairing.sweeps.middles_s
    first_s, last_s = track[0, 0] - _ODOMETRY_MARGIN_S, track[-1, 0] + _ODOMETRY_MARGIN_S
    covered = (middles_s > first_s) & (middles_s < last_s)
    if not covered.any():
        raise source.error(
            f"the stamps of {pairing.stream.topic} are {_ahead(middles_s[0] - track[0, 0])} those "
            f"of {pairing.track.name}, and nothing shows how these two clocks relate; set the "
            "computers' clocks alike, and record again"
        )
    if not covered.all():
        source.warn(f"{np.sum(~covered)} scans fall outside the odometry's time, and were left out")
    for step, pose in zip(steps, common.poses_at(track, middles_s), strict=True):
        step.pose = pose
    return [step for step, usable in zip(steps, covered, strict=True) if usable]


def _yaw_rates(
    source: Source, contents: Contents, imu: Stream, pairing: Pairing
) -> tuple[Floats, Floats]:
    """The gyro's stamps on the scans' clock, and its rates about the robot's own z."""
    rows, remarks = np.array(sorted(contents.gyros[imu], key=lambda row: row[1])), list[str]()
    stamps_s, ahead_s = clocks.steady(imu.topic, rows[:, :2], remarks)
    # It shares the clock of the odometry or of the scans, or has a third.
    shifts_s = {pairing.sweeps.ahead_s: 0.0, pairing.track.ahead_s: pairing.fit.offset_s}
    nearest_s = min(shifts_s, key=lambda other_s: abs(other_s - ahead_s))
    shift_s = shifts_s[nearest_s]
    if abs(nearest_s - ahead_s) > _CLOCKS_APART_S:
        shift_s = pairing.sweeps.ahead_s - ahead_s
        remarks.append(f"{imu.topic} has a clock of its own, and was set by the recorder's")
    base = pairing.track.stream.frame
    mount = contents.tree(pairing.stream.topic).between(base, imu.frame)
    if mount is None:
        remarks.append(
            f"no transform leads from {base!r} to {imu.frame!r}, so the gyro is taken to "
            "lie flat; gyro.scale = -1 in --robot FILE turns it over"
        )
    for remark in remarks:
        source.warn(remark)
    return stamps_s + shift_s, rows[:, 4] if mount is None else rows[:, 2:] @ mount[2, :3]


def _planar(mount: Floats | None) -> Pose:
    if mount is None:
        return ORIGIN
    return float(mount[0, 3]), float(mount[1, 3]), transforms.yaw_rad(mount)
