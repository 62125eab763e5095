"""The whole firmware on the wired, emulated Pico: an LD19 at 10 Hz, and the robot at 0.5 m/s."""

import os
from collections.abc import Callable, Sequence
from multiprocessing.pool import Pool
from pathlib import Path

import numpy as np

from microslam.link import messages
from microslam_host.bench import Row
from microslam_host.emulator.pico import Pico
from microslam_host.emulator.rig import Rig
from microslam_host.flashing.install import robot_files
from microslam_host.link.packets import Decoder, Packet
from microslam_host.run import Run
from microslam_host.virtual.body import Autopilot
from microslam_host.virtual.robot import VirtualRobot, reference_settings

_SPEED_M_S = 0.5
_BOOT_S = 6
_DRIVE_S = 9  # the first straight of the flat's route, all of it into the unknown


def measure(data: Path, pool: Pool) -> list[Row]:
    robot = VirtualRobot(reference_settings())
    robot.pilot = Autopilot(robot.world.route, _SPEED_M_S, wait_s=_BOOT_S)
    return drive(robot, _BOOT_S, _DRIVE_S)[1]


def drive(
    robot: VirtualRobot,
    boot_s: float,
    drive_s: float,
    events: Sequence[tuple[float, Callable[[], None]]] = (),
) -> tuple[Run, list[Row]]:
    pico = Pico(Path(os.environ["MICROSLAM_PICO_IMAGE"]), robot_files(robot.settings, "armv6m"))
    rig, decoder, run, busy = Rig(pico, robot), Decoder(), Run(), []
    for time_s, action in events:
        pico.after(time_s, action)
    while rig.time_s < boot_s + drive_s:
        pico.run(0.05)
        for packet in decoder.feed(pico.read()):
            if isinstance(packet, Packet):
                run.add(packet)
                if packet.message is messages.HEALTH and rig.time_s > boot_s + 1:
                    busy.append(packet["busy_percent"])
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
