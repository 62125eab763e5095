"""A microcontroller that runs the firmware on virtual time, which passes as it sleeps or works."""

import heapq
import itertools
import json
import math
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

import utime

from microslam.settings import Settings
from microslam_host.settings.sides import pins_of
from microslam_host.simulator.robot import VirtualRobot
from microslam_host.simulator.sensors import SUPPLY_V
from microslam_host.simulator.usb import Usb

_BANNER = b'MicroPython on a virtual board\r\nType "help()" for more information.\r\n>>> '
_WRITE_TIMEOUT_MS = 500
_BOOT_S = 0.3
_SETTLE_S = 1.0
_SLICE_US = 2000  # Work is passed in lumps of at least this, to be cheap.
_LONGEST_AWAKE_S = 1.0
_BOARD: ContextVar["VirtualBoard"] = ContextVar("virtual board")
current_board = _BOARD.get  # the one that this thread's firmware is running on


class _PowerCut(BaseException):
    """Unwinds the firmware."""


def _main(settings: Settings) -> None:
    from microslam.app.robot import Robot

    Robot(settings).run()


class VirtualBoard:
    """`VirtualBoard(robot).run()` returns all that the firmware sent while the robot drove.

    `settings` is what the firmware is told, if not the truth. `storage` is the flash file system,
    by default a temporary folder. The clock and the encoders' counters can start near a wrap.
    The firmware's kernels take `work_scale` times about a Pico's time; with 0, they take none.
    """

    def __init__(
        self,
        robot: VirtualRobot,
        settings: Settings | None = None,
        *,
        link_bytes_per_s: float = 500_000,
        corruption: float = 0.0,
        clock_start_ms: int = 0,
        counter_start: int = 0,
        storage: Path | None = None,
        seed: int = 1,
        work_scale: float = 1.0,
    ) -> None:
        self.robot = robot
        self.settings = settings or robot.settings
        self.usb = Usb(link_bytes_per_s, corruption, seed)
        self.levels = robot.levels
        self.pulls_v: dict[int, float] = {}
        self.work_scale = work_scale
        self.timers: dict[int, Callable[[], None]] = {}  # those that are running
        self.time_s = 0.0  # the robot's time, which a reboot does not reset
        self.boot_s = 0.0  # when the firmware last started
        self.clock_us = clock_start_ms * 1000
        self.main: Callable[[Settings], object] = _main  # what `run` runs by default
        self.on_sleep: Callable[[], None] = lambda: None
        self.terminal: object = None  # as `os.dupterm` has it
        self.bite_s = math.inf  # when the watchdog will reset the board
        self.bitten = False  # whether it caused the last boot
        self.rtc_memory = b""
        self._counter_start = counter_start
        self._storage = storage
        self._events: list[tuple[float, int, Callable[[], object]]] = []
        self._order = itertools.count()
        self._cut = self._off = self._biting = False
        self._dead = False  # The power has gone since the last boot.
        self._computing = False  # The firmware has the thread, and not an event or the host.
        self._owed_us = self._woke_s = 0.0

    def run(
        self, seconds: float | None = None, main: Callable[[Settings], object] | None = None
    ) -> bytes:
        """Run `main(settings)` until it ends, or for `seconds`, or else until the robot arrives.

        Only an `Autopilot` ever arrives.
        """
        if seconds is None:
            self._stop_on_arrival()
        elif math.isfinite(seconds):
            self.at(self.time_s + seconds, self.power_off)
        self._off, main = False, main or self.main
        with self.wired(), tempfile.TemporaryDirectory(prefix="microslam-") as scratch:
            while self._boot(main, self._storage or Path(scratch)) and not self._off:
                self._pass(_BOOT_S)
                self.clock_us = 0
                self.usb.write(_BANNER)
        return bytes(self.usb.output)

    @contextmanager
    def wired(self) -> Iterator[None]:
        """Inside it, firmware that this thread calls directly runs on this board."""
        board, clock = _BOARD.set(self), utime.CLOCK.set(self)
        try:
            yield
        finally:
            _BOARD.reset(board)
            utime.CLOCK.reset(clock)

    def at(self, time_s: float, action: Callable[[], object]) -> None:
        """Do something at that virtual time: send a command, cause a fault, `reboot`."""
        heapq.heappush(self._events, (time_s, next(self._order), action))

    def hang(self, duration_s: float) -> None:
        """As an action for `at`: keep the loop from running, though not the timers."""
        self._pass(duration_s)

    def freeze(self) -> None:
        """As an action for `at`: hang in native code, where no timer's callback runs."""
        self.timers.clear()
        while True:
            self.sleep(0.01)

    def reboot(self) -> None:
        self._cut = True

    def power_off(self) -> None:
        self._cut = self._off = True

    # The rest is for the stand-ins.

    def sleep(self, duration_s: float) -> None:
        self._pass(duration_s)
        self._woke_s = self.time_s
        computing, self._computing = self._computing, False
        try:
            self.on_sleep()
        finally:
            self._computing = computing
        if self._cut:
            self._cut, self._dead = False, True
            raise _PowerCut

    def work(self, duration_us: int) -> None:
        """Events, timers and bytes come meanwhile. A power cut waits for a sleep, if one comes."""
        if not self._computing:
            return
        self._owed_us += duration_us * self.work_scale
        if self._owed_us >= _SLICE_US:
            duration_s, self._owed_us = self._owed_us / 1e6, 0.0
            restless = self.time_s - self._woke_s > _LONGEST_AWAKE_S
            (self.sleep if restless else self._pass)(duration_s)

    def spin(self, duration_us: int) -> None:
        """An owner's code works. It may catch anything, so a power cut is raised again."""
        if self._dead:
            raise _PowerCut
        if self._computing:
            self._owed_us += duration_us
            if self._owed_us >= _SLICE_US:
                duration_s, self._owed_us = self._owed_us / 1e6, 0.0
                self.sleep(duration_s)

    def volts(self, pin: int) -> float:
        if pin in self.levels:
            return self.levels[pin] * SUPPLY_V
        driven_v = self.robot.sensors.volts(pin)
        return self.pulls_v.get(pin, 0.0) if driven_v is None else min(SUPPLY_V, driven_v)

    def write(self, data: bytes) -> int:
        """Like MicroPython's, it gives up after half a second with no progress."""
        done, waited_ms = self.usb.write(data), 0
        while done < len(data) and waited_ms < _WRITE_TIMEOUT_MS:
            self._pass(0.001)
            count = self.usb.write(data[done:])
            done, waited_ms = done + count, 0 if count else waited_ms + 1
        return done

    def ranger_bytes(self) -> bytes:
        return self.robot.ranger_bytes(self.time_s)

    def count(self, pin: int) -> int:
        """The 32-bit counter of the encoder that is wired to `pin`."""
        for wheel in (0, 1):
            if pin in (pins := pins_of(self.robot.settings["encoders"], wheel)):
                edges = self.robot.edges(wheel, self.time_s)
                return (self._counter_start + (edges if pin == pins[0] else -edges)) % 2**32
        return 0

    def _boot(self, main: Callable[[Settings], object], storage: Path) -> bool:
        """Returns whether the firmware ended by losing power."""
        settings: Settings = json.loads(json.dumps(self.settings))
        settings["board"]["storage"] = f"{storage}/"
        self.boot_s, self.bite_s, self.terminal = self.time_s, math.inf, None
        self._computing, self._dead, self._woke_s = True, False, self.time_s
        try:
            main(settings)
        except _PowerCut:
            self.timers.clear()
            self.levels.clear()
            self.bitten, self._biting, self.bite_s = self._biting, False, math.inf
            return True
        finally:
            self._computing = False
        return False

    def _stop_on_arrival(self) -> None:
        if self.robot.arrived:
            self.at(self.time_s + _SETTLE_S, self.power_off)
        else:
            self.at(self.time_s + 0.1, self._stop_on_arrival)

    def _pass(self, duration_s: float) -> None:
        end_s, computing, self._computing = self.time_s + duration_s, self._computing, False
        try:
            while self._events and self._events[0][0] <= end_s:
                self._move_to(self._events[0][0])
                heapq.heappop(self._events)[2]()
            self._move_to(end_s)
        finally:
            self._computing = computing

    def _move_to(self, time_s: float) -> None:
        elapsed_us = round((min(time_s, self.bite_s) - self.time_s) * 1e6)
        if elapsed_us > 0:
            self.clock_us += elapsed_us
            self.time_s = round(self.time_s + elapsed_us / 1e6, 6)
            self.robot.advance(self.time_s)
            self.usb.run(elapsed_us / 1e6)
            if self.time_s > self.bite_s - 1e-6:
                self._biting, self._dead, self.bite_s = True, True, math.inf
                raise _PowerCut
