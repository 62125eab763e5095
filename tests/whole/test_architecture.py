"""Imports run one way."""

import ast

import pytest

from microslam_host.paths import FIRMWARE_PACKAGE

# Each layer of the firmware, and the others that it may import. All may use the top-level modules.
LAYERS = {
    "link": set(),
    "sensing": set(),
    "slam": {"sensing"},
    "drivers": {"sensing", "link"},
    "app": {"drivers", "sensing", "slam", "link"},
}
HARDWARE = {"machine", "rp2", "esp32", "network", "socket", "uselect"}
WORLDLY = {"utime", "time", "os", "usys", "sys", "gc"}
HOST = FIRMWARE_PACKAGE.parents[1] / "host_tools" / "microslam_host"


def imports(folder):
    """Pairs of a file and the dotted parts of a name that it imports."""
    found = []
    for path in folder.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                stem = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                found += [(path.name, (stem + alias.name).split(".")) for alias in node.names]
    assert found
    return found


@pytest.mark.parametrize("layer", LAYERS)
def test_a_layer_of_the_firmware_imports_only_what_lies_under_it(layer):
    others = LAYERS.keys() - LAYERS[layer] - {layer}
    barred = {"microslam_host", "numpy", "numba"} | (HARDWARE if layer != "drivers" else set())
    barred |= WORLDLY if layer in ("slam", "link") else set()
    assert [
        (file, name)
        for file, name in imports(FIRMWARE_PACKAGE / layer)
        if name[0] in barred or (name[0] == "microslam" and name[1] in others)
    ] == []


@pytest.mark.parametrize(
    ("package", "above"),
    [
        ("robot_file", {"link", "run", "recording", "logs", "export", "viewer", "virtual"}),
        ("run", {"recording", "logs", "export", "viewer", "virtual"}),
        ("recording", {"logs", "export", "viewer", "virtual"}),
        ("link", {"logs", "export", "viewer", "virtual"}),
        ("export", {"logs", "viewer", "virtual"}),
        ("virtual", {"recording", "logs", "export", "viewer"}),
        ("viewer", set()),
    ],
)
def test_a_host_package_imports_nothing_above_it(package, above):
    above |= {"cli", "commands", "bench", "experiments", "emulator"}
    found = imports(HOST / package)
    assert [
        (f, name) for f, name in found if name[0] == "microslam_host" and name[1] in above
    ] == []
