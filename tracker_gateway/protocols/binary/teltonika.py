"""Teltonika: a login with the IMEI, then packets of records, each answered with its count."""

import re
import struct
from collections.abc import Sequence

from fastcrc import crc16

from tracker_gateway.protocols.base import (
    MAX_FRAME_BYTES,
    Decoded,
    Decoder,
    DecoderOptions,
    Message,
    Protocol,
    Rejected,
)
from tracker_gateway.protocols.base.fields import answer, command_text
from tracker_gateway.protocols.base.framing import UNREADABLE, Buffer, CountedDecoder, Fault, sample
from tracker_gateway.protocols.binary import teltonika_codec7
from tracker_gateway.protocols.binary.teltonika_records import CODECS, RecordReader
from tracker_gateway.records import Order

_LOGIN = rb"\x00\x0f\d{15}"
_LOGIN_BYTES = 17
_PACKET = rb"\x00{6}(?!\x00[\x00-\x02])(..)[\x07\x08\x0c-\x10\x8e]"  # zeros, length, codec
_DATAGRAM = re.compile(rb"(..)(..).(.)\x00\x0f(\d{15})", re.DOTALL)  # length, two ids, IMEI
_KEEP_ALIVE = 0xFF
_TEXT_CODEC, _COMMAND, _ANSWER = 0x0C, 0x05, 0x06
_OLD_CODEC = 0x07
_QUIET_S, _LONGEST_WAIT_S = 0.5, 3.0


class TeltonikaDecoder(CountedDecoder):
    protocol = "teltonika"
    HEADER = re.compile(_PACKET + b"|" + _LOGIN, re.DOTALL)
    CHECKED_HEADER = re.compile(_PACKET, re.DOTALL)
    MAX_HEADER_BYTES = _LOGIN_BYTES

    _last_count = 0  # of the records in the last packet since the login

    def __init__(self, options: DecoderOptions) -> None:
        super().__init__(options)
        self._records = RecordReader()

    def feed(self, data: bytes, now: float) -> list[Decoded]:
        """Nearly every read is one whole packet of records, which needs no search for frames."""
        end = len(data) - 4
        if (
            self.device
            and not (self._tail or self._noise_bytes or self._dead)
            and 2 < end - 8 == int.from_bytes(data[:8]) <= MAX_FRAME_BYTES - 12
            and data[8] in CODECS
            and crc16.arc(data[8:end]) == int.from_bytes(data[end:])
        ):
            try:
                fixes, events = self._records.read(data, 8, end)
            except UNREADABLE:
                return super().feed(data, now)  # which says why
            self._in_step, self._last_count = True, data[9]
            return [Message(self.device, fixes, events, data[9].to_bytes(4))]
        return super().feed(data, now)

    def may_interrupt(self, silence_s: float, waited_s: float) -> bool:
        """A device that has sent records takes the next four bytes for their count.

        So it is told nothing until it has been answered and has fallen quiet, or has shown by a
        packet of one record that it has no backlog.
        """
        is_live = self._last_count == 1 and silence_s >= 0 and waited_s >= _LONGEST_WAIT_S
        return self._last_count > 0 and not self._tail and (silence_s >= _QUIET_S or is_live)

    def encode_order(self, order: Order) -> bytes:
        return self.encode_command(order.text)

    def encode_command(self, text: str) -> bytes:
        body = command_text(text, "")
        data = struct.pack(">BBBI", _TEXT_CODEC, 1, _COMMAND, len(body)) + body + b"\x01"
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
            self.device, self._last_count = frame[2:].decode(), 0
            return [Message(self.device, reply=b"\x01", refusal=b"\x00")]
        codec = frame[8]
        if codec in CODECS or codec == _OLD_CODEC:
            read = self._records.read if codec in CODECS else teltonika_codec7.read_records
            fixes, events = read(frame, 8, len(frame) - 4)
            self._last_count = count = frame[9]
            return [self._message(fixes, events, count.to_bytes(4))]
        if codec == _TEXT_CODEC and frame[10] == _ANSWER:
            return [self._message(events=answer(frame[15:-5].decode(errors="replace")))]
        return [self._message(note=f"codec {codec} holds no records")]


class TeltonikaDatagrams(Decoder):
    """Over UDP each packet names its device, and has two ids to echo in place of a checksum."""

    def __init__(self, options: DecoderOptions) -> None:
        self._records = RecordReader()

    def feed(self, data: bytes, now: float) -> list[Decoded]:
        return _read_datagram(data, self._records)


def _read_datagram(data: bytes, records: RecordReader) -> list[Decoded]:
    header = _DATAGRAM.match(data)
    if not header:
        return [Rejected("noise", sample(data))]
    length, packet_id, records_id, imei = header.groups()
    device, start = imei.decode(), header.end()
    try:
        if int.from_bytes(length) != len(data) - 2 or data[start] not in CODECS:
            raise ValueError("wrong length or codec")
        fixes, events = records.read(data, start, len(data))
    except UNREADABLE as error:
        return [Rejected("malformed", f"{sample(data)}: {error}", device)]
    reply = b"\x00\x05" + packet_id + b"\x01" + records_id + bytes([len(fixes)])
    return [Message(device, fixes, events, reply)]


PROTOCOL = Protocol(
    "teltonika",
    TeltonikaDecoder,
    signature=_LOGIN + rb"|\x00{6}[\x00-\x05][^\x00][\x08\x0c\x10\x8e][\x01-\xff][\x00\x06]",
    datagram_decoder=TeltonikaDatagrams,
    takes_commands=True,
    text_orders=True,
    datagram_signature=rb"\A.{6}" + _LOGIN,
)
