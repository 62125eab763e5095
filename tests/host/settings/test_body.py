"""[bumper], [cliff], [battery] and the outline, in the robot file and in `init`."""

import io
import re

import pytest

from microslam_host import settings as robot_file
from microslam_host.cli import main
from microslam_host.errors import UserError
from microslam_host.paths import BOARDS
from microslam_host.settings import fittings, pins

HOUSE = BOARDS / "robots" / "pico_house.toml"
WIFI = {"ssid": "home", "key": "sixteen letters."}
PARTS = ["--sensor", "ld19", "--bridge", "drv8833", "--diameter-mm", "43"]
PARTS += ["--ticks-per-turn", "1400", "--track-mm", "140"]


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def on(board, **tables):
    return robot_file.load(None, board=board, overrides=tables)


def checked(board, **tables):
    pins.check_given(on(board, **tables), "robot.toml")


def test_what_a_robot_lacks_is_not_in_its_settings():
    plain = robot_file.load(BOARDS / "robots" / "pico_ld19.toml")
    assert not {"bumper", "cliff", "battery"} & plain.keys() and "outline_mm" not in plain["motors"]


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("[14, 15]", "[14, 16]", "cliff.pins uses GPIO 16, which bumper.pins already uses"),
        ("[14, 15]", "[14]", "bumper.bearings_deg lists 2, and bumper.pins 1"),
        ("[14, 15]", str([*range(9)]), "1 to 8 GPIO"),
        ("[[95, 0], ", "[", "cliff.places_mm lists 5, and cliff.pins 6"),
        ("[95, 0]", "[0.095, 0]", r"millimetres are expected \(95\?\)"),
        ("places_mm", "# places_mm", "cliff.places_mm is missing"),
        ("places_mm", "threshold_v = 1.5\nplaces_mm", r"GPIO 16, .* cannot measure.*26, 27, 28"),
        ("pin = 26", "pin = 22", "battery.pin uses GPIO 22, .* cannot measure"),
        ("[battery]", "[brush]\npin = 14\n[battery]", r"(?=.*brush.pin)(?=.*bumper.pins)"),
        ("divider = 3", "divider = 2", "4.20 V on the pin .* 3.3 V; fit a divider of 2.6"),
        ("full_v = 8.4", "", "battery.full_v is missing"),
        ("low_v = 6.8", "low_v = 9", "less than full_v"),
        ("radius_mm = 100", "outline_mm = [60, 120]", "ahead of the axle, behind it, width"),
        ("radius_mm = 100", "outline_mm = [290, 60, 400]", "a corner is 353 mm"),
        ("radius_mm = 100", "radius_mm = 100\noutline_mm = [60, 120, 150]", "reaches 120 mm"),
    ],
)
def test_a_mistake_is_named(tmp_path, old, new, said):
    (tmp_path / "robot.toml").write_text(HOUSE.read_text().replace(old, new))
    with pytest.raises(UserError, match=said):
        robot_file.load("robot.toml")


def test_an_esp32_measures_less_and_on_fewer_pins_beside_wifi():
    battery = {"pin": 25, "divider": 4.3, "full_v": 8.4}
    checked("esp32", battery=battery)
    checked("esp32", battery=battery | {"pin": 35}, wifi=WIFI)
    with pytest.raises(UserError, match=r"GPIO 25, .* while Wi-Fi is on"):
        checked("esp32", battery=battery, wifi=WIFI)
    with pytest.raises(UserError, match=r"2\.80 V on the pin .* 2\.45 V"):
        checked("esp32", battery=battery | {"divider": 3})


@pytest.mark.parametrize(
    ("board", "cliff", "rail"),
    [
        ("pico", {"pins": [26], "floor_high": True, "threshold_v": 1}, None),
        ("pico2", {"pins": [16]}, None),
        ("pico2", {"pins": [16], "floor_high": True}, "GND"),
        ("esp32", {"pins": [33]}, None),
        ("esp32", {"pins": [34]}, "3.3 V"),
        ("esp32s3", {"pins": [1], "threshold_v": 1, "floor_high": True}, "GND"),
    ],
)
def test_a_pin_on_which_an_unplugged_sensor_could_read_as_floor_is_warned_of(board, cliff, rail):
    said = " ".join(pins.cautions(on(board, cliff=cliff | {"places_mm": [[80, 0]]})))
    assert re.findall("unplugged.* from the pin to (.+), at", said) == [rail] * bool(rail)


def test_init_asks_after_the_gyro_and_lists_the_wires(monkeypatch, capsys):
    answers = ["none", "6 cm, 12 cm, 15 cm", "2 switches", "5", "7.4 V", "2S LiPo"]
    monkeypatch.setattr("sys.stdin", io.StringIO("\n".join(answers) + "\n"))
    assert main(["init", "--board", "pico", *PARTS[:-2], "--track-mm", "140"]) == 0
    assert "bumper" not in robot_file.load(
        "robot.toml"
    )  # With every option given, it asks nothing.

    monkeypatch.setattr("sys.stdin", io.StringIO("\n".join(["pico", *answers]) + "\n"))
    assert main(["init", "--force", *PARTS]) == 0
    settings, said = robot_file.load("robot.toml"), capsys.readouterr().out
    assert (settings["motors"]["outline_mm"], settings["motors"]["radius_mm"]) == (
        [60, 120, 150],
        142,
    )
    assert settings["battery"] == {"pin": 26, "divider": 3, "full_v": 8.4, "low_v": 6.8}
    assert [x > 0 for x, _ in settings["cliff"]["places_mm"]] == [True] * 3 + [False] * 2
    assert all(-120 < x < 60 and abs(y) < 75 for x, y in settings["cliff"]["places_mm"])
    assert f"GPIO {settings['bumper']['pins'][1]:<2} <-- front right bumper switch" in said
    assert "the cells in series" in said and "20 kilohms from the battery" in said


@pytest.mark.parametrize("board", ["pico", "pico2_w", "esp32", "esp32s3"])
@pytest.mark.parametrize("cliff", ["3", "2 analogue"])
def test_init_finds_pins_that_can_do_the_job(board, cliff, capsys):
    more = ["--bumper", "2", "--cliff", cliff, "--battery", "3S"]
    assert main(["init", "--board", board, *PARTS, *more]) == 0
    assert ("cannot pull" in capsys.readouterr().out) == ("esp" in board and "analogue" in cliff)


@pytest.mark.parametrize(
    ("more", "said"),
    [
        (["--cliff", "3 analogue", "--battery", "2S"], "2 ADC pins left"),
        (["--bumper", "9"], "1 to 8"),
        (["--bumper", "2", "--bridge", "none"], "with no motors"),
        (["--outline", "120x150"], "--outline"),
    ],
)
def test_init_refuses_what_cannot_be_built(more, said, capsys, tmp_path):
    assert main(["init", "--board", "pico", *PARTS, *more]) == 2
    assert said in capsys.readouterr().err and not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "text", ["60,120,150", "60 120 150", "[60, 120, 150]", "6cm x 12cm x 15cm", "6,0 cm, 120, 150"]
)
def test_an_outline_is_read_as_people_type_it(text):
    assert fittings.outline(text) == {"outline_mm": [60, 120, 150]}
