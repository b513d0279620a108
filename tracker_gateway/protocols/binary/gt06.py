"""GT06 (Concox, Jimi and clones): binary frames with a type, a serial number and a CRC."""

import re
import struct
from collections.abc import Sequence
from datetime import UTC, datetime

from fastcrc import crc16

from tracker_gateway.protocols.base import Decoded, Protocol
from tracker_gateway.protocols.base.fields import (
    Alarm,
    alarm,
    answer,
    battery_level,
    ignition_change,
    utc,
)
from tracker_gateway.protocols.base.framing import CountedDecoder, Fault
from tracker_gateway.records import Event, Fix, Order

_LOGIN, _TIME_REQUEST, _COMMAND = 0x01, 0x8A, 0x80
_HEARTBEAT, _HEARTBEAT_IN_VOLTS = 0x13, 0x23
_ANSWER, _CODED_ANSWER = 0x15, 0x21
_PLAIN_POSITIONS = {0x10, 0x11, 0x12, 0x1E}
_FULL_POSITIONS = {0x22, 0x37, 0xA0}  # with ignition and the buffered mark
_ALARM_POSITIONS = {0x16, 0x26, 0x27, 0xA4}
_VENDOR_TYPES = {0x17, 0x24, 0x31, 0x32, 0x36, 0xA2}  # a GPS block on some models, cells on others
_FOUR_G = {0xA0, 0xA4}

_GPS = struct.Struct(">6BxIIBH")
_NORTH, _WEST, _VALID, _TELLS_IGNITION, _IGNITION = (1 << bit for bit in (10, 11, 12, 14, 15))
_STATUS_IGNITION = 0b10
_STATUS_ALARMS: dict[int, Alarm] = {1: "vibration", 2: "power-cut", 3: "low-battery", 4: "sos"}
_IGNITION_CODES = {0xFE: True, 0xFF: False}
_ALARMS: dict[int, Alarm] = {
    0x01: "sos",
    0x02: "power-cut",
    0x03: "vibration",
    0x04: "fence-enter",
    0x05: "fence-exit",
    0x06: "speeding",
    0x09: "movement",
    0x0E: "low-power",
    0x0F: "low-power",
    0x11: "power-off",
    0x13: "tamper",
}


class Gt06Decoder(CountedDecoder):
    protocol = "gt06"
    # 78 78 and 79 79 are also the letters x and y: a run of them is no header.
    HEADER = CHECKED_HEADER = re.compile(rb"xx(?!xx)([\x05-\xff]).|yy([^ -~].).", re.DOTALL)
    MAX_HEADER_BYTES = 5

    # Many models tell these in their heartbeats alone; the live fixes that follow inherit them.
    _ignition: bool | None = None
    _battery_percent: float | None = None
    _battery_v: float | None = None

    def encode_order(self, order: Order) -> bytes:
        text = order.text.encode()
        return _frame(_COMMAND, struct.pack(">BI", 4 + len(text), order.id % 2**32) + text, b"\0\0")

    def _length(self, header: re.Match[bytes]) -> int:
        length = header[1] or header[2]
        return int.from_bytes(length) + len(length) + 4

    def _check(self, frame: bytes) -> Fault | None:
        if len(frame) < 10 or not frame.endswith(b"\r\n"):
            return "malformed"
        if crc16.ibm_sdlc(frame[2:-4]) == int.from_bytes(frame[-4:-2]):
            return None
        return None if self._excuses_checksum(self._sender(frame)) else "checksum"

    def _sender(self, frame: bytes) -> str | None:
        kind, content = _split(frame)
        if kind == _LOGIN and len(content) >= 8:
            return content[:8].hex().removeprefix("0")
        return self.device

    def _decode(self, frame: bytes, now: float) -> Sequence[Decoded]:
        kind, content = _split(frame)
        serial = frame[-6:-4]
        reply = _frame(kind, b"", serial)
        if kind == _LOGIN:
            if len(content) < 8:
                raise ValueError("a login without an IMEI")
            self.device = self._sender(frame)
            self._ignition = self._battery_percent = self._battery_v = None
            return [self._message(reply=reply)]
        if kind in _PLAIN_POSITIONS or kind in _FULL_POSITIONS:
            return [self._message([self._position(kind, content)], reply=reply)]
        if kind in _ALARM_POSITIONS:
            fix, events = _alarm_position(kind, content)
            return [self._message([fix], events, reply)]
        if kind in (_HEARTBEAT, _HEARTBEAT_IN_VOLTS):
            return [self._message(events=self._heartbeat(kind, content), reply=reply)]
        if kind in (_ANSWER, _CODED_ANSWER):
            return [self._message(events=answer(_answer_text(kind, content)))]
        if kind == _TIME_REQUEST:
            year, *rest = datetime.fromtimestamp(now, UTC).timetuple()[:6]
            return [self._message(reply=_frame(kind, bytes([year % 100, *rest]), serial))]
        # The rest go unanswered, so that a device keeps what we did not read.
        has_gps = kind in _VENDOR_TYPES and len(content) >= _GPS.size and content[6] >> 4 == 12
        return [self._message([_gps_block(content)] if has_gps else [])]

    def _position(self, kind: int, content: bytes) -> Fix:
        fix = _gps_block(content)
        extras = content[_cell_end(kind, content, _GPS.size) :] if kind in _FULL_POSITIONS else b""
        if len(extras) >= 3:
            fix = fix._replace(ignition=extras[0] > 0, buffered=extras[2] == 1)
        if fix.buffered:
            return fix
        return fix._replace(
            ignition=self._ignition if fix.ignition is None else fix.ignition,
            battery_percent=self._battery_percent,
            battery_v=self._battery_v,
        )

    def _heartbeat(self, kind: int, content: bytes) -> list[Event]:
        if len(content) < 3:
            return []
        status = content[0]
        if kind == _HEARTBEAT:
            self._battery_percent = battery_level(content[1])
        else:
            self._battery_v = int.from_bytes(content[1:3]) / 100
        was_on, self._ignition = self._ignition, bool(status & _STATUS_IGNITION)
        name = _STATUS_ALARMS.get(status >> 3 & 7)
        if kind == _HEARTBEAT and len(content) == 5:  # longer ones have other layouts
            name = _ALARMS.get(content[3], name)
        changed = was_on is not None and was_on != self._ignition
        return alarm(None, name) + (ignition_change(None, self._ignition) if changed else [])


