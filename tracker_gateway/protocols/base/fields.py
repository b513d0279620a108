"""Values that many protocols write alike. A reader raises ValueError on what it cannot read."""

import json
import math
import operator
import re
from datetime import UTC, datetime
from functools import reduce
from typing import Any, Literal

from tracker_gateway.records import Event

DAY_S = 86_400
KMH_PER = {"knots": 1.852, "mph": 1.609344, "m/s": 3.6, "km/h": 1.0}
MAX_DEVICE_ID = 128
MAX_TEXT = 1000

# Stands for an impossible date, so that screening quarantines the fix and the batch goes on.
NO_TIME = 0.0

Alarm = Literal[
    "sos",
    "accident",
    "power-cut",
    "power-restored",
    "power-off",
    "low-power",
    "low-battery",
    "vibration",
    "movement",
    "towing",
    "tamper",
    "door",
    "jamming",
    "speeding",
    "too-slow",
    "harsh-driving",
    "harsh-acceleration",
    "harsh-braking",
    "harsh-cornering",
    "fence",
    "fence-enter",
    "fence-exit",
]

_DEGREES_MINUTES = re.compile(r"(\d*?)(\d{1,2}(?:\.\d*)?)", re.ASCII)
_HEMISPHERE_SIGN = {"N": 1, "E": 1, "S": -1, "W": -1}
_CONTROL_CHARACTERS = re.compile("[\x00-\x1f\x7f\ud800-\udfff]+")


def alarm(time: float | None, name: Alarm | None) -> list[Event]:
    """The event for this alarm, if there is one."""
    return [Event(time or None, "alarm", name)] if name else []


def ignition_change(time: float | None, on: bool) -> list[Event]:
    return [Event(time or None, "ignition", "on" if on else "off")]


def answer(text: str) -> list[Event]:
    return [Event(None, "answer", plain_text(text))]


def plain_text(text: str) -> str:
    return _CONTROL_CHARACTERS.sub(" ", text[:MAX_TEXT]).strip()


def device_id(text: str) -> str:
    text = text.strip()
    if not 0 < len(text) <= MAX_DEVICE_ID or not text.isprintable():
        raise ValueError(f"{text[:40]!r} is not a device id")
    return text


def xor_checksum(data: bytes) -> int:
    return reduce(operator.xor, data, 0)


def number(value: object, scale: float = 1.0) -> float | None:
    """An optional measurement, from text or JSON. None if it is absent or unreadable."""
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        return None
    try:
        result = float(value) * scale
    except (ValueError, OverflowError):
        return None
    return result if math.isfinite(result) else None


def battery_level(value: int) -> float | None:
    """Percent, from a byte that is a level of 0 to 6 on most models and a percentage on some."""
    return float(round(value * 100 / 6)) if value <= 6 else float(value) if value <= 100 else None


def coordinate(value: object) -> float:
    """Decimal degrees, from text or JSON. NaN if unreadable, which screening quarantines."""
    degrees = number(value)
    return math.nan if degrees is None else degrees


def degrees_minutes(text: str, hemisphere: str) -> float:
    """Signed degrees from `ddmm.mmmm` and one of N, S, E and W."""
    match = _DEGREES_MINUTES.fullmatch(text.strip()[:24])
    if not match or hemisphere not in _HEMISPHERE_SIGN:
        raise ValueError(f"{text[:24] + hemisphere[:4]!r} is not a coordinate")
    return (int(match[1] or 0) + float(match[2]) / 60) * _HEMISPHERE_SIGN[hemisphere]


def utc(year: int, month: int, day: int, hour: int = 0, minute: int = 0, second: int = 0) -> float:
    """Unix seconds, or NO_TIME. Two-digit years run from 1980, when GPS time began, to 2079."""
    if year < 100:
        year += 2000 if year < 80 else 1900
    try:
        return datetime(year, month, day, hour, minute, second, tzinfo=UTC).timestamp()
    except (ValueError, OverflowError):
        return NO_TIME


def year_first_time(digits: str) -> float:
    """Unix seconds, or NO_TIME, from `yymmddhhmmss` or `yyyymmddhhmmss`."""
    if len(digits) not in (12, 14) or not (digits.isascii() and digits.isdigit()):
        return NO_TIME
    return utc(int(digits[:-10]), *(int(digits[-10:][at : at + 2]) for at in range(0, 10, 2)))


def day_first_time(ddmmyy: str, hhmmss: str) -> float:
    """Unix seconds, or NO_TIME. The time of day may have a fraction."""
    whole, point, fraction = hhmmss.partition(".")
    time = year_first_time(ddmmyy[4:] + ddmmyy[2:4] + ddmmyy[:2] + whole)
    return time + (number(point + fraction) or 0) if time else NO_TIME


def nearest_day(seconds_of_day: float, reference: float) -> float:
    """The instant with this time of day that is nearest to `reference`."""
    return seconds_of_day + round((reference - seconds_of_day) / DAY_S) * DAY_S


def any_time(value: object) -> float:
    """Unix seconds, or NO_TIME, from epoch seconds or milliseconds, or ISO 8601 (default UTC)."""
    if (epoch := number(value)) is not None:
        return epoch / 1000 if epoch >= 1e11 else epoch
    try:
        moment = datetime.fromisoformat(str(value).strip())
    except ValueError:
        return NO_TIME
    return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()


def flag(value: object) -> bool | None:
    """True or false, from text or JSON. None if it is neither."""
    return {"true": True, "1": True, "false": False, "0": False}.get(str(value).lower())


def load_json(payload: bytes) -> Any:
    try:
        return json.loads(payload)
    except RecursionError:
        raise ValueError("the JSON is nested too deeply") from None
    except ValueError as error:
        raise ValueError(f"not JSON: {error}") from None
