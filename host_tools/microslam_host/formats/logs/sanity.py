"""One check of every log, against what a robot can do and against its own scans.

What has only one sensible reading is corrected, and the rest is named. Neither is done silently.
"""

import math

import numpy as np

from microslam.settings import Settings
from microslam_host import settings as robot_file
from microslam_host.arrays import Floats
from microslam_host.formats.logs import common, travel, units
from microslam_host.formats.logs.log import Log, Step
from microslam_host.formats.logs.odometry import Counts, Poses, reckon
from microslam_host.formats.logs.source import Source
from microslam_host.formats.logs.strays import FEWEST_ROWS

_ON_THE_SPOT_M = 0.5
_CRAMPED_M, _ROOM_M = 0.25, 3.0
_NEW_VIEW = 0.1  # of the typical range
_LONGEST_MOUNT_MM = 1000
# A leap is beyond all of these. The filter weighs a lesser step itself, as it must on the robot.
_LEAP_M, _LEAP_RAD = 0.6, 1.25
_LEAP_STEPS, _SURE_STEPS = 3, 8  # times the usual one, if the scans deny it and if they cannot say
_EASY_RAD_S = 1.0  # at which any robot can turn, however straight it usually goes
_MOST_MATCHED = 100
_TIMES_NAMED = 5


def check(source: Source, log: Log, settings: Settings | None) -> None:
    if len(log.steps) < FEWEST_ROWS:
        return
    odometry: Poses | Counts = Poses(log.steps)
    if log.steps[0].ticks is not None:
        if settings is None or "wheels" in log.robot:
            settings = robot_file.load(None, defaults=log.robot)
        odometry = Counts(log.steps, settings["wheels"])
    if not log.in_metres:
        settle_lengths(source, log, odometry)
    _bridge_leaps(source, odometry)
    _name_silent_wheels(source, log, odometry)


def settle_lengths(source: Source, log: Log, odometry: Poses | Counts) -> None:
    """Put the ranges and the odometry in metres."""
    steps, log.in_metres = log.steps, True
    if len(steps) < FEWEST_ROWS:
        return
    ratio = None
    if typical := travel.typical_range(steps):
        _add_up(source, odometry, typical)
        ratio = travel.ratio(steps, odometry.track(), typical)
    motions = odometry.motions(odometry.changes())
    period_s = units.usual_period_s(np.array([step.stamp_s for step in steps]))
    speed = units.usual_step(np.hypot(*motions.T[:2])) / period_s if period_s else 0.0
    for_ranges, for_odometry = units.length_scales(source, typical, speed, ratio)
    ranger = log.robot.get("ranger", {})
    unproven = typical and not ratio and for_ranges == 1 and typical < _CRAMPED_M
    if unproven and np.ptp(odometry.track()[:, :2], axis=0).max() * for_odometry > _ROOM_M:
        source.warn(f"its walls are only {typical:.2f} m away; check the unit of its ranges")
    if for_ranges != 1:
        source.warn(f"its ranges are {units.misread(for_ranges)}; they were corrected")
        stated_mm = ranger.get("max_range_mm")
        farthest_m = stated_mm / 1000 if isinstance(stated_mm, int) else math.inf
        for step in steps:
            step.ranges_m = common.valid_ranges(step.ranges_m * for_ranges, farthest_m)
    if for_odometry == 1:
        return
    if isinstance(odometry, Counts):
        raise source.error(
            f"the wheels' travel is {units.misread(for_odometry)}; "
            "check wheels.mm_per_tick, or their diameter and ticks_per_turn"
        )
    source.warn(f"its positions are {units.misread(for_odometry)}; they were corrected")
    odometry.rewrite(odometry.changes() * [for_odometry, for_odometry, 1])
    mount = {key: mm for key in ("x_mm", "y_mm") if isinstance(mm := ranger.get(key), float)}
    if for_odometry < 1 and math.hypot(*mount.values()) > _LONGEST_MOUNT_MM:
        ranger |= {key: round(mm * for_odometry, 1) for key, mm in mount.items()}


