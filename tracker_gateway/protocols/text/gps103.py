"""GPS103 (Coban): text reports that start with the IMEI and a keyword."""

import re
from collections.abc import Sequence

from tracker_gateway.protocols.base import Decoded, Protocol
from tracker_gateway.protocols.base.fields import (
    KMH_PER,
    NO_TIME,
    Alarm,
    alarm,
    degrees_minutes,
    device_id,
    flag,
    ignition_change,
    nearest_day,
    number,
    year_first_time,
)
from tracker_gateway.protocols.base.framing import DelimitedDecoder
from tracker_gateway.records import Fix

_HEARTBEAT = re.compile(rb"(?<![\d ])\d{10,20}\Z")  # a modem prints "IMEI: ..." too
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
    END = re.compile(rb"[;\r\n]")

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
            return [self._message(reply=b"ON")]
        device, keyword, *fields = text.split(",")
        self.device = device_id(device)
        if prefix:
            return [self._message(reply=b"LOAD")]
        if keyword == "OBD":
            return [self._message()]
        if fields[2] not in ("F", "L"):
            raise ValueError("neither a fix nor a cell report")
        on = _IGNITION_KEYWORDS.get(keyword)
        fixes = [_fix(fields, on, now)] if fields[2] == "F" else []
        time = fixes[0].time if fixes else None
        events = alarm(time, _ALARMS.get(keyword)) if on is None else ignition_change(time, on)
        reply = f"**,imei:{self.device},E;".encode() if keyword == "help me" else b""
        return [self._message(fixes, events, reply)]


def _fix(fields: list[str], ignition: bool | None, now: float) -> Fix:
    local, phone, _, hhmmss, validity, lat, north, lon, east, *rest = fields
    knots, course, altitude, wire = (*rest, "", "", "", "")[:4]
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
    )


def _time(local: str, hhmmss: str, now: float) -> float:
    """The time of day is UTC, but the only date is local: take the day that brings them nearest."""
    digits = re.sub(r"[/: ]", "", local)
    reference = year_first_time(digits.ljust(12, "0")) if digits[:6].strip("0") else now
    clock = _TIME_OF_DAY.fullmatch(hhmmss[:16])
    if not clock or reference == NO_TIME:
        return NO_TIME
    return nearest_day(int(clock[1]) * 3600 + int(clock[2]) * 60 + float(clock[3]), reference)


PROTOCOL = Protocol("gps103", Gps103Decoder, signature=rb"imei:\d{5}|(?<![\d=])\d{15};")
