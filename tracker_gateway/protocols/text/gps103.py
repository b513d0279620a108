"""GPS103 (Coban): text reports that start with the IMEI and a keyword."""

import re
from collections.abc import Sequence
from functools import partial

from relocator.base.attributes import encode_numbers
from relocator.base.nmea.cycles import latest_day, nearest_day
from tracker_gateway.protocols.base import Decoded, Message, Protocol
from tracker_gateway.protocols.base.datagrams import WholeFrames
from tracker_gateway.protocols.base.fields import (
    KMH_PER,
    NO_TIME,
    Alarm,
    answer,
    command_text,
    day_first_time,
    degrees_minutes,
    device_id,
    flag,
    ignition_change,
    number,
    year_first_time,
)
from tracker_gateway.protocols.base.framing import Buffer, DelimitedDecoder
from tracker_gateway.records import Fix

_HEARTBEAT = re.compile(rb"(?<![\d ])\d{10,20}\Z")  # a modem prints "IMEI: ..." too
_GLUED_HEARTBEATS = re.compile(rb"(\d{15})\1{0,50}(?=(?:##,)?imei:\1)")
_COMMAND_DONE = re.compile(r"[a-z]t")  # the letter of the command, and t
_IN_DECIMAL_DEGREES = re.compile(  # a dialect whose frames end in an asterisk
    r",(\d{6}),(\d{6}),\d+,([01]),(-?\d+\.\d+),(-?\d+\.\d+),(\d+),(\d+),(-?\d+),", re.ASCII
)
_TIME_OF_DAY = re.compile(r"(\d\d)(\d\d)(\d\d(?:\.\d+)?)", re.ASCII)
_IGNITION_KEYWORDS = {"acc on": True, "acc off": False}
_ALARMS: dict[str, Alarm] = {
    "help me": "sos",
    "low battery": "low-battery",
    "ac alarm": "power-cut",
    "move": "movement",
    "speed": "speeding",
    "stockade": "fence",
    "door alarm": "door",
    "sensor alarm": "vibration",
    "accident alarm": "accident",
}


