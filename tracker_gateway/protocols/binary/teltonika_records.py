"""The records of Teltonika codecs 8, 8E and 16.

This is the gateway's hottest loop. A device sends the same IO elements record after record, so the
elements are walked once to compile a `Layout`, and each further record costs three unpack calls:
one to see that the layout still fits, one for the fix's fields, one for its attributes.
"""

import struct
from collections.abc import Callable
from functools import lru_cache
from operator import itemgetter
from typing import Any, NamedTuple

import orjson

from relocator.base.attributes import encode_attributes
from relocator.base.fixes import LATER_FIELDS
from tracker_gateway.protocols.base.fields import Alarm, alarm, ignition_change
from tracker_gateway.protocols.base.framing import UNREADABLE
from tracker_gateway.protocols.binary.teltonika_io import element_of
from tracker_gateway.records import Event, Fix


class Codec(NamedTuple):
    """Widths in bytes of the parts of a record's IO block."""

    id_bytes: int
    count_bytes: int
    totals_bytes: int  # between the id of the cause and the first group
    groups: tuple[int, ...] = (1, 2, 4, 8)  # of the values; 0 where each states its own


CODECS = {0x08: Codec(1, 1, 1), 0x8E: Codec(2, 2, 2, (1, 2, 4, 8, 0)), 0x10: Codec(2, 1, 2)}
_WIDE_CODEC_8 = Codec(
    1, 1, 1, (1, 2, 4, 8, 16)
)  # some older firmware adds a group, and no sign of it

_GPS_FORMAT = ">QBiihHBH"  # milliseconds, priority, lon, lat, altitude, course, satellites, km/h
_GPS_BYTES = struct.calcsize(_GPS_FORMAT)
_GPS_FIELDS = 8
_UNSIGNED = {1: "B", 2: "H", 4: "I", 8: "Q"}
_PANIC = 2
_SURELY_FIT = 80  # numbers, within the bounds on a fix's attributes

_IGNITION, _BATTERY_PERCENT, _BATTERY_MV = _FIELD_IDS = (239, 113, 67)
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
Found = tuple[int, Span, bool]  # an element's id and span, and whether it is a number
Mark = tuple[int, int, int]  # the span and the value of a count, an id or a length


class Layout(NamedTuple):
    size: int
    read_marks: Callable[[bytes, int], tuple[int, ...]]
    marks: tuple[int, ...]
    read_values: Callable[[bytes, int], tuple[Any, ...]]
    pick: Callable[[tuple[Any, ...]], tuple[Any, ...]]  # GPS fields, cause, then _FIELD_IDS
    read_attributes: Callable[[bytes, int], str | None] | None  # from all other elements
    elements: dict[int, Span]


class RecordReader:
    """Reads the packets of one device, and remembers the layout of its last record."""

    __slots__ = ("_codec_id", "_layout")

    def __init__(self) -> None:
        self._codec_id = 0
        self._layout: Layout | None = None

    def read(self, data: bytes, at: int, end: int) -> tuple[list[Fix], list[Event]]:
        """Read `data[at:end]`: a codec, a count, the records, and the count again."""
        codec_id = data[at]
        if codec_id != self._codec_id:
            self._codec_id, self._layout = codec_id, None
        try:
            return self._read(CODECS[codec_id], data, at, end)
        except UNREADABLE:
            self._layout = None
            if codec_id != 0x08:
                raise
        try:
            return self._read(_WIDE_CODEC_8, data, at, end)
        finally:
            self._layout = None

    def _read(self, codec: Codec, data: bytes, at: int, end: int) -> tuple[list[Fix], list[Event]]:
        count, layout = data[at + 1], self._layout
        fixes: list[Fix] = []
        events: list[Event] = []
        at += 2
        for _ in range(count):
            if (
                layout is None
                or at + layout.size > end
                or layout.read_marks(data, at) != layout.marks
            ):
                layout = self._layout = _find_layout(codec, data, at)
            size, _, _, read_values, pick, read_attributes, elements = layout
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
                None,
                satellites,
                read_attributes and read_attributes(data, at),
            )
            # This skips the constructor's Python frame.
            fixes.append(tuple.__new__(Fix, values + LATER_FIELDS))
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
    elements: list[Found] = []
    offset = _GPS_BYTES + codec.id_bytes + codec.totals_bytes

    def mark(width: int) -> int:
        nonlocal offset
        value = data[start + offset]
        if width == 2:
            value = value << 8 | data[start + offset + 1]
        marks.append((offset, width, value))
        offset += width
        return value

    for fixed_width in codec.groups:
        for _ in range(mark(codec.count_bytes)):
            io_id = mark(codec.id_bytes)
            width = fixed_width or mark(2)
            elements.append((io_id, (offset, width), fixed_width in _UNSIGNED))
            offset += width
    # Only layouts of a real device's size are worth the memory of the cache.
    build = _compile if len(marks) <= 256 else _compile.__wrapped__
    return build(codec, offset, tuple(marks), tuple(elements))


@lru_cache(maxsize=256)
def _compile(
    codec: Codec, size: int, marks: tuple[Mark, ...], elements: tuple[Found, ...]
) -> Layout:
    spans = {io_id: span for io_id, span, is_number in elements if is_number}
    others = [each for each in elements if not (each[0] in _FIELD_IDS and each[2])]
    wanted = [(_GPS_BYTES, codec.id_bytes), *(spans.get(io_id) for io_id in _FIELD_IDS)]
    present = sorted(span for span in wanted if span)
    # An absent element picks the None that the reader appends.
    places = [_GPS_FIELDS + present.index(span) if span else -1 for span in wanted]
    return Layout(
        size,
        _reader(">", [(offset, width) for offset, width, _ in marks]),
        tuple(value for _, _, value in marks),
        _reader(_GPS_FORMAT, present),
        itemgetter(*range(_GPS_FIELDS), *places),
        _attribute_reader(others) if others else None,
        spans,
    )


def _attribute_reader(found: list[Found]) -> Callable[[bytes, int], str | None]:
    layout, at, elements = ">", 0, {}
    for io_id, (offset, width), is_number in found:
        element = element_of(io_id, width, is_number=is_number)
        if element.name not in elements:
            code = _UNSIGNED[width] if is_number else f"{width}s"
            layout += f"{offset - at}x{code.lower() if element.signed else code}"
            at, elements[element.name] = offset + width, element
    unpack = struct.Struct(layout).unpack_from
    conversions = [(name, each.convert) for name, each in elements.items() if each.convert]
    is_bounded = len(found) <= _SURELY_FIT and all(is_number for _, _, is_number in found)
    blank = dict.fromkeys(elements)

    def read(data: bytes, at: int) -> str | None:
        values = blank.copy()  # which has its size already, and so fills faster than a new one
        values.update(zip(blank, unpack(data, at)))  # noqa: B905 (a keyword is slower)
        for name, convert in conversions:
            if (value := convert(values[name])) is None:
                del values[name]
            else:
                values[name] = value
        if is_bounded and values:
            return orjson.dumps(values).decode()
        return encode_attributes(values)

    return read


def _reader(start: str, spans: list[Span]) -> Callable[[bytes, int], tuple[Any, ...]]:
    """Unpacks the format `start`, then the unsigned numbers at these spans."""
    parts, at = [start], struct.calcsize(start)
    for offset, width in spans:
        parts.append(f"{offset - at}x{_UNSIGNED[width]}")
        at = offset + width
    return struct.Struct("".join(parts)).unpack_from
