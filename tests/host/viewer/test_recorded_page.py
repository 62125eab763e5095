"""Real Chromium on recordings."""

import struct
import sys
import zipfile

import numpy as np
import pytest

from host.viewer.rig import (
    assert_nothing_overlaps,
    column,
    hold_still,
    looks_like,
    packet,
    playing,
    until,
)
from microslam.link import frames, messages
from microslam_bench.browser import ask, wait_for
from microslam_host.formats.recording import Recorder
from microslam_host.mapping.packets import parse

MARKUP = "<img src=x onerror=document.title=1><b>bold"
CELL_M = 0.05


def scrub_to(page, share):
    box = page.locator("#scrub").bounding_box()
    page.mouse.click(box["x"] + share * (box["width"] - 2) + 1, box["y"] + box["height"] / 2)
    at = "world.pose.time_ms / 1000 / world.transport.end_s"
    wait_for(page, f"Math.abs({at} - {share}) < 0.03 && !world.transport.seeking")


def opened(visit, url, **options):
    page = visit(url, **options)
    page.wait_for_selector("#play[aria-label=Play]")
    return page


@pytest.fixture(scope="module")
def troubled(tour, tmp_path_factory):
    """The tour with a slip at 5 s, good news at 8 s, and nothing from 12 s to 13 s."""
    path, time_ms = tmp_path_factory.mktemp("troubled") / "troubled.mcap", 0
    notices, sent = [(8000, b"found"), (5000, b"slip")], []
    for item in tour:
        time_ms = item["time_ms"] if item.message is messages.POSE else time_ms
        if item.message is not messages.NOTICE:
            sent.append(None if 12_000 < time_ms < 13_000 else item)
        if notices and time_ms >= notices[-1][0]:
            sent.append(packet(messages.NOTICE, time_ms, tail=notices.pop()[1]))
    with Recorder(path) as recorder:
        for number, item in enumerate(sent):
            if item:
                head = struct.pack(frames.HEADER, frames.VERSION, item.message.kind, 0, number)
                recorder.add(parse(head + item.frame[len(head) :]))
    return path


def saved_by(page):
    """The download's name, and the last time in its path."""
    with page.expect_download() as download:
        page.click("#save")
    with zipfile.ZipFile(download.value.path()) as archive:
        last_s = np.loadtxt(archive.open("trajectory.tum"))[-1, 0]
    return download.value.suggested_filename, last_s


def test_a_recording_opens_finished_and_plays_and_scrubs_both_ways(recording, visit):
    with playing(recording) as url:
        page = opened(visit, url)
        assert page.is_hidden("#stick")
        assert page.is_hidden("#new-map")
        assert page.inner_text("#clock") == "0:20 / 0:20"
        hold_still(page)
        # The kitchen's corner is out of sight from the start.
        until(lambda: looks_like(page, 4.1, -1.15) == "floor")
        assert ask(page, "world.pose.place[0]") == pytest.approx(5.6, abs=0.2)

        scrub_to(page, 0.1)
        until(lambda: looks_like(page, 4.1, -1.15) == "unknown")
        assert ask(page, "world.pose.place[0]") == pytest.approx(0.3, abs=0.2)
        assert page.inner_text("#clock") == "0:02 / 0:20"

        page.select_option("#speed", "16")
        page.click("#play")
        wait_for(page, "world.transport.time_s > 19 && !world.transport.playing")
        assert ask(page, "world.transport.speed") == 16


def test_the_tape_measures_the_west_wall_within_a_cell(recording, visit):
    """It runs 1.9 m from the corner to the shelves. Its ends are found in the picture."""
    with playing(recording) as url:
        page = opened(visit, url)
        hold_still(page)
        page.uncheck("[name=scan]")
        page.keyboard.press("+")
        page.keyboard.press("m")
        page.wait_for_selector("#measure[aria-pressed=true]")
        x, top = ask(page, "camera.toScreen(-0.8, 0.8)")
        dark = np.array(column(page, -0.8, 0.8, round(2.6 * ask(page, "camera.scale")))) < 110
        edges = np.flatnonzero(np.diff(dark)) + 1
        ends = edges.reshape(2, 2).mean(axis=1) + top + page.locator("main").bounding_box()["y"]

        page.mouse.move(x, ends[0])
        page.mouse.down()
        page.mouse.move(x, ends[1], steps=3)
        page.mouse.up()
        page.mouse.move(x + 200, ends[0])
        page.evaluate("new Promise(requestAnimationFrame)")
        metres, unit = page.inner_text("#tape").split()
        assert (float(metres), unit) == (pytest.approx(1.9, abs=CELL_M), "m")

        page.mouse.click(x, ends[0])
        page.mouse.click(x + ask(page, "camera.scale"), ends[0])
        until(lambda: page.inner_text("#tape") == "1.00 m")