class Gps103Decoder(DelimitedDecoder):
    protocol = "gps103"
    START = re.compile(rb"(?:##,)?imei:")
    END = re.compile(rb"[;\r\n]|(?<=,)\*")
    SPEED_UNIT = "knots"

    _was_unended = False  # the last heartbeat was answered before its end mark, if it has one

    def encode_command(self, text: str) -> bytes:
        body = command_text(text.removesuffix(";"), ";")
        return body if body.startswith(b"**,") else f"**,imei:{self.device},".encode() + body

    def flush(self, now: float) -> list[Decoded]:
        self.holding = False
        return self.feed(b";", now) if self._ends_in_heartbeat() else []

    def _cut(self, buffer: Buffer, now: float, out: list[Decoded]) -> int:
        """Some models end a heartbeat with nothing, and reconnect unless it is answered."""
        used = super()._cut(buffer, now, out)
        if self.device and len(buffer) - used <= 40 and buffer[used:] == self.device.encode():
            self._emit(bytes(buffer[used:]), now, out)
            self._searched, self._was_unended = 0, True
            return len(buffer)
        self.holding = len(buffer) - used == 15 and buffer[used:].isdigit()
        return used

    def _take_piece(self, piece: bytes, end: bytes, now: float, out: list[Decoded]) -> None:
        was_unended, self._was_unended = self._was_unended, False
        if glued := _GLUED_HEARTBEATS.match(piece):
            self._emit(glued[1], now, out)
            piece = piece[glued.end() :]
        if piece or not (was_unended or glued):
            super()._take_piece(piece, end, now, out)

    def _ends_in_heartbeat(self) -> bool:
        return len(self._tail) == 15 and self._tail.isdigit()

    def _frame_start(self, piece: bytes) -> int | None:
        # A heartbeat is the bare IMEI, so behind other bytes only a known one can be told.
        if self.device and piece.endswith(known := self.device.encode()):
            return len(piece) - len(known)
        start = super()._frame_start(piece)
        if start is None and (heartbeat := _HEARTBEAT.search(piece, max(0, len(piece) - 20))):
            return heartbeat.start() if self.device is None or heartbeat.start() == 0 else None
        return start

    def _decode(self, frame: bytes, now: float) -> Sequence[Decoded]:
        prefix, is_report, text = frame.decode(errors="replace").partition("imei:")
        if not is_report:
            self.device = device_id(prefix)
            return [self._message(reply=b"ON", note="a heartbeat")]
        device, keyword, *fields = text.split(",")
        self.device = device_id(device)
        if prefix or (keyword, fields) == ("L", [""]):
            return [self._message(reply=b"LOAD")]
        if keyword == "OBD":
            return [self._message(note="an OBD report has no position")]
        if decimal := _IN_DECIMAL_DEGREES.search(text[:200]):
            return [self._decimal_report(*decimal.groups())]
        if fields[2] not in ("F", "L"):
            raise ValueError("neither a fix nor a cell report")
        on = _IGNITION_KEYWORDS.get(keyword)
        fix = _fix(fields, on, now) if fields[2] == "F" else None
        events = self._alarm(fix, _ALARMS.get(keyword))
        if on is not None:
            events = ignition_change(fix.time if fix and fix.valid else None, on)
        elif _COMMAND_DONE.fullmatch(keyword):
            events = answer(keyword)
        reply = f"**,imei:{self.device},E;".encode() if keyword == "help me" else b""
        return [self._message([fix] if fix else [], events, reply, "a cell, and no GPS position")]

    def _decimal_report(self, *fields: str) -> Decoded:
        hhmmss, ddmmyy, has_fix, lat, lon, kmh, course, altitude = fields
        place = day_first_time(ddmmyy, hhmmss), float(lat), float(lon)
        message = self._message(
            [Fix(*place, float(kmh), float(course), float(altitude), has_fix == "1")]
        )
        if isinstance(message, Message):
            message.speed_unit = "km/h"
        return message


def _fix(fields: list[str], ignition: bool | None, now: float) -> Fix:
    local, phone, _, hhmmss, validity, lat, north, lon, east, *rest = fields
    knots, course, altitude, wire, door, fuel, _, celsius = (*rest, *[""] * 8)[:8]
    readings = {"door": flag(door), "fuel_percent": number(fuel.removesuffix("%"))}
    return Fix(
        _time(local, hhmmss, now),
        degrees_minutes(lat, north),
        degrees_minutes(lon, east),
        number(knots, KMH_PER["knots"]),
        number(course),
        number(altitude),
        valid=validity == "A",
        ignition=flag(wire) if ignition is None else ignition,
        battery_percent=number(phone[:-1]) if phone.endswith("%") else None,
        attributes=encode_numbers(readings | {"temperature_1_c": number(celsius)}),
    )


def _time(local: str, hhmmss: str, now: float) -> float:
    """The time of day is UTC, but the only date is local: take the day that brings them nearest."""
    digits = re.sub(r"[/: ]", "", local)
    reference = year_first_time(digits.ljust(12, "0")) if digits[:6].strip("0") else None
    clock = _TIME_OF_DAY.fullmatch(hhmmss[:16])
    if not clock or reference == NO_TIME:
        return NO_TIME
    seconds = int(clock[1]) * 3600 + int(clock[2]) * 60 + float(clock[3])
    return latest_day(seconds, now) if reference is None else nearest_day(seconds, reference)


PROTOCOL = Protocol(
    "gps103",
    Gps103Decoder,
    signature=rb"imei:\d{5}|(?<![\d=])\d{15};",
    datagram_decoder=partial(WholeFrames, Gps103Decoder, b"\n"),
    datagram_signature=rb"imei:\d{5}|\A\d{15};?\Z",
    takes_commands=True,
)
