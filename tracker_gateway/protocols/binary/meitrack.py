"""Meitrack: frames with a decimal length and a byte sum, holding text or batches of records."""

import re
import struct
from collections.abc import Iterator, Sequence
from functools import partial

from relocator.base.attributes import encode_attributes, encode_numbers
from tracker_gateway.protocols.base import Decoded, Protocol, Rejected
from tracker_gateway.protocols.base.datagrams import WholeFrames
from tracker_gateway.protocols.base.fields import (
    Alarm,
    alarm,
    answer,
    command_text,
    coordinate,
    count,
    device_id,
    number,
    utc,
    year_first_time,
)
from tracker_gateway.protocols.base.framing import UNREADABLE, CountedDecoder, Fault, sample
from tracker_gateway.records import Fix

Report = tuple[Fix | None, int | None]  # the position and the event code

_SENDER = re.compile(rb"\$\$.\d+,(\w{1,32}),", re.DOTALL)
_ENDING = re.compile(rb"\*([0-9A-Fa-f]{2})\r\n")
_SHORT_TEXT = re.compile(rb"[ -~]{0,200}")
_EPOCH = utc(2000, 1, 1)
_OLD_RECORD = struct.Struct("<BiiIB2xHH2xh28x")  # event, lat, lon, time, valid, km/h, course, m
_LAT, _LON, _TIME, _VALID, _KMH, _COURSE, _ALTITUDE = 0x02, 0x03, 0x04, 0x05, 0x08, 0x09, 0x0B
_EVENT, _LONG_EVENT, _BATTERY, _BATTERY_PERCENT = 0x01, 0x40, 0x19, 0xFE69
_SATELLITES = 0x06
_FIELD_TAGS = {
    _LAT, _LON, _TIME, _VALID, _SATELLITES, _KMH, _COURSE, _ALTITUDE, _BATTERY, _BATTERY_PERCENT,
}  # fmt: skip
# The name of an attribute, and what its value is divided by.
_ATTRIBUTES = {
    _EVENT: ("event", 1),
    _LONG_EVENT: ("event", 1),
    0x07: ("signal", 1),
    0x0A: ("hdop", 10),
    0x0C: ("odometer_m", 1),
    0x14: ("outputs", 1),
    0x15: ("inputs", 1),
    0x1A: ("supply_v", 100),
}
_ALARMS: dict[int | None, Alarm] = {
    1: "sos",
    17: "low-battery",
    18: "low-power",
    19: "speeding",
    20: "fence-enter",
    21: "fence-exit",
    22: "power-restored",
    23: "power-cut",
    36: "towing",
}


class MeitrackDecoder(CountedDecoder):
    protocol = "meitrack"
    HEADER = CHECKED_HEADER = re.compile(rb"\$\$.(\d{1,12}),", re.DOTALL)
    MAX_HEADER_BYTES = 16

    def encode_command(self, text: str) -> bytes:
        return _command(b"A", b",%s,%s*" % ((self.device or "").encode(), command_text(text, "*")))

    def _length(self, header: re.Match[bytes]) -> int:
        return len(header[0]) + max(0, int(header[1]) - 1)  # it counts from the comma

    def _check(self, frame: bytes) -> Fault | None:
        ending = _ENDING.fullmatch(frame[-5:])
        if not ending:
            return "malformed"
        if sum(frame[:-4]) % 256 == int(ending[1], 16):
            return None
        return None if self._excuses_checksum(self._sender(frame)) else "checksum"

    def _sender(self, frame: bytes) -> str | None:
        match = _SENDER.match(frame)
        return match[1].decode() if match else self.device

    def _decode(self, frame: bytes, now: float) -> Sequence[Decoded]:
        _, device, content = frame[3:-5].split(b",", 2)
        self.device = device_id(device.decode())
        kind, _, data = content.partition(b",")
        reply = b""
        if kind == b"AAA":
            reports = [_text_report(data.decode(errors="replace").split(","))]
        elif kind == b"CCE":
            reports = _batch(data)
        elif kind == b"CCC":
            reports = _old_batch(data)
            reply = _command(frame[2:3], b",%s,CCC,%d*" % (device, len(reports)))
        else:
            is_answer = _SHORT_TEXT.fullmatch(content)  # and not a piece of a photograph
            events = answer(content.decode()) if is_answer else []
            return [self._message(events=events, note=f"type {sample(kind[:3])} has no position")]
        fixes = [fix for fix, _ in reports if fix]
        events = [e for fix, code in reports for e in alarm(fix and fix.time, _ALARMS.get(code))]
        if kind == b"AAA":  # a batch's records have the device's own clock
            events = self._alarm(fixes[0], _ALARMS.get(reports[0][1]))
        out = [self._message(fixes, events, reply)]
        if unreadable := reports.count((None, None)):
            detail = f"{unreadable} of {len(reports)} records are unreadable"
            out.append(Rejected("malformed", detail, self.device))
        return out


