"""One session with an MQTT broker, in which we choose when a message is acknowledged.

aiomqtt acknowledges on receipt, so this adapter, and nothing else, reaches into its paho client.
"""

import asyncio
import socket
import ssl
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import unquote, urlsplit

import aiomqtt
from aiomqtt import MqttError as BrokerError
from paho.mqtt.client import MQTTMessage

from relocator.base.errors import InputError

__all__ = ["Broker", "BrokerError", "MQTTMessage", "Session", "open_session"]

_PORTS = {"mqtt": 1883, "mqtts": 8883}


@dataclass(frozen=True)
class Broker:
    host: str
    port: int
    username: str | None
    password: str | None = field(repr=False)
    tls: ssl.SSLContext | None

    @classmethod
    def from_url(cls, text: str, authority: Path | None) -> "Broker":
        try:
            url = urlsplit(text)
            port = url.port or _PORTS[url.scheme]
            if url.scheme not in _PORTS or not url.hostname:
                raise ValueError
        except (ValueError, KeyError):
            raise InputError(
                "--mqtt must look like mqtt[s]://[USER:PASSWORD@]HOST[:PORT]"
            ) from None
        try:
            tls = ssl.create_default_context(cafile=authority) if url.scheme == "mqtts" else None
        except OSError as error:
            raise InputError(f"--mqtt-ca {authority}: {error.strerror}") from None
        username, password = (part and unquote(part) for part in (url.username, url.password))
        return cls(url.hostname, port, username, password, tls)

    def __str__(self) -> str:
        return f"{self.host}:{self.port}"


class Session:
    def __init__(self, client: aiomqtt.Client) -> None:
        self._client, self._paho = client, client._client
        self._paho.manual_ack_set(True)
        self._paho.disable_logger()
        self.is_open = True

    async def subscribe(self, topics: list[str]) -> None:
        answers = await self._client.subscribe([(topic, 1) for topic in topics])
        for topic, answer in zip(topics, answers, strict=True):
            if getattr(answer, "is_failure", False):
                raise BrokerError(f"the broker refuses a subscription to {topic}")

    async def publish(self, topic: str, payload: bytes | str, retain: bool) -> None:
        await self._client.publish(topic, payload, qos=1, retain=retain)

    def acknowledge(self, message: MQTTMessage) -> None:
        if self.is_open:  # else its number means nothing now, and the broker sends it again
            self._paho.ack(message.mid, message.qos)

    def pause(self) -> None:
        if self.is_open and (link := self._paho.socket()):
            asyncio.get_running_loop().remove_reader(link.fileno())

    def resume(self) -> None:
        if self.is_open and (link := self._paho.socket()):
            asyncio.get_running_loop().add_reader(link.fileno(), self._read)

    async def until_lost(self) -> None:
        async for _ in self._client.messages:  # empty, since they go to the callback
            pass

    def _read(self) -> None:
        self._paho.loop_read()
        while isinstance(link := self._paho.socket(), ssl.SSLSocket) and link.pending():
            self._paho.loop_read()


@asynccontextmanager
async def open_session(
    broker: Broker, client_id: str | None, on_message: Callable[[Session, MQTTMessage], None]
) -> AsyncIterator[Session]:
    """With a `client_id` the session is persistent: the broker queues while we are away."""
    client = aiomqtt.Client(
        broker.host,
        broker.port,
        username=broker.username,
        password=broker.password,
        identifier=client_id,
        clean_session=client_id is None,
        tls_context=broker.tls,
        keepalive=30,
        socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
    )
    session = Session(client)
    client._client.on_message = lambda _client, _data, message: on_message(session, message)
    try:
        async with client:
            yield session
    finally:
        session.is_open = False
