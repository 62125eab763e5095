"""Joins a board to a broker."""

import json
import math
import time
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Self

from microslam_host.errors import UserError
from microslam_host.extras import needing
from microslam_host.link.logger import Event, Logger
from microslam_host.mapping.packets import Packet
from microslam_host.mqtt.broker import Broker
from microslam_host.mqtt.discovery import OFFLINE, ONLINE, Device
from microslam_host.mqtt.picture import Pictures
from microslam_host.mqtt.vacuum import Vacuum

if TYPE_CHECKING:
    from microslam_host.mqtt.session import Session

_SILENCE_S = 3.0


def connect(broker: Broker, device: Device) -> "Session":
    with needing("mqtt", "--mqtt"):
        from microslam_host.mqtt.session import Session
    return Session(broker, device)


class Bridge:
    """Give `show` the result of every `logger.poll()`. `cancel` stops the robot."""

    def __init__(
        self,
        session: "Session",
        logger: Logger,
        cancel: Callable[[], None],
        say: Callable[[str], None],
    ) -> None:
        self._session, self._device, self._logger = session, session.device, logger
        self._cancel, self._say = cancel, say
        self._vacuum = Vacuum(logger.run, logger.connection.send, cancel)
        self._pictures = Pictures(logger, lambda png: session.retain({self._device.map: png}))
        self._heard_s = -math.inf
        self._announced: object = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._pictures.close()

    def show(self, events: list[Event]) -> None:
        session, logger, run = self._session, self._logger, self._logger.run
        if any(isinstance(event, Packet) for event in events):
            self._heard_s = time.monotonic()
        if run is not self._vacuum.run:
            self._vacuum = Vacuum(run, logger.connection.send, self._cancel)
        heard = time.monotonic() - self._heard_s < _SILENCE_S
        online = bool(heard and logger.connection.connected and run.settings)
        if online:
            self._vacuum.follow()
            self._pictures.follow()
        while session.news:
            self._say(session.news.popleft())
        while session.commands:
            self._obey(*session.commands.popleft(), online)
        payloads = dict(self._payloads()) if online else {}
        session.retain(payloads | {self._device.availability: ONLINE if online else OFFLINE})

    def _obey(self, topic: str, payload: bytes, online: bool) -> None:
        try:
            if not self._logger.connection.takes_orders:
                raise UserError("the viewer that holds the robot only watches")
            if not online and payload not in (b"stop", b"pause"):  # It may yet hear those.
                raise UserError("the robot is not there")
            self._vacuum.obey(topic, payload)
        except UserError as error:
            self._say(f"MQTT: refused a command: {error}")

    def _payloads(self) -> Iterator[tuple[str, bytes]]:
        run = self._logger.run
        if run.settings and self._announced != (run.settings, run.places):
            self._announced = run.settings, run.places
            yield from self._device.announcements(run.settings, run.places).items()
        yield self._device.state, json.dumps(self._vacuum.state()).encode()
