"""TAIP (Trimble; Syrus and routers): `>R`, a type, fixed-width data, named extras, and `<`."""

import re
from collections.abc import Sequence

from tracker_gateway.protocols.base import Decoded, Protocol, Rejected
from tracker_gateway.protocols.base.fields import (
    DAY_S,
    KMH_PER,
    day_first_time,
    device_id,
    nearest_day,
    number,
    utc,
    xor_checksum,
)
from tracker_gateway.protocols.base.framing import DelimitedDecoder, sample
from tracker_gateway.records import Fix

_FIX = r"(?P<lat>[+-]\d{7})(?P<lon>[+-]\d{8})(?P<mph>\d{3})(?P<course>\d{3})"
_QUALITY = r"(?P<source>\d)(?P<age>\d)"
_LAYOUTS = {
    "PV": re.compile(r">RPV(?P<seconds>\d{5})" + _FIX + _QUALITY, re.ASCII),
    "EV": re.compile(
        r">REV\d\d(?P<week>\d{4})(?P<day>\d)(?P<seconds>\d{5})" + _FIX + _QUALITY, re.ASCII
    ),
}
_VENDOR_LAYOUT = re.compile(r"(?P<date>\d{6})(?P<time>\d{6})" + _FIX, re.ASCII)
_ANY_COORDINATES = re.compile(r"[+-][\d.]{6,}[+-][\d.]{7}")
_CHECKSUM = re.compile(rb";?\*([0-9A-Fa-f]{2})\Z")
_GPS_EPOCH = utc(1980, 1, 6)


class TaipDecoder(DelimitedDecoder):
    protocol = "taip"
    START = re.compile(rb">R[A-Z]{2}")
    END = re.compile(rb"<")

    def _decode(self, frame: bytes, now: float) -> Sequence[Decoded]:
        checksum = _CHECKSUM.search(frame)
        content = frame[: checksum.start()] if checksum else frame
        data, *extras = content.decode(errors="replace").split(";")
        named = {key: value for key, _, value in (extra.partition("=") for extra in extras)}
        device = device_id(named["ID"]) if "ID" in named else self.device
        if checksum and not _fits(frame, checksum[1]) and not self._excuses_checksum(device):
            return [Rejected("checksum", sample(frame), device)]
        self.device = device
        layout = _LAYOUTS.get(data[2:4])
        position = layout.match(data) if layout else _VENDOR_LAYOUT.search(data)
        reply = _acknowledgement(extras)
        if position:
            return [self._message([_fix(position.groupdict(), named, now)], reply=reply)]
        # An acknowledgement would make the device erase a position that we could not read.
        if layout or (reply and _ANY_COORDINATES.search(data[:200])):
            raise ValueError("the position is unreadable")
        return [self._message(reply=reply)]


def _fits(frame: bytes, checksum: bytes) -> bool:
    """Vendors differ on whether the asterisk counts."""
    return int(checksum, 16) in (xor_checksum(frame[:-2]), xor_checksum(frame[:-3]))


def _fix(fields: dict[str, str], named: dict[str, str], now: float) -> Fix:
    if "date" in fields:
        time = day_first_time(fields["date"], fields["time"])
    elif "week" in fields:
        days = int(fields["week"]) * 7 + int(fields["day"])
        time = _GPS_EPOCH + days * DAY_S + int(fields["seconds"])
    else:
        time = nearest_day(float(fields["seconds"]), now)
    inputs = named.get("IO", "")[:1]
    return Fix(
        time,
        int(fields["lat"]) / 1e5,
        int(fields["lon"]) / 1e5,
        int(fields["mph"]) * KMH_PER["mph"],
        float(fields["course"]),
        number(named.get("AL")),
        valid=fields.get("source") != "9" and fields.get("age") != "0",
        buffered=any(key.startswith("#LOG:") for key in named),
        ignition=inputs in "13579" if inputs.isdigit() else None,
        battery_v=number(named.get("BL"), 0.001),
    )


def _acknowledgement(extras: list[str]) -> bytes:
    """Only a frame with a message number expects one."""
    echoed = [extra for extra in extras if extra.startswith(("ID=", "#"))]
    message_number = next((extra for extra in echoed if extra.startswith("#")), None)
    if message_number is None:
        return b""
    if message_number.startswith("#IP"):
        return ";".join([">SAK", *echoed]).encode() + b"<"
    body = ";".join([">ACK", *echoed, "*"]).encode()
    return body + b"%02X<" % xor_checksum(body)


PROTOCOL = Protocol("taip", TaipDecoder, signature=rb">R[A-Z]{2}\d\d")
