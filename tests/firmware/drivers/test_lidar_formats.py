"""Each parser against what others wrote: real captures, vendors' vectors and lds2d."""

import math
import random
import struct
import subprocess
import sys
from itertools import islice
from pathlib import Path
from unittest.mock import Mock

import numpy as np
import pytest
from lds2d import Lidar, available_models
from lds2d.core import driver_for

from firmware.drivers.rig import MODELS, Tap, degrees_apart, stream_of
from microslam import drivers
from microslam.buffers import words
from microslam.drivers.rangers import RANGERS
from microslam_host.setup.compiler.build import compile_source
from microslam_host.simulator.lidars import LIDARS

CAPTURES = [
    ("ld06", "ld06_1.bin", 12, 870),
    ("ld06", "ld06_2.bin", 12, 3997),
    ("ld06", "ld06_3.bin", 12, 4001),
    ("xv11", "xv11.bin", 4, 11451),
]
LDS2D_NAMES = {
    "ld06": "LD06",
    "ld19": "LD19",
    "rplidar_a1": "RPLIDAR-A1",
    "rplidar_c1": "RPLIDAR-C1",
    "ydlidar_x2": "YDLIDAR-X2",
    "ydlidar_x4": "YDLIDAR-X4",
    "xv11": "XV11",
    "lds02rr": "LDS02RR",
    "stl19p": "STL19P",
    "ld14p": "LD14P",
    "ydlidar_x3": "YDLIDAR-X3",
    "ydlidar_x3_pro": "YDLIDAR-X3-PRO",
    "ydlidar_x4_pro": "YDLIDAR-X4-PRO",
    "ydlidar_scl": "YDLIDAR-SCL",
    "ydlidar_tmini": "COIN-D4",  # The vendor's T-mini sends these packets, and lds2d's does not.
    "coin_d4": "COIN-D4",
    "lds01rr": "LDS01RR",
    "delta_2a": "DELTA-2A",
    "delta_2b": "DELTA-2B",
    "delta_2d": "DELTA-2D",
    "delta_2g": "DELTA-2G",
    "lds08rr": "LDS08RR",
    "lds08rr_camsense": "LDS08RR-CAMSENSE",
    "camsense_x1": "CAMSENSE-X1",
    "lds01": "LDS-01",
}
# The degrees that a vendor's own driver adds at a range, and lds2d leaves out.
VENDORS_SHIFTS = {
    "ld14p": lambda mm: -np.degrees(np.arctan((0.11923 * mm - 18.975571) / (mm + 5.9))),
    "camsense_x1": lambda mm: 21 + 90 - 10 - np.degrees(np.arctan(mm / 20)),
}
HELD_BACK = {"rplidar_a1": {4}, "rplidar_c1": {4}, "lds01": {0, 6}}  # until more bytes vouch


def lds2d_points(model, data):
    """Rows of clockwise degrees, millimetres and strength."""

    class Transport:
        pieces = iter([data[at : at + 256] for at in range(0, len(data), 256)])

        def read(self, size):
            if piece := next(self.pieces, None):
                return piece
            raise EOFError

        def write(self, data):
            pass

    points, options = [], {}
    if driver_for(LDS2D_NAMES[model]).NEEDS_MOTOR:
        options["motor"] = Mock()
    with pytest.raises(EOFError):
        for point in Lidar.open(LDS2D_NAMES[model], transport=Transport(), **options).points():
            points.append((point.angle_deg, max(0, point.dist_mm), point.quality))
    return np.array(points)


def assert_agrees_with_lds2d(model, data, tolerance_deg):
    tap, theirs = Tap(model).feed(data), lds2d_points(model, data)
    assert len(theirs) - len(tap.ranges_mm) in HELD_BACK.get(model, {0})
    assert len(tap.ranges_mm) > 1000
    theirs = theirs[: len(tap.ranges_mm)]
    if model in ("ld06", "ld19", "stl19p"):  # lds2d keeps the weak, near readings of sunlight.
        doubtful = (theirs[:, 2] < 100) & (theirs[:, 1] > 0) & (theirs[:, 1] <= 3000)
        theirs[doubtful & (np.array(tap.ranges_mm) == 1), 1] = 1
    assert tap.ranges_mm == theirs[:, 1].tolist()
    clockwise = tap.degrees if tap.ranger.CLOCKWISE else -tap.degrees
    if model in VENDORS_SHIFTS:
        clockwise, theirs = clockwise[theirs[:, 1] > 0], theirs[theirs[:, 1] > 0]
        clockwise -= VENDORS_SHIFTS[model](theirs[:, 1])
    assert degrees_apart(clockwise, theirs[:, 0]).max() < tolerance_deg


