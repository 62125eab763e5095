"""Stands in for MicroPython's `sys`: the standard streams are the virtual board's USB port."""

from types import SimpleNamespace

from microslam_host.virtual import current

platform = "virtual"
implementation = SimpleNamespace(name="micropython", version=(1, 28, 0), _machine="virtual board")


class _Stream:
    @property
    def buffer(self) -> "_Stream":
        return self

    def readinto(self, buffer: bytearray) -> int:
        buffer[:] = current.board().usb.read(len(buffer))
        return len(buffer)

    def write(self, data: bytes | bytearray | memoryview) -> int:
        return current.board().write(bytes(data))


stdin = stdout = _Stream()
