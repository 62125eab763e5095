"""Finding a board's serial port, and opening and closing it without resetting the board.

An ESP32 behind a USB-serial chip resets whenever RTS is on while DTR is off. Native USB takes
DTR off to mean that nobody listens. So DTR goes on first, stays on, and goes off last.
"""

import errno
import os
import socket
import sys
from contextlib import suppress

import serial
from serial.tools import list_ports

from microslam_host.errors import UserError
from microslam_host.link import wifi

BAUD = 115200  # MicroPython's console on a UART; native USB ignores it
READ_TIMEOUT_S = 0.02
VIEWER_SCHEME = "http://"
_TERMINALS = "/dev/pts/"  # Such a name goes to the next terminal that opens.
_WRITE_TIMEOUT_S = 0.2
# Vendors of boards with native USB, then of the serial chips on ESP32 boards. The second kind
# is also in the adapter that comes with a LiDAR, so it only counts when there is no board.
# Raspberry Pi, Espressif, MicroPython, SparkFun, Pololu
_BOARD_VENDORS = {0x2E8A, 0x303A, 0xF055, 0x1B4F, 0x1FFB}
_ADAPTER_VENDORS = {0x10C4, 0x1A86, 0x0403, 0x067B}  # Silicon Labs, WCH, FTDI, Prolific


class PortMissing(UserError):
    """The port is not there now, but may come."""


def find(port: str | None = None) -> str:
    """`port` if given, or else the one board that is plugged in."""
    if port:
        return port
    present = sorted(list_ports.comports(), key=lambda info: info.device)
    for vendors in (_BOARD_VENDORS, _ADAPTER_VENDORS):
        found = [info for info in present if info.vid in vendors]
        if len(found) == 1:
            return str(found[0].device)
        if found:
            choices = ", ".join(f"{info.device} ({info.description})" for info in found)
            raise UserError(f"several ports could be the board: {choices}; name one")
    raise PortMissing("no board is plugged in; try a USB cable that carries data, or name the port")


class Follower:
    """A board's port while the board turns into another USB device, under another name.

    That is the one likely port that was not there at first, once the old name has gone.
    """

    def __init__(self, port: str | None) -> None:
        with suppress(PortMissing):
            port = find(port)
        self._port = port
        self._others = {info.device for info in list_ports.comports()}
        names = {port, os.path.realpath(port)} if port else set()
        self._own = self._others & names  # empty for a URL, which keeps its name
        self._others -= self._own

    def now(self) -> str:
        if self._port and not self._own:
            return self._port
        present = list_ports.comports()
        likely = {i.device for i in present if i.vid in _BOARD_VENDORS | _ADAPTER_VENDORS}
        found = {info.device for info in present} & self._own or likely - self._others
        if len(found) != 1:
            raise PortMissing("the board's port is not there; plug the board in, or name the port")
        return str(found.pop())


def identity(port: str) -> str | None:
    """What tells this USB device from others when it comes back under another name."""
    if port.startswith(_TERMINALS):
        with suppress(OSError):
            return f"{port} made at {os.stat(port).st_ctime_ns}"
    return next((key for device, key in _identities() if device == os.path.realpath(port)), None)


def find_again(port: str, known_as: str | None) -> str:
    """Where a device that went away from `port` is now."""
    if port.startswith(_TERMINALS):
        if known_as and identity(port) == known_as:
            return port
    elif known_as:
        devices = [device for device, key in _identities() if key == known_as]
        # Cheap serial chips all have the same number.
        if len(devices) == 1:
            return devices[0]
        if os.path.realpath(port) in devices:
            return port
    else:
        return port
    raise PortMissing(f"{port}: the board is not back")


def open_port(port: str) -> serial.SerialBase:
    """Open a device, a pyserial URL or a wifi:// address for this program alone."""
    if port.startswith(VIEWER_SCHEME):
        raise UserError(f"{port}: this needs the port alone; end the viewer and name the port")
    if port.startswith(wifi.SCHEME):
        try:
            return wifi.open_line(port, READ_TIMEOUT_S, _WRITE_TIMEOUT_S)
        except OSError as error:
            nameless = isinstance(error.__context__, socket.gaierror)
            cause = wifi.NO_SUCH_NAME if nameless else "no robot answers there"
            raise PortMissing(f"{port}: {cause}") from error
    try:
        line = serial.serial_for_url(port, BAUD, do_not_open=True, timeout=READ_TIMEOUT_S)
        line.exclusive = True
        if not port.startswith("rfc2217:"):  # which refuses one
            line.write_timeout = _WRITE_TIMEOUT_S
        if sys.platform == "win32":
            # Elsewhere the kernel turns both on together. Windows drivers may start with RTS.
            line.dtr = line.rts = False
            line.open()
            line.dtr = True
            line.rts = True
        else:
            line.open()
    except (OSError, ValueError) as error:
        raise _explained(port, error) from error
    return line


def close_port(line: serial.SerialBase) -> None:
    with suppress(OSError):  # A pseudo-terminal or an unplugged cable has no such lines.
        line.rts = False
        line.dtr = False
    with suppress(OSError):
        line.close()


def _identities() -> list[tuple[str, str]]:
    return [
        (os.path.realpath(info.device), f"{info.vid}:{info.pid}:{info.serial_number}")
        for info in list_ports.comports()
        if info.serial_number and sys.platform != "win32"  # Windows keeps a device's COM number.
    ]


def _explained(port: str, error: Exception) -> UserError:
    code = getattr(error, "errno", None)
    # Windows says "access is denied" of a port in use, and pyserial gives only the text of that.
    if code in (errno.EBUSY, errno.EAGAIN) or "PermissionError" in str(error):
        return UserError(
            f"{port}: the port is busy; close the program that has it open "
            "(Thonny, mpremote, a serial monitor or another microslam)"
        )
    if code in (errno.EACCES, errno.EPERM):
        return UserError(f"{port}: you may not open this port; {_permission_cure(port)}")
    if code in (errno.ENOENT, errno.ENODEV, errno.ENXIO) or "FileNotFoundError" in str(error):
        return PortMissing(f"{port}: there is no such port; plug the board in, or check the name")
    if "Could not configure port" in str(error) or code == errno.EISDIR:
        return UserError(f"{port}: this is not a serial port")
    if isinstance(error.__context__, ConnectionError | TimeoutError):
        return PortMissing(f"{port}: nothing answers there")
    return UserError(f"{port}: {error}")


def _permission_cure(port: str) -> str:
    group = "dialout"
    if sys.platform != "win32":
        import grp

        with suppress(OSError, KeyError):
            group = grp.getgrgid(os.stat(port).st_gid or -1).gr_name
    return f"run `sudo usermod -aG {group} $USER`, then log out and in again"
