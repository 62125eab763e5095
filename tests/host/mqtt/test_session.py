"""The connection, against Mosquitto."""

import re
import sys

import pytest

from host.mqtt.rig import until
from microslam_host import cli
from microslam_host.mqtt.broker import PASSWORD, Broker
from microslam_host.mqtt.discovery import Device
from microslam_host.mqtt.session import Session

DEVICE = Device("Robot", "homeassistant")
VIEW = ["view", "loop://", "--no-record", "--no-browser"]


def test_over_tls_it_publishes_and_leaves_as_offline(mosquitto):
    watcher = mosquitto.watcher()
    with Session(Broker.of(mosquitto.tls_url, mosquitto.authority), DEVICE) as session:
        session.retain({DEVICE.availability: b"online"})
        until(lambda: watcher.availability == b"online")
    until(lambda: watcher.availability == b"offline")


def test_a_retained_command_is_never_taken(mosquitto):
    watcher, topic = mosquitto.watcher(), DEVICE.command("command")
    watcher.publish(topic, "start", retain=True)
    with Session(Broker.of(mosquitto.url), DEVICE) as session:
        watcher.publish(topic, "return_to_base", retain=True)
        watcher.publish(topic, "stop")
        assert list(until(lambda: session.commands)) == [("command", b"stop")]
        assert sum("retained" in line for line in session.news) == 2


def test_all_is_said_again_when_home_assistant_or_the_broker_restarts(mosquitto):
    mosquitto.close()
    with Session(Broker.of(mosquitto.url), DEVICE) as session:
        session.retain({DEVICE.state: b'{"state": "idle"}'})
        assert "trying again" in session.news[0]
        for _ in range(2):
            mosquitto.start()
            watcher = mosquitto.watcher()
            until(lambda w=watcher: w.state and w.availability)
            watcher.latest.clear()
            watcher.publish("homeassistant/status", "online")
            until(lambda w=watcher: w.state)
            mosquitto.close()


def test_a_wrong_password_is_an_error_that_does_not_tell_it(mosquitto, monkeypatch, capsys):
    monkeypatch.setenv(PASSWORD, "hunter2")
    assert cli.main([*VIEW, "--mqtt", mosquitto.url]) == 2
    said = capsys.readouterr().err
    assert "refuses the login" in said and "hunter2" not in said and said.count("\n") == 1


def test_a_certificate_from_an_unknown_authority_is_an_error(mosquitto, capsys):
    assert cli.main([*VIEW, "--mqtt", mosquitto.tls_url]) == 2
    assert "certificate is not trusted" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--mqtt mqtt://me:hunter2@127.0.0.1", "no credentials"),
        ("--mqtt me:hunter2@127.0.0.1", "no credentials"),
        ("--mqtt mqtt://127.0.0.1?password=hunter2", "HOST"),
        ("--mqtt mqtt://127.0.0.1:hunter2", "HOST"),
        ("--mqtt http://127.0.0.1", "HOST"),
        ("--mqtt mqtt://", "HOST"),
        ("--mqtt mqtt://127.0.0.1 --mqtt-ca ca.pem", "for TLS"),
        ("--mqtt mqtts://127.0.0.1 --mqtt-ca nowhere.pem", "nowhere.pem: No such file"),
        ("--mqtt-name Rosie", "need --mqtt"),
    ],
)
def test_bad_flags_are_refused_without_being_repeated(flags, words, capsys):
    assert cli.main([*VIEW, *flags.split()]) == 2
    said = capsys.readouterr().err
    assert words in said and "hunter2" not in said


def test_without_the_extra_it_names_the_line_that_installs_it(mosquitto, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "aiomqtt", None)
    monkeypatch.delitem(sys.modules, Session.__module__)
    assert cli.main([*VIEW, "--mqtt", mosquitto.url]) == 2
    assert 'pip install "microslam[mqtt]"' in capsys.readouterr().err


def test_any_name_has_plain_topics_of_its_own():
    bases = {Device(name, "ha").base for name in ("a/#", "a/+", "a__", "Пыль", "Моль")}
    assert len(bases) == 5 and all(re.fullmatch(r"microslam/[a-z0-9_]+", b) for b in bases)
