"""Rows to CSV, GeoJSON and GPX, as a stream, in forms that the readers take back unchanged."""

import csv
import io
import json
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from itertools import groupby, islice
from typing import Any, TextIO
from xml.sax.saxutils import escape

import numpy as np

from relocator.base.attributes import clean_attributes, decode_attributes
from relocator.base.errors import InputError
from relocator.base.fixes import FIELDS
from relocator.base.tracks import Track
from relocator.base.units import format_time, to_datetime
from relocator.files.tabular.cells import escape_for_spreadsheets

POSITION_COLUMNS = ("device", *FIELDS)
MEDIA_TYPES = {"csv": "text/csv", "geojson": "application/geo+json", "gpx": "application/gpx+xml"}

Rows = Iterable[Sequence[Any]]

_ROWS_IN_A_CHUNK = 2000
_GPX_START = (
    '<?xml version="1.0" encoding="UTF-8"?>\n'
    '<gpx version="1.1" creator="tracker-gateway" xmlns="http://www.topografix.com/GPX/1/1"'
    ' xmlns:tg="urn:tracker-gateway:gpx:1">\n'
)
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_GPX_ELEMENTS = {"altitude_m": "ele", "time": "time", "id": "name"}  # in the schema's order
_LINE_ENDS = ("start_lat", "start_lon", "end_lat", "end_lon")


def write_table(out: TextIO, columns: Sequence[str], rows: Rows, format: str = "csv") -> None:
    """Write rows of text, numbers, booleans and datetimes; None and NaN stand for no value."""
    write_text(out, table_text(columns, rows, format))


def write_text(out: TextIO, chunks: Iterable[str]) -> None:
    if isinstance(out, io.TextIOWrapper) and out.encoding.lower() != "utf-8":
        out.reconfigure(encoding="utf-8")  # standard output follows the locale; these files do not
    out.writelines(chunks)
    out.flush()


def write_tracks(out: TextIO, tracks: Iterable[Track], format: str = "csv") -> None:
    write_table(out, POSITION_COLUMNS, (row for t in tracks for row in _track_rows(t)), format)


def check_format(format: str, columns: Sequence[str]) -> None:
    if format not in MEDIA_TYPES:
        raise InputError(f"{format!r} is not a format; choose from {', '.join(MEDIA_TYPES)}")
    if format == "gpx" and "lat" not in columns and _LINE_ENDS[0] not in columns:
        raise InputError("GPX holds only rows that have a place; choose csv or geojson")


def table_text(columns: Sequence[str], rows: Rows, format: str) -> Iterator[str]:
    """The file in chunks. A row's place is its `lat` and `lon`, or a line from start to end."""
    check_format(format, columns)
    if format == "csv":
        return _csv(columns, rows)
    records = (
        {
            name: value
            for name, cell in zip(columns, row, strict=True)
            if (value := _plain(cell)) is not None
        }
        for row in rows
    )
    if format == "geojson":
        lines = _geojson(records)
    else:
        lines = _gpx(records, as_tracks=tuple(columns[:4]) == POSITION_COLUMNS[:4])
    return iter(lambda: "".join(islice(lines, _ROWS_IN_A_CHUNK)), "")


def _track_rows(track: Track) -> Iterator[tuple[Any, ...]]:
    columns = {name: getattr(track, name).tolist() for name in FIELDS}
    columns["time"] = map(to_datetime, columns["time"])
    for name, kind, optional, _ in FIELDS.values():
        if optional and kind in (bool, int):
            columns[name] = [kind(each) if math.isfinite(each) else None for each in columns[name]]
    return zip([track.device] * len(track), *columns.values(), strict=True)


def _plain(value: Any) -> Any:
    """Text, a boolean, a finite number, or None."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return format_time(value) if isinstance(value, datetime) else value


def _csv_cell(value: Any) -> Any:
    if value is None or (type(value) is float and value == value):  # most cells, so first
        return value
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, str):
        return escape_for_spreadsheets(value)
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, datetime):
        return format_time(value)
    return None if value != value else value


def _csv(columns: Sequence[str], rows: Rows) -> Iterator[str]:
    remaining, chunk = iter(rows), [columns]
    while chunk:
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        writer.writerows(map(_csv_cell, row) for row in chunk)
        yield text.getvalue()
        chunk = list(islice(remaining, _ROWS_IN_A_CHUNK))


def _geojson(records: Iterable[dict[str, Any]]) -> Iterator[str]:
    encode = json.JSONEncoder(ensure_ascii=False, separators=(",", ":")).encode
    yield '{"type":"FeatureCollection","features":['
    separator = "\n"
    for record in records:
        places = [[lon, lat] for lat, lon in _take_places(record)]
        if "attributes" in record:
            record["attributes"] = decode_attributes(clean_attributes(record["attributes"]))
        geometry: dict[str, Any] | None = None
        if len(places) == 1:
            geometry = {"type": "Point", "coordinates": places[0]}
        elif places:
            geometry = {"type": "LineString", "coordinates": places}
        yield separator + encode({"type": "Feature", "geometry": geometry, "properties": record})
        separator = ",\n"
    yield "\n]}\n"


def _take_places(record: dict[str, Any]) -> list[tuple[float, float]]:
    pairs = ("lat", "lon"), _LINE_ENDS[:2], _LINE_ENDS[2:]
    return [
        (record.pop(lat), record.pop(lon)) for lat, lon in pairs if lat in record and lon in record
    ]


def _gpx(records: Iterable[dict[str, Any]], *, as_tracks: bool) -> Iterator[str]:
    yield _GPX_START
    if as_tracks:
        for device, fixes in groupby(records, lambda record: record.pop("device")):
            yield f"<trk>{_element('name', device)}{_extensions({'device': device})}<trkseg>\n"
            yield from (_gpx_point("trkpt", _take_places(fix)[0], fix) + "\n" for fix in fixes)
            yield "</trkseg></trk>\n"
    else:
        for record in records:
            places = _take_places(record)
            if len(places) == 1:
                yield _gpx_point("wpt", places[0], record) + "\n"
            elif places:
                ends = "".join(_gpx_point("rtept", place, {}) for place in places)
                yield f"<rte>{_extensions(record)}{ends}</rte>\n"
    yield "</gpx>\n"


def _gpx_point(tag: str, place: tuple[float, float], record: dict[str, Any]) -> str:
    own = "".join(
        _element(t, record.pop(name)) for name, t in _GPX_ELEMENTS.items() if name in record
    )
    lat, lon = map(_xml_text, place)
    return f'<{tag} lat="{lat}" lon="{lon}">{own}{_extensions(record)}</{tag}>'


def _extensions(record: dict[str, Any]) -> str:
    inner = "".join(_element(f"tg:{name}", value) for name, value in record.items())
    return f"<extensions>{inner}</extensions>" if inner else ""


def _element(tag: str, value: Any) -> str:
    return f"<{tag}>{_xml_text(value)}</{tag}>"


def _xml_text(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str):
        return escape(_NOT_XML.sub(" ", value))
    text = str(value)
    return np.format_float_positional(value) if "e" in text else text  # GPX allows no exponent
