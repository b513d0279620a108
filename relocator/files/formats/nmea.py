"""NMEA 0183 logs, read by the parser that reads trackers' sockets."""

import math
import re
from collections.abc import Iterator

from relocator.base.fixes import FIELDS, Fix
from relocator.base.nmea import Fault, NmeaReader, Reading
from relocator.base.units import format_time
from relocator.files.grid import Grid, Record, record_grid
from relocator.files.source import MIB, Source

_HEADINGS = (
    "lat", "lon", "time", "speed_kmh", "course", "altitude_m", "valid", "satellites", "attributes",
)  # fmt: skip
_BESIDE = re.compile(r"^([^$\n]*)\$[A-Z]{5},[^$*\n]*\*\w\w([^$\n]*)$", re.MULTILINE)
_UNIX_TIME = re.compile(r"(?<!\d)1\d{9}(?:\d{3})?(?!\d)")


def nmea_grid(source: Source) -> Grid:
    loose_ids = _has_ids_beside(source.head)
    reader = NmeaReader(loose_ids=loose_ids)
    for line in source.head.splitlines():
        _read_line(reader, line)
    headings = ("device", *_HEADINGS) if reader.device else _HEADINGS
    return record_grid(lambda: _records(source, loose_ids), headings)


def _has_ids_beside(head: str) -> bool:
    """A title is no id, nor is the time with which a logger stamps each line."""
    texts = [before or after for before, after in _BESIDE.findall(head)]
    if not any(texts):
        return re.match(r"[0-9A-F]{3,32}\r?\n", head) is not None
    stamps = {text for text in texts if _UNIX_TIME.search(text)}
    return len(stamps) < 2 and 2 * sum(map(bool, texts)) > len(texts)


def _read_line(reader: NmeaReader, text: str) -> list[Reading | Fault]:
    line = text.rstrip("\r\n").encode(errors="replace")
    start = reader.start_of(line)
    return [] if start is None else reader.read_line(line[start:], None)


def _records(source: Source, loose_ids: bool) -> Iterator[Record]:
    reader, number = NmeaReader(loose_ids=loose_ids), 0
    with source.open_text() as text:
        for number, line in enumerate(iter(lambda: text.readline(MIB), ""), 1):
            if line.endswith("\n") or line[-3:-2] == "*" or "$" not in line:
                yield from _as_records(_read_line(reader, line), number, source.stem)
            else:  # only a checksum shows that a last line is whole
                yield Record(number, {}, "the sentence broke off")
    yield from _as_records(reader.close(None), number, source.stem)


def _as_records(items: list[Reading | Fault], number: int, stem: str) -> Iterator[Record]:
    for item in items:
        if isinstance(item, Reading):
            for fix in item.fixes:
                yield Record(number, {"device": item.device or stem} | _cells(fix))
        elif item.text[3:6].decode(errors="replace") in ("RMC", "GGA", "GNS", "GLL", "VTG", "ZDA"):
            yield Record(number, {}, item.cause)


def _cells(fix: Fix) -> dict[str, str]:
    cells = {name: str(value) for name, value in zip(FIELDS, fix, strict=True) if value is not None}
    return cells | {"time": "" if math.isnan(fix.time) else format_time(fix.time)}
