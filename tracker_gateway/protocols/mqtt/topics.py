"""The topics that trackers publish on, and those on which they are told things.

They are the same through a broker and straight to the gateway: `trackers/<id>/nmea`, `/json` and
`/answer` come in, `/order` and `/command` go out, and OwnTracks has its own.
"""

import json
import re
from collections.abc import Callable
from typing import NamedTuple

from relocator.base.units import format_time
from tracker_gateway.protocols.base import (
    MAX_BATCH_BYTES,
    Decoded,
    DecoderOptions,
    Message,
    Rejected,
)
from tracker_gateway.protocols.base.fields import answer, device_id
from tracker_gateway.protocols.text import nmea
from tracker_gateway.protocols.web import owntracks
from tracker_gateway.protocols.web.positions import read_positions
from tracker_gateway.records import Command, Order

TOPICS = ("trackers/+/nmea", "trackers/+/json", "trackers/+/answer", *owntracks.TOPICS)

Reader = Callable[[str, bytes, float, DecoderOptions], list[Decoded]]

_LIKE_A_PLACE = re.compile(rb'"lat\w*"\s*:|\$[A-Z]{2}(?:RMC|GGA|GNS|GLL),|>R[A-Z]{2}\d\d')


class Route(NamedTuple):
    protocol: str  # its name in logs and metrics
    sender: str
    read: Reader


class Publication(NamedTuple):
    topic: str
    payload: bytes
    retain: bool


def route_of(topic: str, payload: bytes = b"") -> Route | None:
    """Any prefix may precede `<id>/json`, and an OwnTracks payload is known on any topic."""
    *levels, last = topic.split("/")
    if levels and last in _READERS and not owntracks.is_own_topic(topic):
        name, read = _READERS[last]
        return Route(name, levels[-1], read)
    if owntracks.is_own_topic(topic) or owntracks.is_own_payload(payload):
        return Route("owntracks", owntracks.device_of(topic), owntracks.read_publish)
    return None


def decode_publish(
    topic: str, payload: bytes, now: float, options: DecoderOptions
) -> tuple[str | None, list[Decoded]]:
    """The protocol of one MQTT message, and what it says."""
    if route := route_of(topic, payload):
        return route.protocol, read_payload(route, payload, now, options)
    detail = f"{topic[:100]!r} is no tracker's topic"
    is_report = _LIKE_A_PLACE.search(payload) and not topic.endswith("/order")
    return None, [Rejected("unsupported" if is_report else "ignored", detail)]


def read_payload(
    route: Route, payload: bytes, now: float, options: DecoderOptions
) -> list[Decoded]:
    device = None
    try:
        device = device_id(route.sender)
        if len(payload) > MAX_BATCH_BYTES:
            return [Rejected("too-long", f"a message of {len(payload)} bytes", device)]
        if not payload or payload.isspace():
            return [Rejected("ignored", "an empty message", device)]
        return route.read(device, payload, now, options)
    except ValueError as error:
        return [Rejected("malformed", str(error), device)]


def topics_to(device: str) -> list[str]:
    """The topics on which a device is told things. None can hold an id with a wildcard."""
    if "+" in device or "#" in device or device.startswith("$"):
        return []
    if "/" in device:  # only OwnTracks ids are whole topics
        return [f"{device}/cmd"]
    return [f"trackers/{device}/order", f"trackers/{device}/command"]


def publication(device: str, outgoing: Order | Command) -> Publication | None:
    """Raises ValueError for a command that the device could not read."""
    if not (topics := topics_to(device)):
        return None
    if "/" in device:
        return Publication(topics[0], json.dumps(owntracks.command(outgoing)).encode(), False)
    if isinstance(outgoing, Command):
        return Publication(topics[1], outgoing.text.encode(), False)
    document = {
        "order": outgoing.id,
        "lat": outgoing.lat,
        "lon": outgoing.lon,
        "place": outgoing.place,
        "time": format_time(outgoing.time),
    }
    return Publication(topics[0], json.dumps(document).encode(), True)


def _read_nmea(device: str, payload: bytes, now: float, options: DecoderOptions) -> list[Decoded]:
    return nmea.decode_text(payload, now, options, device) or [Message(device)]


def _read_answer(device: str, payload: bytes, now: float, options: DecoderOptions) -> list[Decoded]:
    return [Message(device, events=answer(payload.decode(errors="replace")))]


def _read_json(device: str, payload: bytes, now: float, options: DecoderOptions) -> list[Decoded]:
    return read_positions(payload, device)


# By a topic's last level.
_READERS: dict[str, tuple[str, Reader]] = {
    "nmea": ("nmea", _read_nmea),
    "json": ("json", _read_json),
    "answer": ("json", _read_answer),
}
