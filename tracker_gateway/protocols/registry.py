"""Every protocol by name, and the ways into them: a stream, a datagram, an MQTT message."""

from functools import partial

from relocator.base.errors import InputError
from tracker_gateway.protocols.base import (
    Decoded,
    Decoder,
    DecoderOptions,
    Protocol,
    Rejected,
    http,
)
from tracker_gateway.protocols.base.fields import device_id
from tracker_gateway.protocols.base.framing import sample
from tracker_gateway.protocols.binary import gt06, meitrack, teltonika
from tracker_gateway.protocols.detection import DetectingDecoder, Signatures
from tracker_gateway.protocols.mqtt import topics
from tracker_gateway.protocols.text import gl200, gps103, h02, nmea, taip, tk103, wialon
from tracker_gateway.protocols.web import osmand, owntracks
from tracker_gateway.records import Order

PROTOCOLS = {
    protocol.name: protocol
    for protocol in (
        nmea.PROTOCOL,
        teltonika.PROTOCOL,
        gt06.PROTOCOL,
        h02.PROTOCOL,
        gps103.PROTOCOL,
        tk103.PROTOCOL,
        meitrack.PROTOCOL,
        gl200.PROTOCOL,
        taip.PROTOCOL,
        wialon.PROTOCOL,
        osmand.PROTOCOL,
        owntracks.PROTOCOL,
    )
}
MQTT_TOPICS = (*topics.TOPICS, *owntracks.TOPICS)

# The broker has already acknowledged a message, so a refusal loses it: the limit is generous.
MAX_PUBLISH_BYTES = 4 * 1024 * 1024

# The HTTP protocols share a signature: they are told apart request by request.
_ANY_HTTP = Protocol(
    "http", partial(http.HttpDecoder, [owntracks.ENDPOINT, osmand.ENDPOINT]), http.SIGNATURE
)
_STREAMS = Signatures({p.signature: p for p in (*PROTOCOLS.values(), _ANY_HTTP)})
_DATAGRAMS = Signatures(
    {p.datagram_signature or p.signature: p for p in PROTOCOLS.values() if p.decode_datagram}
)


def find_protocol(name: str) -> Protocol:
    for protocol in PROTOCOLS.values():
        if name.lower() in (protocol.name, *protocol.aliases):
            return protocol
    raise InputError(f"{name!r} is not a protocol; choose from {', '.join(PROTOCOLS)}")


def new_decoder(name: str | None, options: DecoderOptions) -> Decoder:
    """The decoder for one connection. Without a name, it detects the protocol."""
    if name is None:
        return DetectingDecoder(_STREAMS, options)
    return find_protocol(name).decoder(options)


def decode_datagram(
    data: bytes, now: float, options: DecoderOptions, name: str | None = None
) -> tuple[str | None, list[Decoded]]:
    """The protocol of one UDP datagram, and what it says."""
    protocol = find_protocol(name) if name else _DATAGRAMS.find(data)
    if protocol is None or protocol.decode_datagram is None:
        return None, [Rejected("noise", f"no known UDP protocol: {sample(data)}")]
    return protocol.name, protocol.decode_datagram(data, now, options)


def decode_publish(
    topic: str, payload: bytes, now: float, options: DecoderOptions
) -> tuple[str | None, list[Decoded]]:
    """The protocol of one MQTT message, and what it says. Any prefix may precede `<id>/json`."""
    *levels, last = topic.split("/")
    if levels and last in topics.READERS and not owntracks.is_own_topic(topic):
        (name, read), sender = topics.READERS[last], levels[-1]
    elif owntracks.is_own_topic(topic) or owntracks.is_own_payload(payload):
        name, read, sender = "owntracks", owntracks.read_publish, owntracks.device_of(topic)
    else:
        return None, [Rejected("ignored", f"{topic[:100]!r} is no tracker's topic")]
    device = None
    try:
        device = device_id(sender)
        if len(payload) > MAX_PUBLISH_BYTES:
            return name, [Rejected("too-long", f"a message of {len(payload)} bytes", device)]
        if not payload.strip():
            return name, [Rejected("ignored", "an empty message", device)]
        return name, read(device, payload, now, options)
    except ValueError as error:
        return name, [Rejected("malformed", str(error), device)]


def order_publishes(device: str, order: Order) -> list[tuple[str, bytes, bool]]:
    """The topic, payload and retain flag of each message that takes an order to this device."""
    if "+" in device or "#" in device or device.startswith("$"):
        return []  # no topic can hold this id
    protocol = owntracks if "/" in device else topics  # only OwnTracks ids are whole topics
    return [protocol.order_publish(device, order)]
