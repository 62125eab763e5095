import contextlib
import json
import math
import re
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from microslam.drivers.rangers import RANGERS
from microslam_host import settings as robot_file
from microslam_host.errors import UserError
from microslam_host.paths import BOARDS
from microslam_host.settings import boards
from microslam_host.settings.loading import resolve
from microslam_host.settings.rangers import MODELS, RECORDED
from microslam_host.settings.schema import TABLES

REFERENCE = (BOARDS / "robots" / "pico_ld19.toml").read_text("utf-8")
RECORDINGS = ("rover", "mines", "lego", "multizone", "four_beams")


@pytest.fixture
def path(tmp_path):
    (tmp_path / "robot.toml").write_text(REFERENCE, "utf-8")
    return tmp_path / "robot.toml"


def refusal(path, text):
    path.write_text(text, "utf-8")
    with pytest.raises(UserError) as caught:
        robot_file.check_hardware(robot_file.load(path), path)
    assert str(caught.value).startswith(f"{path}: ") and "\n" not in str(caught.value)
    return str(caught.value)


@pytest.mark.parametrize("example", sorted(BOARDS.glob("robots/*.toml")), ids=lambda p: p.stem)
def test_examples_load_and_only_recordings_lack_pins(example):
    settings = robot_file.load(example)
    assert robot_file.load(None, defaults=json.loads(json.dumps(settings))) == settings
    with pytest.raises(UserError) if example.stem in RECORDINGS else contextlib.nullcontext():
        robot_file.check_hardware(settings)


def test_every_model_has_a_driver():
    assert MODELS.keys() - {RECORDED} == RANGERS.keys()


def test_a_diameter_and_a_count_give_the_length_of_a_tick(path):
    assert robot_file.load(path)["wheels"]["mm_per_tick"] == pytest.approx(math.pi * 43 / 1400)


def test_no_file_gives_defaults_that_admit_to_having_no_wheels():
    settings = robot_file.load(None, board="pico2")
    assert settings["slam"]["particles"] == boards.profile("pico2")["particles"]
    assert settings["motors"] is None
    with pytest.raises(UserError, match="wheels"):
        robot_file.check_wheels(settings)


def test_the_file_lies_over_defaults_and_under_overrides(path):
    settings = robot_file.load(
        path,
        board="esp32",  # on which these pins would be refused
        defaults={"wheels": {"track_mm": 500, "mm_per_tick": 9}, "ranger": {"x_mm": 30}},
        overrides={"ranger": {"model": "ld06"}, "slam": {"seed": 7, "cell_mm": None}},
    )
    assert (settings["wheels"]["track_mm"], settings["ranger"]["x_mm"]) == (140, 30)
    assert settings["wheels"]["mm_per_tick"] < 1
    assert (settings["ranger"]["model"], settings["board"]["arch"]) == ("ld06", "xtensawin")
    assert (settings["slam"]["seed"], settings["slam"]["cell_mm"]) == (7, 50)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_a_file_from_any_editor_loads_the_same(path, encoding):
    expected = robot_file.load(path)
    path.write_bytes(("# Größe, 90°\n" + REFERENCE).replace("\n", "\r\n").encode(encoding))
    assert robot_file.load(path) == expected


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("track_mm = 140", "track_mm = 0.15", r"wheels.track_mm is 0.15; millimetres.*\(150\?\)"),
        ("track_mm = 140", "track_mm = 14", r"\(140\?\)"),
        ("track_mm = 140", "track_cm = 14", "wheels.track_cm.*did you mean track_mm"),
        ("track_mm = 140", 'track_mm = "14 cm"', "track_mm.*plain number of millimetres"),
        ("track_mm = 140", "track_mm = 140mm", "line 8.*the number alone"),
        ("track_mm = 140", "track_mm = 140,5", "line 8.*with a point"),
        ("track_mm = 140", "track_mm = nan", "track_mm is NaN"),
        ("track_mm = 140", "", "track_mm is missing"),
        ("track_mm = 140", "track_mm = 140\nmm_per_tick = 1", "one or the other"),
        ("track_mm = 140", "track_mm = 140\nyaw_deg = 9", r"belongs under \[ranger\]"),
        ("diameter_mm = 43", "", "diameter_mm is missing"),
        ("[wheels]", "[wheel]", "did you mean wheels"),
        ("version = 1", "version = 5", "version is 5.*upgrade"),
        ('"pico"', '"picoo"', "board.*did you mean pico"),
        ('"ld19"', "ld19", "double quotes"),
        ("rx_pin = 1", "", "rx_pin is missing"),
        ("rx_pin = 1", "rx_pin = GP1", "GPIO number alone"),
        ("rx_pin = 1", "rx_pin = 3", r"rx_pin is 3.*only on \[1, 5, 9"),
        ("rx_pin = 1", "rx_pin = 1\nuart = 1", "UART 1 receives only"),
        ("rx_pin = 1", "rx_pin = 1\ntx_pin = 4", "UART 0 sends only"),
        ("rx_pin = 1", "rx_pin = 1\nyaw_deg = 3.1416", r"degrees are expected \(180\?\)"),
        ("rx_pin = 1", "rx_pin = 1\nx_mm = -0.05", r"\(-50\?\)"),
        ("rx_pin = 1", "rx_pin = 1\nmax_range_mm = 12", r"\(12000\?\)"),
        ("rx_pin = 1", "rx_pin = 1\nmasks_deg = [10, 20]", "masks_deg.*pairs"),
        ('"ld19"', '"rplidar_c1"', "tx_pin is missing"),
        ("[8, 9]", "[7, 8]", "right_pins uses GPIO 7, which encoders.left_pins already uses"),
        ("[8, 9]", "[8, 14]", "neighbouring"),
        ("[12, 13]", "[12, 25]", "GPIO 25.*not on the header"),
        ("[12, 13]", "[12, 34]", "GPIO 34.*does not exist"),
        ("[12, 13]", "[12, 26]", "shares a PWM output with GPIO 10"),
        ("[12, 13]", "[12, 13, 14]", "three pins"),
        ('"pico"', '"esp32"', "GPIO 1, which on the ESP32 carries the link"),
    ],
)
def test_a_mistake_is_refused_by_key_and_cause(path, old, new, said):
    assert re.search(said, refusal(path, REFERENCE.replace(old, new)))


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [("standby_pin = 4", "standby_pin = 35", "input only"), ("[18, 19]", "[18, 12]", "boots")],
)
def test_an_esp32s_special_pins_are_refused(path, old, new, said):
    text = (BOARDS / "robots" / "esp32_rplidar_a1.toml").read_text("utf-8")
    assert said in refusal(path, text.replace(old, new))


