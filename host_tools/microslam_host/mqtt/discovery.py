"""The robot's topics, and the entities that Home Assistant's MQTT discovery makes of them."""

import json
import re
import zlib
from importlib.metadata import version

from microslam.settings import Settings
from microslam_host.errors import UserError
from microslam_host.mapping.places import Place
from microslam_host.viewer.orders import runs_tasks

ONLINE, OFFLINE = b"online", b"offline"
_FEATURES = ["start", "pause", "stop", "return_home", "send_command"]
_LONGEST_NAME = 60

Config = dict[str, object]


class Device:
    """Only its own `name` is in topics, and there as plain letters. Places' are in payloads."""

    def __init__(self, name: str, prefix: str) -> None:
        if not (name.strip() and name.isprintable() and len(name) <= _LONGEST_NAME):
            raise UserError(f"--mqtt-name takes 1 to {_LONGEST_NAME} printable characters")
        if not re.fullmatch(r"[\w.-]+(/[\w.-]+)*", prefix):
            raise UserError(f"--mqtt-prefix: {prefix!r} is not a topic like homeassistant")
        node = re.sub(r"[^a-z0-9_-]", "_", name.lower())
        if node != name.lower():  # Names that differ must not come to share their topics.
            node += f"_{zlib.crc32(name.encode()):08x}"
        self.identifier, self.base = f"microslam_{node}", f"microslam/{node}"
        self.availability, self.state = f"{self.base}/availability", f"{self.base}/state"
        self.map, self.birth = f"{self.base}/map", f"{prefix}/status"
        self._name, self._prefix, self._version = name, prefix, version("microslam")

    def command(self, name: str) -> str:
        return f"{self.base}/set/{name}"

    def announcements(self, settings: Settings, places: list[Place]) -> dict[str, bytes]:
        """By topic. That of an entity which this robot lacks is empty, which removes it."""
        shared = {
            "availability_topic": self.availability,
            "qos": 1,
            "origin": {"name": "microslam", "sw_version": self._version},
            "device": {
                "identifiers": [self.identifier],
                "name": self._name,
                "model": settings["board"]["name"],
            },
        }
        found = {}
        for (platform, key), own in self._entities(settings, places).items():
            config = own and {"unique_id": f"{self.identifier}_{key}", **shared, **own}
            topic = f"{self._prefix}/{platform}/{self.identifier}/{key}/config"
            found[topic] = json.dumps(config).encode() if config else b""
        return found

    def _entities(
        self, settings: Settings, places: list[Place]
    ) -> dict[tuple[str, str], Config | None]:
        drives, has_battery = runs_tasks(settings), settings.get("battery")
        vacuum: Config = {
            "name": None,
            "state_topic": self.state,
            "supported_features": _FEATURES if drives else [],
            "command_topic": self.command("command"),
            "send_command_topic": self.command("send_command"),
            "clean_segments_command_topic": self.command("clean_segments"),
        }
        picture: Config = {"name": "Map", "image_topic": self.map, "content_type": "image/png"}
        battery = self._field("battery", "Battery") | {
            "device_class": "battery",
            "state_class": "measurement",
            "unit_of_measurement": "%",
        }
        charging = self._field("charging", "Charging") | {
            "device_class": "battery_charging",
            "payload_on": "True",
            "payload_off": "False",
        }
        go_to = self._select("go_to", "Go to", places)
        clean = self._select("clean_room", "Clean room", [p for p in places if p.kind == "room"])
        return {
            ("vacuum", "vacuum"): vacuum,
            ("image", "map"): picture,
            ("sensor", "status"): self._field("status", "Status"),
            ("sensor", "battery"): battery if has_battery else None,
            ("binary_sensor", "charging"): charging if drives else None,
            ("select", "go_to"): go_to if drives else None,
            ("select", "clean_room"): clean if drives else None,
        }

    def _field(self, key: str, name: str) -> Config:
        template = "{{ value_json." + key + " }}"
        return {"name": name, "state_topic": self.state, "value_template": template}

    def _select(self, key: str, name: str, places: list[Place]) -> Config:
        options = [place.name for place in places]
        return self._field(key, name) | {"command_topic": self.command(key), "options": options}
