"""A real Mosquitto on loopback, and a client in Home Assistant's place."""

import getpass
import json
import os
import shutil
import socket
import subprocess
import time

import pytest
import trustme
from paho.mqtt import client as paho


def until(condition, step=lambda: time.sleep(0.01)):
    end_s = time.monotonic() + 30
    while not (result := condition()):
        assert time.monotonic() < end_s, "it never happened"
        step()
    return result


class Mosquitto:
    USERNAME, PASSWORD = "röbot", "s3cret pass@word"

    def __init__(self, folder):
        self._program = shutil.which("mosquitto", path=f"{os.environ['PATH']}:/usr/sbin")
        if not self._program:
            pytest.skip("Mosquitto is not installed")
        folder.mkdir()
        self._folder, self._clients, self.authority = folder, [], folder / "ca.pem"
        with (
            socket.create_server(("127.0.0.1", 0)) as a,
            socket.create_server(("127.0.0.1", 0)) as b,
        ):
            self.port, self.tls_port = a.getsockname()[1], b.getsockname()[1]
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self.tls_url = f"mqtts://127.0.0.1:{self.tls_port}"
        authority = trustme.CA()
        authority.cert_pem.write_to_path(self.authority)
        pem = authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem
        pem.write_to_path(folder / "server.pem")
        login = ["-c", "-b", folder / "passwords", self.USERNAME, self.PASSWORD]
        subprocess.run(["mosquitto_passwd", *login], check=True)
        (folder / "conf").write_text(
            f"user {getpass.getuser()}\npassword_file passwords\n"
            f"listener {self.port} 127.0.0.1\nlistener {self.tls_port} 127.0.0.1\n"
            "certfile server.pem\nkeyfile server.pem\n"
        )

    def start(self):
        command = [self._program, "-c", "conf"]
        self._process = subprocess.Popen(command, cwd=self._folder, stderr=subprocess.DEVNULL)
        until(self._listens)

    def _listens(self):
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.tls_port)) == 0

    def close(self):
        """It forgets every retained message."""
        while self._clients:
            client = self._clients.pop()
            client.disconnect()
            client.loop_stop()
        self._process.kill()
        self._process.wait()

    def watcher(self):
        self._clients.append(client := paho.Client(paho.CallbackAPIVersion.VERSION2))
        return Watcher(client, self.port)


class Watcher:
    def __init__(self, client, port):
        self.latest, self._client, subscribed = {}, client, []
        client.username_pw_set(Mosquitto.USERNAME, Mosquitto.PASSWORD)
        client.on_message = lambda _, __, m: self.latest.update({m.topic: m.payload})
        client.on_subscribe = lambda *_: subscribed.append(True)
        client.connect("127.0.0.1", port)
        client.subscribe("#")
        client.loop_start()
        until(lambda: subscribed)

    def publish(self, topic, payload, retain=False):
        self._client.publish(topic, payload, 1, retain).wait_for_publish(10)

    def json(self, topic):
        return json.loads(self.latest.get(topic) or "{}")

    def config(self, platform, key):
        return self.json(f"homeassistant/{platform}/microslam_robot/{key}/config")

    @property
    def state(self):
        return self.json("microslam/robot/state")

    @property
    def availability(self):
        return self.latest.get("microslam/robot/availability")