@pytest.mark.parametrize(("model", "name", "per_packet", "packets"), CAPTURES)
def test_captures_give_every_good_packet_in_any_chunking(shared, model, name, per_packet, packets):
    data = (shared / "data" / "serial" / name).read_bytes()
    sizes = random.Random(name).choices([1, 2, 21, 46, 47, 48, 255, 256, 257, 1500], k=97)
    whole, ragged = Tap(model).feed(data, [1000]), Tap(model).feed(data, sizes)
    assert len(whole.ranges_mm) == packets * per_packet
    assert ragged.readings == whole.readings
    assert [turn.angles for turn in ragged.turns] == [turn.angles for turn in whole.turns]
    assert 0 <= len(data) - packets * whole.ranger.PACKET_BYTES - whole.skipped < 47
    # Nearly all of it ends up in whole turns.
    assert sum(turn.count for turn in whole.turns) > 0.93 * packets * per_packet


def test_a_capture_fed_byte_by_byte_reads_the_same(shared):
    data = (shared / "data" / "serial" / "ld06_1.bin").read_bytes()[:5000]
    assert Tap("ld06").feed(data, [1]).readings == Tap("ld06").feed(data).readings != []


@pytest.mark.parametrize(("model", "name"), [capture[:2] for capture in CAPTURES])
def test_captures_give_the_same_points_as_lds2d(shared, model, name):
    assert_agrees_with_lds2d(model, (shared / "data" / "serial" / name).read_bytes(), 0.02)


def test_every_model_of_lds2d_has_a_driver():
    compared = {driver_for(name) for name in [*LDS2D_NAMES.values(), "YDLIDAR-TMINI"]}
    assert compared == set(map(driver_for, available_models()))


@pytest.mark.parametrize("model", LDS2D_NAMES)
def test_virtual_sensors_are_read_alike_by_lds2d_and_the_driver(model, monkeypatch):
    tolerance_deg = 0.04
    if LDS2D_NAMES[model] == "COIN-D4":
        # That parser takes 25 samples at most, and rounds their step down to a 64th of a degree.
        monkeypatch.setattr(LIDARS[model], "PACKET_READINGS", 25)
        tolerance_deg = 25 / 64
    assert_agrees_with_lds2d(model, stream_of(model, 1.5), tolerance_deg)


UNDER_MICROPYTHON = """
import sys
sys.path.insert(0, sys.argv[1])
class machine: UART = Pin = PWM = None
sys.modules["machine"] = machine
from microslam.buffers import words
from microslam.drivers.rangers import RANGERS
module, name = RANGERS[sys.argv[2]]
class Parser(getattr(__import__("microslam.drivers." + module, None, None, (name,)), name)):
    def __init__(self): self.rpm = words(1)
data = bytearray(sys.stdin.buffer.read(3000))
readings = words(3000)
Parser().decode(data, len(data), readings)
print(*readings[2 : readings[0]])
"""


@pytest.mark.parametrize("model", MODELS)
def test_real_viper_gives_the_same_readings_as_the_host(model, viper_folder):
    data = stream_of(model, 2)[-3000:]
    micropython = Path(sys.executable).with_name("micropython")
    command = [micropython, "-c", UNDER_MICROPYTHON, viper_folder, model]
    said = subprocess.check_output(command, input=data)
    assert list(map(int, said.split())) == Tap(model).feed(data).readings != []


