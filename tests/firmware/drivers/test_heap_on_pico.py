"""What the firmware does to the interpreter's own tables, on the official image."""

from microslam_host.runtimes import pico

BUFFERS = """
import gc
from array import array
from microslam.drivers.collector import Collector

class Holder:
    pass

Holder.__module__ = "microslam.test"
owner, bait = Holder(), bytearray(8000)
owner.inner = Holder()
owner.inner.buffer = array("i", range(2000))
owner.inner.buffer[7] = id(bait)  # Only a collector that reads the buffer keeps this alive.
owner.kept = [bytearray(b"%d" % number) for number in range(50)]
collector = Collector(owner)
del bait
gc.collect()
before = gc.mem_free()
collector.hint()
gc.collect()
print(gc.mem_free() - before)
for number in range(300):
    collector.hint()
    litter = [bytearray(b"?" * 90) for _ in range(50)]
print(list(owner.inner.buffer[8:]) == list(range(8, 2000)))
print([int(text.decode()) for text in owner.kept] == list(range(50)))
"""
FULL_TOP = """
import gc
from microslam.drivers.collector import Collector

class Holder:
    pass

owner, chain = Holder(), None
owner.buffer = bytearray(1000)
gaps = [bytearray(200) for _ in range(200)][::2]
collector = Collector(owner)
free = gc.mem_free()
try:
    while True:
        collector.hint()
        chain = (chain, 0)
        free -= 16
except MemoryError:
    chain = None
print(free)
"""
NAMES = """
import sys
for number in range(400):  # so that the newest pool begins with one of these
    getattr(sys, "\\0%d" % number, None)
import uctypes
import microslam.link.frames as module
print(*(uctypes.addressof(name) >> 24 for name in dir(module.Outbox) if name == "room"))
"""


def printed(program):
    return b"".join(pico.run(program)).decode().split()


def test_a_buffer_is_not_searched_for_pointers_and_nothing_alive_is_lost(pico_image):
    freed, *whole = printed(BUFFERS)[:3]
    assert int(freed) >= 8000 and whole == ["True", "True"]


def test_the_gaps_that_are_passed_over_are_used_once_the_top_is_full(pico_image):
    assert int(printed(FULL_TOP)[0]) < 1000


def test_names_move_to_flash_whatever_the_newest_pool_begins_with(pico_image):
    assert printed(NAMES)[0] == str(0x10)
