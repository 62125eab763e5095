"""Real Chromium: two pages, reloads, keys and a bad network. All share one robot and two pages."""

import pytest

from host.viewer.network import network
from host.viewer.rig import hold_still, live, until
from host.viewer.test_tasks_page import PHONE, on_screen, told
from microslam.link import messages, tasks
from microslam_bench.browser import ask, wait_for
from microslam_host.viewer import server

FAR = 2.5, 0.2
IN_THE_SOFA = 1.85, -1.1
HIDE = """Object.defineProperty(document, "hidden", { value: true, configurable: true });
    window.shown = requestAnimationFrame;
    window.requestAnimationFrame = (draw) => (window.undrawn = draw);
    document.dispatchEvent(new Event("visibilitychange"));"""
SHOW = """delete document.hidden;
    window.requestAnimationFrame = shown;
    if (window.undrawn) requestAnimationFrame(undrawn);"""


@pytest.fixture(scope="module")
def robot(tmp_path_factory):
    with live(tmp_path_factory.mktemp("live"), speed=2) as robot:
        yield robot


@pytest.fixture(scope="module")
def pages(robot, browser):
    pages, faults = [], []
    for _ in range(2):
        pages.append(page := browser.new_page(viewport={"width": 1000, "height": 640}))
        page.on("pageerror", lambda error: faults.append(error.stack))
        page.goto(robot.url)
    hold_still(pages[0])
    yield pages
    for page in pages:
        page.close()
    assert not faults


@pytest.fixture
def page(pages, robot):
    """The robot is at rest, and so slow that no task is over before its test."""
    page = pages[0]
    page.locator("#pace").fill("0.05")
    page.evaluate("document.activeElement.blur()")
    page.keyboard.press("Space")
    wait_for(page, "world.errand?.speed_m_s === 0.05 && !world.errand.busy")
    settled(page, robot)
    return page


@pytest.fixture
def other(pages):
    return pages[1]


def send_to(page, goal_m, carry_on=False):
    page.set_checked("#carry-on", carry_on)
    page.mouse.click(*on_screen(page, *goal_m))
    wait_for(page, "world.errand.busy")


def says(page, words):
    page.wait_for_selector(f"#task:has-text('{words}')")


def settled(page, robot):
    """What the board has been told, once all that the page has sent so far is there."""
    page.evaluate("import('./link.js').then(({ send }) => send('errand_speed', 1 / 32))")
    until(lambda: any(o.message is tasks.SPEED and o["speed_m_s"] == 1 / 32 for o in robot.orders))
    orders = [order for order in told(robot) if order is not tasks.SPEED]
    robot.orders.clear()
    return orders


def test_a_tap_inside_furniture_says_that_it_is_looking_for_a_way(page):
    send_to(page, IN_THE_SOFA)
    says(page, "Looking for a way there.")


def test_a_stall_of_the_virtual_board_is_not_taken_for_a_silent_host(page, robot):
    page.uncheck("#carry-on")
    page.click("#explore")
    says(page, "Exploring")
    before_s = robot.board.time_s
    robot.port._started_s -= 60  # as after a minute of compiling
    until(lambda: robot.board.time_s > before_s + 2)
    assert settled(page, robot) == [tasks.EXPLORE]
    assert robot.logger.run.task.state == "exploring" and robot.board.time_s < before_s + 8


def test_every_page_shows_and_changes_the_mode_and_a_reload_is_named(page, other, robot):
    send_to(page, FAR, carry_on=True)
    other.reload()
    other.wait_for_selector("#carry-on:checked")
    other.uncheck("#carry-on")
    page.wait_for_selector("#carry-on:not(:checked)")
    until(lambda: told(robot) == [tasks.GO_TO] * 2)
    first, second = (order for order in robot.orders if order.message is tasks.GO_TO)
    assert first.fields | {"carry_on": 0} == second.fields != first.fields
    other.reload()
    for each in page, other:
        says(each, "the page that gave it was closed or reloaded")


def test_the_mode_of_a_scripts_task_is_not_guessed(page, robot):
    robot.logger.connection.send(tasks.GO_TO, 1, *FAR)
    page.wait_for_selector("#carry-on:indeterminate:disabled")


