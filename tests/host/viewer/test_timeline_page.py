"""Real Chromium on a recording's timeline, its downloads, and saved maps."""

import os
import shutil
import struct
import threading
import zipfile
from pathlib import Path

import numpy as np
import pytest

from host.viewer.rig import assert_nothing_overlaps, packet, playing
from microslam.link import frames, messages, tasks
from microslam_bench.browser import ask, wait_for
from microslam_host.commands.view import _file
from microslam_host.errors import UserError
from microslam_host.formats import saved_map
from microslam_host.formats.recording import Recorder
from microslam_host.mapping import Run
from microslam_host.mapping.occupancy import FREE
from microslam_host.mapping.packets import Decoder, Packet, encode, parse
from microslam_host.simulator.robot import pico_settings
from microslam_host.viewer.playback import Playback
from microslam_host.viewer.scene import Scene
from microslam_host.viewer.server import Server
from microslam_host.viewer.simulation import Build, parked_board
from microslam_host.viewer.still import Still

FIXTURES = Path(__file__).parents[2] / "fixtures"
PHONE = {"is_mobile": True, "has_touch": True, "viewport": {"width": 320, "height": 568}}
ON_S, LOG_S = 600, 1.7e9  # the board's clock as the late recording begins, and its log's
CONTRAST = """(pill) => {
    const pen = new OffscreenCanvas(1, 1).getContext("2d");
    const light = (...colours) => {
        for (pen.fillStyle of colours) pen.fillRect(0, 0, 1, 1);
        const linear = (c) => (c <= 0.04045 ? c / 12.92 : ((c + 0.055) / 1.055) ** 2.4);
        const [r, g, b] = [...pen.getImageData(0, 0, 1, 1).data].map((c) => linear(c / 255));
        return 0.2126 * r + 0.7152 * g + 0.0722 * b + 0.05;
    };
    return ["live", "waiting", "recording", "offline"].map((state) => {
        pill.dataset.state = state;
        const [own, bar] = [pill, pill.parentNode].map((node) => getComputedStyle(node));
        const ratio = light(own.color) / light(bar.backgroundColor, own.backgroundColor);
        return Math.max(ratio, 1 / ratio);
    });
}"""


def record(path, packets, stamps=None):
    """Numbered anew, so that none seems lost."""
    with Recorder(path, stamps) as recorder:
        for number, item in enumerate(packets):
            head = struct.pack(frames.HEADER, frames.VERSION, item.message.kind, 0, number)
            recorder.add(parse(head + item.frame[len(head) :]))
    return path


def packets_of(board, seconds):
    return [piece for piece in Decoder().feed(board.run(seconds)) if isinstance(piece, Packet)]


@pytest.fixture(scope="module")
def late(tour, tmp_path_factory):
    """Twelve minutes at 1 cm/s, from ten after power-on, with a log's stamps."""

    def task(number, state):
        return packet(tasks.TASK, number, tasks.STATES.split().index(state), 1.0, 0.0, 0.3)

    def notice(time_s, word):
        return packet(messages.NOTICE, 1000 * (ON_S + time_s), tail=word)

    events = {
        0: [task(1, "no_way")],  # from before the recording
        100: [notice(100, b"doubtful")],
        200: [task(2, "going")],
        210: [task(2, "cancelled"), task(3, "going")],
        400: [task(3, "stuck")],
        410: [task(3, "stuck")],
        420: [notice(420, b"slip")],
        650: [notice(650, b"blind")],
        651: [notice(651, b"ranger_silent")],
        654: [notice(654, b"blind")],
    }
    sent = [tour[0]]
    for at in range(721):
        place = at / 100, 0.0, 0.0
        sent.append(packet(messages.POSE, at, 1000 * (ON_S + at), 0, 0, 0, *place, *place, 90, 0))
        sent += events.get(at, [])
    path = tmp_path_factory.mktemp("late") / "run-2026-01-31-120000.mcap"
    with playing(record(path, sent, LOG_S + np.arange(721))) as url:
        yield url


