"""The maps on a board's flash, looked after over the link while the robot runs."""

import builtins
import secrets
from os import PathLike
from pathlib import Path
from typing import NamedTuple

from microslam.link import maps
from microslam_host.client.session import RobotError, Session
from microslam_host.formats import saved_map
from microslam_host.mapping.packets import Packet

_TRIES, _TRY_S = 6, 2.0


class Stored(NamedTuple):
    name: str
    size_bytes: int
    in_use: bool


class Maps:
    """A name may be given with or without ".msm", and 3 stands for "map-3"."""

    def __init__(self, session: Session) -> None:
        self._session = session

    def list(self) -> list[Stored]:
        in_use = self._ask(maps.IN_USE).tail
        found: builtins.list[Stored] = []
        while (reply := self._ask(maps.LIST, len(found))).tail:
            name = reply.tail.decode(errors="replace")
            found.append(Stored(name, reply["number"], reply.tail == in_use))
        return found

    def use(self, name: str | int | None, *, localise: bool = False) -> None:
        """Go on in this map, also after a restart, and save to it; with None, in a new one.

        The map that it leaves is saved first. To `localise` never changes the map.
        """
        self._replacing_the_run(maps.USE, localise, b"" if name is None else _encoded(name))

    def push(self, path: str | PathLike[str], name: str | None = None) -> str:
        """Copy an .msm file to the board. Both sides check it before it replaces anything."""
        path = Path(path)
        saved_map.load(path)
        encoded, data = _encoded(name or path.stem), path.read_bytes()
        for at in range(0, len(data), maps.MOST_DATA_BYTES):
            self._ask(maps.WRITE, at, data=data[at : at + maps.MOST_DATA_BYTES])
        self._replacing_the_run(maps.KEEP, 0, encoded)
        return encoded.decode()

    def rename(self, name: str | int, new_name: str) -> None:
        self._ask(maps.RENAME, 0, _encoded(name), _encoded(new_name))

    def remove(self, name: str | int) -> None:
        self._ask(maps.REMOVE, 0, _encoded(name))

    def _replacing_the_run(self, action: int, number: int, name: bytes) -> None:
        self._session.expects_new_map = True
        try:
            self._ask(action, number, name)
        finally:
            self._session.expects_new_map = False

    def _ask(self, action: int, number: int = 0, name: bytes = b"", data: bytes = b"") -> Packet:
        session, ticket = self._session, secrets.randbelow(1 << 16)
        session.require("looking after maps")
        replies = session.watch(maps.REPLY)

        def answer() -> Packet | None:
            return next((reply for reply in [*replies] if reply["ticket"] == ticket), None)

        try:
            for _ in range(_TRIES):
                session.send(maps.REQUEST, ticket, action, number, tail=name + b"\0" + data)
                if session.within(_TRY_S, answer):
                    break
            reply = session.until(answer, 0)
        finally:
            session.unwatch(replies)
        if reply["failed"]:
            cause = reply.tail.decode(errors="replace")
            if "no such map" in cause:
                cause += f"; it has {', '.join(stored.name for stored in self.list()) or 'none'}"
            raise RobotError(f"{name.decode() or session.name}: {cause}")
        return reply


def _encoded(name: str | int) -> bytes:
    text = str(name).removesuffix(".msm")
    encoded = (f"map-{text}" if text.isdecimal() else text).encode(errors="replace")
    if not 0 < len(encoded) <= maps.MOST_NAME_BYTES or b"\0" in encoded:
        raise RobotError(f"{name!r}: a map's name takes 1 to {maps.MOST_NAME_BYTES} bytes")
    return encoded