_VALUES = st.recursive(
    st.booleans()
    | st.integers(-2, 40)
    | st.integers()
    | st.floats()
    | st.sampled_from(["", "ld19", "1\n"]),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.just("a"), inner),
    max_leaves=4,
)
_KEYS = [(title, key) for title, table in TABLES.items() for key in table.keys]


@given(st.dictionaries(st.sampled_from(_KEYS), _VALUES, max_size=2), st.sampled_from(boards.NAMES))
def test_any_values_give_strict_json_or_one_line(values, board):
    document = {"board": board}
    for (title, key), value in values.items():
        document.setdefault(title, {})[key] = value
    try:
        settings = resolve(document, "robot.toml")
    except UserError as error:
        assert "\n" not in str(error)
    else:
        assert json.loads(json.dumps(settings, allow_nan=False)) == settings


@given(st.integers(0, len(REFERENCE)), st.binary(max_size=4), st.integers(0, 5))
def test_a_damaged_file_loads_or_gives_one_line(tmp_path_factory, at, noise, cut):
    path = tmp_path_factory.getbasetemp() / "damaged.toml"
    path.write_bytes(REFERENCE.encode()[:at] + noise + REFERENCE.encode()[at + cut :])
    try:
        assert robot_file.load(path)["version"] == 4
    except UserError as error:
        assert str(error).startswith(str(path)) and "\n" not in str(error)


def test_an_update_keeps_comments_line_ends_and_the_way_the_wheels_are_given(path):
    path.write_bytes(REFERENCE.replace("= 140\n", "= 140  # mine\n").replace("\n", "\r\n").encode())
    changes = {"wheels": {"track_mm": 151.5, "mm_per_tick": 0.1}, "ranger": {"yaw_deg": 180}}
    robot_file.update(path, changes)
    text, settings = path.read_bytes().decode(), robot_file.load(path)
    assert "track_mm = 151.5  # mine\r\n" in text and "# 7 pulses" in text
    assert "diameter_mm = 44.56" in text and "\n" not in text.replace("\r\n", "")
    assert settings["wheels"]["mm_per_tick"] == pytest.approx(0.1, rel=1e-3)
    assert settings["ranger"]["yaw_deg"] == 180


def test_an_update_that_would_break_the_file_leaves_it_alone(path):
    with pytest.raises(UserError, match="track_mm"):
        robot_file.update(path, {"wheels": {"track_mm": -1}})
    assert path.read_text("utf-8") == REFERENCE


def test_the_manual_lists_every_key_model_and_board():
    manual = (Path(__file__).parents[3] / "docs" / "settings.md").read_text("utf-8")
    names = [*(key for _, key in _KEYS), *MODELS, *boards.NAMES]
    assert [name for name in names if f"`{name}`" not in manual] == []


def test_a_pico_2_with_wifi_is_a_pico_2_w():
    wifi = {"ssid": "home", "key": "sixteen letters!"}
    assert resolve({"board": "pico2"}, "file")["board"]["id"] == "pico2"
    name = resolve({"board": "pico2", "wifi": wifi}, "file")["board"]["id"]
    assert boards.profile(name)["image"]["file"] == "RPI_PICO2_W.uf2"
