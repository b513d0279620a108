"""Takes trackers' messages from a broker, and acknowledges each once it is durable."""

import asyncio
import secrets
import time
from pathlib import Path

import structlog

from relocator.base.errors import InputError
from tracker_gateway import metrics
from tracker_gateway.files import replacing
from tracker_gateway.protocols.base import Decoded
from tracker_gateway.protocols.registry import MQTT_TOPICS, decode_publish, publication
from tracker_gateway.records import Command, Order
from tracker_gateway.settings import Settings
from tracker_gateway.transports.broker import (
    Broker,
    BrokerError,
    MQTTMessage,
    Session,
    open_session,
)
from tracker_gateway.transports.reception import Reception, decoder_failure

_FIRST_RETRY_S, _LONGEST_RETRY_S = 0.25, 10.0

log = structlog.get_logger()


class Subscriber:
    def __init__(self, broker: Broker, reception: Reception) -> None:
        self._broker, self._reception = broker, reception
        self._topics = topic_filters(reception.settings)
        self._client_id = reception.settings.mqtt_client_id or _own_id(reception.settings.data_dir)
        self._number = next(reception.numbers)
        self._session: Session | None = None
        self._stopped = False
        self._fault: str | None = None
        self.has_tried = asyncio.Event()  # set once the first connection has worked or failed
        metrics.broker_up.labels(str(broker)).set_function(lambda: self._session is not None)
        reception.links.publish = self._publish

    async def run(self) -> None:
        delay = _FIRST_RETRY_S
        while True:
            try:
                async with open_session(self._broker, self._client_id, self._receive) as session:
                    await session.subscribe(self._topics)
                    log.info("subscribed", broker=str(self._broker), topics=self._topics)
                    self._session, self._fault, delay = session, None, _FIRST_RETRY_S
                    self.has_tried.set()
                    await session.until_lost()
            except BrokerError as error:
                self._fault = str(error)
                log.warning(
                    "broker away", broker=str(self._broker), cause=str(error), retry_s=delay
                )
            self._session = None
            self.has_tried.set()
            await asyncio.sleep(delay)
            delay = min(2 * delay, _LONGEST_RETRY_S)

    def fault(self) -> str | None:
        """Why the last connection failed, until one works."""
        return self._fault

    def stop_reading(self) -> None:
        """What arrives from now on stays unacknowledged, so the broker keeps it."""
        self._stopped = True

    def _receive(self, session: Session, message: MQTTMessage) -> None:
        if self._stopped:
            return
        intake, now = self._reception.intake, time.time()
        decoded = self._decode(message, now)
        # A message that we cannot use is acknowledged too: it would come back for ever, and block
        # every other device's behind it.
        intake.take(
            decoded, "mqtt", str(self._broker), now, bytes(message.payload), live=not message.retain
        )
        intake.when_durable(session.acknowledge, message)
        if not intake.has_shared_room:
            session.pause()
            intake.when_room(session.resume, shared=True)

    def _decode(self, message: MQTTMessage, now: float) -> list[Decoded]:
        payload = bytes(message.payload)
        try:
            if capture := self._reception.capture:
                capture.record(self._number, "mqtt", "in", payload, message.topic)
            return decode_publish(message.topic, payload, now, self._reception.options)[1]
        except Exception as error:
            return decoder_failure(error)

    async def _publish(self, device: str, outgoing: Order | Command) -> bool:
        session, message = self._session, publication(device, outgoing)
        if session is None or message is None:
            return False
        try:
            await session.publish(*message)
        except BrokerError:
            return False
        return True


def topic_filters(settings: Settings) -> list[str]:
    for topic in settings.mqtt_topic:
        levels = topic.split("/")
        mixed = any(len(level) > 1 and set(level) & set("+#") for level in levels)
        if not topic or mixed or "#" in levels[:-1]:
            raise InputError(f"--mqtt-topic {topic}: + must be a whole level, and # the last one")
    prefix = f"$share/{settings.mqtt_share}/" if settings.mqtt_share else ""
    return [prefix + topic for topic in settings.mqtt_topic or MQTT_TOPICS]


def _own_id(data_dir: Path) -> str:
    """The same after a restart, and different on each gateway, or they would evict each other."""
    path = data_dir / "mqtt-client-id"
    if not path.exists():
        with replacing(path) as file:
            file.write(f"gateway{secrets.token_hex(8)}".encode())  # 23 characters suit any broker
    return path.read_text().strip()
