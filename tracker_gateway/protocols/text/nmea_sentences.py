"""What one RMC, GGA, GLL or ZDA sentence says.

pynmeagps is the reference. Plainly written RMC and GGA, which are nearly all the traffic, take a
path several times as fast, which a property test holds equal to it.
"""

import datetime
import re
from functools import lru_cache
from typing import Any, NamedTuple

from tracker_gateway.protocols.base.fields import KMH_PER, NO_TIME, number, utc


class Sentence(NamedTuple):
    kind: str
    seconds: float | None  # since midnight
    midnight: float | None  # Unix seconds at the start of the date, if the sentence has one
    position: tuple[float, float] | None = None
    valid: bool = False
    speed_kmh: float | None = None
    course: float | None = None
    altitude_m: float | None = None


class _Fields(NamedTuple):
    """Where a kind of sentence keeps what we read, counted after its name."""

    needed: int  # fewer means that the line broke off; further ones are not needed
    coordinates: tuple[int, ...]
    measurements: tuple[int, ...]
    times: tuple[int, ...]  # and dates


KINDS = {
    "RMC": _Fields(9, (2, 4), (6, 7), (0, 8)),
    "GGA": _Fields(10, (1, 3), (5, 6, 7, 8), (0,)),
    "GLL": _Fields(6, (0, 2), (), (4,)),
    "ZDA": _Fields(4, (), (), (0,)),
}

_TIME = r"([01]\d|2[0-3])([0-5]\d)([0-5]\d)(\.\d{1,6})?"
_POSITION = r"(\d\d)([0-5]\d\.\d{1,12}),([NS]),(\d{3})([0-5]\d\.\d{1,12}),([EW])"
_DECIMAL = r"(-?\d{1,6}(?:\.\d{1,9})?)?"
_RMC = re.compile(
    rf"..RMC,{_TIME},([AV]),{_POSITION},{_DECIMAL},{_DECIMAL},(\d{{6}})(?:,|\Z)", re.A
)
_GGA = re.compile(rf"..GGA,{_TIME},{_POSITION},(\d),\d{{0,3}},[\d.]{{0,8}},{_DECIMAL},", re.A)
_COORDINATE = re.compile(r"(\d{1,5})(?:\.(\d*))?", re.A)
_SIX_DIGITS = re.compile(r"(\d{6}(?:\.\d{1,6})?)(?:(?<=\.\d{6})\d+|\.)?", re.A)
_KNOT = KMH_PER["knots"]


def read_sentence(body: str) -> Sentence:
    """Read the text between `$` and `*` of one of KINDS. Raises ValueError if it is garbled."""
    return read_fast(body) or read_with_pynmeagps(body)


def read_fast(body: str) -> Sentence | None:
    """None for anything but a plainly written RMC or GGA."""
    if match := _RMC.match(body):
        fields = match.groups()
        knots, course, date = fields[11:]
        if midnight := _midnight(date):
            return Sentence(
                "RMC",
                _seconds(*fields[:4]),
                midnight,
                (_degrees(*fields[5:8]), _degrees(*fields[8:11])),
                fields[4] == "A",
                float(knots) * _KNOT if knots else None,
                float(course) if course else None,
            )
    elif match := _GGA.match(body):
        fields = match.groups()
        quality, altitude = fields[10:]
        position = (_degrees(*fields[4:7]), _degrees(*fields[7:10]))
        altitude_m = float(altitude) if altitude else None
        seconds = _seconds(*fields[:4])
        return Sentence("GGA", seconds, None, position, quality != "0", None, None, altitude_m)
    return None


def _seconds(hour: str, minute: str, second: str, fraction: str | None) -> float:
    whole = int(hour) * 3600 + int(minute) * 60 + int(second)
    return whole + (float(fraction) if fraction else 0.0)


def _degrees(degrees: str, minutes: str, hemisphere: str) -> float:
    value = round(int(degrees) + float(minutes) / 60, 10)
    return -value if hemisphere in "SW" else value


@lru_cache(maxsize=64)
def _midnight(ddmmyy: str) -> float:
    return utc(int(ddmmyy[4:]), int(ddmmyy[2:4]), int(ddmmyy[:2]))


def read_with_pynmeagps(body: str) -> Sentence:
    from pynmeagps import GET, NMEAMessage, NMEATypeError  # slow to load, and often not needed

    name, *fields = body.split(",")
    kind = name[2:]
    try:
        message = NMEAMessage("GN", kind, GET, payload=_tidy(fields, KINDS[kind]), checksum="")
    except NMEATypeError:
        raise ValueError("a field is garbled") from None
    seconds = _seconds_of(message.time)
    if kind == "ZDA":
        date = (message.year, message.month, message.day)
        return Sentence(kind, seconds, None if "" in date else utc(*date) or None)
    valid = message.quality not in ("", 0) if kind == "GGA" else message.status == "A"
    position = None if "" in (message.lat, message.lon) else (message.lat, message.lon)
    if position and (message.NS not in ("N", "S") or message.EW not in ("E", "W")):
        position = None  # pynmeagps would assume north and east
    if valid and (position is None or seconds is None):
        raise ValueError("a fix without a readable time and position")
    if kind != "RMC":
        altitude_m = number(message.alt) if kind == "GGA" else None
        return Sentence(kind, seconds, None, position, valid, altitude_m=altitude_m)
    day = message.date
    # Our century, not pynmeagps's. A date that is given but impossible is for the quarantine.
    midnight = utc(day.year % 100, day.month, day.day) if day else NO_TIME if fields[8] else None
    speed_kmh = number(message.spd, _KNOT)
    return Sentence(kind, seconds, midnight, position, valid, speed_kmh, number(message.cog))


def _tidy(fields: list[str], layout: _Fields) -> list[str]:
    """Give coordinates the zeros that pynmeagps needs, and blank what is no number."""
    if len(fields) < layout.needed:
        raise ValueError("the sentence broke off")
    fields = [field.strip() for field in fields[: layout.needed]]
    for at in layout.coordinates:
        match = _COORDINATE.fullmatch(fields[at])
        readable = match and int(match[1][-2:]) < 60
        fields[at] = f"{match[1]:0>4}.{match[2] or 0}" if match and readable else ""
    for at in layout.measurements:
        if number(fields[at]) is None:
            fields[at] = ""
    for at in layout.times:  # pynmeagps would read 1403 as the first of April 2003
        match = _SIX_DIGITS.fullmatch(fields[at])
        fields[at] = match[1] if match else ""
    return fields


def _seconds_of(time: Any) -> float | None:
    if not isinstance(time, datetime.time):
        return None
    return time.hour * 3600 + time.minute * 60 + time.second + time.microsecond / 1e6
