"""The records of Teltonika codecs 8, 8E and 16.

This is the gateway's hottest loop. A device sends the same IO elements record after record, so the
elements are walked once to compile a `Layout`, and each further record costs two unpack calls: one
to see that the layout still fits, one for the values.
"""

import struct
from collections.abc import Callable
from functools import lru_cache
from operator import itemgetter
from typing import Any, NamedTuple

from tracker_gateway.protocols.base.fields import Alarm, alarm, ignition_change
from tracker_gateway.records import Event, Fix


class Codec(NamedTuple):
    """Widths in bytes of the parts of a record's IO block."""

    id_bytes: int
    count_bytes: int
    totals_bytes: int  # between the id of the cause and the first group
    has_variable_group: bool


CODECS = {0x08: Codec(1, 1, 1, False), 0x8E: Codec(2, 2, 2, True), 0x10: Codec(2, 1, 2, False)}

_GPS_FORMAT = ">QBiihHBH"  # milliseconds, priority, lon, lat, altitude, course, satellites, km/h
_GPS_BYTES = struct.calcsize(_GPS_FORMAT)
_GPS_FIELDS = 8
_UNSIGNED = {1: "B", 2: "H", 4: "I", 8: "Q"}
_PANIC = 2

_IGNITION, _BATTERY_PERCENT, _BATTERY_MV = _KEPT_IDS = (239, 113, 67)
_UNPLUGGED, _HARSH_DRIVING = 252, 253
_ALARMS: dict[int, Alarm] = {
    236: "sos",
    246: "towing",
    247: "accident",
    249: "jamming",
    _UNPLUGGED: "power-cut",
    255: "speeding",
}
_HARSH: dict[int, Alarm] = {1: "harsh-acceleration", 2: "harsh-braking", 3: "harsh-cornering"}

Span = tuple[int, int]  # offset in the record, and width
Mark = tuple[int, int, int]  # the span and the value of a count, an id or a length


class Layout(NamedTuple):
    size: int
    read_marks: Callable[[bytes, int], tuple[int, ...]]
    marks: tuple[int, ...]
    read_values: Callable[[bytes, int], tuple[Any, ...]]
    pick: Callable[[tuple[Any, ...]], tuple[Any, ...]]  # GPS fields, cause, then _KEPT_IDS
    elements: dict[int, Span]


class RecordReader:
    """Reads the packets of one device, and remembers the layout of its last record."""

    __slots__ = ("_codec_id", "_layout")

    def __init__(self) -> None:
        self._codec_id = 0
        self._layout: Layout | None = None

    def read(self, data: bytes, at: int, end: int) -> tuple[list[Fix], list[Event]]:
        """Read `data[at:end]`: a codec, a count, the records, and the count again."""
        codec_id, count = data[at], data[at + 1]
        layout = self._layout if codec_id == self._codec_id else None
        fixes: list[Fix] = []
        events: list[Event] = []
        at += 2
        for _ in range(count):
            if (
                layout is None
                or at + layout.size > end
                or layout.read_marks(data, at) != layout.marks
            ):
                layout = self._layout = _find_layout(CODECS[codec_id], data, at)
                self._codec_id = codec_id
            size, _, _, read_values, pick, elements = layout
            ms, priority, lon, lat, altitude, course, satellites, kmh, cause, on, percent, mv = (
                pick(read_values(data, at) + (None,))  # noqa: RUF005 (unpacking is slower)
            )
            values = (
                ms / 1000,
                lat / 1e7,
                lon / 1e7,
                float(kmh),
                float(course),
                float(altitude),
                satellites > 0,
                False,
                None if on is None else on > 0,
                None if percent is None else float(percent),
                None if mv is None else mv / 1000,
            )
            fixes.append(tuple.__new__(Fix, values))  # skips the constructor's Python frame
            if cause or priority == _PANIC:
                offset, width = elements.get(cause, (0, 0))
                value = int.from_bytes(data[at + offset : at + offset + width]) if width else 1
                events += _events(ms / 1000, cause, value, priority == _PANIC)
            at += size
        if at != end - 1 or data[at] != count:
            raise ValueError("the records do not fill the packet")
        return fixes, events


def _events(time: float, cause: int, value: int, panic: bool) -> list[Event]:
    name = _ALARMS.get(cause) if value else None
    if cause == _HARSH_DRIVING:
        name = _HARSH.get(value, "harsh-driving")
    elif cause == _UNPLUGGED and not value:
        name = "power-restored"
    events = alarm(time, name or ("sos" if panic else None))
    return events + ignition_change(time, value > 0) if cause == _IGNITION else events


def _find_layout(codec: Codec, data: bytes, start: int) -> Layout:
    """Walk the IO block of the record at `start`."""
    marks: list[Mark] = []
    elements: list[tuple[int, Span]] = []
    offset = _GPS_BYTES + codec.id_bytes + codec.totals_bytes

    def mark(width: int) -> int:
        nonlocal offset
        value = data[start + offset]
        if width == 2:
            value = value << 8 | data[start + offset + 1]
        marks.append((offset, width, value))
        offset += width
        return value

    for fixed_width in (1, 2, 4, 8, None) if codec.has_variable_group else (1, 2, 4, 8):
        for _ in range(mark(codec.count_bytes)):
            io_id = mark(codec.id_bytes)
            width = fixed_width or mark(2)
            if fixed_width:
                elements.append((io_id, (offset, width)))
            offset += width
    # Only layouts of a real device's size are worth the memory of the cache.
    build = _compile if len(marks) <= 256 else _compile.__wrapped__
    return build(codec, offset, tuple(marks), tuple(elements))


@lru_cache(maxsize=256)
def _compile(
    codec: Codec, size: int, marks: tuple[Mark, ...], elements: tuple[tuple[int, Span], ...]
) -> Layout:
    spans = dict(elements)
    wanted = [(_GPS_BYTES, codec.id_bytes), *(spans.get(io_id) for io_id in _KEPT_IDS)]
    present = sorted(span for span in wanted if span)
    # An absent element picks the None that the reader appends.
    places = [_GPS_FIELDS + present.index(span) if span else -1 for span in wanted]
    return Layout(
        size,
        _reader(">", [(offset, width) for offset, width, _ in marks]),
        tuple(value for _, _, value in marks),
        _reader(_GPS_FORMAT, present),
        itemgetter(*range(_GPS_FIELDS), *places),
        spans,
    )


def _reader(start: str, spans: list[Span]) -> Callable[[bytes, int], tuple[Any, ...]]:
    """Unpacks the format `start`, then the unsigned numbers at these spans."""
    parts, at = [start], struct.calcsize(start)
    for offset, width in spans:
        parts.append(f"{offset - at}x{_UNSIGNED[width]}")
        at = offset + width
    return struct.Struct("".join(parts)).unpack_from
