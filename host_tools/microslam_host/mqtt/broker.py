"""Where the broker is, and how to log in to it."""

import os
import ssl
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import urlsplit

from microslam_host.errors import UserError

USERNAME, PASSWORD = "MICROSLAM_MQTT_USERNAME", "MICROSLAM_MQTT_PASSWORD"
_PORTS = {"mqtt": 1883, "mqtts": 8883}


@dataclass(frozen=True)
class Broker:
    host: str
    port: int
    tls: ssl.SSLContext | None
    username: str | None = field(repr=False)
    password: str | None = field(repr=False)

    @classmethod
    def of(cls, url: str, authority: Path | None = None) -> "Broker":
        """No error repeats `url`, which may hold a password by mistake."""
        if "@" in url:
            raise UserError(f"--mqtt takes no credentials; set {USERNAME} and {PASSWORD}")
        try:
            parts = urlsplit(url)
            host, port = parts.hostname or "", parts.port
            rest = parts.path.strip("/") or parts.query or parts.fragment
            if rest or port == 0 or parts.scheme not in _PORTS or not host.encode("idna"):
                raise ValueError
        except ValueError:
            raise UserError("--mqtt takes mqtt://HOST[:PORT], or mqtts:// for TLS") from None
        if authority and parts.scheme != "mqtts":
            raise UserError("--mqtt-ca is for TLS; give --mqtt an mqtts:// address")
        username, password = _secret(USERNAME), _secret(PASSWORD)
        if password and not username:
            raise UserError(f"{PASSWORD} is set, but {USERNAME} is not")
        tls = _context(authority) if parts.scheme == "mqtts" else None
        return cls(host, port or _PORTS[parts.scheme], tls, username, password)

    @property
    def url(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{'mqtts' if self.tls else 'mqtt'}://{host}:{self.port}"


def _secret(variable: str) -> str | None:
    try:
        return os.environ.get(variable, "").encode().decode() or None
    except UnicodeError:
        raise UserError(f"{variable} is not UTF-8") from None


def _context(authority: Path | None) -> ssl.SSLContext:
    try:
        return ssl.create_default_context(cafile=authority)
    except ssl.SSLError:
        raise UserError(f"{authority}: this holds no certificate in PEM form") from None
    except OSError as error:
        raise UserError(f"{authority}: {error.strerror}") from None
