"""Reading the stored stops and trips."""

import dataclasses
import math
from collections.abc import Collection
from datetime import datetime
from typing import Any

from sqlalchemy import ColumnElement, Connection, Double, Select, Table, func, select, tuple_

from relocator.history import Stop, Trip
from tracker_gateway.store.history.tables import stops, trips
from tracker_gateway.store.metadata import Timestamp
from tracker_gateway.store.tracking.tables import devices


def unix_time(column: ColumnElement[datetime]) -> ColumnElement[float]:
    """Seconds; a null stands for a time that has not come yet."""
    return func.coalesce(func.date_part("epoch", column, type_=Double), math.inf)


def record_columns(table: Table, record: type) -> list[ColumnElement[Any]]:
    """The columns that fill a dataclass's fields after `device`."""
    columns = [table.c[field.name] for field in dataclasses.fields(record)[1:]]
    return [
        unix_time(column).label(column.name) if column.type is Timestamp else column
        for column in columns
    ]


def read_stops(
    connection: Connection,
    *,
    device_ids: Collection[int] | None = None,
    start: datetime | None = None,
    end: datetime | None = None,
    after: tuple[str, datetime] | None = None,
    limit: int | None = None,
) -> list[Stop]:
    """The stops that overlap the period, by device and time, from after one (device, start) on."""
    query = _overlapping(stops, Stop, device_ids, start, end, after).limit(limit)
    return [Stop(*row) for row in connection.execute(query)]


def read_trips(
    connection: Connection,
    *,
    device_ids: Collection[int] | None = None,
    start: datetime | None = None,
    end: datetime | None = None,
    after: tuple[str, datetime] | None = None,
    limit: int | None = None,
) -> list[Trip]:
    """As `read_stops`."""
    query = _overlapping(trips, Trip, device_ids, start, end, after).limit(limit)
    return [Trip(*row) for row in connection.execute(query)]


def newest_stops(connection: Connection, count: int) -> list[Stop]:
    query = _records(stops, Stop).order_by(stops.c.start.desc(), devices.c.identifier.desc())
    return [Stop(*row) for row in connection.execute(query.limit(count))]


def span_of_stops(connection: Connection) -> tuple[datetime, datetime] | None:
    """From the start of the first stop to the end of the last."""
    first, last = connection.execute(select(func.min(stops.c.start), func.max(stops.c.end))).one()
    return (first, last) if first else None


def _records(table: Table, record: type) -> Select[*tuple[Any, ...]]:
    return select(devices.c.identifier, *record_columns(table, record)).join_from(table, devices)


def _overlapping(
    table: Table,
    record: type,
    device_ids: Collection[int] | None,
    start: datetime | None,
    end: datetime | None,
    after: tuple[str, datetime] | None,
) -> Select[*tuple[Any, ...]]:
    query = _records(table, record).order_by(devices.c.identifier, table.c.start)
    if device_ids is not None:
        query = query.where(table.c.device_id.in_(device_ids))
    if start is not None:
        query = query.where(table.c.end >= start)
    if end is not None:
        query = query.where(table.c.start < end)
    if after is not None:
        later = tuple_(devices.c.identifier, table.c.start) > after
        query = query.where(devices.c.identifier >= after[0], later)
    return query
