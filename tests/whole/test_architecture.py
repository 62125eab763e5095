"""Imports run one way."""

import ast
import graphlib

import pytest

from microslam_host.paths import FIRMWARE_PACKAGE

# Each layer of the firmware, and the others that it may import. All may use the top-level modules.
LAYERS = {
    "link": set(),
    "sensing": set(),
    "slam": {"sensing"},
    "drivers": {"sensing", "link"},
    "navigation": {"sensing", "slam"},
    "app": {"drivers", "navigation", "sensing", "slam", "link"},
    "programs": {"app", "navigation", "sensing", "slam", "link"},
}
HARDWARE = {"machine", "rp2", "esp32", "network", "socket", "uselect"}
WORLDLY = {"utime", "time", "os", "usys", "sys", "gc"}
# The host's packages, from the bottom up. Each may import those before it.
PACKAGES = [
    "settings", "mapping", "formats", "link", "simulator",
    "setup", "runtimes", "viewer", "mqtt", "client", "experiments", "commands",
]  # fmt: skip
HOST = FIRMWARE_PACKAGE.parents[1] / "host_tools" / "microslam_host"


def names(path):
    """The dotted parts of each name that a file imports."""
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            stem = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            yield from ((stem + alias.name).split(".") for alias in node.names)


def imports(folder):
    found = [(path.name, name) for path in folder.rglob("*.py") for name in names(path)]
    assert found
    return found


@pytest.mark.parametrize("layer", LAYERS)
def test_a_layer_of_the_firmware_imports_only_what_lies_under_it(layer):
    others = LAYERS.keys() - LAYERS[layer] - {layer}
    barred = {"microslam_host", "numpy", "numba"} | (HARDWARE if layer != "drivers" else set())
    barred |= WORLDLY if layer in ("slam", "navigation", "link") else set()
    assert [
        (file, name)
        for file, name in imports(FIRMWARE_PACKAGE / layer)
        if name[0] in barred or (name[0] == "microslam" and name[1] in others)
    ] == []


def test_the_host_has_these_packages_and_no_others():
    assert {path.parent.name for path in HOST.glob("*/__init__.py")} == set(PACKAGES)


@pytest.mark.parametrize("inner", PACKAGES)
def test_a_package_of_the_host_imports_only_those_under_it(inner):
    above = {*PACKAGES[PACKAGES.index(inner) + 1 :], "cli"}
    assert [
        (file, name)
        for file, name in imports(HOST / inner)
        if name[0] == "microslam_bench" or (name[0] == "microslam_host" and name[1] in above)
    ] == []


@pytest.mark.parametrize("package", [HOST, FIRMWARE_PACKAGE], ids=["host", "firmware"])
def test_no_imports_run_in_a_circle(package):
    """Those for annotations count too."""
    paths = {p.relative_to(package.parent).with_suffix("").parts: p for p in package.rglob("*.py")}
    paths = {parts[:-1] if parts[-1] == "__init__" else parts: p for parts, p in paths.items()}
    needs = {
        module: {tuple(name) if tuple(name) in paths else tuple(name[:-1]) for name in names(path)}
        for module, path in paths.items()
    }
    assert len(list(graphlib.TopologicalSorter(needs).static_order())) > len(paths)
