"""The emulated board."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from rp2040py.device.bootrom import BOOTROM_B1
from rp2040py.execute_batch import execute_batch
from rp2040py.gpio_pin import GPIOPinState
from rp2040py.simulator import Simulator
from rp2040py.utils.logging import ConsoleLogger, LogLevel

from microslam_host.errors import UserError
from microslam_host.runtimes import flash_chip
from microslam_host.runtimes.wired_pico.peripherals import Pio, Pwm, Rosc, Uart, Unlisted, UsbSerial

_FUNCTION_UART, _FUNCTION_PWM = 2, 4
_UART_PAGES, _PIO_PAGES, _PWM_PAGE = (0x40034, 0x40038), (0x50200, 0x50300), 0x40050
_ROSC_PAGE = 0x40060
_INSTRUCTIONS_PER_CLOCK_TICK = 32
_BOOT_LIMIT_S = 5


class Pico:
    """An RP2040 at 125 MHz that has booted `image`. Time passes only inside `run`.

    Its flash starts with `files`, which is quicker than flashing them, and lasts through `reset`.
    """

    def __init__(self, image: Path, files: Mapping[str, bytes] | None = None) -> None:
        self._image = image
        self._simulator = Simulator()
        chip: Any = self._simulator.rp2040  # Its types do not allow for replaced peripherals.
        self._chip = chip
        chip.load_bootrom(BOOTROM_B1)
        chip.logger = ConsoleLogger(LogLevel.ERROR)
        chip.flash[: flash_chip.BYTES] = flash_chip.contents(image, files)
        chip.uart[:] = self.uarts = [Uart(original) for original in chip.uart]
        self._pios = [Pio(block) for block in chip.pio]
        chip.pio = Unlisted(chip.pio)
        chip.pwm = self._pwm = Pwm(chip)
        chip.peripherals.update(zip(_UART_PAGES, self.uarts, strict=True))
        chip.peripherals.update(zip(_PIO_PAGES, self._pios, strict=True))
        chip.peripherals[_PWM_PAGE] = self._pwm
        chip.peripherals[_ROSC_PAGE] = Rosc(chip)
        chip.watchdog.on_watchdog_trigger = lambda: self._restart(from_watchdog=True)
        self._usb = UsbSerial(chip.usb_ctrl)
        self._deadline = chip.clock.create_alarm(self._pause)
        self.reset()

    @property
    def time_s(self) -> float:
        return float(self._chip.clock.nanos) / 1e9

    def reset(self) -> None:
        """Press the reset button, and run until the USB port is back."""
        self._chip.watchdog.write_uint32(0, 0)  # The emulator would leave it counting.
        self._restart(from_watchdog=False)
        if not self.run_until(lambda: self._usb.connected, _BOOT_LIMIT_S):
            raise UserError(f"{self._image}: no USB port appears; is it an image for a plain Pico?")

    def run(self, seconds: float) -> None:
        self._deadline.schedule(seconds * 1e9)
        self._simulator.stopped = False
        while not self._simulator.stopped:
            execute_batch(self._simulator, _INSTRUCTIONS_PER_CLOCK_TICK)

    def run_until(self, done: Callable[[], object], limit_s: float) -> bool:
        """Whether `done()` came true within `limit_s` emulated seconds."""
        end_s = self.time_s + limit_s
        while not done():
            if self.time_s >= end_s:
                return False
            self.run(0.005)
        return True

    def after(self, seconds: float, action: Callable[[], None]) -> None:
        """Call `action` once, that far ahead in emulated time."""
        self._chip.clock.create_alarm(action).schedule(seconds * 1e9)

    def write(self, data: bytes) -> None:
        """Send bytes to the board's USB port."""
        self._usb.send(data)

    def read(self) -> bytes:
        """What the board has sent over USB since the last call."""
        data = bytes(self._usb.received)
        self._usb.received.clear()
        return data

    def set_pin(self, pin: int, level: bool) -> None:
        for pio in self._pios:
            pio.catch_up()
        self._chip.gpio[pin].set_input_value(level)

    def duty(self, pin: int) -> float:
        """The share of the time for which the board drives a pin high."""
        gpio = self._chip.gpio[pin]
        if gpio.function_select == _FUNCTION_PWM:
            return self._pwm.duty(pin)
        return float(gpio.value == GPIOPinState.HIGH)

    def uart_on(self, pin: int) -> Uart | None:
        """The UART that the firmware has connected to a pin, if any."""
        if self._chip.gpio[pin].function_select != _FUNCTION_UART:
            return None
        return self.uarts[(pin + 4) >> 3 & 1]

    def _restart(self, *, from_watchdog: bool) -> None:
        self._chip.enter_reset(from_watchdog=from_watchdog)
        self._chip.leave_reset()

    def _pause(self) -> None:
        self._simulator.stopped = True
