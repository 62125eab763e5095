"""Reads a recording from front to back, so that damage costs only its own chunk."""

import json
import math
import re
import struct
from array import array
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from rosbags.serde import SerdeError
from rosbags.typesys.stores.ros2_humble import rcl_interfaces__msg__Log as Log

from microslam.link import frames, messages
from microslam_host.errors import UserError
from microslam_host.formats.containers import mcap_file
from microslam_host.formats.containers.salvage import Message, Salvage, mapped
from microslam_host.formats.recording import layout, ros
from microslam_host.mapping import Run
from microslam_host.mapping.packets import Packet, parse
from microslam_host.settings import loading, schema

_HEAD_BYTES = 256
_VERSION = re.compile(rb"version(.\0{3})(\d{1,9})", re.DOTALL)
_BOARD_NAME, _NAME_AT = b"\x06\0\0\0board\0", 16  # in the CDR of a Log
_MAX_MISSING_SWEEPS = 1_000_000


@dataclass(frozen=True)
class Entry:
    """A packet, or a line that the board printed."""

    time_s: float  # the host's clock, or in a replay the log's
    item: Packet | str
    log_stamp_s: float | None = None  # of a POSE in a replay


def load(path: Path | str, warnings: list[str] | None = None) -> Run:
    """The run as it stood when the recording ended."""
    run, stamps = Run(), array("d")
    for entry in entries(path, warnings):
        if isinstance(entry.item, Packet):
            try:
                run.add(entry.item)
            except (ValueError, LookupError, TypeError) as error:
                raise UserError(
                    f"{path}: the message at {entry.time_s:.3f} s is damaged"
                ) from error
            keep_stamp(stamps, entry, path)
    run.stamps = stamps or None
    return run


def keep_stamp(stamps: "array[float]", entry: Entry, path: Path | str) -> None:
    """Build up `Run.stamps`."""
    item = entry.item
    if isinstance(item, Packet) and item.message is messages.POSE and entry.log_stamp_s is not None:
        # Poses in a damaged stretch are missing, and so their stamps are never asked for.
        missing = item["sweep"] - len(stamps)
        if not 0 <= missing < _MAX_MISSING_SWEEPS:
            raise UserError(f"{path}: the sweeps are out of order at {entry.time_s:.3f} s")
        stamps.extend([math.nan] * missing)
        stamps.append(entry.log_stamp_s)


def entries(path: Path | str, warnings: list[str] | None = None) -> Iterator[Entry]:
    """All that came over the link, in order. Damage is skipped, and told of in `warnings`."""
    salvage, greeted, count = Salvage(Path(path)), False, 0
    with mapped(Path(path)) as content:
        _check_head(bytes(content[:_HEAD_BYTES]), salvage)
        file = mcap_file.McapFile(content, salvage, checked_only=True)
        for message in file.messages():
            try:
                entry = _entry(salvage, message)
            except UserError as error:
                raise UserError(f"{path}: {error}") from error
            if entry is None:
                continue
            salvage.keep(message.data)
            if isinstance(entry.item, Packet) and not greeted:
                greeted = entry.item.message is messages.HELLO
                if not greeted and salvage.damaged and (hello := _spare_hello(file, entry.item)):
                    greeted = True
                    yield Entry(entry.time_s, hello)
            count += 1
            yield entry
    if salvage.damaged and not count:
        raise UserError(f"{path}: every chunk of it is damaged; look for another copy")
    if warnings is not None:
        warnings += salvage.warnings()


def recorded_settings(hello: Packet) -> dict[str, dict[str, object]]:
    """The tables of a HELLO that describe the robot and the filter, checked like a robot file."""
    try:
        settings = json.loads(hello.tail)
        titles = ["ranger", "slam", *(["wheels"] if settings["wheels"]["measured"] else [])]
        tables = {
            title: {key: settings[title].get(key) for key in schema.TABLES[title].keys}
            for title in titles
        }
        if settings.get("gyro"):
            tables["gyro"] = {"scale": settings["gyro"]["scale"]}
    except (ValueError, LookupError, TypeError, AttributeError) as error:
        raise UserError("the recorded settings are damaged") from error
    given = {
        title: {key: value for key, value in table.items() if value is not None}
        for title, table in tables.items()
    }
    loading.resolve(given, "recorded settings")
    return given


def is_one(head: bytes) -> bool:
    """By a file's first bytes. Any two of three marks will do, as one may be damaged."""
    marks = [mcap_file.MAGIC, layout.METADATA.encode(), layout.LIBRARY.encode()]
    return sum(mark in head[:_HEAD_BYTES] for mark in marks) >= 2 and b"\0" in head[:_HEAD_BYTES]


def _entry(salvage: Salvage, message: Message) -> Entry | None:
    """A channel's definition may have been in a damaged chunk, so the content decides."""
    time_s, data = message.received_ns / 1e9, message.data
    topic = salvage.topics.get(message.channel)
    is_link = topic.name == layout.LINK_TOPIC if topic else message.channel == layout.LINK_CHANNEL
    if is_link and len(data) >= layout.FRAME_PREFIX.size:
        _, stamp_s, _ = layout.FRAME_PREFIX.unpack_from(data)
        if packet := parse(data[layout.FRAME_PREFIX.size :]):
            return Entry(time_s, packet, None if math.isnan(stamp_s) else stamp_s)
    elif data.startswith(_BOARD_NAME, _NAME_AT):
        with suppress(SerdeError):
            log = ros.STORE.deserialize_cdr(data, Log.__msgtype__)
            assert isinstance(log, Log)
            return Entry(time_s, log.msg)
    return None


def _spare_hello(file: mcap_file.McapFile, following: Packet) -> Packet | None:
    """The settings are also kept outside the chunks."""
    text = file.metadata.get(layout.SETTINGS, {}).get("json", "")
    sequence = (following.sequence - 1) & 0xFFFF
    head = struct.pack(frames.HEADER, frames.VERSION, messages.HELLO.kind, following.run, sequence)
    return parse(head + text.encode())


def _check_head(head: bytes, salvage: Salvage) -> None:
    path = salvage.path
    if not is_one(head):
        raise UserError(f"{path}: not a microslam recording; `microslam replay` makes one of a log")
    found = _VERSION.search(head)
    if found is None or int(found[2]) == 0 or found[1][0] != len(found[2]):
        salvage.blemished = True
    elif int(found[2]) > layout.VERSION:
        raise UserError(
            f"{path}: the recording has version {found[2].decode()!r}, and this microslam reads up "
            f"to {layout.VERSION}; upgrade microslam"
        )
