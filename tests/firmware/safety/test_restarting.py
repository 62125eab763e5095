"""The virtual robot hangs or fails with no host to see it."""

import machine
import pytest
import usys
import utime

from firmware.drivers.rig import board_in_room, run_of
from microslam.app.robot import Robot
from microslam.drivers.ending import Ending
from microslam.drivers.watchdog import Watchdog
from microslam.link import messages
from microslam_host.mapping.packets import encode

TRACEBACK = [b"Traceback (most recent call last):", b"\r\n", b'  File "main.py", line 9', b"\r\n"]
BANNER = [b"\r\n", b"MicroPython v1.24.0", b"\r\n", b'Type "help()"\r\n', b">>> "]


def send(board, time_s, *message):
    board.at(time_s, lambda: board.usb.send(encode(*message)))


def words(data):
    return [notice.word for notice in run_of(data).notices]


@pytest.mark.parametrize("saved", [True, False])
def test_after_a_hang_it_resumes_its_own_map_and_no_other_and_tells_one_host(tmp_path, saved):
    (tmp_path / "map-1.msm").write_bytes(b"of another building")
    board, power = board_in_room(storage=tmp_path), []
    if saved:
        send(board, 0.5, messages.SAVE)
    send(board, 1, messages.DRIVE, 0.2, 0.0)
    board.at(1.2, board.freeze)
    for time_s in (1.7, 1.8):
        board.at(time_s, lambda: power.append(bool(board.robot.duty(0))))
    board.at(1.9, board.usb.output.clear)
    assert words(board.run(3.5)) == ["lost"] * saved
    assert power == [True, False] and board.boot_s > 1.7
    # The reason outlasts the power, and the next run is a new map as usual.
    for told in (["hung"], []):
        board.usb.output.clear()
        send(board, board.time_s + 0.2, messages.RESEND)
        assert words(board.run(1.3)) == told


def test_an_update_that_serves_the_hardware_for_ever_fails_and_is_restarted(tmp_path):
    def main(settings):
        robot = Robot(settings)

        def endless():
            while True:
                utime.sleep_ms(200)
                robot._yield_cpu()

        robot._mapper.greet = endless
        robot.run()

    board = board_in_room(storage=tmp_path)
    board.ranger_bytes = bytes
    with pytest.raises(RuntimeError):
        board.run(40, main)
    assert (tmp_path / "fault.txt").read_text().endswith("a step does not end")
    assert board.bite_s == pytest.approx(board.time_s + 8)


@pytest.mark.parametrize(
    ("printed", "kept", "restarts"),
    [
        ([*TRACEBACK, b"OSError: 5", *BANNER], True, True),
        ([*TRACEBACK, b"OSError: 5", *BANNER, b"x"], True, False),
        ([*TRACEBACK, b"KeyboardInterrupt: ", *BANNER], False, False),
        ([*TRACEBACK, b"NameError: tpyo", b"\r\n", b">>> "], False, False),
        (BANNER, False, False),
    ],
    ids=["error", "error_then_a_key", "ctrl_c", "error_at_the_prompt", "plain_end"],
)
def test_only_a_main_py_that_fails_unattended_is_restarted(tmp_path, printed, kept, restarts):
    board, halts = board_in_room(), []
    with board.wired():
        watchdog = Watchdog()
        ending = Ending(f"{tmp_path}/", watchdog, lambda: halts.append(1))
        board.clock_us += 20_000_000
        watchdog.allow(550)
        for text in printed:
            ending.write(text)
    assert halts and watchdog.limit_ms == 8000 * restarts
    assert (tmp_path / "fault.txt").exists() == kept


def test_after_stop_an_owner_may_save_and_take_any_time():
    def main(settings):
        robot = Robot(settings)
        robot.step()
        robot.stop()
        robot.save()
        utime.sleep_ms(9000)

    board = board_in_room()
    board.run(10, main)
    assert board.boot_s == 0


def test_a_panic_which_leaves_pwm_on_is_followed_by_a_bite_and_the_saved_map(monkeypatch):
    board = board_in_room()
    send(board, 0.5, messages.SAVE)
    board.at(1, lambda: kept.append(board.rtc_memory))
    board.at(1, board.reboot)
    # A real panic does not unwind the firmware, as the virtual board's reboot does.
    board.at(1.2, lambda: setattr(board, "rtc_memory", kept[0]))
    board.at(1.2, board.usb.output.clear)
    send(board, 2, messages.RESEND)
    kept, causes = [], (machine.HARD_RESET, machine.WDT_RESET)
    monkeypatch.setattr(machine, "reset_cause", lambda: causes[board.bitten])
    assert words(board.run(3)) == ["lost", "hung"]
    assert 1.6 < board.boot_s < 1.7


def test_an_esp32s_watchdog_resets_the_peripherals_too_and_can_be_turned_off(monkeypatch):
    config = 0x3FF5F048  # bit 31 enables; 3 in bits 29 and 30 makes stage 0 reset the system
    monkeypatch.setattr(usys.implementation, "_machine", "Generic ESP32 module with ESP32")
    monkeypatch.setattr("microslam.drivers.watchdog.mem32", registers := {config: 0xB83F_8000})
    with board_in_room().wired():
        watchdog = Watchdog()
        watchdog.allow(550)
        assert registers[config] >> 29 == 0b111
        watchdog.allow(0)
        assert registers[config] >> 31 == 0
