"""Queclink @Track in ASCII: comma-separated reports that end in `$`.

Each model and report type has a layout of its own. All share one position block, which is found by
its longitude, latitude and time, so that no table of models is needed.
"""

import re
from collections.abc import Sequence
from functools import partial

from relocator.base.attributes import encode_numbers, merge_attributes
from tracker_gateway.protocols.base import Decoded, Protocol
from tracker_gateway.protocols.base.datagrams import WholeFrames
from tracker_gateway.protocols.base.fields import (
    Alarm,
    alarm,
    answer,
    command_text,
    ignition_change,
    number,
    year_first_time,
)
from tracker_gateway.protocols.base.framing import DelimitedDecoder
from tracker_gateway.records import Fix

_DEVICE = re.compile(r"\d{15}|[0-9A-Fa-f]{14}", re.ASCII)
_DEGREES = re.compile(r"-?\d{1,3}\.\d{3,}", re.ASCII)
_VEHICLE_STATE = re.compile(r"[124][0-9A-F]{5}(?:[0-9A-F]{4})?")
_AFTER_TIME = 5  # fields of the block that follow its time: the cell, and one more
_PERIODIC = ("FRI", "ERI")
_ZONE_STEP_S, _WIDEST_ZONE_S, _FRESH_S = 900, 14 * 3600, 120
_IGNITION_TYPES = {"IGN": True, "IGF": False, "VGN": True, "VGF": False}
_IGNITION_STATES = {"1": False, "2": True}
_ALARMS: dict[str, Alarm] = {
    "SOS": "sos",
    "SPD": "speeding",
    "TOW": "towing",
    "GEO": "fence",
    "BPL": "low-battery",
    "MPF": "power-cut",
    "EPF": "power-cut",
    "MPN": "power-restored",
    "EPN": "power-restored",
    "PFA": "power-off",
    "HBM": "harsh-driving",
    "CRA": "accident",
    "JDR": "jamming",
}


class Gl200Decoder(DelimitedDecoder):
    protocol = "gl200"
    START = re.compile(rb"\+(?:RESP|BUFF|ACK):GT")
    END = re.compile(rb"\$")

    # The time of sending is by the device's own zone, which a report with a fresh fix gives away.
    _zone_s: float | None = None

    def encode_command(self, text: str) -> bytes:
        return command_text(text.removesuffix("$"), "$") + b"$"

    def _decode(self, frame: bytes, now: float) -> Sequence[Decoded]:
        fields = frame.decode(errors="replace").split(",")
        prefix, kind = fields[0].split(":GT", 1)
        device = next(filter(_DEVICE.fullmatch, fields[1:4]), None)
        if device is None:
            raise ValueError("no IMEI")
        self.device, count = device, fields[-1][:8]
        if prefix == "+ACK" and kind == "HBD":
            return [self._message(reply=f"+SACK:GTHBD,{fields[1][:16]},{count}$".encode())]
        reply = f"+SACK:{count}$".encode() if self.options.gl200_sack else b""
        if prefix == "+ACK":
            return [self._message(events=answer(",".join([kind, *fields[4:-2]])), reply=reply)]
        blocks = [at for at in range(7, len(fields) - 2) if _is_longitude(fields, at)]
        fixes = [_fix(fields, at, buffered=prefix == "+BUFF") for at in blocks]
        on = _IGNITION_TYPES.get(kind)
        if fixes and kind in _PERIODIC:
            fixes[-1] = _with_state(fixes[-1], fields[blocks[-1] + 3 + _AFTER_TIME : -2])
        elif fixes:
            volts = number(fields[4]) if kind == "BPL" else None
            fixes[-1] = fixes[-1]._replace(ignition=on, battery_v=volts)
        time = self._raised_at(fixes[-1] if fixes else None, year_first_time(fields[-2]), kind)
        events = alarm(time, _ALARMS.get(kind)) if on is None else ignition_change(time, on)
        return [self._message(fixes, events, reply, f"the report GT{kind[:8]} has no position")]

    def _raised_at(self, fix: Fix | None, sent: float, kind: str) -> float | None:
        """When the report was made. Without a fresh fix it repeats the last, however old."""
        if fix and fix.valid and fix.time:
            zone_s = round((sent - fix.time) / _ZONE_STEP_S) * _ZONE_STEP_S
            is_fresh = abs(zone_s) <= _WIDEST_ZONE_S and abs(sent - zone_s - fix.time) <= _FRESH_S
            if is_fresh and kind in _PERIODIC:
                self._zone_s = zone_s
            if not sent or (is_fresh and self._zone_s in (None, zone_s)):
                return fix.time
        return sent - (self._zone_s or 0) if sent else None


def _is_longitude(fields: list[str], at: int) -> bool:
    lon, lat, time = fields[at : at + 3]
    is_time = len(time) == 14 and time.isdigit()
    return bool(is_time and _DEGREES.fullmatch(lon) and _DEGREES.fullmatch(lat))


def _fix(fields: list[str], at: int, *, buffered: bool) -> Fix:
    """The block's accuracy is an HDOP. At 0 there is no fix, and the block repeats the last."""
    hdop, kmh, course, altitude = map(number, fields[at - 4 : at])
    lon, lat, time = fields[at : at + 3]
    place = year_first_time(time), float(lat), float(lon)
    attributes = encode_numbers({"hdop": hdop or None})
    return Fix(*place, kmh, course, altitude, hdop != 0, buffered, attributes=attributes)


def _with_state(fix: Fix, extras: list[str]) -> Fix:
    """Vehicle trackers give battery and then six digits of state; personal ones end in battery."""
    ignition, battery = None, extras[-1] if 0 < len(extras) <= 3 else None
    for at, field in enumerate(extras[3:8], 3):
        if _VEHICLE_STATE.fullmatch(field):
            ignition, battery = _IGNITION_STATES.get(field[0]), extras[at - 1]
            kilometres = number(extras[0])
            state = {"odometer_m": None if kilometres is None else round(kilometres * 1000, 1)}
            if len(field) == 6:  # the motion, the inputs, the outputs
                state["inputs"], state["outputs"] = bytes.fromhex(field[2:])
            fix = fix._replace(attributes=merge_attributes(fix.attributes, encode_numbers(state)))
            break
    is_percent = battery is not None and re.fullmatch(r"\d\d?|100", battery)
    return fix._replace(ignition=ignition, battery_percent=number(battery) if is_percent else None)


PROTOCOL = Protocol(
    "gl200",
    Gl200Decoder,
    signature=Gl200Decoder.START.pattern,
    datagram_decoder=partial(WholeFrames, Gl200Decoder, b""),
    takes_commands=True,
)
