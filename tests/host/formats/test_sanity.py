"""Logs in the wrong units, with garbled rows, or with odometry that leaps."""

import gzip
from functools import cache

import numpy as np
import pytest

from host.formats.samples import ANGLES_RAD, TOUR, drive, plain, settings
from microslam.geometry import between
from microslam_host import settings as robot_file
from microslam_host.errors import UserError
from microslam_host.formats import logs
from microslam_host.formats.logs import source
from microslam_host.paths import BOARDS
from microslam_host.runtimes.replay import replay

ROBOT = settings(log={"beam_step_deg": 4})
TOF_ROBOT = robot_file.load(BOARDS / "robots" / "four_beams.toml")
TICKS_HEADER = "time_ms,left_ticks,right_ticks," + ",".join(f"range_{i}_mm" for i in range(90))
TOF_HEADER = "t_s,x_m,y_m,yaw_rad,right_mm,front_mm,left_mm,back_mm"
TIME, PLACE, WHEELS, HEADING = np.s_[:, 0], np.s_[:, 1:3], np.s_[:, 1:3], np.s_[:, 3]
RANGES = np.s_[:, 4:]


@cache
def _tables():
    log, poses = drive(TOUR[:7])
    times_s = 37 + np.arange(len(poses)) / 8
    ranges_m = np.array([step.ranges_m for step in log.steps])
    ticks = [step.ticks for step in log.steps]
    return {
        "ticks": np.column_stack([times_s * 1000, ticks, 0 * times_s, ranges_m[:, ::4] * 1000]),
        "carmen": np.column_stack([times_s, poses, ranges_m[:, ::4]]),
        "tof": np.column_stack([times_s, poses, ranges_m[:, [270, 0, 90, 180]] * 1000]),
    }


def table(kind):
    """Time, three columns of odometry, and the ranges. Ticks leave the third unused."""
    return _tables()[kind].copy()


def lines_of(kind, rows):
    if kind == "carmen":
        fan = f"0 0 6.26 {ANGLES_RAD[4]} 12 0.01 0 90"
        return [
            f"ROBOTLASER1 {fan} {joined(row[4:], ' ')} 0 {joined(np.tile(row[1:4], 2), ' ')} "
            f"0 0 0 0 0 {row[0]} pc 0"
            for row in rows
        ]
    if kind == "ticks":
        return [TICKS_HEADER, *(joined(row, ",") for row in np.delete(rows, 3, axis=1))]
    return [TOF_HEADER, *(joined(row, ",") for row in rows)]


def joined(values, delimiter):
    return delimiter.join(f"{value:.12g}" for value in values.tolist())


@pytest.fixture
def load(read):
    def load(kind, rows):
        lines = rows if isinstance(rows, list) else lines_of(kind, rows)
        return read("\n".join(lines) + "\n", TOF_ROBOT if kind == "tof" else ROBOT)

    return load


def assert_same(log, clean, metres=1e-6, ticks=0):
    assert [step.stamp_s for step in log.steps] == pytest.approx([s.stamp_s for s in clean.steps])
    for ours, true in zip(log.steps, clean.steps, strict=True):
        assert np.allclose(ours.ranges_m, true.ranges_m, atol=1e-3)
        if true.ticks:
            assert ours.ticks == pytest.approx(true.ticks, abs=ticks)
        else:
            assert between(ours.pose, true.pose) == pytest.approx((0, 0, 0), abs=metres)


@pytest.mark.parametrize("kind", ["ticks", "carmen", "tof"])
def test_a_sound_log_is_left_alone(load, kind):
    log = load(kind, table(kind))
    assert (log.warnings, len(log.steps)) == ([], len(table(kind)))


