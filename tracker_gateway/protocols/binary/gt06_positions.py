"""The layouts in which GT06 devices give a position."""

import re
import struct

from relocator.base.attributes import encode_numbers
from tracker_gateway.protocols.base.fields import Alarm, number, utc, year_first_time
from tracker_gateway.records import Fix

GPS = struct.Struct(">7BIIBH")

_NORTH, _WEST, _VALID, _TELLS_IGNITION, _IGNITION = (1 << bit for bit in (10, 11, 12, 14, 15))
_PER_DEGREE = 1_800_000
_CAMERA_EVENT = 0x95
# Vendors reuse type numbers. These hold a GPS block at this offset on some models, and cells on
# others, so the block is believed only if it is plausible.
_VENDOR_OFFSETS = {
    **dict.fromkeys((0x17, 0x24, 0x31, 0x32, 0x36, 0x38, 0xA2, 0xA3), 0),
    _CAMERA_EVENT: 3,
    0x34: 4,
    0x12: 8,
    0x61: 8,
    0x22: 15,
    0x25: 15,
}
VENDOR_TYPES = frozenset(_VENDOR_OFFSETS)

_POSITION_MODULE, _EVENT_MODULE, _BATTERY_MODULE, _HDOP_MODULE = 0x33, 0x34, 0x18, 0x28
_MODULE_GPS = struct.Struct(">IBhIIBH")
_MODULE_ALARMS: dict[int, Alarm] = {
    0x10: "door",
    0x12: "tamper",
    0x14: "fence-enter",
    0x15: "fence-exit",
    0x1A: "low-battery",
    0x1B: "speeding",
    0x1D: "power-off",
    0x20: "vibration",
    0x21: "power-cut",
    0x23: "tamper",
}
_IN_WORDS = re.compile(
    r"Lat:([NS])(\d+\.\d+),Lon:([EW])(\d+\.\d+),Course:([\d.]+),Speed:([\d.]+)\w*,"
    r"DateTime:(\d{4}-\d\d-\d\d +\d\d:\d\d:\d\d)",
    re.ASCII,
)


def gps_block(content: bytes, at: int = 0) -> Fix:
    *date, satellites, lat, lon, kmh, flags = GPS.unpack_from(content, at)
    return _fix(utc(*date), satellites & 0x0F, lat, lon, kmh, flags)


def vendor_position(kind: int, content: bytes) -> Fix | None:
    if kind == _CAMERA_EVENT and len(content) >= 22:  # the flags come before a wider speed
        content = content[:18] + content[21:22] + content[18:20]
    elif kind == 0x32 and content[6:7] == b"\x0c":  # the block's length has a byte of its own
        content = content[:6] + content[7:]
    at = _VENDOR_OFFSETS.get(kind)
    # A block that starts the frame states its length, where a cell's country code would be.
    if at is None or len(content) < at + GPS.size or (at == 0 and content[6] >> 4 < 12):
        return None
    fix = gps_block(content, at)
    is_plausible = fix.time and abs(fix.lat) <= 90 and abs(fix.lon) <= 180
    return fix if is_plausible and (fix.course or 0) <= 360 else None


def modular_report(content: bytes) -> tuple[Fix | None, list[tuple[float, Alarm]]]:
    """Type 0x70: modules, each with its type and length. Gives the fix and the dated alarms."""
    modules, alarms, at = {}, [], 0
    while at + 4 <= len(content):
        kind, length = struct.unpack_from(">HH", content, at)
        modules[kind] = body = content[at + 4 : at + 4 + length]
        if kind == _EVENT_MODULE and len(body) >= 5 and body[0] in _MODULE_ALARMS:
            alarms.append((float(int.from_bytes(body[1:5])), _MODULE_ALARMS[body[0]]))
        at += 4 + length
    if _POSITION_MODULE not in modules:
        return None, alarms
    time, satellites, altitude, *rest = _MODULE_GPS.unpack_from(modules[_POSITION_MODULE])
    battery, hdop = modules.get(_BATTERY_MODULE), modules.get(_HDOP_MODULE)
    fix = _fix(float(time), satellites, *rest)._replace(
        altitude_m=float(altitude),
        battery_v=int.from_bytes(battery[:2]) / 100 if battery else None,
        attributes=encode_numbers({"hdop": hdop[0] / 10 if hdop else None}),
    )
    return fix, alarms


def position_in_words(text: str) -> Fix | None:
    """The position in a device's answer to `WHERE#`."""
    if not (found := _IN_WORDS.search(text[:300])):
        return None
    north, lat, east, lon, course, kmh, time = found.groups()
    return Fix(
        year_first_time(re.sub(r"\D", "", time)),
        float(lat) * (1 if north == "N" else -1),
        float(lon) * (1 if east == "E" else -1),
        number(kmh),
        number(course),
        valid="Last" not in text[: found.start()],
    )


def _fix(time: float, satellites: int, lat: int, lon: int, kmh: int, flags: int) -> Fix:
    return Fix(
        time,
        lat / (_PER_DEGREE if flags & _NORTH else -_PER_DEGREE),
        lon / (-_PER_DEGREE if flags & _WEST else _PER_DEGREE),
        float(kmh),
        float(flags & 0x3FF),
        valid=bool(flags & _VALID),
        ignition=bool(flags & _IGNITION) if flags & _TELLS_IGNITION else None,
        satellites=satellites,
    )