def test_follow_keeps_the_robot_in_the_middle_and_the_theme_turns(recording, visit):
    with playing(recording) as url:
        page = opened(visit, url, color_scheme="dark")
        page.click("#follow")
        scrub_to(page, 0.6)
        wait_for(page, "Math.hypot(camera.x - world.pose.place[0], camera.y) < 0.05")
        assert column(page, 3.5, -2.2, 1)[0] < 40
        page.click("#theme")
        until(lambda: looks_like(page, 3.5, -2.2) == "unknown")


def test_troubles_landmarks_and_the_boards_text_show_as_they_are(tour, tmp_path, visit):
    path = tmp_path / ("plain.mcap" if sys.platform == "win32" else f"{MARKUP}.mcap")
    long_in_x = np.array([7, 1.5, 1.5, 0.04, 0, 0.0025], "<f4").tobytes()
    with Recorder(path) as recorder:
        recorder.add(tour[0])
        recorder.add_text(MARKUP)
        recorder.add(packet(messages.NOTICE, 0, tail=MARKUP.encode()))
        recorder.add(packet(messages.LANDMARKS, 0, 1, tail=long_in_x))
        recorder.add(packet(messages.POSE, 0, 100, 0, 0, 0, *[0.0] * 6, 0, 1))
    with playing(path) as url:
        page = visit(url)
        page.wait_for_selector("#warnings li:nth-child(2)")
        lost, notice = page.locator("#warnings li").all_inner_texts()
        assert "looking for itself" in lost
        assert page.inner_text("#state") == "Lost"
        assert notice == page.inner_text("#text") == MARKUP
        assert page.inner_text("#source") == path.name
        assert page.locator("b, img[src=x]").count() == 0
        # 95 % of it lies within 0.49 m along x, and 0.12 m along y.
        page.keyboard.press("-")
        until(lambda: looks_like(page, 1.1, 1.5) != "unknown")
        assert looks_like(page, 1.5, 1.3) == looks_like(page, 0.92, 1.5) == "unknown"
    page.wait_for_selector("#state[data-state=offline]")


def test_hypotheses_and_the_place_of_a_doubt_are_drawn(tour, tmp_path, visit):
    # Two particles agree on the origin, and one believes in a spot a metre away.
    columns = np.array([[0, 0, 1], [0, 0, 0.5], [0, 0, 0], [0.35, 0.35, 0.3]], "<f4")
    with Recorder(tmp_path / "doubt.mcap") as recorder:
        recorder.add(tour[0])
        recorder.add(packet(messages.POSE, 0, 100, 0, 0, 0, -1.0, *[0.0] * 5, 90, 0))
        recorder.add(packet(messages.NOTICE, 100, tail=b"doubtful"))
        recorder.add(packet(messages.POSE, 1, 200, 0, 0, 0, *[0.0] * 6, 90, 0))
        recorder.add(packet(messages.ANCHOR, 1, 1, 0.0, 0.0, 0.0, 1))
        recorder.add(packet(messages.UPDATE, 1, 1, 0, 0, tail=columns.tobytes() + bytes(6)))
    with playing(tmp_path / "doubt.mcap") as url:
        page = visit(url)
        wait_for(page, "world.rivals?.length && world.doubts?.length")
        assert ask(page, "world.rivals") == [{"place": [1, 0.5, 0], "weight": 0.3}]
        assert "At 0:00, near x = -1.0 m, y = 0.0 m" in page.inner_text("#warnings")
        page.keyboard.press("-")
        pen = "document.getElementById('overlay').getContext('2d')"
        alpha = pen + ".getImageData(...camera.toScreen(%s, %s), 1, 1).data[3]"
        wait_for(page, f"{alpha % (1, 0.5)} && {alpha % (-1, 0)} && !{alpha % (1, -0.5)}")