@pytest.mark.parametrize(
    ("kind", "columns", "factor", "words"),
    [
        ("ticks", [TIME], 1000, "microseconds"),
        ("ticks", [TIME], 0.001, "1,000 times larger"),
        ("ticks", [RANGES], 0.1, "centimetres and not millimetres"),
        ("ticks", [RANGES], 0.001, "metres and not millimetres"),
        ("ticks", [RANGES], 10, "10 times too large"),
        ("carmen", [TIME], 1000, "1,000 times smaller"),
        ("carmen", [RANGES], 100, "centimetres and not metres"),
        ("carmen", [RANGES], 1000, "millimetres and not metres"),
        ("carmen", [PLACE], 100, "positions are 100 times too large"),
        ("carmen", [PLACE, RANGES], 100, "centimetres"),
        ("carmen", [PLACE, RANGES], 1000, "millimetres"),
        ("carmen", [HEADING], 180 / np.pi, "in degrees"),
        ("tof", [TIME], 1e6, "1,000,000 times smaller"),
        ("tof", [PLACE], 1000, "millimetres and not metres"),
        ("tof", [PLACE], 100, "centimetres and not metres"),
        ("tof", [PLACE], 0.001, "1000 times too small"),
        ("tof", [RANGES], 0.1, "centimetres and not millimetres"),
        ("tof", [RANGES], 0.001, "metres and not millimetres"),
        ("tof", [HEADING], 180 / np.pi, "in degrees"),
        ("tof", [HEADING], np.pi / 180, "in radians"),
    ],
)
def test_a_wrong_unit_is_corrected_and_named(load, kind, columns, factor, words):
    rows = table(kind)
    for column in columns:
        rows[column] *= factor
    log = load(kind, rows)
    assert_same(log, load(kind, table(kind)))
    assert len(log.warnings) == len(columns) and words in log.warnings[0]


@pytest.mark.parametrize(("unit", "true"), [("rad", "degrees"), ("deg", "radians")])
def test_a_gyro_in_the_other_unit_is_corrected(load, unit, true):
    rates = np.gradient(np.unwrap(table("carmen")[HEADING])) * 8
    rates = np.degrees(rates) if true == "degrees" else rates

    def headed(name):
        lines = lines_of("ticks", table("ticks"))
        return load("ticks", [f"{a},{b}" for a, b in zip([name, *rates], lines, strict=True)])

    log, right = headed(f"gyro_z_{unit}_s"), headed(f"gyro_z_{true[:3]}_s")
    assert np.allclose([s.gyro for s in log.steps], [s.gyro for s in right.steps], rtol=0, atol=1)
    assert f"gives {true}" in log.warnings[0] and right.warnings == []


def test_a_beam_step_in_radians_is_refused(read):
    text = "\n".join(lines_of("ticks", table("ticks")))
    with pytest.raises(UserError, match="a row spans 6°; give the degrees"):
        read(text, settings(log={"beam_step_deg": ANGLES_RAD[4]}))


def test_a_small_maze_is_not_taken_for_centimetres(load):
    rows = table("carmen")
    rows[PLACE] /= 10
    rows[RANGES] /= 10
    assert load("carmen", rows).warnings == []


def test_a_scale_that_is_no_unit_is_named_and_kept(load):
    rows = table("carmen")
    rows[PLACE] /= 4
    log = load("carmen", rows)
    assert "times the travel that the odometry does" in log.warnings[0]
    assert log.steps[-1].pose == pytest.approx(rows[-1, 1:4])


def test_wheels_of_the_wrong_size_are_refused(load):
    rows = table("ticks")
    rows[WHEELS] = np.round(rows[WHEELS] / 10)
    with pytest.raises(UserError, match=r"10 times too small.*mm_per_tick"):
        load("ticks", rows)


def test_a_heading_that_turns_clockwise_is_named(load):
    rows = table("tof")
    rows[HEADING] *= -1
    assert "turns against the path" in load("tof", rows).warnings[0]


@pytest.mark.parametrize("kind", ["ticks", "carmen", "tof"])
def test_differences_are_added_up(load, kind):
    rows = table(kind)
    if kind == "ticks":
        rows[1:, 1:3] = np.diff(rows[WHEELS], axis=0)
    else:
        rows[1:, 1:4] = list(map(between, rows[:-1, 1:4], rows[1:, 1:4]))
    log = load(kind, rows)
    assert_same(log, load(kind, table(kind)))
    assert "not a running total" in log.warnings[0]


def test_intervals_are_added_up(load):
    rows = table("ticks")
    rows[TIME] = 125
    log = load("ticks", rows)
    assert [step.stamp_s for step in log.steps] == list(np.arange(1, len(rows) + 1) / 8)


