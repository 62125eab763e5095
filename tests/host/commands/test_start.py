"""A command that has no work to do loads none of the libraries that the work needs."""

import pkgutil
import subprocess
import sys

import pytest

from microslam_host import commands
from microslam_host.commands import usage
from microslam_host.commands.usage import export, replay
from microslam_host.formats import exports
from microslam_host.runtimes.replay import RUNTIMES

NAMES = [module.name for module in pkgutil.iter_modules(usage.__path__)]
SLOW = {"numpy", "numba", "llvmlite", "scipy", "matplotlib", "aiohttp", "rosbags", "mpremote"}
PROGRAM = """
import sys
from microslam_host.cli import main
for line in sys.argv[1:]:
    try:
        status = main(line.split())
    except SystemExit as leaving:
        status = leaving.code
    print("status", status)
print(*sys.modules)
"""
INIT = (
    "init --board pico --sensor ld19 --bridge drv8833 "
    "--diameter-mm 43 --ticks-per-turn 1400 --track-mm 140"
)
BAD_VALUES = [
    "demo --seed x",
    "demo --go-to 1 nan",
    "demo --explore --go-to 1 1",
    "drive --speed 9",
    "emulate --image x.uf2 --seconds 700",
    "experiment loop --seeds 1",
    "export run.mcap --format gif",
    "flash --erase",
    "init --board uno",
    "log --seconds 0",
    "replay x.clf --out out --filter ekf",
    "view --token short",
    "view --virtual run.mcap",
]


def started(lines, folder):
    """The exit status of each line, and the modules that a new interpreter has loaded by then."""
    command = [sys.executable, "-c", PROGRAM, *lines]
    said = subprocess.check_output(command, cwd=folder, encoding="utf-8").splitlines()
    return [int(line[7:]) for line in said if line.startswith("status ")], set(said[-1].split())


@pytest.mark.parametrize(
    ("lines", "status"),
    [
        (["--help", "--version", *(f"{name} --help" for name in NAMES), INIT], 0),
        (["nothing", *(f"{name} --no-such-flag" for name in NAMES), *BAD_VALUES], 2),
    ],
)
def test_help_init_and_refusals_load_no_slow_library(lines, status, tmp_path):
    statuses, loaded = started(lines, tmp_path)
    assert statuses == [status] * len(lines)
    assert "argparse" in loaded and not loaded & SLOW


def test_every_command_has_its_usage_and_every_usage_its_command():
    assert [m.name for m in pkgutil.iter_modules(commands.__path__) if not m.ispkg] == NAMES


def test_the_choices_offered_are_those_that_exist():
    assert set(export.FORMATS) == {*exports.FORMATS, "msm", "bag"}
    assert set(replay.RUNTIMES) == set(RUNTIMES)
