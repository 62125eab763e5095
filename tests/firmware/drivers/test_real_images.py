"""What MicroPython's own images, lwIP and the kits' own libraries do."""

import errno
import importlib
import sys
from types import SimpleNamespace

import machine
import pytest
import uos
import usys

from microslam.app import memory
from microslam.drivers import watchdog
from microslam.drivers.wifi import WifiConsole
from microslam_host.settings import boards, kits
from microslam_host.setup.flashing.interpreter import Interpreter
from microslam_host.simulator.board import VirtualBoard
from microslam_host.simulator.robot import VirtualRobot, reference_settings

# `os.uname().machine`, from each board's mpconfigboard.h and mpconfigvariant files.
IMAGES = {
    "pico": ["Raspberry Pi Pico with RP2040"],
    "pico_w": ["Raspberry Pi Pico W with RP2040", "SparkFun XRP Controller (Beta) with RP2040"],
    "pico2": ["Raspberry Pi Pico2 with RP2350", "Raspberry Pi Pico2 with RP2350-RISCV"],
    "pico2_w": ["Raspberry Pi Pico 2 W with RP2350"],
    "xrp": ["SparkFun XRP Controller with RP2350"],
    "pololu_3pi": ["Pololu 3pi+ 2040 Robot with RP2040"],
    "pololu_zumo": ["Pololu Zumo 2040 Robot with RP2040"],
    "esp32": [
        "Generic ESP32 module with ESP32",
        "Generic ESP32 module with SPIRAM with ESP32",
        "TinyPICO with ESP32-PICO-D4",
    ],
    "esp32c3": ["ESP32C3 module with ESP32C3", "ESP32C3 module with ESP32-C3"],
    "esp32s3": [
        "Generic ESP32S3 module with ESP32S3",
        "Generic ESP32S3 module with Octal-SPIRAM with ESP32-S3",
        "TinyS3 with ESP32-S3-FN8",
    ],
}
WATCHDOGS = {"RP2040": 0x40058000, "RP2350": 0x400D8000}


@pytest.mark.parametrize("board", boards.NAMES)
def test_the_host_and_the_firmware_know_each_images_chip(monkeypatch, board):
    chip = boards.profile(board)["image"]["chip"].replace("-", "")
    for name in IMAGES[board]:
        Interpreter("micropython", (1, 27, 0), 4870, name, None, False).check(board, "port")
        banner = name.removesuffix(" with RP2040") if "Pololu" in name else name
        monkeypatch.setattr(usys.implementation, "_machine", banner)
        monkeypatch.setattr(uos, "uname", lambda name=name: SimpleNamespace(machine=name))
        assert watchdog.chip() == chip
        if base := WATCHDOGS.get(chip):
            monkeypatch.setattr(usys, "platform", "rp2")
            monkeypatch.setattr(watchdog, "mem32", registers := {base + 0x1C: 0, base + 0x0C: 0})
            with VirtualBoard(VirtualRobot(reference_settings())).wired():
                watchdog.Watchdog().remember(7)
            assert registers[base + 0x0C] == 7


@pytest.mark.parametrize("kit", ["3pi_2040", "3pi_2040_turtle", "3pi_2040_hyper", "zumo_2040"])
def test_pololus_first_pin_leads_going_forward_but_on_the_hyper(kit):
    encoders = kits.every()[kit]["robot"]["encoders"]
    for side in ("left", "right"):
        assert encoders.get(f"{side}_reversed", False) == kit.endswith("hyper")


@pytest.mark.parametrize(("free_bytes", "walks"), [(400_000, 12), (8_000_000, 3)])
def test_a_large_heap_is_seldom_walked(monkeypatch, free_bytes, walks):
    done = []
    heap = SimpleNamespace(mem_free=lambda: free_bytes - len(done), collect=lambda: done.append(1))
    monkeypatch.setattr(memory, "gc", heap)
    monkeypatch.setattr(memory, "_figure", [0, 0])
    figures = [memory.heap_figure() for _ in range(60)]
    assert len(done) == walks and figures[-1] == free_bytes - walks


class LwipSocket:
    """Its control block has two windows as large as `snd_buf`, and a count that rises."""

    PCB, SND_BUF = 0x2000_1000, 122

    def __init__(self):
        self.unacknowledged, self.error = 0, None

    def send(self, data):
        if self.error:
            raise OSError(self.error, "")
        self.unacknowledged += len(data)
        return len(data)

    def __getitem__(self, address):
        fields = {80: 6400, 82: 6400, 116: self.unacknowledged}
        return (fields | {self.SND_BUF: 6400 - self.unacknowledged}).get(address - self.PCB, 0)

    def bytes_at(self, start, size):
        return b"".join(self[at].to_bytes(2, "little") for at in range(start, start + size, 2))


def test_a_pico_w_keeps_little_unacknowledged_and_waits_for_buffers(monkeypatch):
    peer, name = LwipSocket(), "microslam.drivers.lwip"
    monkeypatch.setitem(sys.modules, "uctypes", peer)
    monkeypatch.setattr(machine, "mem16", peer)
    monkeypatch.setattr(machine, "mem32", {id(peer) + 4: peer.PCB})
    lwip = importlib.import_module(name)
    del sys.modules[name]
    console = WifiConsole.__new__(WifiConsole)
    console._host, console._room = peer, lwip.first_send(peer, bytes(16))
    data = memoryview(bytes(1200))
    assert [console.write(data) for _ in range(4)] == [1200, 1200, 584, 0]
    peer.unacknowledged, peer.error = 0, errno.ENOBUFS
    assert console.write(data) == 0
    peer.error = None
    assert console.write(data) == 1200
