"""What an image without ulab gets in its place."""

from microslam_host.paths import FIRMWARE_ULAB
from microslam_host.setup.compiler.build import compile_source


def files(*, line_numbers: bool = False) -> dict[str, bytes]:
    """The module, compiled for any chip, by its path from the board's root."""
    source = FIRMWARE_ULAB.read_text("utf-8")
    return {"lib/ulab.mpy": compile_source(source, "ulab.py", None, line_numbers=line_numbers)}
