"""What `init` says that a build can do is so, and so are the cures that it names."""

import io
import re
import tomllib
from pathlib import Path

import pytest

from firmware.navigation.rig import carry_out, off_m, two_rooms
from microslam_bench.memory import settings_for
from microslam_host import settings as robot_file
from microslam_host.cli import main
from microslam_host.errors import UserError
from microslam_host.paths import BOARDS
from microslam_host.settings import abilities, boards, kits, loading, memory, parts
from microslam_host.simulator.board import VirtualBoard
from microslam_host.simulator.robot import VirtualRobot
from microslam_host.simulator.trip import Trip

WHEELS = ["--diameter-mm", "65", "--ticks-per-turn", "20x4", "--track-mm", "150"]
WIFI = {"ssid": "home", "key": "k" * 16}
HOUSE = tomllib.loads((BOARDS / "robots" / "pico_house.toml").read_text("utf-8"))
TAKE = {"take an ESP32-S3": "esp32s3", "take a Pico 2 W": "pico2_w"}


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def init(name, *more):
    chosen = ["--kit", name] if name in kits.every() else ["--board", name, "--bridge", "drv8833"]
    return main(["init", "--force", "--sensor", "ld19", *chosen, *WHEELS, *more])


def built(document, board):
    """On any board, since pins are checked only on the file's own."""
    other = "pico2" if board == "pico" else "pico"
    return loading.resolve({**document, "board": other}, "robot.toml", board=board)


def cured(document, board, cure):
    """The robot after a change, which must be one."""
    document = {**document}
    if cure in TAKE:
        assert TAKE[cure] != board
        board = TAKE[cure]
    elif table := re.fullmatch(r"leave out \[(\w+)\]", cure):
        del document[table[1]]
    elif beams := re.fullmatch(r"set ranger.beams = (\d+)", cure):
        assert built(document, board)["ranger"]["beams"] > int(beams[1])
        document["ranger"] = {**document["ranger"], "beams": int(beams[1])}
    else:
        assert cure.endswith("--psram")
    settings = built(document, board)
    if cure.endswith("--psram"):
        memory.add_psram(settings)
    return settings


@pytest.mark.parametrize("name", [*parts.plain_boards(), *kits.every()])
@pytest.mark.parametrize("wifi", [False, True])
def test_every_cure_is_a_change_and_works(name, wifi):
    init(name)
    document = tomllib.loads(Path("robot.toml").read_text("utf-8"))
    board = document["board"]
    if wifi and boards.has_radio(board):
        document["wifi"] = WIFI
    document["motors"]["explore_at_start"] = True
    settings = built(document, board)
    try:
        abilities.check(settings, "robot.toml")
    except UserError as refusal:
        for cure in str(refusal).rpartition("; ")[2].split(", or "):
            after = cured(document, board, cure)
            assert abilities.of(after).explores if memory.fits(settings) else memory.fits(after)
        assert not abilities.of(settings).drives_by_itself
    else:
        assert abilities.of(settings).explores


@pytest.mark.parametrize("name", [*parts.plain_boards(), *kits.every()])
def test_init_says_what_the_file_gives(name, capsys):
    assert init(name) == 0
    said, settings = capsys.readouterr().out, robot_file.load("robot.toml")
    board = settings["board"]
    assert ("drives and explores by itself" in said) == ("floor_cells" in board)
    assert ("does not drive by itself; for that, " in said) == ("floor_cells" not in board)
    assert ("add [wifi]" in said) == boards.has_radio(board["id"])
    assert boards.profile(board["id"])["image"]["file"] in said and "square metres" in said
    plain = name not in kits.every()
    assert ("Schottky diode --> VSYS" in said) == (plain and "pico" in name)
    assert ("Pull the jumper before" in said) == (plain and "esp32" in name)


@pytest.mark.parametrize("board", parts.plain_boards())
def test_a_robot_that_is_said_to_drive_reaches_a_goal_within_its_memory(board):
    radio = ["--wifi", "home"] if board.endswith("_w") else []
    assert init(board, *radio, "--ticks-per-turn", "80" if "c3" in board else "1400") == 0
    settings = robot_file.load("robot.toml")
    claimed = abilities.of(settings).drives_by_itself
    memory.impose(settings, settings["ranger"]["beams"], "robot.toml")
    settings["wifi"] = None  # It has been paid for, and needs no port opened.
    robot = VirtualRobot(settings, two_rooms((-0.5, 0.5)), pilot=lambda *_: (0.0, 0.0))
    trip = Trip(VirtualBoard(robot))
    ends = carry_out(trip, ("go_to", 0.7, 0.3), seconds=20)
    assert ends == ["arrived" if claimed else "unable"]
    assert (off_m(trip, 0.7, 0.3) < 0.15) == claimed