def test_the_guides_example_driver_works(tmp_path, monkeypatch):
    guide = Path(__file__).parents[3] / "docs" / "adding-a-sensor.md"
    source = guide.read_text("utf-8").split("```python\n")[1].split("```")[0]
    (tmp_path / "example.py").write_text(source)
    monkeypatch.setattr(drivers, "__path__", [*drivers.__path__, str(tmp_path)])
    monkeypatch.setitem(RANGERS, "ld19", ("example", "Example"))
    bodies = [struct.pack("<HH", i * 256 % 65536, 1000 + i) for i in range(300)]
    tap = Tap("ld19").feed(b"".join(b"\xa0" + body + bytes([sum(body) % 256]) for body in bodies))
    assert list(tap.turns[0].ranges_mm) == list(range(1000, 1256))
    assert compile_source(source, "example.py", "armv6m")


def test_ld19_manual_packet():
    packet = bytes.fromhex(
        "54 2C 68 08 AB 7E E0 00 E4 DC 00 E2 D9 00 E5 D5 00 E3 D3 00 E4 D0 00 E9 CD 00 E4"
        "CA 00 E2 C7 00 E9 C5 00 E5 C2 00 E5 C0 00 E5 BE 82 3A 1A 50"
    )
    tap = Tap("ld19").feed(b"\x54\x2c\x54" + packet)
    assert tap.ranges_mm == [224, 220, 217, 213, 211, 208, 205, 202, 199, 197, 194, 192]
    assert tap.degrees == pytest.approx(np.linspace(324.27, 334.70, 12), abs=0.015)


def test_ydlidar_manual_start_packet():
    tap = Tap("ydlidar_x2").feed(bytes.fromhex("AA 55 01 01 53 AE 53 AE AB 54 00 00"))
    assert tap.ranges_mm == [0]
    assert tap.degrees == pytest.approx([348.64], abs=0.01)


def test_ydlidar_manual_angles_and_their_correction():
    words = [0x55AA, 3 << 8, 0x6FE5, 0x79BD, 4000, 0x6FE5, 32000]
    words.insert(4, int(np.bitwise_xor.reduce(words)))
    tap = Tap("ydlidar_x4").feed(struct.pack("<8H", *words))
    assert tap.ranges_mm == [1000, 7161, 8000]
    assert tap.degrees[::2] == pytest.approx([223.78 - 6.7622, 243.47 - 7.8374], abs=0.02)


def test_ydlidar_correction_follows_the_vendors_formula_at_every_range():
    ranges, sensor = range(100, 10000, 7), LIDARS["ydlidar_x2"]()
    tap = Tap("ydlidar_x2").feed(b"".join(sensor.packet([90.0], [mm]) for mm in ranges))
    wanted = [90 + math.degrees(math.atan(21.8 * (155.3 - mm) / (155.3 * mm))) for mm in ranges]
    assert tap.degrees == pytest.approx(wanted, abs=0.02)


def test_neato_readings_flagged_invalid_or_weak_are_no_return():
    packet = bytes.fromhex("FA A0 00 4B E8 03 C8 00 E9 03 C8 00 35 80 00 00 EB 43 14 00 5A 30")
    tap = Tap("xv11").feed(packet)
    assert tap.ranges_mm == [1000, 1001, 0, 0]
    assert tap.degrees == pytest.approx([0, 1, 2, 3], abs=0.01)


@pytest.mark.parametrize("model", VENDORS_SHIFTS)
def test_parallax_follows_the_vendors_formula_at_every_range(model):
    ranges, sensor = np.arange(100, 8000, 37), LIDARS[model]()
    count = sensor.PACKET_READINGS
    tap = Tap(model).feed(b"".join(sensor.packet([90.0] * count, [mm] * count) for mm in ranges))
    assert tap.degrees[::count] == pytest.approx(90 + VENDORS_SHIFTS[model](ranges), abs=0.03)


def test_a_real_camsense_x1_packet():
    """Published in thijses/camsense-X1."""
    packet = bytes.fromhex(
        "55 AA 03 08 EC 4D F2 C7 FB 06 07 00 80 00 FB 05 33 F7 05 67 F5 05 65 FB 05 34 F9 05 52"
        "F9 05 56 7D C9 8B 41"
    )
    tap = Tap("camsense_x1").feed(packet)
    assert tap.ranges_mm == [1787, 0, 1531, 1527, 1525, 1531, 1529, 1529]
    assert tap.degrees[[0, -1]] == pytest.approx([159.78 + 11.64, 165.95 + 11.75], abs=0.02)


