"""What a Pico's flash chip holds: an image at the start, and a file system at the end."""

from collections.abc import Mapping
from pathlib import Path

from littlefs import LittleFS

from microslam_host.errors import UserError
from microslam_host.setup.flashing import uf2

ADDRESS = 0x10000000
BYTES = 2 << 20
_FILE_BLOCKS, _BLOCK_BYTES = 352, 4096


def contents(image: Path, files: Mapping[str, bytes] | None = None) -> bytes:
    """With no `files`, MicroPython formats the file system when it first boots."""
    flash = bytearray(b"\xff" * BYTES)
    for block in uf2.read(image, "RP2040"):
        start = block.address - ADDRESS
        if not 0 <= start <= BYTES - len(block.data):
            raise UserError(f"{image}: this image does not fit the 2 MB flash of a Pico")
        flash[start : start + len(block.data)] = block.data
    if files:
        flash[-_FILE_BLOCKS * _BLOCK_BYTES :] = file_system(files, _FILE_BLOCKS)
    return bytes(flash)


def file_system(files: Mapping[str, bytes], blocks: int) -> bytes:
    """A littlefs of so many 4 kB blocks, as MicroPython mounts it."""
    disk = LittleFS(
        block_size=_BLOCK_BYTES,
        block_count=blocks,
        prog_size=256,
        disk_version=0x20000,
        inline_max=128,  # An ESP32 misreads an inline file that is larger than its cache.
    )
    for path, content in files.items():
        disk.makedirs(path.rpartition("/")[0] or "/", exist_ok=True)
        with disk.open(path, "wb") as file:
            file.write(content)
    return bytes(disk.context.buffer)
