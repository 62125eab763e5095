"""Just enough of the .mpy format, version 6, to replace machine code and to lay code out."""

import io
import struct
from collections.abc import Iterator, Sequence

_HEADER_BYTES = 4
_BYTECODE, _VIPER = 0, 2
_HAS_CHILDREN = 4
_BLOCK_BYTES = 4096
LONGEST_BYTES = 4064  # of code that fits any block; a longer function stays in RAM
_STUB_BYTES = 8
_INLINE_BYTES = 1024  # littlefs may keep a shorter file among its metadata, which moves.
# Kinds of constant. Those before a string have no data.
_FUNCTION_TABLE, _STRING, _BYTES, _TUPLE = 0, 5, 6, 10


def function_table(compiled: bytes) -> int:
    """Which of a module's constants is the interpreter's table of functions."""
    return _constants(io.BytesIO(compiled)).index(_FUNCTION_TABLE)


def with_kernels(compiled: bytes, kernels: Sequence[bytes]) -> bytes:
    """A module with these in the place of its viper functions, in order."""
    file = io.BytesIO(compiled)
    _constants(file)
    result, done = b"", 0
    spans = [(start, end) for start, end, head in _functions(file) if head & 3 == _VIPER]
    for (start, end), code in zip(spans, kernels, strict=True):
        result += compiled[done:start] + _encoded(len(code) << 3 | _VIPER) + code
        done = end
    return result + compiled[done:]


def for_running_in_place(compiled: bytes, *, stubs: bool = False) -> bytes:
    """The module with each function in one block of littlefs, and an index for `in_place`.

    A number may begin with any count of empty groups, which is the padding. The index follows
    what MicroPython reads: each function's offset in the file, that in its block, and its size.
    With `stubs` the kernels lie before the index, and MicroPython reads only where they are.
    """
    file = io.BytesIO(compiled)
    _constants(file)
    result, done, index = b"", 0, []
    kernels: dict[int, bytes] = {}  # by where their stubs end
    for start, end, head in list(_functions(file))[1:]:  # The first is the module's own.
        result += compiled[done:start]
        size, is_kernel, done = head >> 3, head & 3 == _VIPER, end
        if stubs and is_kernel and size < LONGEST_BYTES:
            result += _encoded(_STUB_BYTES << 3 | head & 7) + bytes(_STUB_BYTES)
            kernels[len(result)] = compiled[end - size : end]
            continue
        first = len(result) + end - start - size
        offset = _place(first, size, 4 if is_kernel else 1)
        result += b"\x80" * (offset - first) + compiled[start:end]
        index += [offset, _within(offset), size]
    result += compiled[done:]
    for end, code in kernels.items():
        offset = _place(len(result), len(code), 4)
        result = result[: end - 4] + struct.pack("<HH", offset, _within(offset)) + result[end:]
        result = result.ljust(offset, b"\0") + code
    tail = struct.pack(f"<{len(index) + 1}H", *index, len(index) // 3)
    return result.ljust(_INLINE_BYTES, b"\0") + tail


def _place(offset: int, size: int, alignment: int) -> int:
    """The first offset from this one at which so much code lies in one block."""
    while _within(offset) + size + alignment > _BLOCK_BYTES and size < LONGEST_BYTES:
        offset += 1
    return offset + -offset % alignment


def _within(offset: int) -> int:
    """Where in its block littlefs puts a byte. Each block but the first begins with a skip list."""
    block = 0
    while offset >= _BLOCK_BYTES:
        block += 1
        offset += 4 * (block & -block).bit_length() - _BLOCK_BYTES
    return offset


def _functions(file: io.BytesIO) -> Iterator[tuple[int, int, int]]:
    """Where each one's head begins and its code ends, and that head."""
    start, head = file.tell(), _number(file)
    file.read(head >> 3)
    yield start, file.tell(), head
    if head & 3 == _VIPER:
        _number(file)  # its flags
    elif head & 3 != _BYTECODE:
        raise ValueError("a module with kernels may hold no other native code")
    for _ in range(_number(file) if head & _HAS_CHILDREN else 0):
        yield from _functions(file)


def _constants(file: io.BytesIO) -> list[int]:
    """Read up to the code. Returns the kind of each constant."""
    file.seek(_HEADER_BYTES)
    names, constants = _number(file), _number(file)
    for _ in range(names):
        size = _number(file)
        file.read(0 if size & 1 else (size >> 1) + 1)
    return [_constant(file) for _ in range(constants)]


def _constant(file: io.BytesIO) -> int:
    (kind,) = file.read(1)
    if kind == _TUPLE:
        for _ in range(_number(file)):
            _constant(file)
    elif kind >= _STRING:
        file.read(_number(file) + (kind <= _BYTES))
    return kind


def _number(file: io.BytesIO) -> int:
    """Seven bits to a byte, the highest first; the top bit says that more follow."""
    number, byte = 0, 0x80
    while byte & 0x80:
        (byte,) = file.read(1)
        number = number << 7 | byte & 0x7F
    return number


def _encoded(number: int) -> bytes:
    groups = [number & 0x7F]
    while number := number >> 7:
        groups.insert(0, number & 0x7F | 0x80)
    return bytes(groups)
