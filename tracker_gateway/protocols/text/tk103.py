"""TK103: text in parentheses, in a fixed-width dialect and one with commas."""

import re
from collections.abc import Sequence
from functools import partial

from relocator.base.attributes import encode_numbers
from tracker_gateway.protocols.base import Decoded, Protocol
from tracker_gateway.protocols.base.datagrams import WholeFrames
from tracker_gateway.protocols.base.fields import (
    Alarm,
    answer,
    command_text,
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
    r"(?P<course>(?<=,)[\d.]+|[ \d.]{6})"
    r"(?:,?(?P<status>[0-9A-F]{8})(?:,?L(?P<metres>[0-9A-F]{8}))?)?",
    re.ASCII,
)
_ANY_COORDINATES = re.compile(r"\d{4}\.\d{3,6}[NS],?\d{4,5}\.")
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

    def encode_command(self, text: str) -> bytes:
        return b"(%s%s)" % ((self.device or "").encode(), command_text(text, "()"))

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
        events = self._alarm(fixes[0], _ALARMS.get(code)) if kind == _ALARM else []
        if not fixes and kind not in (_LOGIN, _HEARTBEAT):
            if _ANY_COORDINATES.search(body):
                raise ValueError("the position is unreadable")
            events = answer(kind + body) if kind.startswith(("BS", "BV", "BT", "ZC")) else []
        reply = {_LOGIN: "AP05", _HEARTBEAT: "AP01HSO", _ALARM: f"AS01{code}"}.get(kind)
        data = f"({self.device}{reply})".encode() if reply else b""
        return [self._message(fixes, events, data, f"type {kind} has no position")]


def _fix(position: re.Match[str], *, day_first: bool) -> Fix:
    date, time, status = position["date"], position["time"], position["status"]
    odometer_m = int(position["metres"], 16) if position["metres"] else None
    return Fix(
        day_first_time(date, time) if day_first else year_first_time(date + time),
        degrees_minutes(position["lat"], position["north"]),
        degrees_minutes(position["lon"], position["east"]),
        number(position["kmh"]),
        number(position["course"]),
        valid=position["validity"] == "A",
        ignition=status[1] == "1" if status else None,
        attributes=encode_numbers({"odometer_m": odometer_m or None}),
    )


PROTOCOL = Protocol(
    "tk103",
    Tk103Decoder,
    signature=rb"\(\w{4,20},?[BDZ][A-Z]\d[0-9A-Z]",
    datagram_decoder=partial(WholeFrames, Tk103Decoder, b""),
    takes_commands=True,
)
