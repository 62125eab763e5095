"""Frames to packets and back, by the firmware's own definitions."""

import struct
from dataclasses import dataclass
from typing import Any

from microslam.link import frames, messages
from microslam.link.messages import Message
from microslam_host.errors import UserError

_BY_KIND = {value.kind: value for value in vars(messages).values() if isinstance(value, Message)}


@dataclass(frozen=True)
class Packet:
    """One message from the board. Its fields read as `packet["time_ms"]`."""

    message: Message
    run: int
    sequence: int
    fields: dict[str, Any]
    tail: bytes
    frame: bytes  # header and message, as `parse` takes them and a recording keeps them

    def __getitem__(self, name: str) -> Any:
        return self.fields[name]


def parse(frame: bytes) -> Packet | None:
    """The packet in a sound frame, or None for a message that this release does not know."""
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
    fields = dict(zip(message.fields.split(), values, strict=True))
    return Packet(message, run, sequence, fields, body[message.size :], frame)


def encode(message: Message, *fields: Any, tail: bytes = b"") -> bytes:
    """A frame for the board. It holds no byte that the REPL would act on."""
    outbox = frames.Outbox(2 * (len(tail) + message.size) + 32, frames.CONTROL_KEYS)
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
