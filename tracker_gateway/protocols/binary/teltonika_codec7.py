"""The records of Teltonika codec 7, whose masks say which fields follow."""

import io
import struct
from typing import Any

from relocator.base.attributes import encode_attributes
from tracker_gateway.protocols.base.fields import alarm, utc
from tracker_gateway.records import Event, Fix

_EPOCH = utc(2007, 1, 1)
_PANIC = 2
_GPS_FIELDS = {
    "place": ">ff", "altitude": ">H", "course": ">B", "kmh": ">B", "satellites": ">B",
    "cell": ">I", "signal": ">B", "operator": ">I",
}  # fmt: skip
_IO_GROUPS = (">BB", ">BH", ">BI")


def read_records(data: bytes, at: int, end: int) -> tuple[list[Fix], list[Event]]:
    """Read `data[at:end]`: the codec, a count, the records, and the count again."""
    source, count = io.BytesIO(data[at + 2 : end]), data[at + 1]

    def take(layout: str) -> tuple[Any, ...]:
        return struct.unpack(layout, source.read(struct.calcsize(layout)))

    fixes, events = [], []
    for _ in range(count):
        stamp, parts = take(">IB")
        time = _EPOCH + (stamp & 0x3FFF_FFFF)
        (mask,) = take(">B") if parts & 1 else (0,)
        present = enumerate(_GPS_FIELDS.items())
        gps = {name: take(layout) for bit, (name, layout) in present if mask >> bit & 1}
        attributes: dict[str, int] = {
            name: gps[name][0] for name in ("signal", "operator") if name in gps
        }
        for bit, layout in enumerate(_IO_GROUPS, 1):
            for _ in range(take(">B")[0] if parts >> bit & 1 else 0):
                io_id, value = take(layout)
                attributes[f"io_{io_id}"] = value
        events += alarm(time, "sos" if stamp >> 30 == _PANIC else None)
        if parts & 1:
            fixes.append(_fix(time, gps, encode_attributes(attributes)))
    if source.read() != bytes([count]):
        raise ValueError("the records do not fill the packet")
    return fixes, events


def _fix(time: float, gps: dict[str, tuple[Any, ...]], attributes: str | None) -> Fix:
    def scaled(name: str, scale: float = 1.0) -> float | None:
        return gps[name][0] * scale if name in gps else None

    lat, lon = gps.get("place", (0.0, 0.0))
    satellites = gps["satellites"][0] if "satellites" in gps else None
    motion = scaled("kmh"), scaled("course", 360 / 256), scaled("altitude")
    valid = "place" in gps and satellites != 0
    return Fix(time, lat, lon, *motion, valid, satellites=satellites, attributes=attributes)
