"""An emulated Pico, running a real MicroPython image, wired to the virtual robot."""

from importlib import import_module

from microslam_host.extras import needing

with needing("emulator", "the emulated Pico"):
    import_module("rp2040py")
    import_module("littlefs")
