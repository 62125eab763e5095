"""The firmware as .mpy files, which a board imports without the memory that compiling takes."""

import contextlib
import hashlib
import json
import os
import subprocess
import tempfile
from collections.abc import Callable
from functools import cache
from importlib.metadata import version
from pathlib import Path

import mpy_cross

from microslam_host.errors import UserError
from microslam_host.paths import CACHE, FIRMWARE_PACKAGE
from microslam_host.setup.compiler import thumb
from microslam_host.setup.compiler.kernels import Kernels
from microslam_host.setup.compiler.mpy import (
    LONGEST_BYTES,
    for_running_in_place,
    function_table,
    with_kernels,
)
from microslam_host.setup.compiler.renaming import with_short_names
from microslam_host.setup.compiler.slimming import (
    Package,
    with_builtins_at_hand,
    without_field_names,
    without_typing,
    without_unused_constants,
    without_unused_imports,
)

# The .mpy format and native calling convention of MicroPython 1.23 to 1.29.
MPY_VERSION = (6, 3)
# Viper's code for an ESP32 is four times the size of bytecode, and would leave no room for a map.
# So unless they run in place, the kernels outside matching and map updates stay bytecode.
# No native one calls them.
_BULKY_ARCHES = ("xtensawin", "rv32imc")
COLD_MODULES = {
    f"microslam.slam.{name}"
    for name in ("maps.layers", "maps.normals", "maps.pages", "grid.graph", "grid.trail")
}
_IN_PLACE_ARCH = "armv6m"  # A Pico 2 has RAM enough.
_IN_PLACE = "microslam.drivers.in_place"
# It imports these, and so moves them once it is ready. Their kernels must stay in RAM.
_ITS_OWN = [
    f"microslam.drivers.{name}"
    for name in ("interned", "flash_mmu", "mmu_esp32", "mmu_esp32c3", "mmu_esp32s3")
]


def compile_firmware(
    arch: str | None, *, line_numbers: bool = False, mmu: bool = False
) -> dict[str, bytes]:
    """The package's files for mpy-cross's `arch`, by paths such as "microslam/geometry.mpy".

    With line numbers, tracebacks are exact and all names stay. That costs the board some heap.
    With `mmu` the files are only for an ESP32, a C3 or an S3 without PSRAM, to run in place.
    """
    return dict(_compile_package(tuple(firmware_sources().items()), arch, line_numbers, mmu))


def firmware_sources() -> dict[str, str]:
    """Each module's text, by its dotted name."""
    paths, top = sorted(FIRMWARE_PACKAGE.rglob("*.py")), FIRMWARE_PACKAGE.parent
    paths.remove(FIRMWARE_PACKAGE / "settings.py")  # It holds only types.
    return {".".join(p.relative_to(top).with_suffix("").parts): p.read_text("utf-8") for p in paths}


def compile_source(
    source: str, name: str, arch: str | None, *, line_numbers: bool = False
) -> bytes:
    """One module, cached. Tracebacks call it `name`. With `arch` None it may hold no viper."""
    source = without_typing(source)
    options = ["-O2" if line_numbers else "-O3", "-s", name, *([f"-march={arch}"] if arch else [])]
    return _cached(_mpy_cross, source, name, options)


@cache
def _compile_package(
    texts: tuple[tuple[str, str], ...], arch: str | None, line_numbers: bool, mmu: bool
) -> dict[str, bytes]:
    sources: dict[str, str] = json.loads(_cached(_slimmed, texts, line_numbers))
    kernels, files = Kernels(sources), {}
    optimised = (arch or "").startswith("arm") and thumb.available()
    for module in sources:
        path = module.replace(".", "/")
        # A board keeps the module's name anyway, and so pays for no other in tracebacks.
        name = path.partition("/")[2] + ".py" if line_numbers else module
        source, names = kernels.hollow(module) if optimised else (sources[module], [])
        if arch in _BULKY_ARCHES and module in COLD_MODULES and not mmu:
            source = source.replace("@micropython.viper", "")
        source = with_builtins_at_hand(without_unused_imports(without_field_names(source)))
        in_place = (mmu or arch == _IN_PLACE_ARCH) and "def " in source
        source = _moving(source, module, path + ".mpy") if in_place else source
        compiled = compile_source(source, name, arch, line_numbers=line_numbers)
        if names:
            table = function_table(compiled)
            programs = [thumb.program(module, kernel, kernels.lookup, table) for kernel in names]
            most_bytes = LONGEST_BYTES if in_place else None
            codes = [_cached(thumb.machine_code, program, most_bytes) for program in programs]
            compiled = with_kernels(compiled, codes)
        if in_place:
            compiled = for_running_in_place(compiled, stubs=mmu and module not in _ITS_OWN)
        files[path + ".mpy"] = compiled
    return files


def _slimmed(texts: tuple[tuple[str, str], ...], line_numbers: bool) -> bytes:
    """The sources as JSON. This is most of the work, and the same for every chip."""
    sources = Package(dict(texts)).with_numbers()
    sources = sources if line_numbers else with_short_names(without_unused_constants(sources))
    return json.dumps(sources).encode()


def _moving(source: str, module: str, path: str) -> str:
    """A module that moves its names to flash before its imports add theirs, and then its code."""
    if module in _ITS_OWN:
        return source
    if module == _IN_PLACE:
        return f"{source}\nmove_itself(*{tuple(_ITS_OWN)!r})"
    mover = f'__import__({_IN_PLACE!r}, None, None, ("move",))'
    return f"{mover}.move_names({path!r}); {source}\n{mover}.move(globals())"


def _cached(make: Callable[..., bytes], *arguments: object) -> bytes:
    digest = hashlib.sha256(repr((_tools(), arguments)).encode()).hexdigest()
    cached = CACHE / "mpy" / digest[:24]
    with contextlib.suppress(OSError):
        return cached.read_bytes()
    made = make(*arguments)
    with contextlib.suppress(OSError):
        cached.parent.mkdir(parents=True, exist_ok=True)
        draft = cached.with_suffix(f".{os.getpid()}")
        draft.write_bytes(made)
        draft.replace(cached)
    return made


@cache
def _tools() -> tuple[str, ...]:
    own = hashlib.sha256(b"".join(map(Path.read_bytes, sorted(Path(__file__).parent.glob("*.py")))))
    return version("mpy-cross"), version("llvmlite"), own.hexdigest()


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
