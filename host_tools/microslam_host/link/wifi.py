"""A board on the network, opened with the robot's key."""

import os
from urllib.parse import urlsplit

import serial
from serial.urlhandler.protocol_socket import Serial

from microslam.link.proof import CHALLENGE_BYTES, WELCOME, proof
from microslam_host import settings as robot_file
from microslam_host.errors import UserError
from microslam_host.paths import ROBOT_FILE
from microslam_host.settings.schema import WIFI_PORT

SCHEME = "wifi://"
NO_SUCH_NAME = (
    "nothing has this name; a Pico W answers to NAME.local only from MicroPython 1.25, and some "
    "networks never do, so use the address that `microslam log` prints over USB"
)
_GREETING_S = 4.0


class _Line(Serial):
    def reset_input_buffer(self) -> None:
        """pyserial calls this on connecting, and would throw the challenge away."""


def address(url: str) -> tuple[str, int, str]:
    """The host, the port and the key."""
    key, usual_port = _key_and_port(url)
    try:
        host, port = urlsplit(url).hostname, urlsplit(url).port or usual_port
    except ValueError:
        host = None
    if not host:
        raise UserError(f"{url}: write wifi://NAME or wifi://NAME:PORT")
    return host, port, key


def open_line(url: str, timeout_s: float, write_timeout_s: float) -> serial.SerialBase:
    """Raises OSError if no robot answers."""
    host, port, key = address(url)
    line = _Line(f"socket://{host}:{port}", timeout=_GREETING_S, write_timeout=write_timeout_s)
    try:
        challenge = line.read(CHALLENGE_BYTES)
        if len(challenge) < CHALLENGE_BYTES:
            raise TimeoutError
        line.write(proof(key, challenge))
        if not _welcomed(line):
            raise UserError(f"{url}: the robot refuses the key; it must be the one last flashed")
    except BaseException:
        line.close()
        raise
    line.timeout = timeout_s
    return line


def _welcomed(line: serial.SerialBase) -> bool:
    try:
        return line.read(1) == WELCOME
    except OSError:
        return False


def _key_and_port(url: str) -> tuple[str, int]:
    if key := os.environ.get("MICROSLAM_KEY"):
        return key, WIFI_PORT
    if ROBOT_FILE.exists() and (wifi := robot_file.load(ROBOT_FILE)["wifi"]):
        return wifi["key"], wifi["port"]
    raise UserError(
        f"{url}: the robot's key is needed; run this beside its robot.toml, or set MICROSLAM_KEY"
    )
