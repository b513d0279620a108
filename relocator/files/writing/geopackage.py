"""Tables to a GeoPackage 1.4, with a layer for each."""

import sqlite3
import struct
from collections.abc import Iterable, Iterator
from contextlib import closing
from datetime import datetime
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from relocator.files.writing.records import PLACE_COLUMNS, NamedTable, plain_value

_CHUNK = 1 << 20
_WGS_84 = 4326
_HEADER = struct.pack("<2sBBi", b"GP", 0, 1, _WGS_84)  # little-endian, with no envelope
_TYPES = {str: "TEXT", datetime: "DATETIME", float: "REAL", int: "INTEGER", bool: "BOOLEAN"}
_SCHEMA = f"""
PRAGMA application_id = {int.from_bytes(b"GPKG")};
PRAGMA user_version = 10400;
PRAGMA journal_mode = OFF;
PRAGMA synchronous = OFF;
CREATE TABLE gpkg_spatial_ref_sys (
    srs_name TEXT NOT NULL, srs_id INTEGER PRIMARY KEY, organization TEXT NOT NULL,
    organization_coordsys_id INTEGER NOT NULL, definition TEXT NOT NULL, description TEXT);
CREATE TABLE gpkg_contents (
    table_name TEXT NOT NULL PRIMARY KEY, data_type TEXT NOT NULL, identifier TEXT UNIQUE,
    description TEXT DEFAULT '',
    last_change DATETIME NOT NULL DEFAULT (strftime('%Y-%m-%dT%H:%M:%fZ','now')),
    min_x DOUBLE, min_y DOUBLE, max_x DOUBLE, max_y DOUBLE,
    srs_id INTEGER REFERENCES gpkg_spatial_ref_sys (srs_id));
CREATE TABLE gpkg_geometry_columns (
    table_name TEXT NOT NULL UNIQUE REFERENCES gpkg_contents (table_name),
    column_name TEXT NOT NULL, geometry_type_name TEXT NOT NULL,
    srs_id INTEGER NOT NULL REFERENCES gpkg_spatial_ref_sys (srs_id),
    z TINYINT NOT NULL, m TINYINT NOT NULL, PRIMARY KEY (table_name, column_name));
INSERT INTO gpkg_spatial_ref_sys VALUES
    ('Undefined Cartesian SRS', -1, 'NONE', -1, 'undefined', NULL),
    ('Undefined geographic SRS', 0, 'NONE', 0, 'undefined', NULL);
"""


def geopackage_chunks(tables: Iterable[NamedTable]) -> Iterator[bytes]:
    """A database cannot be streamed, so the first chunk comes when all is written to disk."""
    import pyproj

    with TemporaryDirectory(prefix="relocator-") as folder:
        path = Path(folder, "export.gpkg")
        with closing(sqlite3.connect(path)) as database:
            database.executescript(_SCHEMA)
            database.execute(
                "INSERT INTO gpkg_spatial_ref_sys VALUES ('WGS 84', :id, 'EPSG', :id, :wkt, NULL)",
                {"id": _WGS_84, "wkt": pyproj.CRS(_WGS_84).to_wkt("WKT1_GDAL")},
            )
            for table in tables:
                _add_layer(database, table)
            database.commit()
        with path.open("rb") as file:
            yield from iter(lambda: file.read(_CHUNK), b"")


def _add_layer(database: sqlite3.Connection, table: NamedTable) -> None:
    columns = list(table.columns)
    pairs = [(columns.index(a), columns.index(b)) for a, b in PLACE_COLUMNS if a in columns]
    others = [i for i in range(len(columns)) if not any(i in pair for pair in pairs)]
    kinds: list[set[type]] = [set() for _ in others]

    def rows() -> Iterator[list[Any]]:
        for row in table.rows:
            values = [plain_value(row[i]) for i in others]
            for seen, position, value in zip(kinds, others, values, strict=True):
                seen.add(datetime if isinstance(row[position], datetime) else type(value))
            places = [(plain_value(row[lon]), plain_value(row[lat])) for lat, lon in pairs]
            yield [_geometry(places), *values] if pairs else values

    # A column's type must be declared, and only its last row settles it.
    width = len(others) + bool(pairs)
    database.execute(f"CREATE TEMP TABLE staging ({', '.join(f'c{i}' for i in range(width))})")
    database.executemany(f"INSERT INTO staging VALUES ({', '.join('?' * width)})", rows())
    shape = "POINT" if len(pairs) == 1 else "LINESTRING"
    fields = [f"geom {shape}"] if pairs else []
    for position, seen in zip(others, kinds, strict=True):
        kind = next((name for each, name in _TYPES.items() if each in seen), "TEXT")
        fields.append(f"{_quoted(columns[position])} {kind}")
    name = _quoted(table.name)
    key = "fid INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL"
    database.execute(f"CREATE TABLE main.{name} ({key}, {', '.join(fields)})")
    database.execute(f"INSERT INTO main.{name} SELECT NULL, * FROM temp.staging")
    database.execute("DROP TABLE temp.staging")
    database.execute(
        "INSERT INTO gpkg_contents (table_name, identifier, data_type, srs_id) VALUES (?, ?, ?, ?)",
        [table.name, table.name, *(("features", _WGS_84) if pairs else ("attributes", None))],
    )
    if pairs:
        database.execute(
            "INSERT INTO gpkg_geometry_columns VALUES (?, 'geom', ?, ?, 0, 0)",
            [table.name, shape, _WGS_84],
        )


def _geometry(places: list[tuple[float | None, float | None]]) -> bytes | None:
    numbers = [number for place in places for number in place]
    if None in numbers:
        return None
    if len(places) == 1:
        return _HEADER + struct.pack("<BI2d", 1, 1, *numbers)
    return _HEADER + struct.pack(f"<BII{len(numbers)}d", 1, 2, len(places), *numbers)


def _quoted(name: str) -> str:
    return '"{}"'.format(name.replace('"', '""'))
