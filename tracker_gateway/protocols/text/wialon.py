"""Wialon IPS 1.1 and 2.0: `#TYPE#body` lines, each answered; 2.0 adds a CRC."""

import math
import re
import zlib
from collections.abc import Sequence
from functools import partial

from fastcrc import crc16

from relocator.base.attributes import encode_attributes
from tracker_gateway.protocols.base import (
    MAX_FRAME_BYTES,
    Credential,
    Decoded,
    DecoderOptions,
    Message,
    Protocol,
    Rejected,
)
from tracker_gateway.protocols.base.datagrams import WholeFrames
from tracker_gateway.protocols.base.fields import (
    alarm,
    answer,
    count,
    day_first_time,
    degrees_minutes,
    device_id,
    flag,
    number,
    typed,
)
from tracker_gateway.protocols.base.framing import Buffer, DelimitedDecoder, sample
from tracker_gateway.records import Event, Fix, Order

# A black box may hold 5,000 records, and a device that is refused sends the same one for ever.
MAX_BLACK_BOX_BYTES = 2 * 1024 * 1024
_MAX_RECORD_BYTES = 4096
_MAX_RECORDS = 10_000
_MAX_INFLATION = 200

_COMPRESSED, _ZLIB = b"\xff", b"\x78"
_PREFIX = re.compile(rb"(2\.0;)?(\w{3,32})(?=#(?:D|SD|B|P)#)")
_CRC = re.compile(rb"(?:0x)?([0-9A-Fa-f]{1,4})")
_CRC_ERRORS = {"L": "10", "SD": "13", "D": "16", "B": "", "M": "01"}
_MISSING = ("NA", "")
_FIELD_PARAMETERS = ("ign", "ignition", "battery", "accuracy", "sos")


class WialonDecoder(DelimitedDecoder):
    protocol = "wialon"
    START = re.compile(rb"#(?:L|D|SD|B|P|M)(?=#)")
    END = re.compile(rb"\n")
    CARRIES_SECRETS = True

    def __init__(self, options: DecoderOptions) -> None:
        super().__init__(options)
        self._has_crc = self._logged_in = False
        self._packed = bytearray()  # the start of a compressed packet

    def feed(self, data: bytes, now: float) -> list[Decoded]:
        out: list[Decoded] = []
        at = 0
        while at < len(data) and not self._dead:
            if self._packed or (not self._tail and data.startswith(_COMPRESSED, at)):
                end = at + self._packed_size() - len(self._packed)
                self._packed += data[at:end]
                out += self._unpack(now)
            else:
                end = data.find(b"\n" + _COMPRESSED, at) + 1 or len(data)
                out += super().feed(data[at:end], now)
            at = end
        return out

    def close(self, now: float) -> list[Decoded]:
        packed, self._packed = bytes(self._packed), bytearray()
        return super().feed(packed, now) + super().close(now)

    def encode_order(self, order: Order) -> bytes:
        return self.encode_command(order.text)

    def encode_command(self, text: str) -> bytes:
        if not text.isprintable():
            raise ValueError("this tracker's protocol carries one line of text")
        body = text.encode()
        if self._has_crc:
            body += b";%04X" % crc16.arc(body + b";")
        return b"#M#" + body + b"\r\n"

    def _packed_size(self) -> int:
        """A mark, a length and zlib's first byte; once they have come, the whole packet."""
        if len(self._packed) < 4 or self._packed[3:4] != _ZLIB:
            return 4
        return max(4, 3 + int.from_bytes(self._packed[1:3], "little"))

    def _unpack(self, now: float) -> list[Decoded]:
        if len(self._packed) < self._packed_size():
            return []
        packed, self._packed = bytes(self._packed), bytearray()
        inflater = zlib.decompressobj()
        limit = min(MAX_BLACK_BOX_BYTES, _MAX_INFLATION * len(packed))
        try:
            packet = inflater.decompress(packed[3:], limit)
        except zlib.error:
            packet = b""
        out: list[Decoded] = []
        # Real records differ in time, so each takes more than a byte even when packed.
        if (not inflater.eof and len(packet) == limit) or packet.count(b"|") > len(packed):
            self._give_up(f"a compressed packet of {len(packed)} bytes unpacks to too much", out)
        elif not inflater.eof or (start := self._frame_start(packet)) is None:
            return super().feed(packed, now)  # noise, in which a good line may begin
        else:
            self._emit(packet[start:].rstrip(b"\n"), now, out)
        return out

    def _limit(self, frame: Buffer) -> int:
        is_black_box = self._logged_in and frame.startswith(b"#B#") and len(frame) > MAX_FRAME_BYTES
        if is_black_box and frame.rfind(b"|", -_MAX_RECORD_BYTES) >= 0:
            return MAX_BLACK_BOX_BYTES
        return MAX_FRAME_BYTES

    def _frame_start(self, piece: bytes) -> int | None:
        if not self._logged_in and _PREFIX.match(piece):
            return 0
        return super()._frame_start(piece)

    def _decode(self, frame: bytes, now: float) -> Sequence[Decoded]:
        out = self._packet(frame, now)
        denial = _reply("L", "01") if frame.startswith(b"#L#") else b""
        for item in out:
            if isinstance(item, Message) and self.secret is not None:
                item.credential = Credential(self.secret, denial)
        return out

    def _shown(self, frame: Buffer) -> str:
        return "a login" if b"#L#" in frame else sample(frame)  # which holds the password

    def _packet(self, frame: bytes, now: float) -> Sequence[Decoded]:
        if prefix := _PREFIX.match(frame):
            self._has_crc, self.device = bool(prefix[1]), prefix[2].decode()
        _, name, body = frame.rstrip(b"\r").split(b"#", 2)
        kind = name.decode()
        if kind == "P":
            return [self._message(reply=_reply(kind, ""))]
        device, has_crc = self.device, self._has_crc
        if kind == "L":
            has_crc = body.startswith(b"2.0;")
            device = device_id(body.split(b";")[has_crc].decode())
        if has_crc:
            end = body.rfind(b"|" if kind == "B" else b";") + 1
            crc = _CRC.fullmatch(body, end)
            fits = crc and int(crc[1], 16) == crc16.arc(body[:end])
            if not fits and not self._excuses_checksum(device):
                return [
                    Rejected(
                        "checksum", self._shown(frame), device, _reply(kind, _CRC_ERRORS[kind])
                    )
                ]
            body = body[: end - 1] if crc and end else body
        text = body.decode(errors="replace")
        if kind == "L" and device:
            self.device, self._has_crc, self._logged_in = device, has_crc, True
            self.secret = "".join(text.split(";", 1 + has_crc)[1 + has_crc :])
            return [Message(device, reply=_reply(kind, 1), refusal=_reply(kind, 0))]
        if kind == "M":
            return [self._message(events=answer(text), reply=_reply(kind, 1))]
        if kind == "B":
            return self._black_box(text, now)
        if record := _record(text, now, buffered=False):
            return [self._message(*record, _reply(kind, 1))]
        return [Rejected("malformed", f"{sample(frame)}: too few fields", device, _reply(kind, -1))]

    def _black_box(self, text: str, now: float) -> list[Decoded]:
        if text.count("|") > _MAX_RECORDS:
            raise ValueError(f"more than {_MAX_RECORDS} records")
        records = [_record(part, now, buffered=True) for part in text.split("|") if part]
        fixes = [fix for record in records if record for fix in record[0]]
        events = [event for record in records if record for event in record[1]]
        out = [self._message(fixes, events, _reply("B", len(records)))]
        if unreadable := records.count(None):
            detail = f"{unreadable} of {len(records)} records have too few fields"
            out.append(Rejected("malformed", detail, self.device))
        return out


