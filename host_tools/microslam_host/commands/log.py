"""Record a robot's run until Ctrl-C."""

import argparse
import json
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from microslam_host.errors import UserError
from microslam_host.link.logger import Logger
from microslam_host.link.status_line import Reporter


def run(options: argparse.Namespace) -> None:
    with following(options) as (logger, reporter, stop):
        end_s = time.monotonic() + options.seconds
        while time.monotonic() < end_s and not stop.is_set() and not logger.problem:
            reporter.show(logger.poll())


@contextmanager
def following(options: argparse.Namespace) -> Iterator[tuple[Logger, Reporter, threading.Event]]:
    """Ctrl-C sets the event, because an exception could cut a write to the file in half."""
    stop = threading.Event()
    signals = [getattr(signal, name, signal.SIGINT) for name in ("SIGINT", "SIGTERM", "SIGHUP")]
    # Under nohup, a hang-up stays ignored.
    heeded = {number for number in signals if signal.getsignal(number) != signal.SIG_IGN}
    handlers = {number: signal.signal(number, lambda *_: stop.set()) for number in heeded}
    try:
        with Logger(options.port, options.out, wait=options.wait) as logger:
            reporter = Reporter(logger)
            try:
                yield logger, reporter, stop
            finally:
                reporter.clear()
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
    if logger.problem:
        raise logger.problem
    if options.out is not None and not logger.paths:
        port = logger.connection.port or "no board"
        raise UserError(f"{port}: nothing came to record; is it flashed? (`microslam flash`)")
    names = [str(path) for path in logger.paths]
    if names or options.json:
        print(json.dumps({"recordings": names}) if options.json else "\n".join(names))