def test_a_double_click_removes_a_no_go_area_and_does_no_more(page, robot):
    robot.logger.connection.send(tasks.ADD_NO_GO, *FAR, 0, 0.4, 0.4)
    wait_for(page, "world.no_go.length")
    page.click("#fence")
    page.mouse.dblclick(*on_screen(page, *FAR))
    assert settled(page, robot) == [tasks.ADD_NO_GO, tasks.REMOVE_NO_GO]


def test_space_and_enter_tick_a_box_but_after_a_click_space_still_stops(page, robot):
    for box in "#carry-on", "#guard", "[name=grid]":
        for key in "Space", "Enter":
            before = page.is_checked(box)
            page.press(box, key)
            assert page.is_checked(box) != before
    assert settled(page, robot) == []
    page.click("text=Metre grid")
    page.keyboard.press("Space")
    assert settled(page, robot) == [messages.CANCEL] and not page.is_checked("[name=grid]")


def test_stop_on_one_page_stops_the_stick_on_another(page, other, robot):
    box = other.wait_for_selector("#stick").bounding_box()
    other.mouse.move(box["x"] + 5, box["y"] + box["height"] / 2)
    other.mouse.down()
    until(lambda: robot.board.robot.body.speeds_m_s[1] > 0.02)
    page.click("#stop")
    until(lambda: abs(robot.board.robot.body.speeds_m_s[1]) < 1e-3)
    since = [order.message for order in robot.orders].index(messages.CANCEL)
    assert not any(order.fields.get("turn_rad_s") for order in robot.orders[since:])
    other.mouse.up()
    other.mouse.down()
    until(lambda: any(order.fields.get("turn_rad_s") for order in robot.orders[since:]))
    other.mouse.up()
    settled(other, robot)


def test_escape_puts_a_tool_down_or_closes_a_question_before_it_stops_a_task(page, robot):
    send_to(page, FAR)
    for button, open_ in ("#measure", "main.pointing"), ("#new-map", "#confirm[open]"):
        page.click(button)
        page.wait_for_selector(open_)
        page.keyboard.press("Escape")
        page.wait_for_selector(open_, state="detached")
    assert settled(page, robot) == [tasks.GO_TO]
    page.keyboard.press("Escape")
    says(page, "The task was cancelled.")


def test_the_fastest_speed_on_offer_is_kept(page, other):
    page.press("#pace", "End")
    offered = float(page.input_value("#pace"))
    assert wait_for(other, "world.errand.speed_m_s > 0.05 && world.errand.speed_m_s") == offered
    other.wait_for_selector(f"text={offered:.2f} m/s")


def test_a_hidden_tab_keeps_its_task_and_is_up_to_date_when_shown(page, other, robot):
    send_to(page, FAR)
    page.evaluate(HIDE)
    assert settled(page, robot) == [tasks.GO_TO]
    other.click("#stop")
    wait_for(page, "!world.errand.busy")
    page.evaluate(SHOW)
    says(page, "The task was cancelled.")


def test_a_phone_that_loses_the_network_says_so_and_its_task_ends(page, robot, visit, monkeypatch):
    monkeypatch.setattr(server, "_HEARTBEAT_S", 1.5)
    with network(robot.url) as air:
        phone = visit(air.url, **PHONE)
        phone.tap("#explore")
        says(phone, "Exploring")
        air.up = False
        says(page, "the page that gave it lost the network")
        says(phone, "cannot stop it. The task ends by itself.")
        assert phone.inner_text("#state") == "Offline" and phone.is_hidden("#stick")
        phone.screenshot(path="/tmp/s/scratch-live/phone.png")
        air.up = True
        says(phone, "the page that gave it lost the network")
    assert ask(page, "world.online")


def test_a_barred_home_is_named(page, robot):
    page.locator("#pace").fill("0.4")
    send_to(page, (0.9, 0))
    until(lambda: robot.board.robot.body.pose[0] > 0.5)
    robot.logger.connection.send(tasks.ADD_NO_GO, 0, 0, 0, 0.2, 0.2)
    page.click("#home")
    says(page, "The way home is barred. Home lies in a no-go area.")
    page.screenshot(path="/tmp/s/scratch-live/desk.png")