def _reply(kind: str, result: int | str) -> bytes:
    return f"#A{kind}#{result}\r\n".encode()


def _record(text: str, now: float, *, buffered: bool) -> tuple[list[Fix], list[Event]] | None:
    fields = text.split(";")
    if len(fields) < 10:
        return None
    date, clock, lat, north, lon, east, kmh, course, altitude, satellites = fields[:10]
    time = now if date in _MISSING and clock in _MISSING else day_first_time(date, clock)
    triples = (parameter.split(":", 2) for parameter in "".join(fields[15:16]).split(","))
    parameters = {triple[0].lower(): triple[2] for triple in triples if len(triple) == 3}
    events = alarm(time, "sos" if flag(parameters.get("sos")) else None)
    if lat in _MISSING or lon in _MISSING:
        return [], events
    try:
        place = (degrees_minutes(lat, north), degrees_minutes(lon, east))
    except ValueError:
        place = (math.nan, math.nan)  # for the quarantine
    in_view = number(satellites)
    fix = Fix(
        time,
        *place,
        number(kmh),
        number(course),
        number(altitude),
        valid=in_view is None or in_view >= 3,
        buffered=buffered,
        ignition=flag(parameters.get("ignition", parameters.get("ign"))),
        battery_percent=number(parameters.get("battery")),
        accuracy_m=number(parameters.get("accuracy")),
        satellites=count(satellites),
        attributes=_attributes(fields[10:15], parameters),
    )
    return [fix], events


def _attributes(fields: list[str], parameters: dict[str, str]) -> str | None:
    hdop, inputs, outputs, analog, driver = (*fields, *[""] * 5)[:5]
    texts = {"hdop": hdop, "inputs": inputs, "outputs": outputs}
    texts |= {f"analog_{n}": value for n, value in enumerate(analog.split(","), 1)}
    texts |= {name: text for name, text in parameters.items() if name not in _FIELD_PARAMETERS}
    values = {name: typed(text) for name, text in texts.items() if text not in _MISSING}
    return encode_attributes(values if driver in _MISSING else values | {"driver": driver})


PROTOCOL = Protocol(
    "wialon",
    WialonDecoder,
    signature=rb"#(?:L|D|SD|B)#\w|#P#\r|\xff..\x78[\x01\x5e\x9c\xda]",
    datagram_decoder=partial(WholeFrames, WialonDecoder, b"\n"),
    takes_commands=True,
    text_orders=True,
)
