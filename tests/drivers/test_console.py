import random
import struct

import pytest

from drivers.rig import board_in_room, packets_in, run_of
from microslam.drivers.console import Console
from microslam.link import messages
from microslam.link.frames import Outbox
from microslam_host.link.packets import encode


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


@pytest.mark.parametrize(("pass_s", "bytes_per_s"), [(0.005, 11_000), (0.015, 128 / 0.015)])
def test_a_uart_link_is_paced_and_given_no_more_than_its_fifo_holds(pass_s, bytes_per_s):
    board, outbox = board_in_room(link_bytes_per_s=11_520), Outbox(4000)
    board.usb.honest_poll = False
    with board.wired():
        console = Console(11_000)
        while board.time_s < 2:
            outbox.send(messages.NOTICE, (0,), (bytes(500), 500))
            waiting = outbox.waiting
            assert pump(board, console, outbox, pass_s) == 0
            assert waiting - outbox.waiting < 128 + 64
    assert len(board.usb.output) / board.time_s == pytest.approx(bytes_per_s, rel=0.03)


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
