"""GT06 (Concox, Jimi and clones): binary frames with a type, a serial number and a CRC."""

import re
import struct
from collections.abc import Sequence
from datetime import UTC, datetime

from fastcrc import crc16

from relocator.base.attributes import encode_numbers
from tracker_gateway.protocols.base import Decoded, Protocol, Rejected
from tracker_gateway.protocols.base.fields import (
    Alarm,
    alarm,
    answer,
    battery_level,
    command_text,
    ignition_change,
)
from tracker_gateway.protocols.base.framing import CountedDecoder, Fault
from tracker_gateway.protocols.binary.gt06_positions import (
    GPS,
    VENDOR_TYPES,
    gps_block,
    modular_report,
    position_in_words,
    vendor_position,
)
from tracker_gateway.records import Event, Fix, Order

_LOGIN, _TIME_REQUEST, _COMMAND = 0x01, 0x8A, 0x80
_HEARTBEAT, _HEARTBEAT_IN_VOLTS = 0x13, 0x23
_ANSWER, _CODED_ANSWER = 0x15, 0x21
_PLAIN_POSITIONS = {0x10, 0x11, 0x12, 0x1E}
_FULL_POSITIONS = {0x22, 0x37, 0xA0}  # with ignition and the buffered mark
_ALARM_POSITIONS = {0x16, 0x26, 0x27, 0xA4}
_CELL_ALARMS = {0x19, 0xA5}  # raised where there is no GPS position
_MODULAR, _INFORMATION = 0x70, 0x94
_FOUR_G = {0xA0, 0xA4}
# Cells, Wi-Fi, requests for an address, settings and the readings of accessories.
_NO_POSITIONS = {
    0x18, 0x1F, 0x28, 0x2A, 0x2C, 0x33, 0x35, 0x66, 0x81, 0x84, 0x8C, 0x9B, 0xA1, 0xA7,
    0xF1, 0xF2, 0xF3,
}  # fmt: skip

_LONGEST_COMMAND = 245
_STATUS_IGNITION, _STATUS_CHARGING = 0b10, 0b100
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
    _supply_v: float | None = None

    def encode_order(self, order: Order) -> bytes:
        return _command(order.text, order.id)

    def encode_command(self, text: str) -> bytes:
        return _command(text, 0)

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
            self._ignition = self._battery_percent = self._battery_v = self._supply_v = None
            return [self._message(reply=reply)]
        if kind in _PLAIN_POSITIONS or kind in _FULL_POSITIONS:
            return [self._message([self._position(kind, content)], reply=reply)]
        if kind in _ALARM_POSITIONS:
            return [self._message(*self._alarm_position(kind, content), reply)]
        if kind in (_HEARTBEAT, _HEARTBEAT_IN_VOLTS):
            return [self._message((), self._heartbeat(kind, content), reply, "a heartbeat")]
        if kind in (_ANSWER, _CODED_ANSWER):
            text = _answer_text(kind, content)
            fix = position_in_words(text)
            return [self._message([fix] if fix else [], answer(text))]
        if kind == _TIME_REQUEST:
            year, *rest = datetime.fromtimestamp(now, UTC).timetuple()[:6]
            reply = _frame(kind, bytes([year % 100, *rest]), serial)
            return [self._message(reply=reply, note="a request for the time")]
        return [self._rarer_type(kind, content, reply)]

    def _rarer_type(self, kind: int, content: bytes, reply: bytes) -> Decoded:
        """Only what has been read whole is answered, so that a device keeps the rest."""
        note = f"type 0x{kind:02X} has no GPS position"
        if kind == _MODULAR:
            fix, alarms = modular_report(content)
            events = [event for time, name in alarms for event in alarm(time, name)]
            return self._message([fix] if fix else [], events, reply if fix else b"", note)
        if kind in _CELL_ALARMS and len(content) >= 13:
            status, _, _, code = content[-5:-1]
            return self._message((), alarm(None, _alarm_name(status, code)), reply, note)
        if kind == _INFORMATION and len(content) == 3 and content[0] == 0:
            self._supply_v = int.from_bytes(content[1:]) / 100
        if fix := vendor_position(kind, content):
            return self._message([fix])
        if kind in VENDOR_TYPES or kind in _NO_POSITIONS or kind == _INFORMATION:
            return self._message(note=note)
        return Rejected("unsupported", f"GT06 type 0x{kind:02X} is not read", self.device)

    def _position(self, kind: int, content: bytes) -> Fix:
        fix = gps_block(content)
        if not fix.time and (further := vendor_position(kind, content)):
            return further  # some models put their IMEI first
        extras = content[_cell_end(kind, content, GPS.size) :] if kind in _FULL_POSITIONS else b""
        if len(extras) >= 3:
            fix = fix._replace(ignition=extras[0] > 0, buffered=extras[2] == 1)
        odometer_m = int.from_bytes(extras[3:]) if len(extras) == 7 else None
        if fix.buffered:
            return fix._replace(attributes=encode_numbers({"odometer_m": odometer_m}))
        return fix._replace(
            ignition=self._ignition if fix.ignition is None else fix.ignition,
            battery_percent=self._battery_percent,
            battery_v=self._battery_v,
            attributes=encode_numbers({"odometer_m": odometer_m, "supply_v": self._supply_v}),
        )

    def _alarm_position(self, kind: int, content: bytes) -> tuple[list[Fix], list[Event]]:
        fix = gps_block(content)
        # The cell block follows a length byte, which clones fill wrongly or leave out.
        start = min(_cell_end(kind, content, GPS.size + 1), len(content) - 5)
        if start < GPS.size:
            return [fix], []
        status, level, signal, code = content[start : start + 4]
        on = _IGNITION_CODES.get(code, bool(status & _STATUS_IGNITION))
        events = self._alarm(fix, _alarm_name(status, code))
        if code in _IGNITION_CODES:
            events = events + ignition_change(fix.time if fix.valid else None, on)
        attributes = encode_numbers({"signal": signal, "charging": bool(status & _STATUS_CHARGING)})
        level_percent = battery_level(level)
        return [
            fix._replace(ignition=on, battery_percent=level_percent, attributes=attributes)
        ], events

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


def _command(text: str, tag: int) -> bytes:
    body = command_text(text, "")
    if len(body) > _LONGEST_COMMAND:
        raise ValueError(f"this tracker's protocol carries {_LONGEST_COMMAND} characters at most")
    return _frame(_COMMAND, struct.pack(">BI", 4 + len(body), tag % 2**32) + body, b"\0\0")


def _alarm_name(status: int, code: int) -> Alarm | None:
    return _ALARMS.get(code) or _STATUS_ALARMS.get(status >> 3 & 7)


def _cell_end(kind: int, content: bytes, start: int) -> int:
    has_long_network_code = content[start : start + 1] >= b"\x80"
    return start + 3 + has_long_network_code + (12 if kind in _FOUR_G else 5)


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
    rb"|xx.[\x10-\x16\x22\x26\x27\xa0\xa4].[\x00-\x0c][\x00-\x1f]|yy\x00.[\x01\x21\x70\x94]",
    takes_commands=True,
    text_orders=True,
)
