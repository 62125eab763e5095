"""Which modules a robot never imports, for a board whose flash cannot hold them all.

littlefs gives most files a block of 4 kB, so the whole firmware would fill a Pico W's 848 kB.
"""

import ast
from collections.abc import Iterable, Iterator, Mapping

from microslam.drivers.rangers import RANGERS
from microslam.settings import Settings
from microslam.slam import filters, resampling
from microslam_host.settings import gyros
from microslam_host.setup.compiler.build import firmware_sources
from microslam_host.setup.compiler.slimming import running_nodes, without_typing

ROOMY_BYTES = 1_200_000  # a file system for the whole firmware, and for maps


def unused_files(settings: Settings) -> set[str]:
    """The paths of the other sensors, filters and resamplers, and of what only those import."""
    gyro, slam = settings.get("gyro"), settings["slam"]
    offered = _modules(
        (module for module, _ in RANGERS.values()),
        gyros.MODELS.keys() - {gyros.RECORDED},
        (module for module, _ in filters.CLASSES.values()),
        resampling.NAMES,
    )
    chosen = _modules(
        [RANGERS[settings["ranger"]["model"]][0]],
        [gyro["model"]] if gyro else [],
        [filters.choose(settings)[0]],
        [slam["resampler"]],
    )
    sources = firmware_sources()
    imports = {module: {*_imported(module, sources)} & sources.keys() for module in sources}
    optional = _reached(offered, imports)
    unused = optional - _reached(sources.keys() - optional | chosen, imports)
    return {f"/{module.replace('.', '/')}.mpy" for module in unused}


def _modules(*names: Iterable[str]) -> set[str]:
    packages = ("drivers", "drivers.gyro", "slam", "slam.resamplers")
    pairs = zip(packages, names, strict=True)
    return {f"microslam.{package}.{name}" for package, group in pairs for name in group}


def _imported(module: str, sources: Mapping[str, str]) -> Iterator[str]:
    """Each name that may be a module which this one loads, its own packages included."""
    parts = module.split(".")
    yield from (".".join([*parts[:depth], "__init__"]) for depth in range(1, len(parts)))
    for node in running_nodes(ast.parse(without_typing(sources[module]))):
        match node:
            case ast.ImportFrom(module=str(source), names=aliases):
                yield from (source, *(f"{source}.{alias.name}" for alias in aliases))
            case ast.Import(names=aliases):
                yield from (alias.name for alias in aliases)
            case ast.Call(func=ast.Name(id="borrow"), args=[ast.Constant(value=str(name)), *_]):
                yield f"microslam.{name}"


def _reached(starts: set[str], imports: Mapping[str, set[str]]) -> set[str]:
    more = starts.union(*(imports[module] for module in starts))
    return starts if more == starts else _reached(more, imports)
