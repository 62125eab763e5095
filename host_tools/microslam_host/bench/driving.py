"""The whole firmware on the emulated Pico: an LD19 at 10 Hz, and the robot at 0.5 m/s."""

import struct
from collections.abc import Callable, Sequence
from multiprocessing.pool import Pool
from pathlib import Path

import numpy as np

from microslam.link import messages
from microslam_host.bench import Row
from microslam_host.flashing.install import MAIN, robot_files
from microslam_host.link.packets import Decoder
from microslam_host.run import Run
from microslam_host.runtimes import pico
from microslam_host.virtual.body import Autopilot
from microslam_host.virtual.robot import VirtualRobot, reference_settings

Events = Sequence[tuple[float, Callable[[], None]]]

_SPEED_M_S = 0.5
_BOOT_S = 6
_DRIVE_S = 9  # the first straight of the flat's route, all of it into the unknown


def measure(data: Path, pool: Pool) -> list[Row]:
    robot = VirtualRobot(reference_settings())
    robot.pilot = Autopilot(robot.world.route, _SPEED_M_S, wait_s=_BOOT_S)
    return drive(robot, _BOOT_S, _DRIVE_S)[1]


def _tape(robot: VirtualRobot, seconds: float, events: Events) -> bytes:
    """The robot is steered by its pilot, so the whole drive can be simulated first."""
    records, due = [], {round(time_s * 1000): action for time_s, action in events}
    for time_ms in range(1, round(seconds * 1000)):
        if time_ms in due:
            due[time_ms]()
        data = robot.ranger_bytes(time_ms / 1000)
        counts = (robot.edges(wheel, time_ms / 1000) for wheel in (0, 1))
        records.append(struct.pack("<iiB", *counts, len(data)) + data)
    return b"".join(records)


def drive(
    robot: VirtualRobot, boot_s: float, drive_s: float, events: Events = ()
) -> tuple[Run, list[Row]]:
    files, decoder, run, busy = robot_files(robot.settings, "armv6m"), Decoder(), Run(), []
    said, tape = b"", (_tape(robot, boot_s + drive_s, events), robot.settings["ranger"]["uart"])
    for data in pico.run(files[MAIN].decode(), {"robot.json": files["/robot.json"]}, tape=tape):
        for packet in decoder.feed(data):
            if isinstance(packet, bytes):
                said += packet
                continue
            run.add(packet)
            if packet.message is messages.HEALTH:
                busy.append(packet["busy_percent"])
    if b"Traceback" in (said := said + decoder.flush()):
        raise RuntimeError(f"the firmware stopped: {said.decode(errors='replace')}")
    busy = busy[1 - int(drive_s) :]
    assert run.health and run.settings
    times_s = run.odometry()[:, 0]
    gaps_s = np.diff(times_s[times_s > times_s[-1] - drive_s])
    turns = round(gaps_s.sum() * robot.lidar.turns_per_s)
    memory = f"{run.health['map_capacity']:,} for {run.settings['slam']['particles']} particles"
    return run, [
        Row("Turns of the sensor that gave a pose", f"{len(gaps_s)} of {turns}", "all"),
        Row("Processor busy: mean (worst second)", f"{np.mean(busy):.0f} % ({max(busy)})", "70 %"),
        Row(
            "Update, median (worst)",
            f"{np.median(run.update_ms):.0f} ms ({max(run.update_ms):.0f})",
            "100",
        ),
        Row("Tracking a scan, median", f"{np.median(run.track_ms):.1f} ms", "15"),
        Row("Map bytes", memory),
        Row("Heap free, least", f"{run.heap_free_min:,}", "15,000"),
    ]
