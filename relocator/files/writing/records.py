"""What every writer takes: named tables of rows, and each row as a record with its place."""

import math
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np

from relocator.base.units import format_time

Rows = Iterable[Sequence[Any]]
Record = dict[str, Any]

PLACE_COLUMNS = ("lat", "lon"), ("start_lat", "start_lon"), ("end_lat", "end_lon")


class NamedTable(NamedTuple):
    """Rows of text, numbers, booleans and datetimes; None and NaN stand for no value.

    A row's place is its `lat` and `lon`, or a line from its start to its end.
    """

    name: str
    columns: Sequence[str]
    rows: Rows


def has_places(columns: Sequence[str]) -> bool:
    return any(lat in columns for lat, _ in PLACE_COLUMNS)


def records(columns: Sequence[str], rows: Rows) -> Iterator[Record]:
    """Each row's filled cells, as text, booleans and finite numbers."""
    for row in rows:
        yield {
            name: value
            for name, cell in zip(columns, row, strict=True)
            if (value := plain_value(cell)) is not None
        }


def plain_value(value: Any) -> Any:
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return format_time(value) if isinstance(value, datetime) else value


def take_places(record: Record) -> list[tuple[float, float]]:
    return [
        (record.pop(lat), record.pop(lon))
        for lat, lon in PLACE_COLUMNS
        if lat in record and lon in record
    ]
