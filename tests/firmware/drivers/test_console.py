import random
import struct

import machine
import pytest
import usys

from firmware.drivers.rig import board_in_room, packets_in, run_of, settings_for
from microslam.app.robot import Robot
from microslam.drivers.console import Console
from microslam.link import messages
from microslam.link.frames import Outbox
from microslam_host.mapping.packets import encode


def pump(board, console, outbox, pass_s=0.015):
    """One pass of a loop. Returns how long the writes took."""
    start_s = board.time_s
    while outbox.waiting and (taken := console.write(outbox.peek())):
        outbox.consume(taken)
    blocked_s = board.time_s - start_s
    board.sleep(pass_s)
    return blocked_s


def test_frames_arrive_whole_and_no_write_waits_while_the_host_comes_and_goes():
    board, outbox, dice, sent = board_in_room(), Outbox(1000), random.Random(1), []
    with board.wired():
        console = Console(60_000)
        for step in range(600):
            tail = bytes(dice.choices([0xFA, 0xFB, 3, 65], k=dice.randrange(200)))
            if step < 550 and outbox.send(messages.NOTICE, (step,), (tail, len(tail))):
                sent.append(tail)
            board.usb.host_reading = step % 50 > 20
            assert pump(board, console, outbox) == 0
    assert [packet.tail for packet in packets_in(board.usb.output)] == sent
    assert len(sent) > 300


@pytest.mark.parametrize("pass_s", [0.002, 0.005])
def test_a_uart_link_is_paced_and_given_no_more_than_its_fifo_holds(pass_s):
    board, outbox = board_in_room(link_bytes_per_s=11_520), Outbox(4000)
    board.usb.honest_poll = False
    with board.wired():
        console = Console(11_000)
        while board.time_s < 2:
            outbox.send(messages.NOTICE, (0,), (bytes(500), 500))
            waiting = outbox.waiting
            assert pump(board, console, outbox, pass_s) == 0
            assert waiting - outbox.waiting <= 128
    assert len(board.usb.output) / board.time_s == pytest.approx(11_000, rel=0.03)


@pytest.mark.parametrize(("work_scale", "least"), [(0, 0.97), (1, 0.8)])
def test_the_loop_keeps_a_uart_busy_and_never_writes_what_a_c3_would_hold_back(work_scale, least):
    """The FIFO runs dry while a scan is matched, which nothing interrupts."""
    settings, writes = settings_for(), []
    settings["board"]["link_bytes_per_s"] = 11_000
    board = board_in_room(settings, link_bytes_per_s=11_520)
    board.work_scale = work_scale
    board.usb.honest_poll, write = False, board.write
    board.write = lambda data: writes.append(len(data)) or write(data)

    def main(settings):
        robot = Robot(settings)
        outbox = robot._mapper.outbox
        board.on_sleep = lambda: outbox.send(messages.NOTICE, (0,), (bytes(200), 200))
        robot.run()

    assert least < len(board.run(3, main)) / 3 / 11_000 < 1.03
    assert max(writes) < 64


@pytest.mark.parametrize("look_ms", [1, 2, 15])
@pytest.mark.parametrize(
    ("platform", "chip", "register", "shift"),
    [("rp2", "RP2040", 0x50110048, 0), ("esp32", "ESP32S3", 0x60080808, 8)],
)
def test_nothing_is_written_to_a_suspended_bus(
    monkeypatch, look_ms, platform, chip, register, shift
):
    """The bus is suspended 3 ms after its last frame. The host's clock loses 1 ms in 500."""
    monkeypatch.setattr(usys, "platform", platform)
    monkeypatch.setattr(usys.implementation, "_machine", chip)
    board, frame, written = board_in_room(), 0, []
    with board.wired():
        console = Console(60_000)
        for now_ms in range(3000):
            frame += not 1001 <= now_ms < 2000 and now_ms % 500 > 0
            monkeypatch.setitem(machine.mem32, register, (frame + 1500) % 2048 << shift)
            if now_ms % look_ms == 0 and console.write(memoryview(b"\xfa")):
                written.append(now_ms)
            board.sleep(0.001)
    assert [now_ms for now_ms in written if 1002 <= now_ms < 2000] == []
    assert len(written) > 0.9 * 2000 / look_ms


@pytest.mark.parametrize("honest_poll", [True, False])
def test_mapping_goes_on_while_nobody_reads_and_the_host_catches_up(honest_poll):
    """An ESP32 claims to be writable, stalls, and returns a short count."""
    runs = []
    for unread in (False, True):
        board = board_in_room(speed_m_s=0.15, turn_rad_s=0.2)
        board.usb.honest_poll = honest_poll
        board.at(1, lambda b=board, u=unread: setattr(b.usb, "host_reading", not u))
        board.at(11, lambda b=board: setattr(b.usb, "host_reading", True))
        board.at(11, lambda b=board: b.usb.send(encode(messages.RESEND)))
        runs.append(run_of(board.run(13)))
    attentive, absent = runs
    assert absent.lost_frames > 50
    assert absent.pose["sweep"] > (0.99 if honest_poll else 0.85) * attentive.pose["sweep"]
    assert absent.path()[-1] == pytest.approx(attentive.path()[-1], abs=0.1)
    assert len(absent.board_map.walls()) > 0.8 * len(attentive.board_map.walls()) > 100


def test_ctrl_c_gets_through_behind_unread_input():
    board = board_in_room()
    board.at(0.5, lambda: board.usb.send(b" " * 1000 + b"\x03"))
    with pytest.raises(KeyboardInterrupt):
        board.run(1)
    assert board.time_s < 0.6


def test_a_command_that_holds_a_3_does_not_interrupt():
    board = board_in_room()
    (speed_m_s,) = struct.unpack("<f", b"\x03\x03\x03\x3e")
    board.at(0.5, lambda: board.usb.send(encode(messages.DRIVE, speed_m_s, 0.0)))
    board.run(1)
    assert board.robot.body.pose[0] > 0.02
