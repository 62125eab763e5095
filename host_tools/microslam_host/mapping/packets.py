"""Frames to packets and back, by the firmware's own definitions."""

import json
import struct
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from microslam.link import body, frames, gyro, maps, messages, tasks
from microslam.link.messages import Message
from microslam.settings import Settings
from microslam_host.errors import UserError
from microslam_host.settings.schema import TABLES
from microslam_host.settings.values import Refusal

_DEFINED = [
    value for module in (messages, tasks, gyro, body, maps) for value in vars(module).values()
]
_BY_KIND = {value.kind: value for value in _DEFINED if isinstance(value, Message)}
_ABSURD = 1e9  # No pose or speed is greater, and NaN fails the same test.
# The settings of a HELLO that the host goes by.
_RELIED_ON = {
    "wheels": "track_mm",
    "ranger": "x_mm y_mm upside_down masks_deg min_range_mm max_range_mm",
    "slam": "cell_mm particles",
    "bumper": "bearings_deg",
    "cliff": "places_mm",
    "battery": "low_v full_v",
}


@dataclass(frozen=True)
class Packet:
    """One message from the board. Its fields read as `packet["time_ms"]`."""

    message: Message
    run: int
    sequence: int
    fields: dict[str, float]
    tail: bytes
    frame: bytes  # header and message, as `parse` takes them and a recording keeps them

    def __getitem__(self, name: str) -> Any:
        """An int or a float: `struct` decides, by the message's layout."""
        return self.fields[name]


def settings_in(hello: Packet) -> Settings:
    """`parse` has checked those that the host goes by."""
    settings: Settings = json.loads(hello.tail)
    return settings


def readings_in(sweep: Packet) -> NDArray[np.uint16]:
    """A row of angles in brads and a row of ranges in millimetres."""
    return np.frombuffer(sweep.tail, "<u2", len(sweep.tail) // 4 * 2).reshape(2, -1)


def parse(frame: bytes) -> Packet | None:
    """The packet in a sound frame, or None if this release can make no sense of it."""
    if len(frame) < frames.HEADER_BYTES:
        return None
    version, kind, run, sequence = struct.unpack_from(frames.HEADER, frame)
    if version != frames.VERSION:
        raise UserError(
            f"the board speaks link version {version} and this host version {frames.VERSION}; "
            "upgrade microslam and run `microslam flash`"
        )
    message, body = _BY_KIND.get(kind), frame[frames.HEADER_BYTES :]
    if message is None or len(body) < message.size:
        return None
    values = struct.unpack_from(message.layout, body)
    if not all(abs(value) < _ABSURD for value in values if isinstance(value, float)):
        return None
    if message is messages.HELLO and not _are_settings(body):
        return None
    fields = dict(zip(message.fields.split(), values, strict=True))
    return Packet(message, run, sequence, fields, body[message.size :], frame)


def _are_settings(text: bytes) -> bool:
    try:
        settings = json.loads(text)
        for title, keys in _RELIED_ON.items():
            for key in keys.split() if settings.get(title) or not TABLES[title].optional else ():
                TABLES[title].keys[key].check(settings[title][key])
        ranger, slam = settings["ranger"], settings["slam"]
        names = settings["board"]["name"], ranger["model"], slam["filter"], slam["resampler"]
        sane = abs(ranger["yaw_deg"]) < _ABSURD and ranger["beams"] in range(1, 1 << 16)
        return sane and all(isinstance(name, str) for name in names)
    except (ValueError, LookupError, TypeError, AttributeError, Refusal, RecursionError):
        return False


def encode(message: Message, *fields: float, tail: bytes = b"", sender: int = 0) -> bytes:
    """A frame for the board. It holds no byte that the REPL would act on.

    By the `sender`, a board tells whether the host that gave it a task is still there.
    """
    outbox = frames.Outbox(2 * (len(tail) + message.size) + 32, frames.CONTROL_KEYS)
    outbox.run = sender
    outbox.send(message, fields, (tail, len(tail)))
    return bytes(outbox.peek())


class Decoder:
    """Sorts the board's bytes into packets and noise: text, or the remains of damaged frames."""

    def __init__(self) -> None:
        self._inbox = frames.Inbox()

    def feed(self, data: bytes) -> list[Packet | bytes]:
        pieces = (
            parse(bytes(piece)) if sound else bytes(piece)
            for sound, piece in self._inbox.feed(data, len(data))
        )
        return [piece for piece in pieces if piece is not None]

    def flush(self) -> bytes:
        """What came after the last frame. Call it when the board has gone quiet."""
        return bytes(self._inbox.flush())
