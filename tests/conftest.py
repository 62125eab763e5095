import os
import subprocess
import sys
import tty
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import settings

from microslam_host.runtimes import sources

os.environ.setdefault("MICROSLAM_CHECK_KERNELS", "1")
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.hookimpl(wrapper=True)
def pytest_xdist_auto_num_workers():
    """One more than there are cores, because many tests wait for a browser, a broker or a port."""
    return (yield) + 1


@pytest.fixture(scope="session")
def shared():
    """The folder of real recordings, which is not part of the repository."""
    folder = Path(__file__).parents[2] / "shared"
    if not (folder / "data").is_dir():
        pytest.skip("the recordings are not in ../shared/data")
    return folder


@pytest.fixture(scope="session")
def pico_image():
    if "MICROSLAM_PICO_IMAGE" not in os.environ:
        pytest.skip("MICROSLAM_PICO_IMAGE does not name a Pico UF2 image")
    return Path(os.environ["MICROSLAM_PICO_IMAGE"])


@pytest.fixture
def unix_board(tmp_path, request):
    """A serial `port` with real MicroPython behind it, whose `flash` is a folder."""
    flash = tmp_path / "flash"
    flash.mkdir()
    board_end, host_end = os.openpty()
    tty.setraw(host_end)
    program = Path(__file__).with_name("raw_repl.py")
    missed = str(getattr(request, "param", 0))
    command = [Path(sys.executable).with_name("micropython"), program, flash, missed]
    with subprocess.Popen(command, stdin=board_end, stdout=board_end) as process:
        yield SimpleNamespace(port=os.ttyname(host_end), flash=flash)
        process.kill()
    os.close(board_end)
    os.close(host_end)


@pytest.fixture(scope="session")
def viper_folder(tmp_path_factory):
    """A folder from which MicroPython's Unix port can import the firmware."""
    folder = tmp_path_factory.mktemp("firmware")
    for name, text in sources.with_viper().items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, "utf-8")
    return folder
