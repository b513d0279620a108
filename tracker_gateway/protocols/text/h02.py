"""H02 (SinoTrack and others): text frames and BCD records, mixed, with no login or checksum."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime
from functools import partial

from tracker_gateway.protocols.base import MAX_FRAME_BYTES, Decoded, Protocol
from tracker_gateway.protocols.base.datagrams import WholeFrames
from tracker_gateway.protocols.base.fields import (
    KMH_PER,
    Alarm,
    answer,
    battery_level,
    command_text,
    day_first_time,
    degrees_minutes,
    device_id,
    number,
)
from tracker_gateway.protocols.base.framing import Buffer, StreamDecoder
from tracker_gateway.records import Event, Fix

_BCD = b"[" + b"".join(rb"\x%d0-\x%d9" % (tens, tens) for tens in range(10)) + b"]"
_RECORD_HEAD = rb"[$X]" + _BCD + rb"{9}[\x00-\x09\x10-\x12]" + _BCD  # id, time, date
_RECORD_START = re.compile(_RECORD_HEAD)
_RECORD_OR_TEXT_END = re.compile(
    _RECORD_HEAD + _BCD + rb"{4}." + _BCD + rb"{4}." + _BCD + rb"{3}.{7}|#", re.DOTALL
)
_RECORD_BYTES = 32  # the shortest; no length says how many more a model adds
_READ_BYTES = 29  # up to the end of the status
_LONGEST_RECORD_BYTES = 48
_TEXT_START = re.compile(rb"\*[A-Za-z]{2},")
_TEXT = re.compile(rb"\*[A-Za-z]{2},[\t\r\n -#%-~]*")

_POSITION = re.compile(
    r",(\d{6}(?:\.\d+)?|),([AV0]?), *(-\d+-\d+\.\d*|\d+\.\d*|\d{8}),([NS]),"
    r" *(-\d+-\d+\.\d*|\d+\.\d*|\d{9}),([EW]),([ \d.]*),([ \d.]*),"
    r"(?:\d,)?(\d{6}|)(?:,([0-9A-Fa-f]{8})\b)?",
    re.ASCII,
)
_POSITION_TYPES = {"V1", "V5", "V6", "V8"}
_VALID, _NORTH, _EAST = 2, 4, 8
_IGNITION_BIT = 10
_ALARM_BITS: dict[int, Alarm] = {
    0: "vibration",
    1: "sos",
    18: "sos",
    2: "speeding",
    19: "power-cut",
}


class H02Decoder(StreamDecoder):
    protocol = "h02"
    SPEED_UNIT = "knots"

    _searched = 0  # bytes of the tail that are known to end no frame
    _record_rest = 0  # bytes at the start of the tail that may still belong to the last record

    def encode_command(self, text: str) -> bytes:
        body = command_text(text.removesuffix("#"), "#")
        return b"%s#" % (body if body.startswith(b"*") else f"*HQ,{self.device},".encode() + body)

    def close(self, now: float) -> list[Decoded]:
        del self._tail[: self._record_rest]
        return super().close(now)

    def _cut(self, buffer: Buffer, now: float, out: list[Decoded]) -> int:
        used, at = 0, max(0, self._searched - _RECORD_BYTES + 1)
        while not self._dead and (match := _RECORD_OR_TEXT_END.search(buffer, at)):
            start, at = match.start(), match.start() + 1
            if match[0] != b"#":
                if _broke_off(bytes(match[0])):
                    continue
                frame, end = bytes(match[0]), start + _READ_BYTES
            else:
                if start < self._searched or (text := _text_before(buffer, used, start)) is None:
                    continue
                start, frame, end = text.start(), bytes(text[0]), match.end()
            if len(frame) > MAX_FRAME_BYTES:
                self._give_up(f"a frame of {len(frame)} bytes", out)
            self._skip(buffer[used + self._record_rest : start], out)
            if not self._dead:
                self._emit(frame, now, out)
            self._record_rest = 0 if match[0] == b"#" else _LONGEST_RECORD_BYTES - _READ_BYTES
            used = at = end
        self._searched = len(buffer) - used
        return used

    def _decode(self, frame: bytes, now: float) -> Sequence[Decoded]:
        if frame.startswith(b"*"):
            return [self._text(frame.decode(), now)]
        self.device = frame[1:6].hex()
        fix, events = self._with_status(_record_fix(frame), int.from_bytes(frame[25:29]))
        return [self._message([fix], events)]

    def _text(self, text: str, now: float) -> Decoded:
        maker, device, kind, *rest = text.split(",")
        self.device = device_id(device)
        reply = ""
        if kind in ("V1", "NBR"):
            reply = f"{maker},{device},V4,{kind},{datetime.fromtimestamp(now, UTC):%Y%m%d%H%M%S}#"
        elif kind in ("V0", "HTBT"):
            reply = f"{maker},{device},{kind}#"
        position = _POSITION.search(text[:400])
        events = []
        if kind in ("V4", "SMS"):
            said = text[: position.start()].split(",")[3:] if position else rest
            events = answer(",".join(said))
        if position is None:
            if kind in _POSITION_TYPES and rest[1] != "V":
                raise ValueError("the position is unreadable")
            return self._message((), events, reply.encode(), f"type {kind[:8]} has no position")
        hhmmss, validity, lat, north, lon, east, knots, course, ddmmyy, status = position.groups()
        fix = Fix(
            day_first_time(ddmmyy, hhmmss),
            _degrees(lat, north),
            _degrees(lon, east),
            number(knots, KMH_PER["knots"]),
            number(course),
            valid=validity in ("A", "0"),
        )
        fix, alarms = self._with_status(fix, int(status, 16)) if status else (fix, [])
        return self._message([fix], events + alarms, reply.encode())

    def _with_status(self, fix: Fix, status: int) -> tuple[Fix, list[Event]]:
        """An alarm is active when its bit is clear."""
        names = dict.fromkeys(name for bit, name in _ALARM_BITS.items() if not status >> bit & 1)
        return fix._replace(ignition=bool(status >> _IGNITION_BIT & 1)), self._alarm(fix, *names)


def _degrees(text: str, hemisphere: str) -> float:
    """Beside `ddmm.mmmm`, some models write `-dd-m.mmmm`, and some leave out the point."""
    if text.startswith("-"):
        _, whole, minutes = text.split("-")
        text = f"{whole}{float(minutes):07.4f}"
    elif "." not in text:
        text = f"{text[:-4]}.{text[-4:]}"
    return degrees_minutes(text, hemisphere)


def _text_before(buffer: Buffer, used: int, end: int) -> re.Match[bytes] | None:
    """The text frame that the `#` at `end` closes; a `#` may also be a byte of a record."""
    floor = max(used, buffer.rfind(b"#", used, end))
    starts = [match.start() for match in _TEXT_START.finditer(buffer, floor, end)]
    return _TEXT.fullmatch(buffer, starts[-1], end) if starts else None


def _broke_off(record: bytes) -> bool:
    """Whether another frame begins inside this record. Without a checksum, nothing else tells."""
    for at in range(1, _READ_BYTES):
        if record[at] not in b"$X*":
            continue
        repeats_start = record[1:].startswith(record[at + 1 : at + min(at, 6)])
        if _TEXT_START.match(record, at) or (
            record[at] != ord("*")
            and repeats_start
            and (at >= 6 or _RECORD_START.match(record, at))
        ):
            return True
    return False


def _record_fix(record: bytes) -> Fix:
    digits = record.hex()
    flags = record[21] & 0x0F
    return Fix(
        day_first_time(digits[18:24], digits[12:18]),
        degrees_minutes(f"{digits[24:28]}.{digits[28:32]}", "N" if flags & _NORTH else "S"),
        degrees_minutes(f"{digits[34:39]}.{digits[39:43]}", "E" if flags & _EAST else "W"),
        int(digits[44:47]) * KMH_PER["knots"],
        float(digits[47:50]),
        valid=bool(flags & _VALID),
        buffered=record.startswith(b"X"),
        battery_percent=battery_level(record[16]) if record[16] else None,
    )


PROTOCOL = Protocol(
    "h02",
    H02Decoder,
    signature=rb"\*[A-Za-z]{2},\w{4,20},|[$X]" + _BCD + rb"{9}[\x01-\x09\x10-\x12]" + _BCD + b"{5}",
    datagram_decoder=partial(WholeFrames, H02Decoder, b""),
    takes_commands=True,
)