def test_a_real_coin_d4_packet():
    """Published in issue 2 of LudovaTech/lidar-LD19-tutorial."""
    packet = bytes.fromhex(
        "AA 55 00 19 BF 76 5F 7D 56 4E C0 CA 0A CC BA 0A 78 AA 0A 3C 96 0A 8C 81 0A 40 02 00 34"
        "93 03 6C 97 03 8C 9F 03 A0 A3 03 A4 A7 03 A0 AF 03 A0 B3 03 A0 BB 03 A0 D3 03 6C E3 03"
        "98 FB 03 AC FB 03 6C 93 03 50 6F 03 6C 5F 03 94 5B 03 A8 5B 03 B0 5B 03 AC 5F 03"
    )
    tap = Tap("coin_d4").feed(packet)
    assert tap.ranges_mm[:7] == [690, 686, 682, 677, 672, 0, 228]
    assert tap.degrees == pytest.approx(np.linspace(237.48, 250.73, 25), abs=0.02)


def test_a_real_delta_2_packet_that_holds_only_the_speed():
    tap = Tap("delta_2a")
    with tap.board.wired():
        packet = bytearray.fromhex("AA 00 09 01 61 AE 00 01 A2 02 66")
        assert tap.ranger.decode(packet, 11, words(4)) == 11
    assert (tap.ranger.rpm[0], tap.readings, tap.skipped) == (486, [], 0)


def test_an_lds01_is_read_whatever_its_checksum_but_not_across_a_lost_byte():
    data = bytearray(stream_of("lds01", 0.5))
    clean = Tap("lds01").feed(bytes(data)).readings
    data[40::42] = data[41::42] = bytes(len(data) // 42)
    assert Tap("lds01").feed(bytes(data)).readings == clean
    del data[5 * 42 + 9]
    assert Tap("lds01").feed(bytes(data)).readings == clean[:60] + clean[72:]


def test_rplidar_passes_on_no_false_node_wherever_a_byte_is_lost():
    data = stream_of("rplidar_a1", 0.5)[7:]
    clean = Tap("rplidar_a1").feed(data).readings
    true_nodes = set(zip(clean[::2], clean[1::2], strict=True))
    for lost in range(100, 3000, 23):
        tap = Tap("rplidar_a1").feed(data[:lost] + data[lost + 1 :], [1000])
        assert set(zip(tap.readings[::2], tap.ranges_mm, strict=True)) <= true_nodes
        assert len(tap.ranges_mm) >= len(clean) // 2 - 8


def damaged(data, dice):
    data = bytearray(data)
    for _ in range(dice.randrange(40)):
        at, size = dice.randrange(len(data)), dice.choice([1, 1, 3, 50, 700])
        data[at : at + dice.choice([0, size])] = dice.choice(
            [b"", dice.randbytes(size), data[at - size : at], b"\xff" * size, b"\xaa\x55\x00\x64"]
        )
    return bytes(data)


def extreme_packets(model, dice):
    """Sound packets that say absurd things."""
    sensor = LIDARS[model]()
    sensor.turns_per_s = 5
    count, farthest = sensor.PACKET_READINGS, 65535 if model in ("ld19", "ld14p") else 16383
    while True:
        angles = [dice.uniform(0, 360) for _ in range(count)]
        yield sensor.packet(angles, dice.choices([0, 1, 99, 100, farthest], k=count))


@pytest.mark.parametrize("model", MODELS)
def test_no_bytes_can_break_a_driver_and_it_always_recovers(model):
    """The kernels run with their indices and arithmetic checked."""
    dice, clean = random.Random(model), stream_of(model, 2.5)[-16000:]
    for _ in range(6):
        beams = dice.choice([1, 7, 64, 900])
        tap = Tap(model, beams=beams)
        tap.feed(damaged(clean, dice), dice.choices(range(1, 1000), k=9))
        tap.feed(dice.randbytes(2000) + b"".join(islice(extreme_packets(model, dice), 50)))
        before = len(tap.turns)
        tap.feed(clean)
        assert len(tap.turns) >= before + 3
        assert all(0 < turn.count <= beams and turn.duration_ms >= 0 for turn in tap.turns)
