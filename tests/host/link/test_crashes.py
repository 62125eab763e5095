"""What `flash` and `doctor` make of a board that dies."""

import dataclasses
import re
from types import SimpleNamespace

import pytest

from microslam.link import frames, messages
from microslam_host.errors import UserError
from microslam_host.link.connection import Text
from microslam_host.mapping.packets import Decoder
from microslam_host.setup.doctor import examine
from microslam_host.setup.flashing import repl

REBOOT = "\nBacktrace: 0x400d1234:0x3ffb0000\n\nRebooting...\nmode:DIO\nentry 0x4\n"
TRACEBACK = (
    'Traceback (most recent call last):\n  File "main.py", line 5, in <module>\n'
    '  File "app/robot.py", line 1, in __init__\n'
)
PROMPT = 'MicroPython v1.27.0 on 2025-12-09\nType "help()" for more information.\n>>> '
CRASHES = {
    "LoadProhibited": "Guru Meditation Error: Core  1 panic'ed (LoadProhibited). \n" + REBOOT,
    "at PC 0x4008": "abort() was called at PC 0x40081234 on core 1\n" + REBOOT,
    "supply sags": "\x1b[0;31mE BOD: Brownout detector was triggered\x1b[0m\n" + REBOOT,
    "--erase --image": "E (1) spi_flash: Detected size(4096k) smaller than the size in the binary "
    "image header(8192k). Probe failed.\nassert failed: do_core_init\n" + REBOOT,
    "TG1WDT": "rst:0x8 (TG1WDT_SYS_RESET),boot:0x13 (SPI_FAST_FLASH_BOOT)\nentry 0x4\n",
    "FATAL": "FATAL: uncaught exception 20001234\n",
    r"MemoryError: .*robot.py.*particles": f"{TRACEBACK}MemoryError: allocating 9 bytes\n{PROMPT}",
}


def frame(message):
    outbox = frames.Outbox(256)
    outbox.send(message, (1,) * len(message.fields.split()))
    return bytes(outbox.peek())


def restart(monkeypatch, *pieces):
    """The board sends a piece a second, and then nothing."""
    clock = iter(range(1000))
    monkeypatch.setattr(repl, "time", SimpleNamespace(monotonic=lambda: next(clock)))
    data = (p.replace("\n", "\r\n").encode() if isinstance(p, str) else p for p in pieces)
    line = SimpleNamespace(write=len, read=lambda _: next(data, b""))
    transport = SimpleNamespace(serial=line, exec=len, exit_raw_repl=lambda: None)
    return repl.Repl("port", transport).restart(20)


def doctor(*events):
    waiting = [list(events)]
    link = SimpleNamespace(poll=lambda: waiting.pop() if waiting else [])
    (finding,) = examine(link, patience_s=0.05)
    assert not finding.ok
    return finding.text


@pytest.mark.parametrize("said", CRASHES)
@pytest.mark.parametrize("before", [b"", frame(messages.POSE)], ids=["at once", "after a pose"])
def test_flash_fails_with_the_cause(monkeypatch, said, before):
    with pytest.raises(UserError, match=said):
        restart(monkeypatch, before, CRASHES[said][:30], CRASHES[said][30:])


def test_flash_is_content_once_the_firmware_reports(monkeypatch):
    owners = f"{TRACEBACK}OSError: from boot.py\n"
    assert restart(monkeypatch, owners, frame(messages.HEALTH))
    assert not restart(monkeypatch, "MPY: soft reboot\n")


def test_flash_waits_through_a_silent_boot_but_not_past_the_prompt(monkeypatch):
    before, report = (">>> ", "\nMPY: soft reboot\n"), frame(messages.HEALTH)
    assert restart(monkeypatch, *before, *[b""] * 15, report)
    assert not restart(monkeypatch, *before, "MicroPython v1.27.0\n>>> ", report)


@pytest.mark.parametrize("said", CRASHES)
def test_doctor_quotes_the_cause_and_not_the_boot_that_follows(said):
    assert re.search(f"crashed: .*{said}", doctor(*map(Text, CRASHES[said].splitlines())))


def test_doctor_blames_the_supply_for_restarts_only_if_no_crash_explains_them():
    (pose,) = Decoder().feed(frame(messages.POSE))
    runs = [pose, dataclasses.replace(pose, run=pose.run + 1)]
    assert "supply" in doctor(*runs)
    assert "supply" not in doctor(runs[0], Text(CRASHES["FATAL"]), runs[1])


def test_ctrl_c_is_no_crash():
    lines = f"{TRACEBACK}KeyboardInterrupt: \n{PROMPT}".splitlines()
    assert "not running" in doctor(*map(Text, lines))
