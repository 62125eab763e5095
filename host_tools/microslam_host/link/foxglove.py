"""Serves a recording's topics live, over Foxglove's WebSocket protocol."""

import time
from typing import TYPE_CHECKING, Self

from microslam_host.errors import UserError
from microslam_host.extras import needing
from microslam_host.formats.recording import ros
from microslam_host.formats.recording.topics import Topics
from microslam_host.link.connection import Text
from microslam_host.link.logger import Event, Logger, Note
from microslam_host.mapping.packets import Packet

if TYPE_CHECKING:
    from foxglove import Channel

_MAP_EVERY_S = 1.0
_MAP_SHARE = 0.05  # of the time at most


class Foxglove:
    """Give `show` the result of every `logger.poll()`. Clients can only listen."""

    def __init__(self, host: str, port: int) -> None:
        with needing("foxglove", "--foxglove"):
            import foxglove
            from foxglove.websocket import ServerListener
        subscribed: list[str] = []

        class Listener(ServerListener):
            def on_subscribe(self, client: object, channel: object) -> None:
                subscribed.append(getattr(channel, "topic", ""))

        self._subscribed, self._context = subscribed, foxglove.Context()
        self._channels: dict[str, Channel] = {}
        self._latched: dict[str, tuple[bytes, int]] = {}
        self._topics = Topics(self._publish)
        self._run: object = None
        self._map_at_s = 0.0
        try:
            self._server = foxglove.start_server(
                name="microslam",
                host=host,
                port=port,
                server_listener=Listener(),
                context=self._context,
            )
        except (RuntimeError, ValueError, OSError) as error:
            raise UserError(
                f"cannot serve Foxglove on {host}, port {port}: {error}; "
                "try another --foxglove-port or --foxglove-host"
            ) from error
        self.url = f"ws://{f'[{host}]' if ':' in host else host}:{self._server.port}"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._server.stop()

    def show(self, logger: Logger, events: list[Event]) -> None:
        time_s = time.time()
        for event in events:
            if isinstance(event, Packet):
                self._topics.add(event, time_s)
            elif isinstance(event, Text):
                self._topics.add_text(event.line, time_s)
            elif isinstance(event, Note) and self._run not in (None, logger.run):
                self._topics, self._run = Topics(self._publish), logger.run
        self._run = self._run or logger.run
        if (now_s := time.monotonic()) >= self._map_at_s and logger.run.pose:
            with logger.lock:
                if self._topics.map_is_stale(logger.run):
                    self._topics.add_map(logger.run, logger.occupancy.grid(), time_s)
            self._map_at_s = now_s + max(_MAP_EVERY_S, (time.monotonic() - now_s) / _MAP_SHARE)
        while self._subscribed:  # The protocol keeps nothing for those who come late.
            if (topic := self._subscribed.pop()) in self._latched:
                data, time_ns = self._latched[topic]
                self._channels[topic].log(data, log_time=time_ns)

    def _publish(self, topic: str, kind: str, data: bytes, time_ns: int) -> None:
        if topic not in self._channels:
            from foxglove import Channel, Schema

            schema = Schema(name=kind, encoding="ros2msg", data=Topics.definition(kind))
            self._channels[topic] = Channel(
                topic, schema=schema, message_encoding="cdr", context=self._context
            )
        if ros.offered_qos(topic):
            self._latched[topic] = data, time_ns
        self._channels[topic].log(data, log_time=time_ns)
