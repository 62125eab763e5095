"""An ESP32's system heap, which Python's grows into by taking its largest free block, whole.

That can leave nothing for the radio's packets, nor for native code, which lives there too.
"""

import _thread
import sys

import esp32
import utime

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import TypeVar

    from microslam.settings import Settings

    Made = TypeVar("Made")

_LEAST_BLOCK_BYTES = 4000  # Python takes no block without 2 kB to spare.
_NATIVE_BYTES = 5000  # part of the spare, which Python takes last
_IN_PLACE = "microslam.drivers.in_place"
_held = [0]


def uncounted_bytes() -> int:
    """What Python can grow by after the largest block, at which `gc.mem_free` stops."""
    blocks = sorted(heap[2] for heap in esp32.idf_heap_info(esp32.HEAP_DATA))
    return _held[0] + sum(int(size) for size in blocks[:-1] if size > _LEAST_BLOCK_BYTES)


def sparing(make: "Callable[[Settings], Made]", settings: "Settings") -> "Made":
    """`make(settings)`, which cannot take the radio's share nor the last of the executable RAM.

    A thread's stack is the one thing that Python can put in that heap and take out again.
    """
    lock = _thread.allocate_lock()
    lock.acquire()
    radio_bytes = settings["board"].get("radio_bytes", 0)
    # Python could have this part only with the radio's, and code that runs in place needs none.
    native_bytes = 0 if radio_bytes and _IN_PLACE in sys.modules else _NATIVE_BYTES
    usual = _thread.stack_size(native_bytes + radio_bytes)
    try:
        _thread.start_new_thread(lock.acquire, ())
        _held[0] = native_bytes
        return make(settings)
    finally:
        _held[0] = 0
        _thread.stack_size(usual)
        lock.release()
        utime.sleep_ms(30)  # The idle task frees the stack.