@pytest.mark.parametrize("kind", ["ticks", "carmen"])
def test_odometry_that_never_moves_is_named_and_not_added_up(load, kind):
    rows = table(kind)
    rows[:, 1:4] = [150, 150, 0]
    log = load(kind, rows)
    assert "the wheels report nothing" in log.warnings[0]
    assert len({(step.ticks, step.pose) for step in log.steps}) == 1
    rows[RANGES] = rows[0, 4:]
    assert load(kind, rows).warnings == []


def test_a_dead_encoder_is_named(load):
    rows = table("ticks")
    rows[:, 1] = 0
    assert "the left wheel never counts" in load("ticks", rows).warnings[-1]


@pytest.mark.parametrize("kind", ["ticks", "carmen", "tof"])
@pytest.mark.parametrize("fault", ["reset", "jump"])
def test_a_leap_of_the_odometry_is_bridged_and_timed(load, kind, fault):
    rows = table(kind)
    rows[40:, 1:3] += -rows[40, 1:3] if fault == "reset" else 90_000 if kind == "ticks" else 3
    log = load(kind, rows)
    assert_same(log, load(kind, table(kind)), metres=0.001, ticks=2)
    assert "jumps by up to" in log.warnings[0] and "at 5.0 s from" in log.warnings[0]


def test_a_leap_of_a_few_steps_between_key_scans_is_bridged_if_they_deny_it(load):
    rows = table("carmen")[::7]
    rows[4:, 1] += 0.8
    assert "jumps by up to 1.0 m" in load("carmen", rows).warnings[0]


def test_a_short_leap_is_left_for_the_filter_to_weigh(load):
    rows = table("carmen")[:60]
    true = rows[-1, 1:4].copy()
    rows[40:, 2] += 0.5
    log = load("carmen", rows)
    assert log.warnings == []
    assert replay(log, ROBOT).path()[-1, 1:] == pytest.approx(true, abs=0.03)


def test_a_sharp_turn_between_key_scans_is_kept(load):
    rows = table("carmen")[:60:5]
    rows[:, 0] = 5 * np.arange(len(rows))
    rows[6:, 3] += 2.6
    rows[6:, 4:] = np.roll(rows[6:, 4:], -37, axis=1)
    rows[:, 4 + 23 : 4 + 68] = 0
    log = load("carmen", rows)
    assert log.steps[-1].pose == pytest.approx(rows[-1, 1:4]) and "jumps" not in str(log.warnings)


@pytest.mark.parametrize("kind", ["ticks", "carmen", "tof"])
@pytest.mark.parametrize("tick", [0, 7, 31_000])
def test_a_clock_that_never_ran_or_keeps_wrapping_is_named(load, kind, tick):
    rows = table(kind)
    rows[TIME] = np.arange(len(rows)) % 12 * tick
    log = load(kind, rows)
    assert ["clock that stands still" in warning for warning in log.warnings] == [True]
    assert [step[1:] for step in plain(log)] == [s[1:] for s in plain(load(kind, table(kind)))]
    assert np.diff([step.stamp_s for step in log.steps]) == pytest.approx(0.1)


@pytest.mark.parametrize("kind", ["ticks", "carmen"])
def test_a_code_for_no_echo_is_no_wall_in_any_log(load, kind):
    rows = table(kind)
    rows[RANGES] = np.minimum(rows[RANGES], 2200 if kind == "ticks" else 2.2)
    log = load(kind, rows)
    assert max(step.ranges_m.max() for step in log.steps) < 2.2
    assert ["taken for no return" in warning for warning in log.warnings] == [True]


def test_a_long_step_that_the_scans_confirm_is_kept(load):
    rows = table("carmen")
    rows[40:, 0] -= 25 / 8
    log = load("carmen", np.delete(rows, np.s_[15:40], axis=0))
    assert log.warnings == []


