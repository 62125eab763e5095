"""`microslam pull` through real mpremote, and saving on the emulated Pico's own flash."""

import shutil

from microslam.link import messages
from microslam_host.cli import main
from microslam_host.mapping import Run
from microslam_host.mapping.packets import Decoder, Packet, encode
from microslam_host.runtimes.wired_pico.chip import Pico
from microslam_host.runtimes.wired_pico.rig import PicoRig
from microslam_host.setup.flashing.install import robot_files
from microslam_host.simulator.robot import VirtualRobot, reference_settings
from microslam_host.simulator.world import room

BOOT_S = 13


def test_maps_are_fetched_and_drawn_and_none_is_lost(unix_board, flash, tmp_path, capsys):
    good, out = (flash / "map-1.msm").read_bytes(), tmp_path / "maps"
    (unix_board.flash / "map-2.msm").write_bytes(b"spoilt")
    (unix_board.flash / "notes.txt").write_bytes(b"the owner's")
    shutil.copy(flash / "map-1.msm", unix_board.flash / "map-10.msm")
    out.mkdir()
    (out / "map-10.msm").write_bytes(b"another robot's")
    assert main(["pull", unix_board.port, "--out", str(out), "--remove-old"]) == 0
    assert "map-2.msm: it is cut short" in capsys.readouterr().err
    assert {path.name: path.read_bytes() for path in out.glob("*.msm")} == {
        "map-2.msm": b"spoilt",
        "map-10.msm": b"another robot's",
        "map-10-2.msm": good,
    }
    assert (out / "map-10-2" / "map.png").stat().st_size > 1000
    assert {path.name for path in unix_board.flash.iterdir()} == {"map-10.msm", "notes.txt"}


def test_a_board_with_no_map_says_so(unix_board, tmp_path, capsys):
    assert main(["pull", unix_board.port, "--out", str(tmp_path)]) == 2
    assert "no saved map" in capsys.readouterr().err


def test_a_map_saved_on_the_pico_is_resumed_after_a_reset(pico_image):
    settings = reference_settings(slam={"mode": "localise"})
    pico = Pico(pico_image, robot_files(settings, "armv6m"))
    robot = VirtualRobot(settings, room(), pilot=lambda *_: (0.0, 0.0))
    rig, decoder = PicoRig(pico, robot), Decoder()

    def hear(run, done, limit_s):
        def heard():
            for packet in decoder.feed(pico.read()):
                if isinstance(packet, Packet):
                    run.add(packet)
            return done()

        assert pico.run_until(heard, limit_s), list(run.notices)

    first, second = Run(), Run()
    hear(first, lambda: first.pose, BOOT_S)
    hear(first, lambda: len(first.board_map.walls()) > 200, 6)
    pico.write(encode(messages.SAVE))
    hear(first, lambda: first.notices and first.notices[-1].word == "saved", 2)
    pico.reset()
    robot.body.carry_to((0.3, 0.6, -0.2))
    hear(second, lambda: second.pose, BOOT_S)
    start_s = rig.time_s
    robot.pilot = lambda time_s, _: (0.35 * (time_s > start_s), 0.3 * (time_s > start_s))
    hear(second, lambda: second.notices and second.notices[-1].word == "found", 12)
    hear(second, lambda: not second.pose["lost"], 1)
    assert second.board_map.records == first.board_map.records
    assert abs(complex(second.pose["x"], second.pose["y"]) - complex(*robot.body.pose[:2])) < 0.15