def opened(visit, url, time_s=720, **options):
    page = visit(url, **options)
    page.wait_for_selector("#marks button")
    seek(page, time_s)
    return page


def seek(page, time_s):
    ask(page, f"(await import('./link.js')).send('seek', {ON_S + time_s})")
    stands_at(page, time_s)


def stands_at(page, time_s):
    wait_for(page, f"world.transport.time_s === {ON_S + time_s} && !world.transport.seeking", 20)
    wait_for(page, f"window.clock.innerText.startsWith('{time_s // 60}:{time_s % 60:02} /')", 20)


def test_a_doubt_has_the_time_of_the_timeline(late, visit):
    page = opened(visit, late)
    page.keyboard.press("n")
    stands_at(page, 100)
    page.wait_for_selector("#warnings :text('At 1:40, near x = 1.0 m')")
    assert ask(page, "world.doubts[0].words") == "doubtful at 1:40"


def test_a_failed_task_and_a_stopped_ranger_have_one_mark_each(late, visit):
    page = opened(visit, late, 655)
    titles = [mark.get_attribute("title") for mark in page.locator("#marks button").all()]
    assert [line[:24] for title in titles for line in title.split("\n")] == [
        "1:40 Scans contradict th",
        "6:40 The robot is stuck,",
        "7:00 The wheels and the ",
        "10:51 The ranger has sto",
    ]
    page.wait_for_selector("#warnings :text('stopped sending')")
    assert "sees nothing" not in page.inner_text("#warnings")


def test_a_ranger_that_stalls_on_a_board_has_one_mark():
    board, scene = parked_board(), Scene()
    board.at(1, lambda: setattr(board.robot.lidar, "stalled", True))
    scene.add(packets_of(board, 8))
    scene.paint()
    assert [text[:22] for _, text in scene.marks.found] == ["The ranger has stopped"]


def test_a_mark_shows_its_place_under_a_banner_that_closes_and_goes(late, visit):
    page = opened(visit, late, **PHONE)
    ask(page, "camera.pan(2000, 2000)")
    page.locator("#marks button").first.tap()
    stands_at(page, 100)
    page.wait_for_selector("#warnings li:nth-child(2)")
    robot = (
        "((x, y) => [x, y + document.querySelector('main').offsetTop])(...camera.toScreen(1, 0))"
    )
    above = "((x, y) => document.elementFromPoint(x, y - 20)?.id)"
    wait_for(page, f"Math.abs(camera.x - 1) < 0.02 && {above}(...{robot}) === 'overlay'", 20)
    page.locator("#warnings button").first.tap()
    assert page.locator("#warnings li").count() == 1
    # Two marks share the next button.
    for time_s, words in (400, "is stuck"), (420, "wheels slip"), (400, "is stuck"):
        page.locator("#marks button").nth(1).tap()
        stands_at(page, time_s)
        page.wait_for_selector(f"#warnings :text('{words}')")
    seek(page, 300)
    page.wait_for_selector("#warnings li", state="detached", timeout=4000)


def test_every_press_of_a_held_key_moves(late, visit):
    page = opened(visit, late)
    hold = """([key, times]) => { while (times--) document.body.dispatchEvent(
        new KeyboardEvent("keydown", { key, code: key, repeat: true, bubbles: true })) }"""
    for key, times, time_s in ("ArrowLeft", 30, 570), ("ArrowRight", 20, 670), ("n", 3, 420):
        page.evaluate(hold, [key, times])
        stands_at(page, time_s)


def test_save_gives_one_file_of_what_it_said_with_the_logs_stamps(late, visit, monkeypatch):
    archive, calls, go_on = Playback.archive, [], threading.Event()
    monkeypatch.setattr(
        Playback,
        "archive",
        lambda *given: (calls.append(given), go_on.wait(20), archive(*given))[2],
    )
    page = opened(visit, late, 60)
    assert page.inner_text("#save").strip() == "Save up to 1:00"
    with page.expect_download() as download:
        page.dblclick("#save")
        seek(page, 300)
        page.click("#save[aria-busy=true] :text('Saving')")
        go_on.set()
    page.wait_for_selector("#warnings :text('The map up to 1:00')")
    page.wait_for_selector("#save[aria-busy=false] :text('Save up to 5:00')")
    assert (len(calls), download.value.suggested_filename) == (1, "microslam-map-up-to-1m00s.zip")
    with zipfile.ZipFile(download.value.path()) as files:
        assert np.array_equal(np.loadtxt(files.open("trajectory.tum"))[:, 0], LOG_S + np.arange(61))
    assert page.request.get(late + "map.zip?until_ms=soon").status == 400


