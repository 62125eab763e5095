"""Runs an RP2040's code from flash, where its .mpy files already are. That frees a third of RAM.

MicroPython copies each function to the heap, although its bytes are those of the file, and the
chip can address all of its flash. So `flash` ends each module with a call of `move`, which points
the module's functions at the file and leaves the copies to the collector. A function moves only if
both places hold the same bytes; on an image that differs in any way, it stays where it is.
littlefs never moves the blocks of a file that is not written.
"""

from struct import unpack

import rp2
import vfs
from machine import mem32
from micropython import const
from uctypes import bytearray_at

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_FLASH = const(0x10000000)
_RAM = const(0x20000000)
_RAM_END = const(0x20042000)
_BLOCK_BYTES = const(4096)
_CODE = const(12)  # where a function object points at its code
_WRAPPED = const(4)  # and a property or a closure at its function
_KEY_BYTES = const(5)  # of the shortest function


class _Files:
    """The file system once more, through a block device that notes which block was read."""

    def __init__(self) -> None:
        self._device = rp2.Flash()
        self.ioctl = self._device.ioctl
        self._open = vfs.VfsLfs2(self, progsize=256).open
        # The files lie at the end of a chip of 2 to 16 MB.
        first, size = bytearray(64), self.ioctl(4, 0) * _BLOCK_BYTES
        self.readblocks(0, first)
        starts = [_FLASH + (1 << power) - size for power in range(21, 25)]
        self._start = next(at for at in starts if at > _FLASH and bytearray_at(at, 64) == first)

    def readblocks(self, block: int, buffer: bytearray, offset: int = 0) -> None:
        self._block = block
        self._device.readblocks(block, buffer, offset)

    def functions(self, path: str) -> "dict[bytes, list[tuple[int, int]]]":
        """The address and size of each that the file's index lists, by its first bytes."""
        found: dict[bytes, list[tuple[int, int]]] = {}
        with self._open(path, "rb") as file:
            file.seek(-2, 2)
            (count,) = unpack("<H", file.read(2))
            file.seek(-2 - 6 * count, 2)
            index, block_at = unpack("<%dH" % (3 * count), file.read(6 * count)), -1
        for at in range(0, len(index), 3):
            offset, within, size = index[at : at + 3]
            if offset - within != block_at:
                block_at = offset - within
                with self._open(path, "rb") as file:  # anew, with nothing in its cache
                    file.seek(offset)
                    file.read(1)
            address = self._start + self._block * _BLOCK_BYTES + within
            found.setdefault(bytes(bytearray_at(address, _KEY_BYTES)), []).append((address, size))
        return found


try:
    _files: "_Files | None" = _Files()
except (AttributeError, OSError, StopIteration):  # It is not littlefs.
    _files = None


def move(names: "dict[str, Any]") -> None:
    """`names` are a module's globals."""
    if _files:
        try:
            _move(names, _files.functions(names["__file__"]))
        except (KeyError, OSError):
            pass


def finish() -> None:
    """Give back the file system's buffers. Modules that are loaded later stay in RAM."""
    global _files
    _files = None


def _move(names: "Any", functions: "dict[bytes, list[tuple[int, int]]]") -> None:
    for value in names.values():
        kind, at = type(value).__name__, id(value)
        if kind == "type" and at >= _RAM:
            _move(value.__dict__, functions)
        elif kind in ("function", "generator", "property", "closure"):
            at = mem32[at + _WRAPPED] if kind in ("property", "closure") else at
            if _RAM <= (code := mem32[at + _CODE]) < _RAM_END:
                for address, size in functions.get(bytes(bytearray_at(code, _KEY_BYTES)), ()):
                    if bytearray_at(address, size) == bytearray_at(code, size):
                        mem32[at + _CODE] = address
