"""Every protocol by name, and the ways into them: a stream, a datagram, an MQTT message."""

from functools import partial

from relocator.base.errors import InputError
from tracker_gateway.protocols.base import Decoded, Decoder, DecoderOptions, Protocol
from tracker_gateway.protocols.binary import gt06, meitrack, teltonika
from tracker_gateway.protocols.detection import DetectingDecoder, Signatures
from tracker_gateway.protocols.mqtt import session
from tracker_gateway.protocols.mqtt.topics import TOPICS as MQTT_TOPICS
from tracker_gateway.protocols.mqtt.topics import decode_publish, publication
from tracker_gateway.protocols.senders import DatagramSenders, Released
from tracker_gateway.protocols.text import gl200, gps103, h02, nmea, taip, tk103, wialon
from tracker_gateway.protocols.web import http, osmand, owntracks, positions, routers, traccar
from tracker_gateway.records import Command

__all__ = [
    "MQTT_TOPICS",
    "PROTOCOLS",
    "DatagramSenders",
    "Released",
    "check_command",
    "decode_datagram",
    "decode_publish",
    "find_protocol",
    "new_datagram_senders",
    "new_decoder",
    "publication",
]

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
        traccar.PROTOCOL,
        positions.PROTOCOL,
        session.PROTOCOL,
    )
}

# The HTTP protocols share a signature: they are told apart request by request.
_ENDPOINTS = [
    positions.FORWARDED,
    owntracks.ENDPOINT,
    traccar.ENDPOINT,
    positions.ENDPOINT,
    routers.NMEA,
    routers.TAIP,
    osmand.ENDPOINT,
]
_ANY_HTTP = Protocol("http", partial(http.HttpDecoder, _ENDPOINTS), http.SIGNATURE)
_STREAMS = Signatures({p.signature: p for p in (*PROTOCOLS.values(), _ANY_HTTP)})
_DATAGRAMS = Signatures(
    {p.datagram_signature or p.signature: p for p in PROTOCOLS.values() if p.datagram_decoder}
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


def new_datagram_senders(name: str | None, options: DecoderOptions, most: int) -> DatagramSenders:
    """The decoders for one UDP port. Without a name, they detect each datagram's protocol."""
    protocol = find_protocol(name) if name else None
    return DatagramSenders((lambda _: protocol) if protocol else _DATAGRAMS.find, options, most)


def decode_datagram(
    data: bytes, now: float, options: DecoderOptions, name: str | None = None
) -> tuple[str | None, list[Decoded]]:
    """The protocol of a datagram that stands alone, and what it says."""
    senders = new_datagram_senders(name, options, 1)
    protocol, out = senders.read(data, ("",), now)
    return protocol, out + [item for held in senders.close(now) for item in held.decoded]


def check_command(name: str | None, device: str, text: str) -> None:
    """Raises ValueError if a device that speaks this protocol could not be sent this command."""
    if name is None or name not in PROTOCOLS:
        return
    if not PROTOCOLS[name].takes_commands:
        raise ValueError(f"this tracker speaks {name}, which has no commands")
    decoder, command = new_decoder(name, DecoderOptions()), Command(0, text)
    if name == session.PROTOCOL.name:
        publication(device, command)
    elif decoder.encode_command(text) is None:
        decoder.reply_carrying(command)
