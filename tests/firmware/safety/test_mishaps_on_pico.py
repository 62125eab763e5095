"""Whatever befalls the real MicroPython, the motors stop and the robot comes back."""

from contextlib import closing

import pytest

from firmware.safety.bench import Bench
from microslam.link import messages
from microslam_host.formats import saved_map
from microslam_host.mapping.packets import encode

DRIVE, PRESENT = encode(messages.DRIVE, 0.5, 0.0), encode(messages.PRESENT)
STOP_MS = 600
BOOT_MS = 13_000
# An owner's loop that never calls `stop`.
OWNER = """
from machine import mem32
from time import sleep_ms
from microslam.app.robot import Robot

@micropython.viper
def spin():
    while True:
        pass

robot = Robot()
while True:
    robot.step()
    robot.drive(0.3, 0)
    cue, mem32[0x40058010] = mem32[0x40058010], 0
    if cue == 1:
        spin()
    while cue == 2:
        sleep_ms(10)
    if cue == 3:
        1 // 0
    if cue == 4:
        robot.save()
    sleep_ms(15)
"""
# The usual main.py, but with an error in store, and as if it had run for a minute.
DOOMED = """
from machine import mem32
from microslam.app.robot import Robot

robot = Robot()
robot._hardware.ending.start_ms -= 60_000
robot._mapper.greet = lambda: mem32[0x40058010] and 1 // 0
robot.run()
"""
SPIN, DAWDLE, FAIL, SAVE = 1, 2, 3, 4


@pytest.fixture
def owned(pico_image, tmp_path):
    with closing(Bench(pico_image, tmp_path, 32, lambda _: False, OWNER)) as bench:
        bench.wait_for(lambda: bench.powered_ms == bench.now_ms and bench.run.pose, BOOT_MS)
        yield bench


def powered_for_ms(bench, **mishap):
    start_ms = bench.now_ms
    assert bench.powered_ms == start_ms
    bench.wait(1000, **mishap)
    print(f"The motors stopped after {bench.powered_ms - start_ms} ms.")
    return bench.powered_ms - start_ms


@pytest.mark.parametrize("bus", ["suspended", "unread"])
def test_the_host_goes_away_in_mid_stream_and_returns(pico_image, tmp_path, bus):
    with closing(Bench(pico_image, tmp_path, 21, lambda at_s: 10 < at_s < 13)) as bench:
        bench.wait_for(lambda: bench.run.health and bench.now_ms >= 11_000, BOOT_MS, DRIVE)
        before, health, walls = bench.run.pose, bench.run.health, len(bench.run.board_map.walls())
        bench.bus = bus
        assert powered_for_ms(bench) <= STOP_MS
        bench.wait(1500)
        bench.join()
        bench.wait(1500, PRESENT)
        run = bench.run
        assert not bench.resets and run.settings
        turns = (run.pose["time_ms"] - before["time_ms"]) / 100
        assert run.pose["sweep"] - before["sweep"] == round(turns) > 38
        assert run.pose["update"] > before["update"]
        assert run.health["dropped_sweeps"] == health["dropped_sweeps"]
        assert run.health["dropped_frames"] > health["dropped_frames"]
        copy = dict(run.board_map.records)
        bench.wait(0, encode(messages.SAVE))
        bench.wait_for(lambda: bench.notice("saved"), 2000)
        (tmp_path / "map.msm").write_bytes(bench.file("map-1.msm"))
        whole = saved_map.load(tmp_path / "map.msm").board_map
        assert copy == whole.records and len(whole.walls()) > walls


def test_an_endless_loop_in_native_code_ends_in_the_saved_map(owned):
    owned.wait_for(lambda: len(owned.run.board_map.walls()) > 50, 3000)
    owned.wait(800, cue=SAVE)
    saved = dict(owned.run.board_map.records)
    assert powered_for_ms(owned, cue=SPIN) <= STOP_MS and owned.resets == 1
    owned.wait_for(lambda: owned.powered_ms == owned.now_ms, BOOT_MS)
    assert owned.file("fault.txt") == b"hung"
    owned.join()
    owned.wait_for(lambda: owned.notice("hung") and owned.run.board_map.records == saved, 3000)
    assert owned.run.pose["lost"] and owned.resets == 1


def test_an_owners_loop_that_stops_stepping_is_restarted(owned):
    assert powered_for_ms(owned, cue=DAWDLE) <= STOP_MS
    owned.wait(7000)
    assert not owned.resets
    owned.wait_for(lambda: owned.resets, 1000)


def test_an_owners_traceback_is_kept_for_the_next_host(owned):
    assert powered_for_ms(owned, cue=FAIL) < 100
    owned.wait(9000)
    assert not owned.resets  # It failed too soon for a restart to be any use.
    owned.wait(0, b"\x04")
    owned.wait_for(lambda: owned.powered_ms == owned.now_ms, BOOT_MS)
    owned.join()
    sentence = owned.wait_for(lambda: owned.notice("crashed"), 3000, PRESENT).sentence
    assert '"main.py", line 21' in sentence and sentence.endswith("divide by zero")


def test_an_error_with_the_cable_out_restarts_the_board(pico_image, tmp_path):
    with closing(Bench(pico_image, tmp_path, 13, lambda _: False, DOOMED)) as bench:
        bench.wait_for(lambda: bench.run.pose, BOOT_MS)
        bench.bus = "suspended"
        bench.wait(100, cue=FAIL)
        bench.wait_for(lambda: bench.resets, 17_000)
        assert bench.file("fault.txt").endswith(b"divide by zero")


@pytest.mark.parametrize("cue", [0, DAWDLE], ids=["stepping", "in_the_owners_code"])
def test_mpremotes_keys_get_in_and_a_copy_outlasts_the_watchdog(owned, cue):
    def exchange(keys, answer):
        owned.output = b""
        owned.wait(0, keys)
        owned.wait_for(lambda: answer in owned.output, 1000)

    owned.wait(100, cue=cue)
    owned.wait(20, b"\r\x03")
    exchange(b"\r\x01", b"raw REPL; CTRL-B to exit\r\n>")
    exchange(b"\x04", b"soft reboot\r\nraw REPL")
    stopped_ms = owned.powered_ms
    exchange(b"f = open('copy', 'wb')\x04", b"OK\x04\x04>")
    for _ in range(10):
        exchange(b"f.write(b'" + b"x" * 200 + b"')\x04", b"OK\x04\x04>")
        owned.wait(900)
    exchange(b"f.close()\x04", b"OK\x04\x04>")
    assert owned.file("copy") == b"x" * 2000
    assert not owned.resets and owned.powered_ms == stopped_ms