def test_save_says_whether_it_writes_the_whole_run_or_the_part_played(recording, visit):
    with playing(recording) as url:
        page = opened(visit, url)
        assert page.inner_text("#save").strip() == "Save whole run"
        assert saved_by(page) == ("microslam-map.zip", pytest.approx(20, abs=0.3))
        page.wait_for_selector("#warnings :text('The map of the whole run is in your downloads')")
        scrub_to(page, 0.5)
        page.wait_for_selector("#save :text('Save up to 0:10')")
        assert saved_by(page) == ("microslam-map-up-to-0m10s.zip", pytest.approx(10, abs=0.5))
        page.wait_for_selector("#warnings :text('up to 0:10, not the whole run')")


def test_space_plays_and_pauses_whichever_control_was_used_last(recording, visit):
    with playing(recording) as url:
        page = opened(visit, url)
        page.select_option("#speed", "0.25")
        for control in ("#measure", "#play", "#speed", "#scrub"):
            page.focus(control)
            page.keyboard.press("Space")
            page.wait_for_selector("#play[aria-label=Pause]")
            page.keyboard.press("Space")
            page.wait_for_selector("#play[aria-label=Play]")
        assert ask(page, "world.transport.time_s") < 19
        assert page.get_attribute("#measure", "aria-pressed") == "false"
        assert page.is_checked("[name=grid]")
        page.press("[name=grid]", "Space")
        assert not page.is_checked("[name=grid]")


def test_warnings_are_marked_on_the_timeline_and_can_be_jumped_to(troubled, visit):
    with playing(troubled) as url:
        page = opened(visit, url)
        page.wait_for_selector("#next-mark")
        marks, bar = page.locator("#marks button").all(), page.locator("#scrub").bounding_box()
        middles = [box["x"] + box["width"] / 2 for box in (mark.bounding_box() for mark in marks)]
        shares = (np.array(middles) - bar["x"]) / bar["width"]
        assert shares == pytest.approx((0.25, 0.65), abs=0.03)
        for jump, clock, words in (
            (marks[1].click, "0:13", "Part of the run is missing"),
            (page.locator("#next-mark").click, "0:05", "the wheels slip"),
            (lambda: page.keyboard.press("n"), "0:13", "Part of the run is missing"),
        ):
            jump()
            page.wait_for_selector(f"#clock:text('{clock} /')")
            page.wait_for_selector(f"#warnings :text('{words}')")


@pytest.mark.parametrize(
    ("heap_free", "name", "time"),
    [
        (0, "a computer, standing in for Raspberry Pi Pico", "\u2013"),
        (130_000_000, "a computer, standing in for Raspberry Pi Pico", "\u2013"),
        (30_000, "Raspberry Pi Pico", "42ms"),
    ],
)
def test_only_a_chips_times_stand_under_a_boards_name(tour, tmp_path, visit, heap_free, name, time):
    with Recorder(tmp_path / "run.mcap") as recorder:
        recorder.add(tour[0])
        recorder.add(packet(messages.POSE, 0, 100, 0, 0, 0, *[0.0] * 6, 90, 0))
        particle = np.float32([0, 0, 0, 1]).tobytes() + bytes(2)
        recorder.add(packet(messages.UPDATE, 1, 0, 0, 42_000, tail=particle))
        recorder.add(packet(messages.HEALTH, 100, 900, heap_free, *[0] * 8))
    with playing(tmp_path / "run.mcap") as url:
        page = opened(visit, url)
        assert page.inner_text("#board") == name
        assert page.inner_text("dt:text('Update time') + dd") == time


def test_on_a_phone_no_control_overlaps_another_or_a_warning(troubled, visit):
    with playing(troubled) as url:
        page = opened(visit, url, is_mobile=True, has_touch=True)
        page.tap("#next-mark")
        page.wait_for_selector("#save :text('Save up to 0:05')")
        for width, height in (844, 390), (568, 320), (640, 280), (360, 640):
            page.set_viewport_size({"width": width, "height": height})
            for _ in ("without the panel", "with it"):
                assert page.is_visible("#save-words")
                assert_nothing_overlaps(page, ", #warnings")
                page.tap("#details")


def test_reports_are_shown_as_text(tour, visit, tmp_path):
    tails = [f'["{MARKUP}", "{MARKUP}"]', '["dust", 1]', '["dust", [2.5, NaN]]']
    with Recorder(tmp_path / "run.mcap") as recorder:
        for item in [*tour[:60], *(packet(messages.REPORT, 0, tail=t.encode()) for t in tails)]:
            recorder.add(item)
    with playing(recorder.path) as url:
        page = opened(visit, url)
        page.wait_for_selector("#reports dd")
        texts = page.locator("#reports > *").all_inner_texts()
        assert texts == [MARKUP, MARKUP, "dust", "[2.5, NaN]"]
