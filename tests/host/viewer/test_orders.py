from types import SimpleNamespace

import ifaddr
import pytest

from host.viewer.rig import packet
from microslam.link import messages, tasks
from microslam_host.mapping.tasks import follow
from microslam_host.simulator.robot import pico_settings
from microslam_host.viewer.access import Access
from microslam_host.viewer.orders import Orders


def sent_for(*given):
    sent, settings = [], pico_settings()
    orders = Orders(lambda message, *fields: sent.append(message))
    for page, order, *values in given:
        orders.obey(order, [float(value) for value in values], page, settings)
    return sent


@pytest.mark.parametrize(
    "order",
    [
        ("go_to", 0, 1), ("go_to", 2, 1, 1), ("go_to", 0, 1e39, 1), ("explore",), ("go_home", 0.5),
        ("near", 1), ("near", 1e39, 0), ("errand_speed", -1), ("add_no_go", 0, 0, 0, -1, 1),
        ("remove_no_go", 256), ("remove_no_go", -1), ("remove_no_go", 0.5), ("leave",),
    ],
)  # fmt: skip
def test_an_order_that_makes_no_sense_is_dropped(order):
    assert sent_for(("page", *order)) == []


def test_only_the_page_that_gave_the_task_ends_it_by_leaving():
    first, second = ("phone", "explore", 0), ("laptop", "go_home", 0)
    assert sent_for(first, second, ("phone", "leave")) == [tasks.EXPLORE, tasks.GO_HOME]
    assert sent_for(first, second, ("laptop", "leave"))[-1] is messages.CANCEL
    assert sent_for(first, ("laptop", "go_to", 1), ("phone", "leave"))[-1] is messages.CANCEL
    assert messages.CANCEL not in sent_for(first, ("laptop", "drive", 1, 0), ("phone", "leave"))


def test_a_phone_is_given_the_address_on_the_home_network(monkeypatch):
    table = {
        "lo": "127.0.0.1",
        "docker0": "172.17.0.1",
        "wlan0": "192.168.1.7",
        "usb": "169.254.3.4",
    }
    adapters = [
        SimpleNamespace(nice_name=n, ips=[SimpleNamespace(ip=ip)]) for n, ip in table.items()
    ]
    monkeypatch.setattr(ifaddr, "get_adapters", lambda: adapters)
    assert Access("0.0.0.0", "my-own-token").urls_for_others(80) == [
        "http://192.168.1.7:80/my-own-token/",
        "http://172.17.0.1:80/my-own-token/",
    ]


def test_orders_take_the_token_and_the_viewers_own_page():
    access, upgrade = (
        Access("0.0.0.0", "my-own-token"),
        {"Host": "localhost", "Upgrade": "websocket"},
    )
    own = upgrade | {"Origin": "http://localhost"}
    assert access.refusal("/my-own-token/link", own) is None
    assert access.refusal("/link", own) and access.refusal("/my-own-token/link", upgrade)


def test_a_stopped_page_is_not_obeyed_until_it_has_let_go():
    push, release = ("phone", "drive", 1, 0), ("phone", "drive", 0, 0)
    stopped = sent_for(push, ("laptop", "stop"))
    assert sent_for(push, ("laptop", "stop"), push, release) == stopped
    assert sent_for(push, ("laptop", "stop"), release, push) == [*stopped, messages.DRIVE]


@pytest.mark.parametrize(
    ("states", "goal_m", "words"),
    [
        ("homing waiting no_way", (1, 0), "The way home is barred. A shut door"),
        ("waiting no_way", (0, 0), "The way home is barred. A shut door"),
        ("exploring waiting no_way", (0, 0), "The way to any more floor is barred"),
        ("going waiting no_way", (1, 0), "There is no way there"),
        ("going waiting", (1, 0), "No way there is open"),
    ],
)
def test_a_task_with_no_way_says_to_where(states, goal_m, words):
    task = None
    for state in states.split():
        task = follow(task, packet(tasks.TASK, 1, tasks.STATES.split().index(state), *goal_m, 0.3))
    assert task.sentence.startswith(words)
