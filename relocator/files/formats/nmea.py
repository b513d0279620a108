"""NMEA 0183 logs. The sentences that share a time make one fix."""

import re
from collections.abc import Iterator
from datetime import UTC, date, datetime, time, timedelta
from typing import Any

from pynmeagps import VALNONE, NMEAReader, calc_checksum

from relocator.files.grid import Grid, Record, record_grid
from relocator.files.source import MIB, Source

_HEADINGS = ("lat", "lon", "time", "speed_knots", "course", "altitude_m", "valid")
_SENTENCE = re.compile(r"\$((?!P)[A-Z]{2}(?:RMC|GGA|GLL|GNS|ZDA|VTG),[^$*\n]*)(?:\*(\w{0,2}))?")
_LOGIN = re.compile(r"^(?:\$PGID,|\$PCPTI,|\$DEVID,|\$IMEI=|IMEI )([^,*\n]+)")
_FIELDS = {"spd": "speed_knots", "cog": "course", "alt": "altitude_m"}
_VTG_FIELDS = {"sogn": "speed_knots", "cogt": "course"}
_FIRST_YEAR = 1980  # of GPS
_DAY = timedelta(days=1)


def nmea_grid(source: Source) -> Grid:
    has_login = any(_LOGIN.match(line) for line in source.head.splitlines())
    return record_grid(lambda: _fixes(source), ("device", *_HEADINGS) if has_login else _HEADINGS)


def _sentences(source: Source) -> Iterator[tuple[int, str, Any]]:
    """Each line's number, the device logged in, and a message or the cause for having none."""
    device, has_checksums = "", "*" in source.head
    with source.open_text() as text:
        for number, line in enumerate(iter(lambda: text.readline(MIB), ""), 1):
            if line.startswith("#"):
                continue
            if login := _LOGIN.match(line):
                device = login[1]
            for body, checksum in _SENTENCE.findall(line):
                if checksum.upper() == calc_checksum(body) or not (checksum or has_checksums):
                    yield number, device, _parse(body)
                else:
                    yield number, device, "the checksum is wrong or missing"


def _parse(body: str) -> Any:
    try:
        message = NMEAReader.parse(f"${body.strip()}*00".encode(), validate=VALNONE)
    except Exception:  # pynmeagps has no one base for its errors
        message = None
    return message or "the sentence is garbled"


def _own_time(message: Any) -> datetime | None:
    """The instant of a sentence that has its own date."""
    try:
        if message.msgID == "ZDA":
            day = date(message.year, message.month, message.day)
        else:
            day = message.date
            day = day.replace(year=day.year + 100) if day.year < _FIRST_YEAR else day
        return datetime.combine(day, message.time, UTC) if _FIRST_YEAR <= day.year < 2200 else None
    except (AttributeError, TypeError, ValueError, OverflowError):
        return None


def _is_valid(message: Any) -> bool:
    if message.msgID == "GGA":
        return bool(getattr(message, "quality", 0))
    if message.msgID == "GNS":
        return bool(getattr(message, "posMode", "").strip("N"))
    return getattr(message, "status", "A") == "A"


def _trusted_time(message: Any) -> datetime | None:
    """A receiver with no fix may give any date."""
    return _own_time(message) if not isinstance(message, str) and _is_valid(message) else None


def _nearest(clock: time, reference: datetime) -> datetime:
    moment = datetime.combine(reference.date(), clock, UTC)
    return moment - _DAY * round((moment - reference) / _DAY)


def _values(message: Any) -> dict[str, str]:
    fields = _VTG_FIELDS if message.msgID == "VTG" else _FIELDS
    values = {name: str(getattr(message, field, "")) for field, name in fields.items()}
    return {name: value for name, value in values.items() if value}


def _position(message: Any) -> dict[str, str] | None:
    hemispheres = getattr(message, "NS", ""), getattr(message, "EW", "")
    if hemispheres[0] not in ("N", "S") or hemispheres[1] not in ("E", "W"):
        return None
    if message.lat == "" or message.lon == "" or not isinstance(getattr(message, "time", 0), time):
        return None
    return {"lat": str(message.lat), "lon": str(message.lon), "valid": str(_is_valid(message))}


def _fixes(source: Source) -> Iterator[Record]:
    # Sentences that come before the first date take their day from it.
    reference = next(filter(None, (_trusted_time(m) for _, _, m in _sentences(source))), None)
    fix: Record | None = None
    instant = None
    for number, device, message in _sentences(source):
        if isinstance(message, str):
            yield Record(number, {}, message)
            continue
        reference = _trusted_time(message) or reference
        if message.msgID == "VTG" and fix and instant:  # it has no time, and follows its fix
            fix.values.update(_values(message) | fix.values)
        if message.msgID in ("VTG", "ZDA"):
            continue
        if (position := _position(message)) is None:
            if _is_valid(message):
                yield Record(number, {}, "the time or the position is missing or garbled")
            instant = None
            continue
        if fix is None or instant != (device, message.time):
            yield from [fix] if fix else []
            fix, instant = Record(number, {"device": device}), (device, message.time)
        if fix.values.get("valid") != "True":
            fix.values.update(position)
        fix.values.update(_values(message))
        if reference:
            reference = _nearest(message.time, reference)
        if moment := _own_time(message) or reference:
            fix.values["time"] = moment.isoformat()
    yield from [fix] if fix else []