def _split(frame: bytes) -> tuple[int, bytes]:
    """The type and the content."""
    at = 3 if frame.startswith(b"xx") else 4
    return frame[at], frame[at + 1 : -6]


def _frame(kind: int, content: bytes, serial: bytes) -> bytes:
    body = bytes([len(content) + 5, kind]) + content + serial
    return b"xx" + body + crc16.ibm_sdlc(body).to_bytes(2) + b"\r\n"


def _gps_block(content: bytes) -> Fix:
    *date, lat, lon, kmh, flags = _GPS.unpack_from(content)
    return Fix(
        utc(*date),
        lat / (1_800_000 if flags & _NORTH else -1_800_000),
        lon / (-1_800_000 if flags & _WEST else 1_800_000),
        float(kmh),
        float(flags & 0x3FF),
        valid=bool(flags & _VALID),
        ignition=bool(flags & _IGNITION) if flags & _TELLS_IGNITION else None,
    )


def _cell_end(kind: int, content: bytes, start: int) -> int:
    has_long_network_code = content[start : start + 1] >= b"\x80"
    return start + 3 + has_long_network_code + (12 if kind in _FOUR_G else 5)


def _alarm_position(kind: int, content: bytes) -> tuple[Fix, list[Event]]:
    fix = _gps_block(content)
    # The cell block follows a length byte, which clones fill wrongly or leave out.
    start = min(_cell_end(kind, content, _GPS.size + 1), len(content) - 5)
    if start < _GPS.size:
        return fix, []
    status, level, _, code = content[start : start + 4]
    on = _IGNITION_CODES.get(code, bool(status & _STATUS_IGNITION))
    events = alarm(fix.time, _ALARMS.get(code) or _STATUS_ALARMS.get(status >> 3 & 7))
    if code in _IGNITION_CODES:
        events += ignition_change(fix.time, on)
    return fix._replace(ignition=on, battery_percent=battery_level(level)), events


def _answer_text(kind: int, content: bytes) -> str:
    if kind == _CODED_ANSWER:
        return content[5:].decode("utf-16-be" if content[4] == 2 else "utf-8", "replace")
    # The length counts the tag; some models leave it at zero and pad the text instead.
    text = content[5 : 1 + content[0]] if content[0] > 4 else content[5:]
    return text.decode(errors="replace")


PROTOCOL = Protocol(
    "gt06",
    Gt06Decoder,
    # A login, a heartbeat, a frame that starts with a date, or a long frame.
    signature=rb"xx[\x0d-\x1f]\x01|xx[\x0a\x0b][\x13\x23]|xx\x05\x8a"
    rb"|xx.[\x10-\x16\x22\x26\x27\xa0\xa4].[\x00-\x0c][\x00-\x1f]|yy\x00.[\x01\x21\x94]",
)
