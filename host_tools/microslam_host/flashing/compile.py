"""The firmware as .mpy files, which a board imports without the memory that compiling takes."""

import contextlib
import hashlib
import os
import re
import subprocess
import tempfile
from importlib.metadata import version
from pathlib import Path

import mpy_cross

from microslam_host.errors import UserError
from microslam_host.paths import CACHE, FIRMWARE_PACKAGE

# The .mpy format and native calling convention of MicroPython 1.23 to 1.29.
MPY_VERSION = (6, 3)


def compile_firmware(arch: str | None, *, line_numbers: bool = False) -> dict[str, bytes]:
    """The package's files for mpy-cross's `arch`, by paths such as "microslam/geometry.mpy".

    Line numbers make tracebacks exact and cost the board some heap.
    """
    files = {}
    for path in sorted(FIRMWARE_PACKAGE.rglob("*.py")):
        name = path.relative_to(FIRMWARE_PACKAGE).as_posix()
        source = _with_constants(path.read_text("utf-8"))
        compiled = compile_source(source, name, arch, line_numbers=line_numbers)
        files[f"{FIRMWARE_PACKAGE.name}/{name.removesuffix('.py')}.mpy"] = compiled
    return files


def compile_source(
    source: str, name: str, arch: str | None, *, line_numbers: bool = False
) -> bytes:
    """One module, cached. Tracebacks call it `name`. With `arch` None it may hold no viper."""
    source = _without_typing(source)
    options = ["-O2" if line_numbers else "-O3", "-s", name, *([f"-march={arch}"] if arch else [])]
    digest = hashlib.sha256(repr((version("mpy-cross"), options, source)).encode()).hexdigest()
    cached = CACHE / "mpy" / f"{digest[:24]}.mpy"
    with contextlib.suppress(OSError):
        return cached.read_bytes()
    compiled = _mpy_cross(source, name, options)
    with contextlib.suppress(OSError):
        cached.parent.mkdir(parents=True, exist_ok=True)
        draft = cached.with_suffix(f".{os.getpid()}")
        draft.write_bytes(compiled)
        draft.replace(cached)
    return compiled


def _without_typing(source: str) -> str:
    """The compiler drops a block under `if False`, and with it the names that it would import."""
    source = re.sub(r"(?m)^TYPE_CHECKING = False$", "", source)
    return re.sub(r"(?m)^( *)if TYPE_CHECKING:", r"\1if False:", source)


def _with_constants(source: str) -> str:
    """Mark each private number as a `const`, whose name then costs the board nothing."""
    return re.sub(r"(?m)^(_[A-Z][A-Z_0-9]*) = (\d[\w.]*)(?=$|  #)", r"\1 = const(\2)", source)


def _mpy_cross(source: str, name: str, options: list[str]) -> bytes:
    with tempfile.TemporaryDirectory(prefix="microslam-") as folder:
        plain, output = Path(folder, "module.py"), Path(folder, "module.mpy")
        plain.write_text(source, encoding="utf-8")
        process = mpy_cross.run(
            *options, "-o", output, plain, stdout=subprocess.PIPE, stderr=subprocess.STDOUT
        )
        said = process.communicate()[0].decode(errors="replace")
        if process.returncode:
            raise UserError(f"{name}: mpy-cross failed: {' '.join(said.split())}")
        compiled = output.read_bytes()
    is_native = compiled[2] >> 2
    if compiled[1] != MPY_VERSION[0] or (is_native and compiled[2] & 3 != MPY_VERSION[1]):
        raise UserError(
            f"mpy-cross {version('mpy-cross')} writes a format that MicroPython 1.24 to 1.29 "
            'cannot load; run `pip install "mpy-cross<1.30"`'
        )
    return compiled