@pytest.mark.parametrize("kind", ["ticks", "carmen", "tof"])
@pytest.mark.parametrize("at", [0, 70, -1])
@pytest.mark.parametrize("fault", ["no start", "no end", "noise", "glued", "wild time"])
def test_a_garbled_row_costs_only_itself(load, kind, at, fault):
    rows = table(kind)
    clean = plain(load(kind, rows))
    del clean[at]
    rows[at, 0] *= 30 if fault == "wild time" else 1
    lines = lines_of(kind, rows)
    index = at % len(rows) + (kind != "carmen")
    line = lines[index]
    lines[index] = {
        "no start": line[len(line) // 3 :],
        "no end": line[: len(line) // 2],
        "noise": f"{line[:20]}\ufffd~{line[20:]}",
        "glued": line + line,
    }.get(fault, line)
    log = load(kind, lines)
    assert plain(log) == clean
    assert [f"line {index + 1}: " in warning for warning in log.warnings] == [True]


@pytest.mark.parametrize("at", [np.s_[:1], np.s_[70:71], np.s_[70:73], np.s_[-1:]])
@pytest.mark.parametrize("ticks", [3000, -65536, 2**31 - 10**6])
def test_wild_counts_cost_only_their_rows(load, at, ticks):
    rows = table("ticks")
    clean = plain(load("ticks", rows))
    del clean[at]
    rows[at, 2] += ticks * (3 if ticks == 3000 else 1)
    assert plain(load("ticks", rows)) == clean


@pytest.mark.parametrize("kind", ["ticks", "tof"])
def test_a_program_may_talk_between_all_the_rows(load, kind):
    lines = lines_of(kind, table(kind))
    log = load(kind, [text for line in lines for text in (line, "battery 7.4 V, ok")])
    assert plain(log) == plain(load(kind, lines))
    assert len(log.warnings) == 1 and "line 2: 'battery" in log.warnings[0]


def test_a_real_serial_capture_has_the_stamps_of_its_cleaned_copy(shared):
    folder = shared / "data" / "rover30"
    ticks = logs.read(folder / "ticks.csv.gz", robot_file.load(BOARDS / "robots" / "rover.toml"))
    carmen = logs.read(folder / "scans.clf.gz")
    assert [step.stamp_s for step in ticks.steps] == [step.stamp_s for step in carmen.steps]
    assert carmen.warnings == []


@pytest.mark.parametrize("name", ["fr079", "house", "maebot", "mbot", "olin"])
def test_sound_real_logs_are_left_alone(shared, name):
    assert logs.read(shared / "data" / name / "scans.clf.gz").warnings == []


@pytest.mark.parametrize("filler", [b"\n", b"# nothing\n", b"hello\n"])
def test_lines_that_hold_nothing_are_limited(read, monkeypatch, filler):
    monkeypatch.setattr(source, "MAX_IDLE_LINES", 1000)
    text = "\n".join(lines_of("ticks", table("ticks")[:2])).encode() + b"\n"
    assert len(read(text + filler * 1100, ROBOT).steps) == 2
    with pytest.raises(UserError, match="line 1203: over 1,000 lines are blank or hold no data"):
        read(text + filler * 1300, ROBOT)


@pytest.mark.parametrize("pack", [gzip.compress, bytes])
def test_the_unpacked_size_is_limited(read, monkeypatch, pack):
    monkeypatch.setattr(source, "MAX_UNPACKED_BYTES", 2_000_000)
    header, row = (f"{line}\n".encode() for line in lines_of("ticks", table("ticks")[:1]))
    with pytest.raises(UserError, match=r"over 0.002 GB, the limit; split it"):
        read(pack(header + row * 6000), ROBOT)


def test_four_gigabytes_of_blank_lines_are_refused(read):
    with pytest.raises(UserError, match="blank lines"):
        read(gzip.compress(b"\n" * 4_000_000) * 1000)


@pytest.mark.parametrize(
    ("name", "columns", "factor", "words"),
    [
        ("multizone", [2], 180 / np.pi, "in degrees"),
        ("four_beams", [4, 5, 6, 7], 0.1, "only 0.19 m"),
    ],
)
def test_a_drone_that_flies_sideways_shows_its_units(shared, read, name, columns, factor, words):
    path, robot = (
        shared / "data/tof" / f"{name}.csv",
        robot_file.load(BOARDS / f"robots/{name}.toml"),
    )
    assert logs.read(path, robot).warnings == []
    header, *lines = path.read_text().splitlines()
    rows = np.genfromtxt(lines, delimiter=",")
    rows[:, columns] *= factor
    (warning,) = read("\n".join([header, *(joined(row, ",") for row in rows)]), robot).warnings
    assert words in warning
