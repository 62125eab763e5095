"""The part of ulab that the default filter uses, for a MicroPython image that has none.

Arrays have one dimension and hold floats. They go on the left of an operator. Arithmetic on a NaN
or an infinity gives NaN, but dividing by zero or leaving a function's domain raises, as it does for
a float. A built-in module wins over a file, so this can never hide the real ulab.
"""

import builtins
import math
import sys
from array import array as _packed
from struct import pack, pack_into, unpack_from

from uctypes import addressof, bytearray_at

from microslam.arithmetic import ADD, MULTIPLY, SUBTRACT, combine, draw

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable, Iterator
    from typing import Any, NoReturn

# One module answers to all three names, which saves memory.
numpy = random = sys.modules[__name__]
uint8 = "B"
_scalar = bytearray(4)


def __getattr__(name: str) -> "NoReturn":
    raise AttributeError(name + " needs ulab; write an image that has it: microslam flash --image")


class ndarray:
    itemsize = 4

    def __init__(self, data: bytearray) -> None:
        self.data = data

    def tolist(self) -> "list[float]":
        return list(_packed("f", self.data))

    def tobytes(self) -> bytearray:
        return self.data

    def __len__(self) -> int:
        return len(self.data) >> 2

    def __iter__(self) -> "Iterator[float]":
        return iter(_packed("f", self.data))

    def __getitem__(self, index: int) -> "Any":
        return unpack_from("f", self.data, 4 * index)[0]

    def __setitem__(self, index: int, value: float) -> None:
        pack_into("f", self.data, 4 * index, value)

    def __add__(self, other: "ndarray | float") -> "ndarray":
        return ndarray(self.data[:])._apply(other, ADD)

    def __sub__(self, other: "ndarray | float") -> "ndarray":
        return ndarray(self.data[:])._apply(other, SUBTRACT)

    def __mul__(self, other: "ndarray | float") -> "ndarray":
        return ndarray(self.data[:])._apply(other, MULTIPLY)

    def __iadd__(self, other: "ndarray | float") -> "ndarray":
        return self._apply(other, ADD)

    def __isub__(self, other: "ndarray | float") -> "ndarray":
        return self._apply(other, SUBTRACT)

    def __truediv__(self, other: "ndarray | float") -> "ndarray":
        return self * (array([1 / b for b in other]) if isinstance(other, ndarray) else 1 / other)

    def _apply(self, other: "ndarray | float", operation: int) -> "ndarray":
        data = self.data
        if not isinstance(other, ndarray):
            pack_into("f", _scalar, 0, other)
            combine(data, _scalar, len(data), 0, operation)
        elif len(other.data) == len(data):
            combine(data, other.data, len(data), 4, operation)
        else:
            raise ValueError("lengths differ")
        return self


def array(values: "Iterable[float]") -> ndarray:
    return ndarray(bytearray(_packed("f", values)))


def full(count: "int | tuple[int, ...]", value: float) -> ndarray:
    if isinstance(count, tuple):
        __getattr__("a matrix")
    return ndarray(bytearray(pack("f", value) * count))


def zeros(count: int) -> ndarray:
    return full(count, 0)


def ones(count: int) -> ndarray:
    return full(count, 1)


def frombuffer(buffer: object, dtype: str, count: int) -> object:
    """The first `count` bytes, not copied. `uint8` is the only `dtype`."""
    return bytearray_at(addressof(buffer), count)


def sin(values: ndarray) -> ndarray:
    return array(list(map(math.sin, values)))


def cos(values: ndarray) -> ndarray:
    return array(list(map(math.cos, values)))


def exp(values: ndarray) -> ndarray:
    return array(list(map(math.exp, values)))


def log(values: ndarray) -> ndarray:
    return array(list(map(math.log, values)))


def floor(values: ndarray) -> ndarray:
    return array([value // 1 for value in values])


def sum(values: ndarray) -> float:
    return builtins.sum(values)


def max(values: ndarray) -> float:
    return builtins.max(values)


def argmax(values: ndarray) -> int:
    listed = values.tolist()
    return listed.index(builtins.max(listed))


def dot(one: ndarray, other: ndarray) -> float:
    return sum(one * other)


class Generator:
    """PCG32 and Box-Muller: for one seed, the draws that ulab makes on a board."""

    def __init__(self, seed: int) -> None:
        self._state = bytearray(pack("<4Q", seed, 0x5851F42D4C957F2D, 0x14057B7EF767814F, 0))

    def random(self, size: "tuple[int] | None" = None) -> "Any":
        draws = ndarray(bytearray(4 * size[0] if size else 4))
        draw(self._state, draws.data, len(draws.data))
        return draws if size else draws[0]

    def normal(self, size: "tuple[int]") -> ndarray:
        draws = self.random((size[0] + 1 & ~1,)).tolist()
        for at in range(0, len(draws), 2):
            share, angle = draws[at], draws[at + 1] * 2 * math.pi
            radius = math.sqrt(-2 * math.log(share)) if share else float("inf")
            draws[at], draws[at + 1] = radius * math.cos(angle), radius * math.sin(angle)
        return array(draws[: size[0]])
