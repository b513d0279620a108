"""Choosing a format, and sending its chunks on."""

import io
import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import Any, TextIO

from relocator.base.errors import InputError
from relocator.base.fixes import FIELDS
from relocator.base.tracks import Track
from relocator.base.units import to_datetime
from relocator.files.writing.geopackage import geopackage_chunks
from relocator.files.writing.records import (
    NamedTable,
    Rows,
    has_places,
    records,
)
from relocator.files.writing.text import (
    POSITION_COLUMNS,
    csv_chunks,
    geojson_lines,
    gpx_lines,
    kml_lines,
)

MEDIA_TYPES = {
    "csv": "text/csv",
    "geojson": "application/geo+json",
    "gpx": "application/gpx+xml",
    "kml": "application/vnd.google-earth.kml+xml",
    "gpkg": "application/geopackage+sqlite3",
}
_WITH_LAYERS = ("kml", "gpkg")
_LINES_IN_A_CHUNK = 2000


def write_table(out: TextIO, columns: Sequence[str], rows: Rows, format: str = "csv") -> None:
    """Write rows of text, numbers, booleans and datetimes; None and NaN stand for no value."""
    if format == "gpkg":
        write_chunks(out, file_chunks([NamedTable("rows", columns, rows)], format))
    else:
        write_text(out, table_text(columns, rows, format))


def write_chunks(out: TextIO, chunks: Iterable[bytes]) -> None:
    out.flush()
    for chunk in chunks:
        if chunk.startswith(b"SQLite format") and out.isatty():
            raise InputError("a GeoPackage is not text; send it to a file, with > NAME.gpkg")
        out.buffer.write(chunk)
    out.buffer.flush()


def write_text(out: TextIO, chunks: Iterable[str]) -> None:
    if isinstance(out, io.TextIOWrapper) and out.encoding.lower() != "utf-8":
        out.reconfigure(encoding="utf-8")  # standard output follows the locale; these files do not
    out.writelines(chunks)
    out.flush()


def write_tracks(out: TextIO, tracks: Iterable[Track], format: str = "csv") -> None:
    write_table(out, POSITION_COLUMNS, (row for t in tracks for row in _track_rows(t)), format)


def check_format(format: str, *columns: Sequence[str]) -> None:
    """`columns` are those of each table that the file is to hold."""
    if format not in MEDIA_TYPES:
        raise InputError(f"{format!r} is not a format; choose from {', '.join(MEDIA_TYPES)}")
    if len(columns) > 1 and format not in _WITH_LAYERS:
        raise InputError(f"{format} holds one kind of thing only; choose gpkg or kml")
    if format in ("gpx", "kml") and not any(map(has_places, columns)):
        raise InputError(
            f"{format.upper()} holds only rows that have a place; choose csv or geojson"
        )


def file_chunks(tables: Sequence[NamedTable], format: str) -> Iterator[bytes]:
    """The file, with a layer for each table. KML leaves out those whose rows have no place."""
    check_format(format, *(table.columns for table in tables))
    if format == "gpkg":
        return geopackage_chunks(tables)
    return (chunk.encode() for chunk in _text_chunks(tables, format))


def table_text(columns: Sequence[str], rows: Rows, format: str) -> Iterator[str]:
    check_format(format, columns)
    if format == "gpkg":
        raise InputError("a GeoPackage is not text; choose another format")
    return _text_chunks([NamedTable("rows", columns, rows)], format)


def _text_chunks(tables: Sequence[NamedTable], format: str) -> Iterator[str]:
    _, columns, rows = tables[0]
    if format == "csv":
        return csv_chunks(columns, rows)
    if format == "kml":
        lines = kml_lines(table for table in tables if has_places(table.columns))
    elif format == "geojson":
        lines = geojson_lines(records(columns, rows))
    else:
        as_tracks = tuple(columns[:4]) == POSITION_COLUMNS[:4]
        lines = gpx_lines(records(columns, rows), as_tracks=as_tracks)
    return iter(lambda: "".join(islice(lines, _LINES_IN_A_CHUNK)), "")


def _track_rows(track: Track) -> Iterator[tuple[Any, ...]]:
    columns = {name: getattr(track, name).tolist() for name in FIELDS}
    columns["time"] = map(to_datetime, columns["time"])
    for name, kind, optional, _ in FIELDS.values():
        if optional and kind in (bool, int):
            columns[name] = [kind(each) if math.isfinite(each) else None for each in columns[name]]
    return zip([track.device] * len(track), *columns.values(), strict=True)