@pytest.mark.parametrize(
    ("board", "more", "least_bytes"),
    [("pico", {}, 56_000), ("pico_w", {"wifi": WIFI}, 20_000), ("esp32s3", {"wifi": WIFI}, 16_000)],
)
def test_a_house_robot_explores_with_a_large_map(board, more, least_bytes):
    settings = built(HOUSE | more, board)
    spare_bytes = memory.room_bytes(settings) - memory.map_bytes(settings)
    memory.impose(settings, settings["ranger"]["beams"], "robot.toml")
    assert abilities.of(settings).explores and spare_bytes > 10_000
    assert settings["board"]["map_bytes"] >= least_bytes
    assert settings["slam"]["particles"] == boards.profile(board)["particles"]


def test_an_esp32_with_wifi_maps_with_a_house_robots_parts():
    assert memory.map_bytes(built(HOUSE | {"wifi": WIFI}, "esp32")) >= 16_000


def test_an_s3_whose_code_stays_in_ram_is_reckoned_again():
    settings = built(HOUSE | {"wifi": WIFI}, "esp32s3")
    memory.keep_code_in_ram(settings)
    assert not abilities.of(settings).drives_by_itself
    with pytest.raises(UserError, match="--psram"):
        abilities.check(settings, "robot.toml")


def test_an_s3_with_psram_explores_with_wifi(capsys):
    assert init("esp32s3", "--wifi", "home", "--psram") == 0
    said = capsys.readouterr().out
    assert "explores by itself\n  has Wi-Fi\n" in said and "flash --psram --image" in said


def test_the_manuals_table_of_boards_is_the_reckoning():
    manual = (Path(__file__).parents[3] / "docs" / "settings.md").read_text("utf-8")

    def cell(board, more):
        settings = built(HOUSE | more, board)
        if not memory.fits(settings):
            return "does not fit"
        able = abilities.of(settings)
        doing = "explores" if able.explores else "by hand"
        return f"{memory.map_bytes(settings) // 1000} kB, {able.map_m2} m², {doing}"

    rows = [
        f"| `{name}` | {profile['name']} | {cell(name, {})} "
        f"| {cell(name, {'wifi': WIFI}) if boards.has_radio(name) else 'no radio'} "
        f"| {profile['particles']} | {profile['link_bytes_per_s'] // 1000} kB/s |"
        for name in parts.plain_boards()
        for profile in [boards.profile(name)]
    ]
    table = "\n".join(rows)
    assert table in manual, f"docs/settings.md should have:\n{table}"


def test_the_readme_says_what_each_board_can_do():
    readme = (Path(__file__).parents[3] / "README.md").read_text("utf-8")

    def cell(board, more):
        settings = built(HOUSE | more, board)
        if not memory.fits(settings):
            return "does not fit"
        able = abilities.of(settings)
        verbs = ("explores", "patrols", "docks", "covers")
        return ", ".join(["maps", *(verb for verb in verbs if getattr(able, verb))])

    rows = [
        f"| {boards.profile(name)['name']} | {cell(name, {})} "
        f"| {cell(name, {'wifi': WIFI}) if boards.has_radio(name) else 'no radio'} |"
        for name in parts.plain_boards()
    ]
    table = "\n".join(rows)
    assert table in readme, f"README.md should have:\n{table}"


class Terminal(io.StringIO):
    def isatty(self):
        return True


def test_a_person_is_asked_for_the_channels_and_the_network(monkeypatch):
    answers = "pico w\nld19\n\nslotted disc\n65\n40\n150\n\nCafé 🏠\n"
    monkeypatch.setattr("sys.stdin", Terminal(answers))
    monkeypatch.setattr("getpass.getpass", lambda _: 'a "long" one')
    assert main(["init"]) == 0
    settings = robot_file.load("robot.toml")
    assert len(settings["encoders"]["left_pins"]) == 1
    assert (settings["wifi"]["ssid"], settings["wifi"]["password"]) == ("Café 🏠", 'a "long" one')


def test_options_alone_ask_nothing_even_at_a_terminal(monkeypatch):
    monkeypatch.setattr("sys.stdin", typed := Terminal("one\nhome\n"))
    assert init("pico_w") == 0 and typed.tell() == 0
    assert init("pico", "--wifi", "home") == init("pico_w", "--wifi-password", "secret") == 2


def test_a_board_with_little_to_spare_says_that_it_cannot_cover_and_what_would():
    told = abilities.of(settings_for("pico_w", "an LD19"))
    assert told.patrols and not told.covers and "to cover the floor, take" in str(told)
    assert abilities.of(settings_for("pico", "an LD19")).covers
