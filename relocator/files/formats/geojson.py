"""GeoJSON as a stream; also plain JSON objects, in an array, one to a line, or a plan's sites."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, TextIO

import ijson

from relocator.base.errors import InputError
from relocator.files.grid import Grid, Record, record_grid
from relocator.files.source import Source

_MAX_DEPTH = 64
_MAX_HEADINGS = 1000
_NESTING = {"start_map": 1, "start_array": 1, "end_map": -1, "end_array": -1}
_DEPTH_OF_POSITIONS = {"Point": 0, "MultiPoint": 1, "LineString": 1, "MultiLineString": 2}
_AXES = ("lon", "lat", "altitude_m")


def geojson_grid(source: Source) -> Grid:
    prefix = _prefix_of_features(source)

    def records() -> Iterator[Record]:
        with _opened(source) as file:
            for number, feature in enumerate(ijson.items(file, prefix, multiple_values=True), 1):
                try:
                    yield from (Record(number, values) for values in _points(feature))
                except ValueError as error:
                    yield Record(number, {}, str(error))

    headings: dict[str, None] = {}
    for record in records():
        if len(headings) < _MAX_HEADINGS:
            headings.update(dict.fromkeys(record.values))
    return record_grid(records, list(headings or (*_AXES, "time")), "feature")


class _Utf8:
    def __init__(self, text: TextIO) -> None:
        self._text = text

    def read(self, size: int) -> bytes:
        # A GeoJSON text sequence starts each value with a record separator.
        return self._text.read(size).replace("\x1e", " ").encode()


@contextmanager
def _opened(source: Source) -> Iterator[_Utf8]:
    with source.open_text() as text:
        try:
            yield _Utf8(text)
        except (ijson.JSONError, ArithmeticError, UnicodeError) as error:
            cause, near, *_ = [*map(str.strip, str(error).split("\n")), ""]
            place = f" near {' '.join(near.split())!r}" if near else ""
            raise InputError(f"is not valid JSON{place} ({cause})") from None


def _prefix_of_features(source: Source) -> str:
    prefix = "item" if source.head.lstrip().startswith("[") else ""
    depth = 0
    with _opened(source) as file:
        for event, value in ijson.basic_parse(file, multiple_values=True):
            if event in _NESTING:
                depth += _NESTING[event]
                if depth > _MAX_DEPTH:
                    raise InputError(f"nests its values deeper than the limit of {_MAX_DEPTH}")
            elif depth == 1 and event == "map_key" and value == "features":
                prefix = "features.item"
            elif depth == 1 and event == "map_key" and value == "sites":
                prefix = prefix or "sites.item"
    return prefix


def _points(feature: Any) -> list[dict[str, str]]:
    if not isinstance(feature, dict):
        raise ValueError("it is not a JSON object")
    if "geometry" not in feature and "coordinates" not in feature:
        return [_scalars(feature)]
    geometry = feature.get("geometry", feature)
    kind = str(geometry.get("type")) if isinstance(geometry, dict) else "missing"
    if kind not in _DEPTH_OF_POSITIONS:
        raise ValueError(f"its geometry is {kind[:40]}, not a point or a line")
    properties = feature.get("properties")
    properties = properties if isinstance(properties, dict) else {}
    shared = _scalars({"id": feature.get("id")}) | _scalars(properties)
    positions = _flatten(geometry.get("coordinates"), _DEPTH_OF_POSITIONS[kind])
    if not all(isinstance(position, list) and len(position) >= 2 for position in positions):
        raise ValueError("its coordinates are not pairs of longitude and latitude")
    points = [shared | _scalars(dict(zip(_AXES, position, strict=False))) for position in positions]
    if kind != "Point":
        times = _flatten(_times_along(properties), _DEPTH_OF_POSITIONS[kind])
        if times and len(times) != len(points):
            raise ValueError(f"it has {len(points)} positions but {len(times)} times")
        for point, moment in zip(points, times, strict=False):
            point.update(_scalars({"time": moment}))
    return points


def _times_along(properties: dict[str, Any]) -> list[Any]:
    """GeoJSON has no place for a line's times; these are where converters put them."""
    for holder in (properties, properties.get("coordinateProperties")):
        for name in ("coordTimes", "times", "timestamps", "time"):
            if isinstance(holder, dict) and isinstance(times := holder.get(name), list):
                return times
    return []


def _flatten(nested: Any, depth: int) -> list[Any]:
    if depth == 0 or not isinstance(nested, list):
        return [nested]
    return [item for part in nested for item in _flatten(part, depth - 1)]


def _scalars(values: dict[str, Any]) -> dict[str, str]:
    return {
        name: str(value)
        for name, value in values.items()
        if value is not None and not isinstance(value, list | dict)
    }
