"""Reading the stored stops and trips. They are a vehicle's, so their `device` is its call sign."""

import dataclasses
import math
from collections.abc import Collection
from datetime import datetime
from typing import Any

from sqlalchemy import (
    ColumnElement,
    Connection,
    Double,
    Select,
    Table,
    exists,
    func,
    select,
    tuple_,
)

from relocator.history import Stop, Trip
from tracker_gateway.store.history.tables import stops, trips
from tracker_gateway.store.metadata import Timestamp
from tracker_gateway.store.tracking.tables import fittings, vehicles
from tracker_gateway.store.tracking.vehicles import among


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


def made_with(table: Table, device_ids: Collection[int]) -> ColumnElement[bool]:
    """Whether a stop or trip overlaps the time that one of these trackers spent in its vehicle."""
    own = among(fittings.c.device_id, device_ids), fittings.c.vehicle_id == table.c.vehicle_id
    begun = func.coalesce(fittings.c.since <= table.c.end, True)
    return exists().where(*own, begun, func.coalesce(fittings.c.until > table.c.start, True))


def read_stops(
    connection: Connection,
    *,
    device_ids: Collection[int] | None = None,
    vehicle_ids: Collection[int] | None = None,
    start: datetime | None = None,
    end: datetime | None = None,
    after: tuple[str, datetime] | None = None,
    limit: int | None = None,
) -> list[Stop]:
    """The stops that overlap the period, by call sign and time, from after one such pair on."""
    query = _overlapping(stops, Stop, device_ids, vehicle_ids, start, end, after).limit(limit)
    return [Stop(*row) for row in connection.execute(query)]


def read_trips(
    connection: Connection,
    *,
    device_ids: Collection[int] | None = None,
    vehicle_ids: Collection[int] | None = None,
    start: datetime | None = None,
    end: datetime | None = None,
    after: tuple[str, datetime] | None = None,
    limit: int | None = None,
) -> list[Trip]:
    """As `read_stops`."""
    query = _overlapping(trips, Trip, device_ids, vehicle_ids, start, end, after).limit(limit)
    return [Trip(*row) for row in connection.execute(query)]


def newest_stops(connection: Connection, count: int) -> list[Stop]:
    query = _records(stops, Stop).order_by(stops.c.start.desc(), vehicles.c.call_sign.desc())
    return [Stop(*row) for row in connection.execute(query.limit(count))]


def span_of_stops(connection: Connection) -> tuple[datetime, datetime] | None:
    """From the start of the first stop to the end of the last."""
    first, last = connection.execute(select(func.min(stops.c.start), func.max(stops.c.end))).one()
    return (first, last) if first else None


def _records(table: Table, record: type) -> Select[*tuple[Any, ...]]:
    return select(vehicles.c.call_sign, *record_columns(table, record)).join_from(table, vehicles)


def _overlapping(
    table: Table,
    record: type,
    device_ids: Collection[int] | None,
    vehicle_ids: Collection[int] | None,
    start: datetime | None,
    end: datetime | None,
    after: tuple[str, datetime] | None,
) -> Select[*tuple[Any, ...]]:
    query = _records(table, record).order_by(vehicles.c.call_sign, table.c.start)
    if device_ids is not None:
        query = query.where(made_with(table, device_ids))
    if vehicle_ids is not None:
        query = query.where(among(table.c.vehicle_id, vehicle_ids))
    if start is not None:
        query = query.where(table.c.end >= start)
    if end is not None:
        query = query.where(table.c.start < end)
    if after is not None:
        later = tuple_(vehicles.c.call_sign, table.c.start) > after
        query = query.where(vehicles.c.call_sign >= after[0], later)
    return query