def test_on_a_phone_all_fits_holds_still_and_can_be_tapped_and_read(late, visit):
    page = opened(visit, late, **PHONE)
    for width in 320, 390:
        page.set_viewport_size({"width": width, "height": 568})
        boxes = []
        for time_s in 5, 700:
            seek(page, time_s)
            boxes.append(page.locator("#scrub").bounding_box())
        assert_nothing_overlaps(page, ", #source, #state")
        assert page.eval_on_selector("#source", "name => name.scrollWidth <= name.clientWidth")
        assert boxes[0] == boxes[1]
        marks = [mark.bounding_box() for mark in page.locator("#marks button").all()]
        assert min(min(box["width"], box["height"]) for box in marks) >= 42
        assert np.diff([box["x"] for box in marks]).min() >= 41.9
    for _ in "light", "dark":
        assert min(page.eval_on_selector("#state", CONTRAST)) >= 4.5
        page.tap("#theme")


def test_a_folder_of_saved_maps_opens_the_newest_with_no_empty_panel(tmp_path, visit):
    with pytest.raises(UserError, match=r"no \.mcap recording and no \.msm saved map"):
        _file(str(tmp_path))
    for time_s, name in enumerate(["map-v4.msm", "map-v3.msm"]):
        os.utime(shutil.copy(FIXTURES / name, tmp_path), (time_s, time_s))
    with Scene() as scene, Server(Still(_file(str(tmp_path)), scene), port=0) as server:
        page = visit(server.url)
        page.wait_for_selector("#figures :text('m²')")
        assert page.inner_text("#source") == "map-v3.msm"
        assert page.locator("#figures dt").all_inner_texts() == ["Floor mapped"]
        assert page.is_hidden("#cloud") and page.is_hidden("[name=scan]")


def resumed(folder):
    """The packets, and the floor that the robot knows."""
    settings = pico_settings()
    settings["slam"]["mode"] = "extend"
    path = Path(shutil.copy(FIXTURES / "map-v4.msm", folder / "map-1.msm"))
    sent = packets_of(parked_board(build=Build(settings, storage=folder)), 4)
    return sent, floor_m2(saved_map.load(path).grid())


def joined_late(folder):
    board, run = parked_board(), Run()
    board.at(1, lambda: board.usb.send(encode(tasks.GO_TO, 1, 2.0, 0.0)))
    board.at(10, lambda: board.usb.send(encode(messages.RESEND)))
    sent = packets_of(board, 14)
    for item in sent:
        run.add(item)
    greeted = max(at for at, item in enumerate(sent) if item.message is messages.HELLO)
    return sent[greeted:], floor_m2(saved_map.SavedMap.of(run).grid())


def floor_m2(grid):
    return np.count_nonzero(grid.cells == FREE) * grid.cell_m**2


@pytest.mark.parametrize("begin", [resumed, joined_late])
def test_a_map_that_was_not_witnessed_is_shown_and_saved_whole(tmp_path, visit, begin):
    sent, known_m2 = begin(tmp_path)
    assert known_m2 > 10
    with playing(record(tmp_path / "run.mcap", sent)) as url:
        page = visit(url)
        assert wait_for(page, "world.map?.area_m2") > 0.95 * known_m2
        with page.expect_download() as download:
            page.click("#save")
    with zipfile.ZipFile(download.value.path()) as files:
        kept = saved_map.load(Path(files.extract("map.msm", tmp_path / "out"))).grid()
        picture = files.read("map.pgm")
    assert floor_m2(kept) > 0.95 * known_m2
    assert picture.count(254) * 0.05**2 > 0.95 * known_m2
