"""TK103: text in parentheses, in a fixed-width dialect and one with commas."""

import re
from collections.abc import Sequence

from tracker_gateway.protocols.base import Decoded, Protocol
from tracker_gateway.protocols.base.fields import (
    Alarm,
    alarm,
    day_first_time,
    degrees_minutes,
    number,
    year_first_time,
)
from tracker_gateway.protocols.base.framing import DelimitedDecoder
from tracker_gateway.records import Fix

_HEAD = re.compile(r"\((\w{12}|\w{1,20}?)(,?)([A-Z]{2}\d[0-9A-Z])", re.ASCII)
_POSITION = re.compile(
    r"(?P<date>\d{6}),?(?P<validity>[AV]),?"
    r"(?P<lat>[ \d]{1,4}\.\d+)(?P<north>[NS]),?(?P<lon>[ \d]{1,5}\.\d+)(?P<east>[EW]),?"
    r"(?P<kmh>[\d.]+(?=,\d{6},)|[ \d.]{5}),?(?P<time>\d{6}),?"
    r"(?P<course>(?<=,)[\d.]+|[ \d.]{6})(?:,?(?P<status>[0-9A-F]{8}))?",
    re.ASCII,
)
_LOGIN, _HEARTBEAT, _REPORT, _ALARM = "BP05", "BP00", "BR00", "BO01"
_ALARMS: dict[str, Alarm] = {
    "0": "power-cut",
    "1": "accident",
    "2": "sos",
    "3": "vibration",
    "4": "too-slow",
    "5": "speeding",
    "6": "fence-exit",
}


class Tk103Decoder(DelimitedDecoder):
    protocol = "tk103"
    START = re.compile(rb"\(\w{4}")
    END = re.compile(rb"\)")

    def _decode(self, frame: bytes, now: float) -> Sequence[Decoded]:
        text = frame[:400].decode(errors="replace")
        head = _HEAD.match(text)
        if not head:
            raise ValueError("no id and type")
        self.device, comma, kind = head.groups()
        body = text[head.end() :]
        position = _POSITION.search(body)
        if not position and kind in (_REPORT, _ALARM):
            raise ValueError("the position is unreadable")
        fixes = [_fix(position, day_first=bool(comma))] if position else []
        code = body.lstrip(",")[:1]
        events = alarm(fixes[0].time, _ALARMS.get(code)) if kind == _ALARM else []
        reply = {_LOGIN: "AP05", _HEARTBEAT: "AP01HSO", _ALARM: f"AS01{code}"}.get(kind)
        return [self._message(fixes, events, f"({self.device}{reply})".encode() if reply else b"")]


def _fix(position: re.Match[str], *, day_first: bool) -> Fix:
    date, time, status = position["date"], position["time"], position["status"]
    return Fix(
        day_first_time(date, time) if day_first else year_first_time(date + time),
        degrees_minutes(position["lat"], position["north"]),
        degrees_minutes(position["lon"], position["east"]),
        number(position["kmh"]),
        number(position["course"]),
        valid=position["validity"] == "A",
        ignition=status[1] == "1" if status else None,
    )


PROTOCOL = Protocol("tk103", Tk103Decoder, signature=rb"\(\w{4,20},?[BDZ][A-Z]\d[0-9A-Z]")