def _add_up(source: Source, odometry: Poses | Counts, typical: float) -> None:
    """Odometry that gets nowhere may hold each row's own step. The scans must say so."""
    if _stays_put(odometry.track()):
        changes = odometry.as_changes()
        ratio = travel.ratio(odometry.steps, reckon(odometry.motions(changes)), typical, False)
        if ratio and 0.6 < ratio < 1.6:
            source.warn(
                "its odometry holds the difference from the row before, not a running total, "
                "and was added up"
            )
            odometry.rewrite(changes)


def _stays_put(track: Floats) -> bool:
    low, high = np.percentile(track[:, :2], [2, 98], axis=0)
    return bool((high - low).max() < _ON_THE_SPOT_M)


def _bridge_leaps(source: Source, odometry: Poses | Counts) -> None:
    """Let the robot go on as before over a step that it cannot have made. Matching refines it."""
    steps, changes = odometry.steps, odometry.changes()
    motions = odometry.motions(changes)
    sizes = np.column_stack([np.hypot(*motions.T[:2]), abs(motions[:, 2])])
    stamps_s = np.array([step.stamp_s for step in steps])
    # Wheels that have been silent may make up for it in one step.
    heard = np.maximum.accumulate(np.append(0, np.arange(1, len(steps)) * sizes.any(axis=1)))[:-1]
    owed_s = stamps_s[1:] - stamps_s[heard]
    owed = np.maximum(1, owed_s / (units.usual_period_s(stamps_s) or math.inf))
    usual = np.array([units.usual_step(column) for column in sizes.T])
    least = np.maximum([_LEAP_M, _LEAP_RAD], np.outer(owed_s, [0, _EASY_RAD_S]))
    beyond = sizes > np.maximum(least, _LEAP_STEPS * np.outer(owed, usual))
    wild = (beyond & (sizes > _SURE_STEPS * np.outer(owed, usual))).any(axis=1)
    for at in np.flatnonzero(beyond.any(axis=1))[:_MOST_MATCHED]:
        found = travel.between_scans(steps[at], steps[at + 1], min(sizes[at, 0], 1), motions[at, 2])
        if found and found.pinned:
            seen = np.array([abs(found.shift_m), abs(found.turn_rad)])
            wild[at] = (beyond[at] & (seen < sizes[at] / 2)).any()
    if not wild.any() or wild.all():
        return
    leaps, sound = np.flatnonzero(wild), np.flatnonzero(~wild)
    changes[leaps] = np.column_stack([np.interp(leaps, sound, part[sound]) for part in changes.T])
    odometry.rewrite(changes)
    times = [f"{stamp_s - stamps_s[0]:.1f} s" for stamp_s in stamps_s[leaps[:_TIMES_NAMED] + 1]]
    more = f" and {len(leaps) - len(times)} more times" if len(leaps) > len(times) else ""
    length_m, turn_rad = sizes[wild].max(axis=0)
    source.warn(
        f"the odometry jumps by up to {length_m:.1f} m and {math.degrees(turn_rad):.0f}° at "
        f"{', '.join(times)}{more} from the start, as when a counter is reset, garbled or wraps "
        "early; the scans carry the pose there"
    )


def _name_silent_wheels(source: Source, log: Log, odometry: Poses | Counts) -> None:
    changes = odometry.changes()
    if isinstance(odometry, Counts) and changes.any(axis=0).sum() == 1:
        if abs(odometry.motions(changes)[:, 2]).sum() > 2 * math.tau:
            side = "right" if changes[:, 0].any() else "left"
            source.warn(f"the {side} wheel never counts; check its encoder and its column")
    elif not changes[:, :2].any() and log.has_wheels and _view_changes(log.steps):
        source.warn(
            "the wheels report nothing: the odometry never moves, although the scans do; "
            "the map is from the scans alone"
        )


def _view_changes(steps: list[Step]) -> bool:
    """Whether most of the ranges change, sorted so that it is not by turning."""
    returns = (step.ranges_m[step.ranges_m > 0] for step in steps[:: 1 + len(steps) // 50])
    views = np.array([np.percentile(some, [10, 30, 50, 70, 90]) for some in returns if len(some)])
    if len(views) < 2:
        return False
    low, high = np.percentile(views, [10, 90], axis=0)
    return bool(np.median(high / low) > 1 + _NEW_VIEW)
