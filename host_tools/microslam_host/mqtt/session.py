"""A connection to the broker that comes back by itself, in a thread of its own."""

import asyncio
import ssl
import threading
from collections import deque
from collections.abc import Mapping
from contextlib import suppress
from typing import Self

from aiomqtt import Client, MqttError, ProtocolVersion, Will
from paho.mqtt.subscribeoptions import SubscribeOptions

from microslam_host.errors import UserError
from microslam_host.mqtt.broker import PASSWORD, USERNAME, Broker
from microslam_host.mqtt.discovery import OFFLINE, ONLINE, Device

_KEEPALIVE_S = 15  # The broker publishes the will after one and a half of these in silence.
_FIRST_RETRY_S, _LAST_RETRY_S = 0.5, 15.0
_FAREWELL_S = 2.0
_BACKLOG = 64
_LOGIN_REFUSED = (134, 135)  # MQTT 5's "bad user name or password" and "not authorized"


class Session:
    """It keeps the broker's retained messages as `retain` last gave them.

    A login or a certificate that fails at the first try is an error. All else is tried again.
    """

    def __init__(self, broker: Broker, device: Device) -> None:
        self.commands: deque[tuple[str, bytes]] = deque(maxlen=_BACKLOG)  # names and payloads
        self.news: deque[str] = deque(maxlen=_BACKLOG)  # lines for the owner
        self._broker, self.device = broker, device
        self._wanted = {device.availability: OFFLINE}
        self._sent: dict[str, bytes] = {}
        self._lock = threading.Lock()
        self._tried = threading.Event()
        self._refusal = self._trouble = ""
        self._retry_s = _FIRST_RETRY_S
        self._changed, self._closing = asyncio.Event(), asyncio.Event()
        self._loop = asyncio.SelectorEventLoop()  # Windows' usual loop cannot watch a socket.
        self._thread = threading.Thread(target=self._run, name="mqtt", daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        self._tried.wait()
        if self._refusal:
            self.__exit__()
            raise UserError(self._refusal)
        return self

    def __exit__(self, *exception: object) -> None:
        self.retain({self.device.availability: OFFLINE})  # A clean end leaves no will.
        self._set(self._closing)
        self._set(self._changed)
        self._thread.join(_FAREWELL_S)

    def retain(self, payloads: Mapping[str, bytes]) -> None:
        """By topic. Any thread may call it."""
        with self._lock:
            if not payloads.items() <= self._wanted.items():
                self._wanted |= payloads
                self._set(self._changed)

    def _set(self, event: asyncio.Event) -> None:
        with suppress(RuntimeError):  # The loop has ended.
            self._loop.call_soon_threadsafe(event.set)

    def _run(self) -> None:
        try:
            with asyncio.Runner(loop_factory=lambda: self._loop) as runner:
                runner.run(self._keep_connected())
        finally:
            self._tried.set()

    async def _keep_connected(self) -> None:
        while not self._closing.is_set():
            try:
                await self._serve()
            except* MqttError as errors:
                self._report(errors.exceptions[0])
            with suppress(TimeoutError):
                await asyncio.wait_for(self._closing.wait(), self._retry_s)
            self._retry_s = min(2 * self._retry_s, _LAST_RETRY_S)

    async def _serve(self) -> None:
        broker, device = self._broker, self.device
        client = Client(
            broker.host,
            broker.port,
            username=broker.username,
            password=broker.password,
            tls_context=broker.tls,
            identifier=device.identifier,
            protocol=ProtocolVersion.V5,
            clean_start=True,  # No command waits at the broker for the robot's return.
            keepalive=_KEEPALIVE_S,
            will=Will(device.availability, OFFLINE, qos=1, retain=True),
        )
        async with client, asyncio.TaskGroup() as group:
            # Otherwise a broker clears the retain flag for those who are subscribed already.
            options = SubscribeOptions(qos=1, retainAsPublished=True)
            await client.subscribe([(device.command("+"), options), (device.birth, options)])
            self.news.append(f"MQTT: connected to {broker.url}")
            self._trouble, self._retry_s = "", _FIRST_RETRY_S
            self._tried.set()
            listener = group.create_task(self._listen(client))
            await self._publish(client)
            listener.cancel()

    async def _listen(self, client: Client) -> None:
        async for message in client.messages:
            topic, payload = message.topic.value, message.payload
            if topic == self.device.birth:
                if payload == ONLINE:
                    self._sent.clear()
                    self._changed.set()
            elif message.retain and payload:
                self.news.append(f"MQTT: ignored a retained command on {topic}")
            elif payload:  # An empty one only clears a retained message.
                self.commands.append((topic.rpartition("/")[2], payload))

    async def _publish(self, client: Client) -> None:
        self._sent.clear()
        while True:
            self._changed.clear()
            closing = self._closing.is_set()
            with self._lock:
                wanted = dict(self._wanted)
            # Availability goes last, so that an old state is never shown as the present one.
            for topic in sorted(wanted, key=self.device.availability.__eq__):
                if self._sent.get(topic) != wanted[topic]:
                    self._sent[topic] = wanted[topic]
                    await client.publish(topic, wanted[topic], qos=1, retain=True)
            if closing:
                return
            await self._changed.wait()

    def _report(self, error: BaseException) -> None:
        cause, cure = str(error), ""
        if getattr(error, "rc", None) in _LOGIN_REFUSED:
            cause, cure = "the broker refuses the login", f"check {USERNAME} and {PASSWORD}"
        elif isinstance(fault := error.__context__, ssl.SSLCertVerificationError):
            cause = f"its certificate is not trusted ({fault.verify_message})"
            cure = "use the host's name that it holds, and give its authority with --mqtt-ca"
        elif self._tried.is_set() and not self._trouble:
            cause = "the connection is lost"
        trouble = f"{self._broker.url}: {cause}" + (f"; {cure}" if cure else "")
        if cure and not self._tried.is_set():
            self._refusal = trouble
        elif trouble != self._trouble:
            self.news.append(f"MQTT: {trouble} (trying again)")
        self._trouble = trouble
        self._tried.set()
