"""The whole firmware on the emulated Pico: an LD19 at 10 Hz, and the robot at 0.5 m/s."""

import re
from collections.abc import Callable, Sequence
from multiprocessing.pool import Pool
from pathlib import Path

import numpy as np

from microslam.link import messages
from microslam.link.frames import FLAG
from microslam_bench import Row
from microslam_host.mapping import Run
from microslam_host.mapping.packets import Decoder, Packet
from microslam_host.runtimes import pico
from microslam_host.setup.flashing.install import robot_files
from microslam_host.simulator import mishaps
from microslam_host.simulator.robot import VirtualRobot

Events = Sequence[tuple[float, Callable[[], None]]]

BOOT_S = 11
_DRIVE_S = 120
_DRIVES = {"flat": mishaps.bumped_in_the_flat, "ring": mishaps.round_the_ring}
# A pose's time counts from the moment that this prints.
_PROGRAM = """
from microslam.app.robot import Robot
robot = Robot()
print("began", robot._swept_ms)
robot.run()
"""


def measure(data: Path, pool: Pool) -> list[Row]:
    cases = [(name, manual_only) for manual_only in (True, False) for name in _DRIVES]
    return [row for rows in pool.starmap(_rows, cases, 1) for row in rows]


def _rows(name: str, manual_only: bool) -> list[Row]:
    rows = drive(*_DRIVES[name](BOOT_S, manual_only), _DRIVE_S)
    name += ", manual_only" if manual_only else ""
    return [row._replace(figure=f"{name}: {row.figure}") for row in rows]


def drive(
    robot: VirtualRobot, events: Events, drive_s: float, program: str = _PROGRAM
) -> list[Row]:
    files = {"robot.json": robot_files(robot.settings, "armv6m")["/robot.json"]}
    wired = pico.Drive(robot, BOOT_S + drive_s, events)
    decoder, run, said, busy, poses = Decoder(), Run(), b"", [], []
    frame_s = known_s = 0.0
    for time_s, data in pico.run_timed(program, files, drive=wired):
        frame_s = frame_s or time_s
        for packet in decoder.feed(data):
            # A sweep is sent only once it has been tracked, and its pose waits behind it.
            if isinstance(packet, Packet) and packet.message is messages.SWEEP:
                known_s = frame_s
            frame_s = time_s
            if isinstance(packet, bytes):
                said += packet
                continue
            run.add(packet)
            if packet.message is messages.HEALTH and time_s > BOOT_S + 1:
                busy.append(packet["busy_percent"])
            elif packet.message is messages.POSE:
                if time_s > BOOT_S:
                    poses.append((packet["time_ms"], 1000 * (known_s or time_s), 1000 * time_s))
                known_s = 0.0
        if data[-1] == FLAG:
            frame_s = 0.0
    if b"Traceback" in (said := said + decoder.flush()):
        raise RuntimeError(f"the firmware stopped: {said.decode(errors='replace')}")
    assert run.health and run.settings
    swept_ms, known_ms, sent_ms = np.transpose(poses)
    swept_ms += int(said.partition(b"began")[2].split()[0])
    turns = 1 + round(np.ptp(swept_ms) / 1000 * robot.lidar.turns_per_s)
    words = [notice.word for notice in run.notices if notice.word in ("loop", "lost", "found")]
    memory = f"{run.health['map_capacity']:,} for {run.settings['slam']['particles']} particles"
    routes_ms = [int(took) for took in re.findall(rb"routed (\d+)", said)]
    task = [Row("a route, median (worst)", _spread(routes_ms))] if routes_ms else []
    task += [Row("the task", run.task.state)] if routes_ms and run.task else []
    return [
        *task,
        Row("the board reported", ", ".join(words) or "nothing"),
        Row("turns of the sensor that gave a pose", f"{len(poses)} of {turns}"),
        Row("from a sweep's end to its pose, median (worst)", _spread(known_ms - swept_ms)),
        Row("to that pose on USB, behind the sweep itself", _spread(sent_ms - swept_ms)),
        Row("update, median (worst)", _spread(run.update_ms)),
        Row("processor busy, mean (worst second)", f"{np.mean(busy):.0f} % ({max(busy)})"),
        Row("map bytes", memory),
        Row("heap free, least", f"{run.heap_free_min:,}"),
    ]


def _spread(times_ms: Sequence[float]) -> str:
    return f"{np.median(times_ms):.0f} ms ({max(times_ms):.0f})"
