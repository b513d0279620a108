"""The formats that are text: CSV, GeoJSON, GPX and KML."""

import csv
import io
import json
import re
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from itertools import groupby, islice
from typing import Any
from xml.sax.saxutils import escape, quoteattr

import numpy as np

from relocator.base.attributes import clean_attributes, decode_attributes
from relocator.base.fixes import FIELDS
from relocator.base.units import format_time
from relocator.files.tabular.cells import escape_for_spreadsheets
from relocator.files.writing.records import (
    NamedTable,
    Record,
    Rows,
    records,
    take_places,
)

POSITION_COLUMNS = ("device", *FIELDS)
_ROWS_IN_A_CHUNK = 2000
_XML_START = '<?xml version="1.0" encoding="UTF-8"?>\n'
_KML_NAMES = ("name", "post", "id", "call")  # a map labels each placemark that has a name
_GPX_START = _XML_START + (
    '<gpx version="1.1" creator="tracker-gateway" xmlns="http://www.topografix.com/GPX/1/1"'
    ' xmlns:tg="urn:tracker-gateway:gpx:1">\n'
)
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_GPX_ELEMENTS = {"altitude_m": "ele", "time": "time", "id": "name"}  # in the schema's order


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


def csv_chunks(columns: Sequence[str], rows: Rows) -> Iterator[str]:
    remaining, chunk = iter(rows), [columns]
    while chunk:
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        writer.writerows(map(_csv_cell, row) for row in chunk)
        yield text.getvalue()
        chunk = list(islice(remaining, _ROWS_IN_A_CHUNK))


def geojson_lines(records: Iterable[Record]) -> Iterator[str]:
    encode = json.JSONEncoder(ensure_ascii=False, separators=(",", ":")).encode
    yield '{"type":"FeatureCollection","features":['
    separator = "\n"
    for record in records:
        places = [[lon, lat] for lat, lon in take_places(record)]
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


def gpx_lines(records: Iterable[Record], *, as_tracks: bool) -> Iterator[str]:
    yield _GPX_START
    if as_tracks:
        for device, fixes in groupby(records, lambda record: record.pop("device")):
            yield f"<trk>{_element('name', device)}{_extensions({'device': device})}<trkseg>\n"
            yield from (_gpx_point("trkpt", take_places(fix)[0], fix) + "\n" for fix in fixes)
            yield "</trkseg></trk>\n"
    else:
        for record in records:
            places = take_places(record)
            if len(places) == 1:
                yield _gpx_point("wpt", places[0], record) + "\n"
            elif places:
                ends = "".join(_gpx_point("rtept", place, {}) for place in places)
                yield f"<rte>{_extensions(record)}{ends}</rte>\n"
    yield "</gpx>\n"


def _gpx_point(tag: str, place: tuple[float, float], record: Record) -> str:
    own = "".join(
        _element(t, record.pop(name)) for name, t in _GPX_ELEMENTS.items() if name in record
    )
    lat, lon = map(_xml_text, place)
    return f'<{tag} lat="{lat}" lon="{lon}">{own}{_extensions(record)}</{tag}>'


def kml_lines(tables: Iterable[NamedTable]) -> Iterator[str]:
    """A folder for each table, and a placemark for each row."""
    yield _XML_START + '<kml xmlns="http://www.opengis.net/kml/2.2"><Document>\n'
    for name, columns, rows in tables:
        yield f"<Folder>{_element('name', name)}\n"
        yield from map(_placemark, records(columns, rows))
        yield "</Folder>\n"
    yield "</Document></kml>\n"


def _placemark(record: Record) -> str:
    places = take_places(record)
    label = next((_element("name", record[key]) for key in _KML_NAMES if key in record), "")
    when = ""
    if moment := record.get("time", record.get("received")):
        when = f"<TimeStamp>{_element('when', moment)}</TimeStamp>"
    elif "start" in record and "end" in record:
        when = _element("begin", record["start"]) + _element("end", record["end"])
        when = f"<TimeSpan>{when}</TimeSpan>"
    data = "".join(
        f"<Data name={quoteattr(name)}>{_element('value', value)}</Data>"
        for name, value in record.items()
    )
    coordinates = " ".join(f"{_xml_text(lon)},{_xml_text(lat)}" for lat, lon in places)
    kind = "Point" if len(places) == 1 else "LineString"
    shape = f"<{kind}>{_element('coordinates', coordinates)}</{kind}>" if places else ""
    return f"<Placemark>{label}{when}<ExtendedData>{data}</ExtendedData>{shape}</Placemark>\n"


def _extensions(record: Record) -> str:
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
