"""A run as ROS 2 topics, for a recording or for a live client."""

import json
import math
import re
from collections.abc import Callable

from microslam.link import body, messages, tasks
from microslam.settings import Settings
from microslam_host.formats.recording import layout, ros
from microslam_host.mapping import Run
from microslam_host.mapping.body import Senses
from microslam_host.mapping.notices import explain
from microslam_host.mapping.occupancy import Grid
from microslam_host.mapping.packets import Packet, settings_in
from microslam_host.mapping.run import report_in
from microslam_host.mapping.tasks import Obstacles

_PATH_POSES = 2000  # enough for a picture; the frames hold every pose
_MOST_REPORT_TOPICS = 100
_GREATEST_FLOAT = 1e308


class Topics:
    """`write` takes a topic, the name of its type, a message in CDR and its time in nanoseconds."""

    def __init__(self, write: Callable[[str, str, bytes, int], None]) -> None:
        self._write = write
        self._time_s = 0.0
        self._settings: Settings | None = None
        self._sweep: Packet | None = None
        self._scans: ros.LaserScans | None = None
        self._report_topics: dict[str, str] = {}
        self._mapped: object = None

    @staticmethod
    def definition(kind: str) -> bytes:
        if kind == layout.FRAME_TYPE:
            return layout.FRAME_DEFINITION.encode()
        return ros.STORE.generate_msgdef(kind, ros_version=2)[0].encode()

    def add(self, packet: Packet, time_s: float, log_stamp_s: float = math.nan) -> None:
        self._time_s = time_s
        data = layout.FRAME_PREFIX.pack(layout.CDR_HEADER, log_stamp_s, len(packet.frame))
        data += packet.frame
        self._write(layout.LINK_TOPIC, layout.FRAME_TYPE, data, ros.nanoseconds(time_s))
        self._illustrate(packet, time_s)

    def add_text(self, line: str, time_s: float) -> None:
        self._time_s = time_s
        self._publish(layout.TEXT_TOPIC, ros.log_line(time_s, "board", line))

    def add_map(self, run: Run, grid: Grid, time_s: float) -> None:
        self._time_s, self._mapped, rows = time_s, _map_version(run), run.path()
        self._publish("/map", ros.occupancy_grid(time_s, grid))
        self._publish("/path", ros.path(time_s, rows[:: len(rows) // _PATH_POSES + 1]))

    def map_is_stale(self, run: Run) -> bool:
        return self._mapped != _map_version(run)

    def _illustrate(self, packet: Packet, time_s: float) -> None:
        """Say the same in standard messages."""
        settings = self._settings
        if packet.message is messages.HELLO and settings is None:
            self._settings = settings_in(packet)
            self._publish("/tf_static", ros.mount(time_s, self._settings["ranger"]))
        elif packet.message is messages.SWEEP and len(packet.tail) >= 4:
            self._sweep = packet
        elif packet.message is messages.POSE:
            pose = packet["x"], packet["y"], packet["heading"]
            self._publish("/tf", ros.transforms(time_s, (ros.MAP, ros.BASE, pose)))
            self._publish("/pose", ros.pose_stamped(time_s, pose))
            if settings and self._sweep and self._sweep["sweep"] == packet["sweep"]:
                self._scans = self._scans or ros.LaserScans(self._sweep, settings["ranger"])
                self._publish("/scan", self._scans.scan(time_s, self._sweep))
        elif packet.message is messages.NOTICE:
            sentence = explain(packet.tail.decode(errors="replace"))
            self._publish(layout.TEXT_TOPIC, ros.log_line(time_s, "notice", sentence))
        elif packet.message is messages.REPORT and (report := report_in(packet)):
            self._report(*report)
        elif packet.message is tasks.OBSTACLES:
            found = Obstacles.of(packet)
            self._publish("/obstacles", ros.points(time_s, found.seen_m))
            self._publish("/bumps", ros.points(time_s, found.bumps_m))
            self._publish("/edges", ros.points(time_s, found.edges_m))
        elif packet.message is body.SENSES and settings:
            senses = Senses.of(packet)
            if triggered := senses.triggered(settings):
                self._publish("/diagnostics", ros.contacts(time_s, triggered))
            if battery := settings.get("battery"):
                self._publish(
                    "/battery_state", ros.battery_state(time_s, senses.battery_v, battery)
                )

    def _report(self, name: str, value: object) -> None:
        """A number has a topic of its own, to be plotted. Anything else is a line of text."""
        topics = self._report_topics
        if isinstance(value, int | float) and not abs(value) > _GREATEST_FLOAT:
            if name not in topics and len(topics) < _MOST_REPORT_TOPICS:
                # ROS allows no other characters, and no digit first.
                topic = "/reports/" + re.sub(r"\W|^(?=\d|$)", "_", name, flags=re.ASCII)
                while topic in topics.values():
                    topic += "_2"
                topics[name] = topic
            if name in topics:
                self._publish(topics[name], ros.number(value))
                return
        line = json.dumps([name, value])
        self._publish(layout.TEXT_TOPIC, ros.log_line(self._time_s, "report", line))

    def _publish(self, topic: str, message: ros.Message) -> None:
        time_ns = ros.nanoseconds(self._time_s)
        self._write(topic, message.__msgtype__, ros.serialise(message), time_ns)


def _map_version(run: Run) -> tuple[int, int]:
    return len(run.ancestry), run.ancestry.nodes.version
