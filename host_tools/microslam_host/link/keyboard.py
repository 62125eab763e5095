"""Driving from a terminal, which reports key presses and their repeats but never a release."""

import os
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

# A held key first repeats after up to about half a second, and then quickly.
_FIRST_PRESS_S, _REPEAT_S = 0.55, 0.2
_TURN_RAD_PER_M = 5.0  # 1 rad/s at 0.2 m/s
_SLOWEST_M_S, _FASTEST_M_S = 0.05, 1.0
_DIRECTIONS = {"w": (1, 0), "s": (-1, 0), "a": (0, 1), "d": (0, -1)}
_ARROWS = {"A": "w", "B": "s", "D": "a", "C": "d"}
_WINDOWS_ARROWS = {"H": "w", "P": "s", "K": "a", "M": "d"}


class Pilot:
    """Turns keys into a speed and a turn rate that last only while a key is held."""

    def __init__(self, speed_m_s: float) -> None:
        self.speed_m_s = speed_m_s
        self._key = ""
        self._until_s = 0.0

    def press(self, key: str, now_s: float) -> None:
        """Any key that has no other meaning stops the robot."""
        if key in "+=-":
            wanted_m_s = self.speed_m_s * (0.8 if key == "-" else 1.25)
            self.speed_m_s = min(max(wanted_m_s, _SLOWEST_M_S), _FASTEST_M_S)
            return
        repeated = key == self._key and now_s < self._until_s
        self._key, self._until_s = key, now_s + (_REPEAT_S if repeated else _FIRST_PRESS_S)

    def command(self, now_s: float) -> tuple[float, float]:
        forward, left = _DIRECTIONS.get(self._key if now_s < self._until_s else "", (0, 0))
        return forward * self.speed_m_s, left * self.speed_m_s * _TURN_RAD_PER_M


@contextmanager
def keys() -> Iterator[Callable[[], str]]:
    """Gives a function that returns the keys pressed since its last call; arrows come as wasd."""
    if sys.platform == "win32":
        import msvcrt

        def read() -> str:
            typed = ""
            while msvcrt.kbhit():
                key = msvcrt.getwch()
                typed += _WINDOWS_ARROWS.get(msvcrt.getwch(), " ") if key in "\0\xe0" else key
            return typed.lower()

        yield read
    else:
        import select
        import termios
        import tty

        def read() -> str:
            if not select.select([sys.stdin], [], [], 0)[0]:
                return ""
            typed = os.read(sys.stdin.fileno(), 4096).decode(errors="replace") or "q"  # hung up
            return re.sub(r"\x1b[\[O][0-9;]*(.)", lambda m: _ARROWS.get(m[1], " "), typed).lower()

        before = termios.tcgetattr(sys.stdin)
        tty.setcbreak(sys.stdin)
        try:
            yield read
        finally:
            termios.tcsetattr(sys.stdin, termios.TCSAFLUSH, before)
