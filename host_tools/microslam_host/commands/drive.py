"""Drive the robot with the keyboard, and record the run."""

import argparse
import sys
import time

from microslam.link import messages
from microslam_host.commands import log
from microslam_host.errors import UserError
from microslam_host.link import keyboard

_COMMAND_S = 0.1
_STOP = (0.0, 0.0)


def run(options: argparse.Namespace) -> None:
    if not sys.stdin.isatty():
        raise UserError("drive reads keys from a terminal; to record only, use `microslam log`")
    pilot, sent, repeat_at_s = keyboard.Pilot(options.speed), _STOP, 0.0
    driven = False
    with log.following(options) as (logger, reporter, stop), keyboard.keys() as read_keys:
        reporter.say(
            "hold an arrow or w a s d to drive; space stops, + and - set the speed, q quits"
        )
        try:
            while not stop.is_set() and not logger.problem and "q" not in (typed := read_keys()):
                now_s = time.monotonic()
                for key in typed:
                    pilot.press(key, now_s)
                command = pilot.command(now_s)
                halted = command == _STOP and typed.strip("+=-")  # Any order would end a task.
                if halted or command != sent or (command != _STOP and now_s >= repeat_at_s):
                    driven = True
                    logger.connection.send(messages.DRIVE, *command)
                    sent, repeat_at_s = command, now_s + _COMMAND_S
                reporter.show(logger.poll(), f"{pilot.speed_m_s:.2f} m/s  ")
                if logger.run.settings and not logger.run.settings["motors"]:
                    raise UserError(
                        "the robot has no [motors] in its robot.toml; push it, with `microslam log`"
                    )
        finally:
            if driven:
                logger.connection.send(messages.DRIVE, *_STOP)
