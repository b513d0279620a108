"""MQTT straight from a tracker. It is no broker: nothing is passed from one client to another.

A PUBACK or PUBREC is a reply like any other, so it leaves only after the commit. No session is
kept: a message that is sent again is a repeat, and an order is sent again until it is confirmed.

A connection belongs to one device once its user name or client id is a known device's, or it has
spoken for a device that has a secret. From then on, any other device's topic is refused.
"""

import re
from collections.abc import Sequence

from tracker_gateway.protocols.base import (
    MAX_BATCH_BYTES,
    MAX_FRAME_BYTES,
    Credential,
    Decoded,
    DecoderOptions,
    Handshake,
    Message,
    Protocol,
    Reason,
    Rejected,
)
from tracker_gateway.protocols.base.fields import device_id
from tracker_gateway.protocols.base.framing import UNREADABLE, Buffer, StreamDecoder
from tracker_gateway.protocols.mqtt import packets, topics
from tracker_gateway.protocols.mqtt.packets import Fields, packet, with_length
from tracker_gateway.records import Command, Order

_ONE_DEVICE = re.compile(r"trackers/([^/+#]+)/[^/]+|((?:[^/+#]+/){2,}[^/+#]+)/(?:cmd|#)")
_MOST_FILTERS = 32
_LONGEST_TOPIC = 512
_MAX_PACKET_BYTES = MAX_BATCH_BYTES + 1024
_KEEP_ALIVE_GRACE = 1.5  # as the specification has it
# The largest packet; no subscription identifiers; no shared subscriptions.
_CONNACK_PROPERTIES = b"\x27" + _MAX_PACKET_BYTES.to_bytes(4) + b"\x29\x00\x2a\x00"
_ASSIGNED_ID = b"\x12" + with_length(b"tracker")
_ACKNOWLEDGEMENTS = (b"", bytes([packets.PUBACK, 2]), bytes([packets.PUBREC, 2]))  # by QoS


