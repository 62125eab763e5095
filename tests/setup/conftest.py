import os
import subprocess
import sys
import tty
from pathlib import Path
from types import SimpleNamespace

import pytest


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
