# ruff: noqa: F821
# mypy: disable-error-code="name-defined, call-overload, untyped-decorator"
"""Counts an encoder's edges in an RP2's PIO, with no help from the processor."""

import rp2
from machine import Pin
from micropython import const

from microslam.buffers import words

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_CLOCK_HZ = const(500_000)  # The longest loop is 11 cycles, so edges may be 22 us apart.

# What to do for each old and new state of the two pins: up, down or nothing.
_QUADRATURE = ".ud.d..uu..d.du."
_LOWER_PIN_ALONE = ".u.uu.u..u.uu.u."

_programs: "dict[str, Any]" = {}


def open_counter(wheel: int, numbers: "list[int]") -> "Callable[[], int]":
    """Two pins must be neighbours."""
    table = _QUADRATURE if len(numbers) == 2 else _LOWER_PIN_ALONE
    # A program fills its PIO block, so wheels with unlike encoders need a block each.
    if table not in _programs:
        _programs[table] = (4 * len(_programs), _assemble(table))
    first_id, program = _programs[table]
    machine = rp2.StateMachine(first_id + wheel, program, freq=_CLOCK_HZ, in_base=Pin(min(numbers)))
    machine.active(1)
    sign = 1 if numbers[0] == min(numbers) else -1
    counts = words(5)  # The FIFO holds four stale ones.

    def count() -> int:
        machine.get(counts)
        return sign * counts[4]

    return count


def _assemble(table: str) -> "Any":
    """Y is the count and X the pins' last state. The table is jumped into by address."""

    @rp2.asm_pio()
    def program() -> None:
        for action in table:
            jmp(action)
        label("u")  # PIO can only subtract.
        mov(y, invert(y))
        jmp(y_dec, "negated")
        label("negated")
        mov(y, invert(y))
        jmp(".")
        label("d")
        jmp(y_dec, ".")
        label(".")
        mov(isr, y)
        push(noblock)
        in_(x, 2)
        in_(pins, 2)
        mov(x, isr)
        mov(pc, isr)
        for _ in range(5):  # Only a program of all 32 instructions is sure to load at 0.
            nop()

    return program
