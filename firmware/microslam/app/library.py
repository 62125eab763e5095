"""Answers a host's requests about saved maps. It is loaded only while they come."""

import os
from struct import unpack_from

from microslam.link import maps
from microslam.overlay import borrow
from microslam.slam.grid.trail import Trail
from microslam.slam.maps import pages

TYPE_CHECKING = False
if TYPE_CHECKING:
    from microslam.app.checkpoints import Checkpoints
    from microslam.app.mapper import Mapper
    from microslam.drivers.hardware import Hardware

_UPLOAD = "upload.new"
_NO_SPACE = 28


class Library:
    def __init__(self, checkpoints: "Checkpoints", mapper: "Mapper", hardware: "Hardware") -> None:
        self._checkpoints, self._mapper, self._hardware = checkpoints, mapper, hardware
        self._folder = checkpoints.folder
        self._ticket, self._reply = -1, (0, 0, "")

    def answer(self, order: bytes) -> None:
        if len(order) <= maps.REQUEST.size:
            return
        ticket, action, number = unpack_from(maps.REQUEST.layout, order, 1)
        if ticket != self._ticket:
            self._ticket, self._reply = ticket, (0, 0, "")
            name, _, data = order[1 + maps.REQUEST.size :].partition(b"\0")
            try:
                if action in (maps.LIST, maps.IN_USE):
                    self._tell(action, number)
                else:
                    self._hardware.write_flash(self._change, action, number, name.decode(), data)
            except (MemoryError, OSError, ValueError) as error:
                full = error.args[:1] == (_NO_SPACE,)
                self._reply = 1, 0, "the flash is full" if full else str(error)
        failed, number, text = self._reply
        tail = text.encode()
        self._mapper.outbox.send(maps.REPLY, (ticket, failed, number), (tail, len(tail)))

    def _tell(self, action: int, index: int) -> None:
        if action == maps.IN_USE:
            frozen = bool(self._mapper.grid and self._mapper.grid.frozen)
            self._reply = 0, frozen, self._checkpoints.in_use[:-4]
        elif index < len(names := self._names()):
            self._reply = 0, os.stat(self._folder + names[index])[6], names[index][:-4]

    def _change(self, action: int, number: int, name: str, data: bytes) -> None:
        checkpoints, mapper, folder = self._checkpoints, self._mapper, self._folder
        if action == maps.WRITE:
            if number and os.stat(folder + _UPLOAD)[6] != number:
                raise ValueError("a part of the upload is missing")
            with open(folder + _UPLOAD, "ab" if number else "wb") as file:
                file.write(data)
        elif action == maps.KEEP:
            name = _file_name(name)
            self._check(_UPLOAD)
            getattr(os, "replace", os.rename)(folder + _UPLOAD, folder + name)
            if name == checkpoints.in_use:  # or the next save would undo it
                checkpoints.use(mapper, name, bool(mapper.grid and mapper.grid.frozen), False)
        elif action == maps.USE:
            if name:
                self._check(name := self._existing(name))
            checkpoints.use(mapper, name, bool(number), True)
        elif action == maps.RENAME:
            name, new = self._existing(name), _file_name(data.decode())
            if new in self._names():
                raise ValueError("a map has that name already")
            os.rename(folder + name, folder + new)
            checkpoints.follow_rename(name, new)
        elif action == maps.REMOVE:
            if (name := self._existing(name)) == checkpoints.in_use:
                raise ValueError("the robot is using that map; use another first")
            os.remove(folder + name)
        else:
            raise ValueError("this firmware does not know that request")

    def _names(self) -> "list[str]":
        return sorted(name for name in os.listdir(self._folder) if name.endswith(".msm"))

    def _existing(self, name: str) -> str:
        if name + ".msm" not in self._names():
            raise ValueError("the board has no such map")
        return name + ".msm"

    def _check(self, name: str) -> None:
        with open(self._folder + name, "rb") as file:
            reader = borrow("app.map_file").Reader(file, Trail())
            for part in (
                reader.pages(bytearray(pages.PAGE_COLUMNS * pages.PAGE_ROWS)),
                reader.floor(),
            ):
                for _ in part:
                    self._checkpoints.yield_cpu()


def _file_name(name: str) -> str:
    if not name or name[0] == "." or any(letter in '/\\:*?"<>|' or letter < " " for letter in name):
        raise ValueError('a name has none of / \\ : * ? " < > |, and does not start with a dot')
    return name + ".msm"
