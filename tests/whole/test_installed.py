"""The product away from its checkout."""

import json
import os
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
FIXTURE = ROOT / "tests" / "fixtures" / "run-v1.mcap"
# The modules of the extras, which a plain install lacks.
EXTRAS = "aiomqtt foxglove littlefs matplotlib mujoco rp2040py"
# An editable install comes last on the path, so the installed copy must be the one that runs.
PROGRAM = """
import sys
sys.modules.update(dict.fromkeys(sys.argv.pop(1).split()))
import microslam, microslam_host.cli as cli, microslam_host.paths as paths
assert all(str(p).startswith(sys.argv[1]) for p in (microslam.__file__, paths.BOARDS, paths.FIRMWARE_MAIN))
assert paths.FIRMWARE_ULAB.exists()
sys.exit(cli.main(sys.argv[2:]))
"""  # noqa: E501


def python(*arguments, **options):
    done = subprocess.run([sys.executable, *arguments], capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_the_demo_and_a_replay_work_once_installed(tmp_path, source):
    if source == "wheel":
        python("-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, ROOT)
        (package,) = tmp_path.glob("*.whl")
    elif (ROOT / ".git").exists():
        package = f"git+{ROOT.as_uri()}"
    else:
        pytest.skip("this is not a git checkout")
    site = tmp_path / "site"
    python("-m", "pip", "install", "--no-deps", "--no-build-isolation", "--target", site, package)
    assert (site / "microslam_host" / "viewer" / "page" / "index.html").exists()
    assert {path.name for path in site.glob("*/") if "." not in path.name} <= {
        "bin", "Scripts", "microslam", "microslam_host",
    }  # fmt: skip
    assert not [path for path in site.rglob("*.py") if "microslam_bench" in path.read_text("utf-8")]

    def microslam(*arguments):
        options = {"cwd": tmp_path, "env": {**os.environ, "PYTHONPATH": str(site)}}
        return json.loads(python("-c", PROGRAM, EXTRAS, site, *arguments, "--json", **options))

    demo = microslam("demo", "--no-browser")
    assert demo["error_m"] <= 0.05 and demo["odometry_error_m"] >= 0.3
    assert demo["resamples"] > 0
    assert microslam("replay", FIXTURE, "--out", "again")["updates"] > 3
    assert microslam("export", FIXTURE, "--out", "flat")["files"]
    assert (tmp_path / "flat" / "map.png").exists()


@pytest.mark.parametrize(
    ("extra", "command"),
    [
        ("experiments", ["experiment", "gespir"]),
        ("emulator", ["emulate", "--image", FIXTURE]),
        ("emulator", ["replay", FIXTURE, "--out", "out", "--runtime", "pico"]),
        ("physics", ["demo", "--physics", "--no-browser"]),
    ],
)
def test_a_missing_extra_is_named_with_the_line_that_installs_it(tmp_path, extra, command):
    arguments = [sys.executable, "-c", PROGRAM, EXTRAS, "", *command]
    done = subprocess.run(arguments, capture_output=True, text=True, cwd=tmp_path)
    assert done.returncode == 2 and done.stderr.count("\n") == 1, done.stderr
    assert re.search(rf'python\S* -m pip install "microslam\[{extra}\]"$', done.stderr)
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    assert extra in project["optional-dependencies"]
