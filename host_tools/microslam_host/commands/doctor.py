"""Check a robot's link, memory, sensors, battery and motors."""

import argparse
import sys
from pathlib import Path

from microslam_host import settings as robot_file
from microslam_host.errors import UserError
from microslam_host.link import ports
from microslam_host.link.connection import Connection
from microslam_host.paths import ROBOT_FILE
from microslam_host.settings import pins
from microslam_host.setup import findings
from microslam_host.setup.doctor import examine
from microslam_host.setup.doctor.listeners import AdapterListener, BoardListener
from microslam_host.setup.doctor.naming import identify
from microslam_host.setup.flashing.repl import connect

_LISTENING = "Listening, for up to a minute. The sensor's head may spin."


def run(options: argparse.Namespace) -> int:
    path = options.robot or (ROBOT_FILE if ROBOT_FILE.exists() else None)
    if options.adapter:
        return findings.report([_identify_on_adapter(options.port)], options.json)
    if options.identify:
        return findings.report([_identify_on_board(options.port, path)], options.json)
    expected = robot_file.load(path) if path else None
    attended = sys.stdin.isatty() and not options.json
    by_hand = options.motors or (attended if options.wheels is None else options.wheels)
    with Connection(options.port, alone=True) as link:
        results = examine(link, expected, ask=_ask if by_hand else None, drive=options.motors)
        return findings.report(results, options.json)


def _identify_on_board(port: str | None, path: Path | None) -> findings.Finding:
    if path is None:
        raise UserError(
            "--identify takes its pins from a robot file; run `microslam init` with any LiDAR, "
            "or give --adapter if the sensor is on a USB serial adapter"
        )
    settings = robot_file.load(path)
    if settings["ranger"]["rx_pin"] is None:
        raise UserError(f"{path}: ranger.rx_pin is missing; it goes to the sensor's TX")
    pins.check_given(settings, path)
    with connect(ports.find(port)) as board:
        _ask(_LISTENING)
        finding = identify(BoardListener(board, settings["ranger"]))
        board.restart(0)
    return finding


def _identify_on_adapter(port: str | None) -> findings.Finding:
    if port is None:  # A guess could be the robot's own board.
        raise UserError("--adapter needs the adapter's port, such as /dev/ttyUSB0 or COM3")
    line = ports.open_port(port)
    try:
        _ask(_LISTENING)
        return identify(AdapterListener(line))
    except OSError as error:
        raise UserError(f"{port}: the port has gone ({error}); check the cable") from error
    finally:
        ports.close_port(line)


def _ask(request: str) -> None:
    print(f"\n  {request}\n", file=sys.stderr, flush=True)