class MqttDecoder(StreamDecoder):
    protocol = "mqtt"
    CARRIES_SECRETS = True

    _version = 0  # until the CONNECT
    _owner: str | None = None
    _listener: str | None = None
    _credential = Credential(None, b"")
    _last_topic = b""
    _last_route: topics.Route | None = None
    _sent = 0

    def __init__(self, options: DecoderOptions) -> None:
        super().__init__(options)
        self._filters: dict[str, int] = {}  # with their QoS

    @property
    def listener(self) -> str | None:
        return self._listener if self._filters else None

    def encode_order(self, order: Order) -> bytes | None:
        return self._publish(order)

    def encode_command(self, text: str) -> bytes | None:
        return self._publish(Command(0, text))

    def _publish(self, outgoing: Order | Command) -> bytes | None:
        if not (self._listener and (message := topics.publication(self._listener, outgoing))):
            return None
        levels = [
            qos for each, qos in self._filters.items() if packets.matches(each, message.topic)
        ]
        if not levels:
            return None
        self._sent = self._sent % 65_535 + 1
        head = with_length(message.topic.encode()) + self._sent.to_bytes(2) * max(levels)
        return packet(packets.PUBLISH | max(levels) << 1, head + self._empty() + message.payload)

    def _cut(self, buffer: Buffer, now: float, out: list[Decoded]) -> int:
        at, size = 0, len(buffer)
        try:
            while at + 1 < size and not self._dead:
                kind, length, start = buffer[at], buffer[at + 1], at + 2
                if not self._version and kind != packets.CONNECT:
                    raise ValueError("the first packet is no CONNECT")
                if length > 127:
                    if (found := packets.read_length(buffer, at + 1)) is None:
                        break
                    length, start = found
                    if length > MAX_FRAME_BYTES and not self._may_be_large(buffer, at, *found):
                        detail = f"a packet of {length} bytes"
                        out.append(self._fatal("too-long", detail, packets.TOO_LARGE))
                if start + length > size or self._dead:
                    break
                at = start + length
                if kind >> 4 == 3:
                    out += self._published(kind, bytes(buffer[start:at]), now)
                else:
                    out += self._decode(bytes([kind]) + buffer[start:at], now)
        except UNREADABLE as error:  # there is no mark at which to resume
            cause = error if isinstance(error, ValueError) else "a packet is too short"
            out.append(self._fatal("malformed", f"{cause!s:.100}", packets.MALFORMED))
        return size if self._dead else at

    def _limit(self, frame: Buffer) -> int:
        return _MAX_PACKET_BYTES + 5  # `_cut` has judged the length

    def _may_be_large(self, buffer: Buffer, at: int, length: int, start: int) -> bool:
        """Only an admitted device may fill memory with a backlog. True until its topic has come."""
        if buffer[at] >> 4 != 3 or length > _MAX_PACKET_BYTES:
            return False
        end = start + 2 + min(int.from_bytes(buffer[start : start + 2]), _LONGEST_TOPIC)
        if len(buffer) < end:
            return True
        route = topics.route_of(buffer[start + 2 : end].decode(errors="replace"))
        return route is not None and self.options.admits(route.sender, self.secret)

    def _published(self, kind: int, body: bytes, now: float) -> list[Decoded]:
        qos, at = kind >> 1 & 3, 2 + (body[0] << 8 | body[1])
        topic, number = body[2:at], body[at : at + 2] if qos else b""
        at += 2 if qos else 0
        if qos == 3 or number == b"\0\0" or at > len(body):
            raise ValueError("a PUBLISH with a wrong QoS, packet id or topic length")
        payload = body[packets.after_properties(body, at) if self._version == 5 else at :]
        route = self._last_route if topic == self._last_topic else None
        if route is None:
            name = packets.text_of(topic)
            if not name or "+" in name or "#" in name:
                raise ValueError("a PUBLISH whose topic is empty or holds a wildcard")
            if (route := topics.route_of(name, payload)) is None:
                out = topics.decode_publish(name, payload, now, self.options)[1]
                return self._acknowledged(out, qos, number)
            if not self._may_speak_for(route.sender):
                detail = f"it published on {name[:100]!r}, which is another device's topic"
                return [self._fatal("forbidden", detail, packets.NOT_AUTHORIZED)]
            self._last_topic, self._last_route = topic, route
        out = topics.read_payload(route, payload, now, self.options)
        if len(out) == 1 and isinstance(message := out[0], Message):  # as nearly all are
            message.reply = _ACKNOWLEDGEMENTS[qos] + number
            message.refusal, message.credential = self._credential.denial, self._credential
            return out
        return self._acknowledged(out, qos, number)

    def _acknowledged(self, out: list[Decoded], qos: int, number: bytes) -> list[Decoded]:
        """What can never be read is acknowledged, or it would block the device's queue for good."""
        reply = _ACKNOWLEDGEMENTS[qos] + number
        for item in out:
            if isinstance(item, Message):
                item.refusal, item.credential = self._credential.denial, self._credential
            elif isinstance(item, Rejected) and item.reason in ("unsupported", "too-long"):
                return [self._fatal(item.reason, item.detail, packets.BAD_PAYLOAD, item.device)]
            elif isinstance(item, Rejected) and item.reason != "ignored" and self._version == 5:
                reply = reply and packet(reply[0], number + bytes([packets.BAD_PAYLOAD]))
        return [*out, Handshake(reply)] if reply else out

    def _may_speak_for(self, device: str) -> bool:
        if self._owner is None and self.options.has_secret(device):
            self._owner = self.device = device
        return self._owner in (None, device)

    def _decode(self, frame: bytes, now: float) -> Sequence[Decoded]:
        """Any packet but a PUBLISH, without its length."""
        kind, body = frame[0], frame[1:]
        fields = Fields(body, self._version)
        if kind == packets.CONNECT and not self._version:
            return [self._connect(body)]
        if kind == packets.PINGREQ and not body:
            device = self._owner or (self._last_route and self._last_route.sender) or self._listener
            return [self._answer(device, packet(packets.PINGRESP), "a keep-alive")]
        if kind == packets.PUBREL:
            return [Handshake(packet(packets.PUBCOMP, fields.packet_id()))]
        if kind in (packets.SUBSCRIBE, packets.UNSUBSCRIBE):
            number = fields.packet_id()
            fields.skip_properties()
            change = self._subscribe if kind == packets.SUBSCRIBE else self._unsubscribe
            return change(number, fields)
        if kind == packets.DISCONNECT:
            self.finished = self._dead = True
            return [Handshake(b"")]
        if kind == packets.PUBACK:
            return []
        raise ValueError(f"a packet of type 0x{kind:02X} has no place here")

    def _connect(self, body: bytes) -> Decoded:
        try:
            login = packets.read_connect(body)
        except packets.UnknownVersionError as error:
            self._dead = True
            return Rejected("unsupported", str(error), None, packet(packets.CONNACK, b"\0\1"), True)
        self._version, self.secret = login.version, login.password
        self.idle_limit_s = login.keep_alive_s * _KEEP_ALIVE_GRACE or None
        self._credential = Credential(self.secret, self._disconnect(packets.NOT_AUTHORIZED))
        names = (login.user, f"owntracks/{login.user}/{login.client_id}", login.client_id)
        self._owner = self.device = next(filter(self.options.is_known, filter(None, names)), None)
        properties = _CONNACK_PROPERTIES + _ASSIGNED_ID * (not login.client_id)
        if login.version == 5:
            accepted = b"\0\0" + bytes([len(properties)]) + properties
            refused, denied = (bytes([0, code, 0]) for code in (0x87, packets.BAD_PASSWORD))
        else:
            accepted, refused, denied = b"\0\0", b"\0\5", b"\0\4"
        reply, refusal, denial = (packet(packets.CONNACK, x) for x in (accepted, refused, denied))
        if self._owner is None:
            return Handshake(reply)
        credential = Credential(self.secret, denial)
        return Message(self._owner, (), (), reply, refusal, credential=credential, note="a login")

    def _subscribe(self, number: bytes, fields: Fields) -> list[Decoded]:
        out: list[Decoded] = []
        codes = bytearray()
        while fields or not codes:
            topic_filter, qos = fields.text(), min(fields.take(1)[0] & 3, 1)
            if len(self._filters) < _MOST_FILTERS and self._may_listen(topic_filter):
                self._filters[topic_filter] = qos
                codes.append(qos)
                continue
            codes.append(packets.NOT_AUTHORIZED if self._version == 5 else packets.FAILURE)
            detail = f"it subscribed to {topic_filter[:100]!r}, which is not its own topic"
            out[:] = [Rejected("forbidden", detail, self._owner)]
        head = number + self._empty()
        reply = self._answer(self._listener, packet(packets.SUBACK, head + codes), "a subscription")
        if isinstance(reply, Message):
            reply.refusal = packet(packets.SUBACK, head + bytes([packets.FAILURE]) * len(codes))
            reply.credential = Credential(self.secret, reply.refusal)
        return [*out, reply]

    def _may_listen(self, topic_filter: str) -> bool:
        if len(topic_filter) > _LONGEST_TOPIC:
            return False
        named = _ONE_DEVICE.fullmatch(topic_filter)
        device = device_id(named[1] or named[2]) if named else self._listener or self._owner
        if device and any(packets.matches(topic_filter, own) for own in topics.topics_to(device)):
            if self._listener not in (None, device) or not self._may_speak_for(device):
                return False
            self._listener = device
            return True
        # The app also asks for its friends' positions, and takes a refusal for a failure.
        return named is None and topic_filter.startswith("owntracks/")

    def _unsubscribe(self, number: bytes, fields: Fields) -> list[Decoded]:
        count = 0
        while fields or not count:
            self._filters.pop(fields.text(), None)
            count += 1
        codes = bytes(1 + count) if self._version == 5 else b""  # no properties, and success
        return [Handshake(packet(packets.UNSUBACK, number + codes))]

    def _answer(self, device: str | None, reply: bytes, note: str) -> Decoded:
        if not device:
            return Handshake(reply)
        return Message(device_id(device), reply=reply, credential=self._credential, note=note)

    def _fatal(self, reason: Reason, detail: str, code: int, device: str | None = None) -> Rejected:
        self._dead = True
        return Rejected(reason, detail, device or self._owner, self._disconnect(code), fatal=True)

    def _disconnect(self, code: int) -> bytes:
        """Before version 5, a server can only hang up."""
        return packet(packets.DISCONNECT, bytes([code, 0])) if self._version == 5 else b""

    def _empty(self) -> bytes:
        """The properties, in the version that has them."""
        return b"\0" * (self._version == 5)


PROTOCOL = Protocol(
    "mqtt",
    MqttDecoder,
    signature=rb"\A\x10[\x80-\xff]{0,3}[\x00-\x7f]\x00(?:\x04MQTT|\x06MQIsdp)",
    takes_commands=True,
)
