"""Stands in for MicroPython's `time`: a virtual board's clock, or the host's if there is none."""

import time as host
from contextvars import ContextVar
from typing import Protocol


class Clock(Protocol):
    clock_us: int

    def sleep(self, duration_s: float) -> None: ...

    def work(self, duration_us: int) -> None: ...


CLOCK: ContextVar[Clock | None] = ContextVar("virtual clock", default=None)
_PERIOD = 1 << 30


def _now_us() -> int:
    return clock.clock_us if (clock := CLOCK.get()) else host.perf_counter_ns() // 1000


def ticks_us() -> int:
    return _now_us() % _PERIOD


def ticks_ms() -> int:
    return _now_us() // 1000 % _PERIOD


def ticks_add(ticks: int, delta: int) -> int:
    return (ticks + delta) % _PERIOD


def ticks_diff(end: int, start: int) -> int:
    return (end - start + _PERIOD // 2) % _PERIOD - _PERIOD // 2


def sleep(duration_s: float) -> None:
    (clock.sleep if (clock := CLOCK.get()) else host.sleep)(duration_s)


def sleep_ms(duration_ms: int) -> None:
    sleep(duration_ms / 1000)


# The rest is for an owner's code.

ticks_cpu = ticks_us


def sleep_us(duration_us: int) -> None:
    sleep(duration_us / 1e6)


def time_ns() -> int:
    return _now_us() * 1000


def time() -> int:
    """Seconds since the boot, as nothing sets the board's calendar."""
    return _now_us() // 1_000_000