def _command(tag: bytes, body: bytes) -> bytes:
    frame = b"@@%s%d%s" % (tag, len(body) + 4, body)
    return frame + b"%02X\r\n" % (sum(frame) % 256)


def _text_report(fields: list[str]) -> Report:
    event, lat, lon, time, validity, satellites, signal, kmh, course, hdop, altitude, *rest = fields
    analog = rest[4].split("|") if len(rest) > 4 else []
    has_battery = len(analog) > 3 and re.fullmatch("[0-9A-Fa-f]{4}", analog[3])
    attributes = {"event": int(event) % 65_536, "signal": count(signal), "hdop": number(hdop)}
    attributes["odometer_m"] = number(rest[0]) if rest else None
    if len(rest) > 3 and re.fullmatch("[0-9A-Fa-f]{4}", rest[3]):
        attributes["inputs"], attributes["outputs"] = bytes.fromhex(rest[3])
    fix = Fix(
        year_first_time(time),
        coordinate(lat),
        coordinate(lon),
        number(kmh),
        number(course),
        number(altitude),
        valid=validity == "A",
        battery_v=_battery_v(int(analog[3], 16)) if has_battery else None,
        satellites=count(satellites),
        attributes=encode_numbers(attributes),
    )
    return fix, int(event)


def _battery_v(reading: int) -> float | None:
    """Newer models send 0.01 V and older ones a converter's count; one cell tells them apart."""
    for volts in (reading / 100, reading * 6.6 / 4096):
        if 2.5 <= volts <= 5:
            return round(volts, 2)
    return None


def _batch(data: bytes) -> list[Report]:
    (records,) = struct.unpack_from("<4xH", data)
    reports, at = [], 6
    for _ in range(records):
        (length,) = struct.unpack_from("<H", data, at)
        try:
            reports.append(_tagged_report(_tagged_values(data[at + 2 : at + 2 + length])))
        except UNREADABLE:
            reports.append((None, None))
        at += 2 + length
    return reports


def _tagged_values(record: bytes) -> dict[int, int]:
    """The values of 1, 2 and 4 bytes. The group of longer ones holds nothing that we keep."""
    values, at = {}, 2
    for width in (1, 2, 4):
        members, at = record[at], at + 1
        for _ in range(members):
            start = at + (2 if record[at] == 0xFE else 1)
            tag, at = int.from_bytes(record[at:start]), start + width
            signed = tag in (_LAT, _LON, _ALTITUDE)
            values[tag] = int.from_bytes(record[start:at], "little", signed=signed)
    if at > len(record):
        raise ValueError("the record broke off")
    return values


def _tagged_report(values: dict[int, int]) -> Report:
    event = values.get(_LONG_EVENT, values.get(_EVENT, 0))
    if not {_LAT, _LON, _TIME} <= values.keys():
        return None, event
    fix = Fix(
        _EPOCH + values[_TIME],
        values[_LAT] / 1e6,
        values[_LON] / 1e6,
        number(values.get(_KMH)),
        number(values.get(_COURSE)),
        number(values.get(_ALTITUDE)),
        valid=bool(values.get(_VALID, 1)),
        battery_percent=number(values.get(_BATTERY_PERCENT)),
        battery_v=values[_BATTERY] / 100 if _BATTERY in values else None,
        satellites=count(values.get(_SATELLITES)),
        attributes=encode_attributes(dict(_attributes(values))),
    )
    return fix, event


def _attributes(values: dict[int, int]) -> Iterator[tuple[str, float]]:
    for tag, value in values.items():
        if tag not in _FIELD_TAGS:
            name, divisor = _ATTRIBUTES.get(tag, (f"io_{tag}", 1))
            yield name, value / divisor if divisor > 1 else value


def _old_batch(data: bytes) -> list[Report]:
    reports: list[Report] = []
    for event, lat, lon, time, valid, kmh, course, altitude in _OLD_RECORD.iter_unpack(data[8:]):
        motion = (float(kmh), float(course), float(altitude))
        reports.append((Fix(_EPOCH + time, lat / 1e6, lon / 1e6, *motion, valid > 0), event))
    return reports


PROTOCOL = Protocol(
    "meitrack",
    MeitrackDecoder,
    signature=rb"\$\$.\d{1,12},",
    datagram_decoder=partial(WholeFrames, MeitrackDecoder, b""),
    takes_commands=True,
)
