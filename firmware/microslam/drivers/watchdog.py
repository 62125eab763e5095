"""The chip's watchdog, which needs no interpreter. Its reset lets go of every pin."""

import machine
import uos
import usys
from machine import mem32
from micropython import const
from utime import sleep_ms

_RP2_MAGIC = const(0x6AB73121)  # `WDT` leaves it in scratch register 4, and `reset` does not.
_ESP32_KEY = const(0x50D83AA1)
_AT_ONCE_MS = const(50)
_NEVER_MS = const(0x1FFFFFFF)


def chip() -> str:
    """Such as RP2040 or ESP32C3.

    A board's maker may rewrite `sys.implementation._machine`. `uname` always ends with the chip,
    perhaps with its package, as in ESP32-S3-FN8 or ESP32-PICO-D4.
    """
    name = str(uos.uname().machine) if hasattr(uos, "uname") else ""
    name = name.split(" with ")[-1].replace("-", "")
    return name[:6] if name[:2] == "RP" else name[: 7 if name[6:7].isdigit() else 5]


class Watchdog:
    """`bitten` tells whether it caused this boot; if so, `note` is what was last `remember`ed."""

    def __init__(self) -> None:
        self._rp2, name, cause = usys.platform == "rp2", chip(), machine.reset_cause()
        self.bitten, self.limit_ms, panicked = cause == machine.WDT_RESET, 0, False
        if self._rp2:
            self._base = 0x40058000 if name == "RP2040" else 0x400D8000
            self.bitten &= mem32[self._base + 0x1C] == _RP2_MAGIC
            mem32[self._base + 0x1C], note = 0, mem32[self._base + 0x0C]
        else:
            groups = {"ESP32": 0x3FF5F000, "ESP32S3": 0x6001F000, "ESP32C3": 0x6001F000}
            self._base, kept = groups.get(name, 0), machine.RTC().memory()
            note = int.from_bytes(kept[1:4], "big")
            panicked = kept[:1] == b"!" and (self.bitten or cause == machine.HARD_RESET)
        self.note = note if self.bitten or panicked else 0
        self.remember(self.note)
        if panicked:  # or perhaps so. That resets only the cores, and the motors' PWM goes on.
            self.allow(_AT_ONCE_MS)
            sleep_ms(10 * _AT_ONCE_MS)

    def remember(self, number: int) -> None:
        self._number = number
        if self._rp2:
            mem32[self._base + 0x0C] = number
        else:
            watching = b"!" if self.limit_ms > _AT_ONCE_MS else b"."
            machine.RTC().memory(watching + number.to_bytes(3, "big"))

    def allow(self, limit_ms: int) -> None:
        """Reset the board unless this is called again within the limit. 0 turns it off."""
        if limit_ms != self.limit_ms:
            self._timer = machine.WDT(timeout=limit_ms or (8000 if self._rp2 else _NEVER_MS))
            self.limit_ms, base = limit_ms, self._base
            self.remember(self._number)
            # MicroPython has no way to turn it off.
            if self._rp2:
                if not limit_ms:
                    mem32[base] = mem32[base + 0x1C] = 0
            elif base:
                # Stage 0 is to reset the whole system, where ESP-IDF would have it panic.
                mem32[base + 0x64] = _ESP32_KEY
                config = mem32[base + 0x48] & 0x7FFFFFFF | 0x60400000  # Bit 22 applies it on a C3.
                mem32[base + 0x48] = config | 0x80000000 if limit_ms else config
                mem32[base + 0x64] = 0
        if limit_ms:
            self._timer.feed()


if usys.platform == "esp32":
    Watchdog()  # After a panic, the motors cannot wait for the other modules to load.
