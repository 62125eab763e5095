"""Runs code from flash, where its .mpy files already are. That frees a third of RAM.

MicroPython copies each function to the heap, although its bytes are those of the file, and an
RP2040 or an ESP32 can address its flash. So `flash` ends each module with a call of `move`,
which points the module's functions at the file and leaves the copies to the collector. A function
moves only if both places hold the same bytes; on an image that differs in any way, it stays where
it is. littlefs never moves the blocks of a file that is not written. Likewise each module begins
with `move_names`, for the text of the names that loading it has interned.

An ESP32 never frees native code, so it is not given any to copy. It loads a stub for each kernel:
a zero word, and then the real one's offsets in the file and in its block.
"""

import sys
from struct import unpack

import vfs
from machine import mem32
from micropython import const
from uctypes import bytearray_at

from microslam.drivers.interned import Names

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_FLASH = const(0x10000000)
_RP2 = sys.platform == "rp2"
_RAM, _RAM_END = (0x20000000, 0x20042000) if _RP2 else (0x3FC80000, 0x3FFFFFFF)
_BLOCK_BYTES = const(4096)
_CODE = const(12)  # where a function object points at its code
_WRAPPED = const(4)  # and a property or a closure at its function
# Where the stubs may be put: on a C3 or an S3, in SRAM or RTC RAM, and on a classic ESP32.
_IRAM = (
    ((0x40370000, 0x403E0000), (0x50000000, 0x50002000), (0x600FE000, 0x60100000))
    if id(len) >> 24 == 0x3C  # where those two have their image's constants
    else ((0x40070000, 0x400C0000),)
)
_KEY_BYTES = const(5)  # of the shortest function


class _Files:
    """The file system once more, through a block device that notes which block was read."""

    def __init__(self) -> None:
        if not _RP2 and id(self) < _RAM:  # To flush the cache would lose what is bound for PSRAM.
            raise OSError("this image uses PSRAM; flash again")
        self._device = __import__("rp2").Flash() if _RP2 else __import__("flashbdev").bdev
        self.ioctl = self._device.ioctl
        self.open = vfs.VfsLfs2(self, progsize=256).open
        self._start: int = self._find_start() if _RP2 else self._device.info()[2]

    def _find_start(self) -> int:
        """The files lie at the end of a chip of 2 to 16 MB."""
        first, size = bytearray(64), int(self.ioctl(4, 0)) * _BLOCK_BYTES
        self.readblocks(0, first)
        starts = [_FLASH + (1 << power) - size for power in range(21, 25)]
        return next(at for at in starts if at > _FLASH and bytearray_at(at, 64) == first)

    def readblocks(self, block: int, buffer: bytearray, offset: int = 0) -> None:
        self._block = block
        self._device.readblocks(block, buffer, offset)

    def locate(self, file: "Any", offset: int, bus: int) -> tuple[int, int]:
        """The address of the block that has this word of an open file, and the word."""
        file.seek(offset)
        (word,) = unpack("<i", file.read(4))  # The file's cache holds the block that was last read.
        at = self._block * _BLOCK_BYTES
        if _RP2:
            return self._start + at, word
        from microslam.drivers.flash_mmu import address

        return address(self._start, at, bus), word

    def functions(self, file: "Any") -> "dict[bytes, list[tuple[int, int]]]":
        """The address and size of each that the file's index lists, by its first bytes."""
        found: dict[bytes, list[tuple[int, int]]] = {}
        file.seek(-2, 2)
        (count,) = unpack("<H", file.read(2))
        file.seek(-2 - 6 * count, 2)
        index, block_at = unpack("<%dH" % (3 * count), file.read(6 * count)), -1
        for at in range(0, len(index), 3):
            offset, within, size = index[at : at + 3]
            if offset - within != block_at:
                block_at, block = offset - within, self.locate(file, offset, 0)[0]
            address = block + within
            found.setdefault(bytes(bytearray_at(address, _KEY_BYTES)), []).append((address, size))
        return found

    def head(self, path: str) -> int:
        with self.open(path, "rb") as file:
            return self.locate(file, 0, 0)[0]

    def kernel(self, file: "Any", offsets: int) -> int:
        """The address of the code that a stub stands for."""
        block, word = self.locate(file, offsets & 0xFFFF, 1)
        address = block + (offsets >> 16)
        if (mem32[address] ^ word) & 0xFFFFFFFF:
            raise OSError("this image cannot run code from flash")
        return address


try:
    _files: "_Files | None" = _Files()
except (AttributeError, OSError, StopIteration):  # It is not littlefs.
    _files = None
try:
    _names = Names(_RAM, _RAM_END) if _files else None
except StopIteration:
    _names = None
_own_paths: list[str] = []  # Their names are moved with those of the module that loaded this.


def move_names(path: str) -> None:
    """A file's names are at its head, and so is `path`, which the import has interned too."""
    if _files and _names:
        try:
            heads = [_files.head(one) for one in _own_paths + [path]]
        except OSError:
            return
        _own_paths.clear()
        _names.move(heads, _BLOCK_BYTES)


def move(names: "dict[str, Any]") -> None:
    """`names` are a module's globals. To open a file is slow, so that is done once."""
    stubs = () if _RP2 else _stubs(names)
    if not (stubs or _files):
        return
    files = _files or _Files()
    try:
        with files.open(names["__file__"], "rb") as file:
            for at in stubs:
                mem32[at] = files.kernel(file, mem32[mem32[at] + 4])
            stubs = ()
            if _files:
                _move(names, files.functions(file))
    except (KeyError, OSError):
        if stubs:  # Bytecode may stay in RAM, but a stub cannot run.
            raise


def move_itself(*helpers: str) -> None:
    """This module, and those of its `helpers` that this chip needs."""
    move(globals())  # which loads an ESP32's MMU driver
    for name in (__name__,) + helpers:
        if module := sys.modules.get(name):
            move(names := module.__dict__)
            _own_paths.append(names["__file__"])


def finish() -> None:
    """Give back the file system's buffers. Modules that are loaded later stay in RAM."""
    global _files
    _files = None


def _move(names: "Any", functions: "dict[bytes, list[tuple[int, int]]]") -> None:
    for value in names.values():
        kind, at = type(value).__name__, id(value)
        if kind == "type" and _RAM <= at < _RAM_END:
            _move(value.__dict__, functions)
        elif kind in ("function", "generator", "property", "closure"):
            at = mem32[at + _WRAPPED] if kind in ("property", "closure") else at
            if _RAM <= (code := mem32[at + _CODE]) < _RAM_END:
                for address, size in functions.get(bytes(bytearray_at(code, _KEY_BYTES)), ()):
                    if bytearray_at(address, size) == bytearray_at(code, size):
                        mem32[at + _CODE] = address


def _stubs(names: "dict[str, Any]") -> list[int]:
    """Where each function that is only a stub points at its code."""
    places = [id(value) + _CODE for value in names.values() if type(value).__name__ == "function"]
    return [
        at
        for at in places
        for start, end in _IRAM
        if start <= mem32[at] < end and not mem32[at] & 3 and not mem32[mem32[at]]
    ]
