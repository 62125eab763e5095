import pytest

from host.mqtt.rig import Mosquitto
from microslam_host.mqtt.broker import PASSWORD, USERNAME


@pytest.fixture
def mosquitto(tmp_path, monkeypatch):
    """It is running, and its login is in the environment."""
    monkeypatch.setenv(USERNAME, Mosquitto.USERNAME)
    monkeypatch.setenv(PASSWORD, Mosquitto.PASSWORD)
    broker = Mosquitto(tmp_path / "broker")
    broker.start()
    yield broker
    broker.close()
