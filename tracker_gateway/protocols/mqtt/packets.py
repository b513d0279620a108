"""The packets of MQTT 3.1, 3.1.1 and 5, as far as a server that passes nothing on needs them.

A reader raises ValueError or IndexError on a packet that breaks the specification.
"""

from typing import NamedTuple

from tracker_gateway.protocols.base.framing import Buffer

# The first byte of each packet. Only that of PUBLISH has flags which may vary.
CONNECT, CONNACK, PUBLISH, PUBACK, PUBREC, PUBREL, PUBCOMP = (
    0x10,
    0x20,
    0x30,
    0x40,
    0x50,
    0x62,
    0x70,
)
SUBSCRIBE, SUBACK, UNSUBSCRIBE, UNSUBACK = 0x82, 0x90, 0xA2, 0xB0
PINGREQ, PINGRESP, DISCONNECT = 0xC0, 0xD0, 0xE0

# Reason codes of version 5.
FAILURE, MALFORMED, BAD_PASSWORD, NOT_AUTHORIZED = 0x80, 0x81, 0x86, 0x87
TOO_LARGE, BAD_PAYLOAD = 0x95, 0x99

_VERSIONS = {("MQIsdp", 3), ("MQTT", 4), ("MQTT", 5)}
_USER, _PASSWORD, _WILL, _RESERVED = 0x80, 0x40, 0x04, 0x01


class UnknownVersionError(ValueError):
    pass


class Connect(NamedTuple):
    version: int
    keep_alive_s: int
    client_id: str
    user: str | None
    password: str | None


class Fields:
    """Reads a packet's body from the front."""

    def __init__(self, body: bytes, version: int = 4) -> None:
        self._body, self._at, self.version = body, 0, version

    def __bool__(self) -> bool:
        return self._at < len(self._body)

    def take(self, size: int) -> bytes:
        start, self._at = self._at, self._at + size
        if self._at > len(self._body):
            raise ValueError("a field runs past the end of the packet")
        return self._body[start : self._at]

    def binary(self) -> bytes:
        return self.take(int.from_bytes(self.take(2)))

    def text(self) -> str:
        return text_of(self.binary())

    def packet_id(self) -> bytes:
        if (number := self.take(2)) == b"\0\0":
            raise ValueError("a packet id of 0")
        return number

    def skip_properties(self) -> None:
        if self.version == 5:
            self._at = after_properties(self._body, self._at)


def text_of(data: bytes) -> str:
    if b"\0" in data:
        raise ValueError("a text holds NUL")
    return data.decode()


def read_length(data: Buffer, at: int) -> tuple[int, int] | None:
    """A length of up to four bytes, and where it ends. None until it has come whole."""
    length = 0
    for place, byte in enumerate(data[at : at + 4]):
        length |= (byte & 127) << 7 * place
        if byte < 128:
            return length, at + place + 1
    if len(data) >= at + 4:
        raise ValueError("a length of more than four bytes")
    return None


def after_properties(body: bytes, at: int) -> int:
    found = read_length(body, at)
    if found is None or sum(found) > len(body):
        raise ValueError("the properties run past the end of the packet")
    return sum(found)


def read_connect(body: bytes) -> Connect:
    fields = Fields(body)
    name, (version, flags) = fields.text(), fields.take(2)
    if (name, version) not in _VERSIONS:
        raise UnknownVersionError(f"version {version} of {name[:10]!r} is not spoken")
    if flags & _RESERVED:
        raise ValueError("the reserved flag is set")
    fields.version, keep_alive_s = version, int.from_bytes(fields.take(2))
    fields.skip_properties()
    client_id = fields.text()
    if flags & _WILL:  # there is nobody to pass it to
        fields.skip_properties()
        fields.text()
        fields.binary()
    user = fields.text() if flags & _USER else None
    password = fields.binary().decode(errors="replace") if flags & _PASSWORD else None
    if fields:
        raise ValueError("bytes follow the last field")
    return Connect(version, keep_alive_s, client_id, user, password)


def packet(kind: int, body: bytes = b"") -> bytes:
    head, size = bytearray([kind]), len(body)
    while size > 127:
        head.append(size & 127 | 128)
        size >>= 7
    return bytes([*head, size]) + body


def with_length(data: bytes) -> bytes:
    return len(data).to_bytes(2) + data


def matches(topic_filter: str, topic: str) -> bool:
    wanted, levels = topic_filter.split("/"), topic.split("/")
    if wanted[-1] == "#":
        wanted, levels = wanted[:-1], levels[: len(wanted) - 1]
    return len(wanted) == len(levels) and all(
        each in ("+", level) for each, level in zip(wanted, levels, strict=True)
    )
