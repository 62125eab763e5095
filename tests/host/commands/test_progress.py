"""Long work shows a sign of life on a terminal, and nowhere else."""

import io
import os
import select
import sys
import threading
from pathlib import Path

import pytest

from microslam_host import cli
from microslam_host.progress import working

RECORDING = str(Path(__file__).parents[2] / "fixtures" / "run-v1.mcap")


class Terminal(io.StringIO):
    def __init__(self):
        super().__init__()
        self.redrawn = threading.Event()

    def isatty(self):
        return True

    def write(self, text):
        if text.strip() and self.getvalue().strip():
            self.redrawn.set()
        return super().write(text)


def test_the_line_is_redrawn_while_the_work_blocks(monkeypatch):
    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    with working("Thinking"):
        assert terminal.redrawn.wait(30)
    assert terminal.getvalue().count("Thinking") > 1


@pytest.mark.parametrize(("command", "words"), [("export", "Exporting"), ("replay", "Reading")])
@pytest.mark.parametrize("stream", [Terminal, io.StringIO])
def test_only_a_terminal_is_shown_progress(tmp_path, monkeypatch, command, words, stream):
    monkeypatch.setattr(sys, "stderr", errors := stream())
    assert cli.main([command, RECORDING, "--out", str(tmp_path)]) == 0
    assert (words in errors.getvalue()) == errors.isatty()


@pytest.mark.skipif(not hasattr(os, "openpty"), reason="this system has no pseudo-terminals")
def test_a_terminal_that_gives_no_size_is_shown_progress_too(monkeypatch):
    ours, theirs = os.openpty()
    with open(ours, "rb", 0) as screen, open(theirs, "w") as terminal:
        monkeypatch.setattr(sys, "stderr", terminal)
        with working("Thinking"):
            assert select.select([screen], [], [], 10)[0] and b"Thinking" in screen.read(100)
