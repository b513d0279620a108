"""Teltonika: a login with the IMEI, then packets of records, each answered with its count."""

import re
import struct
from collections.abc import Sequence

from fastcrc import crc16

from tracker_gateway.protocols.base import (
    MAX_FRAME_BYTES,
    Decoded,
    DecoderOptions,
    Message,
    Protocol,
    Rejected,
)
from tracker_gateway.protocols.base.fields import answer
from tracker_gateway.protocols.base.framing import UNREADABLE, Buffer, CountedDecoder, Fault, sample
from tracker_gateway.protocols.binary.teltonika_records import CODECS, RecordReader
from tracker_gateway.records import Order

_LOGIN = rb"\x00\x0f\d{15}"
_LOGIN_BYTES = 17
_PACKET = rb"\x00{6}(?!\x00[\x00-\x02])(..)[\x07\x08\x0c-\x10\x8e]"  # zeros, length, codec
_DATAGRAM = re.compile(rb"(..)(..).(.)\x00\x0f(\d{15})", re.DOTALL)  # length, two ids, IMEI
_KEEP_ALIVE = 0xFF
_TEXT_CODEC, _COMMAND, _ANSWER = 0x0C, 0x05, 0x06
_OLD_CODEC = 0x07


class TeltonikaDecoder(CountedDecoder):
    protocol = "teltonika"
    HEADER = re.compile(_PACKET + b"|" + _LOGIN, re.DOTALL)
    CHECKED_HEADER = re.compile(_PACKET, re.DOTALL)
    MAX_HEADER_BYTES = _LOGIN_BYTES

    def __init__(self, options: DecoderOptions) -> None:
        super().__init__(options)
        self._records = RecordReader()

    def encode_order(self, order: Order) -> bytes:
        text = order.text.encode()
        data = struct.pack(">BBBI", _TEXT_CODEC, 1, _COMMAND, len(text)) + text + b"\x01"
        return struct.pack(">II", 0, len(data)) + data + struct.pack(">I", crc16.arc(data))

    def _length(self, header: re.Match[bytes]) -> int:
        length = header[1]
        return int.from_bytes(length) + 12 if length else _LOGIN_BYTES

    def _check(self, frame: bytes) -> Fault | None:
        if frame[1] or crc16.arc(frame[8:-4]) == int.from_bytes(frame[-4:]):
            return None  # a login has no checksum
        # Two equal counts show that the length was right, and only the checksum is not.
        if frame[9] != frame[-5]:
            return "malformed"
        return None if self._excuses_checksum(self.device) else "checksum"

    def _between_frames(self, buffer: Buffer, at: int, out: list[Decoded]) -> int:
        start = at
        while at < len(buffer) and buffer[at] == _KEEP_ALIVE:
            at += 1
        if at > start and self.device:
            out.append(Message(self.device))
        if buffer.startswith(bytes(4), at) and len(buffer) >= at + 8:
            length = int.from_bytes(buffer[at + 4 : at + 8])
            # Records are full of zeros: with no codec after them, these may be the rest of one.
            is_rest = self.HEADER.search(buffer, at + 8) and buffer[at + 8] not in CODECS
            if length >= MAX_FRAME_BYTES and not is_rest:
                self._give_up(f"a length field says {length} bytes", out)
        return at

    def _decode(self, frame: bytes, now: float) -> Sequence[Decoded]:
        if frame[1]:
            self.device = frame[2:].decode()
            return [Message(self.device, reply=b"\x01", refusal=b"\x00")]
        codec = frame[8]
        if codec in CODECS:
            fixes, events = self._records.read(frame, 8, len(frame) - 4)
            return [self._message(fixes, events, len(fixes).to_bytes(4))]
        if codec == _OLD_CODEC:
            raise ValueError("codec 7 is not supported; set the device to codec 8 or 8E")
        if codec == _TEXT_CODEC and frame[10] == _ANSWER:
            return [self._message(events=answer(frame[15:-5].decode(errors="replace")))]
        return [self._message()]


def decode_datagram(data: bytes, now: float, options: DecoderOptions) -> list[Decoded]:
    """Over UDP each packet names its device, and has two ids to echo in place of a checksum."""
    header = _DATAGRAM.match(data)
    if not header:
        return [Rejected("noise", sample(data))]
    length, packet_id, records_id, imei = header.groups()
    device, start = imei.decode(), header.end()
    try:
        if int.from_bytes(length) != len(data) - 2 or data[start] not in CODECS:
            raise ValueError("wrong length or codec")
        fixes, events = RecordReader().read(data, start, len(data))
    except UNREADABLE as error:
        return [Rejected("malformed", f"{sample(data)}: {error}", device)]
    reply = b"\x00\x05" + packet_id + b"\x01" + records_id + bytes([len(fixes)])
    return [Message(device, fixes, events, reply)]


PROTOCOL = Protocol(
    "teltonika",
    TeltonikaDecoder,
    signature=_LOGIN + rb"|\x00{6}[\x00-\x05][^\x00][\x08\x0c\x10\x8e][\x01-\xff][\x00\x06]",
    decode_datagram=decode_datagram,
    datagram_signature=rb"\A.{6}" + _LOGIN,
)
