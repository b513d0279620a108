"""Stored rows for exports, by device and time, through server-side cursors so memory stays flat."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import Any

from sqlalchemy import Connection, Select, Table, select

from relocator.base.fixes import FIELDS
from tracker_gateway.store.tracking.devices import Device, all_devices
from tracker_gateway.store.tracking.tables import devices, events, positions, quarantine

EVENT_COLUMNS = ("device", "time", "kind", "detail")
QUARANTINE_COLUMNS = ("device", "time", "reason", "lat", "lon")

Rows = Iterator[Sequence[Any]]
Query = Select[*tuple[Any, ...]]

_ROWS_PER_FETCH = 5000


def position_rows(
    connection: Connection, chosen: Sequence[Device], start: datetime | None, end: datetime | None
) -> Rows:
    """`chosen` is empty for all devices. One query for each follows the key, and needs no sort."""
    query = select(*(positions.c[name] for name in FIELDS)).order_by(positions.c.time)
    for device in chosen or all_devices(connection):
        own = _narrowed(query, positions, [device], start, end)
        yield from ((device.identifier, *row) for row in _stream(connection, own))


def event_rows(
    connection: Connection, chosen: Sequence[Device], start: datetime | None, end: datetime | None
) -> Rows:
    """The gateway's own events have no device, and come last."""
    query = _with_device(events, EVENT_COLUMNS)
    return _stream(connection, _narrowed(query, events, chosen, start, end))


def quarantine_rows(
    connection: Connection, chosen: Sequence[Device], start: datetime | None, end: datetime | None
) -> Rows:
    query = _with_device(quarantine, QUARANTINE_COLUMNS)
    return _stream(connection, _narrowed(query, quarantine, chosen, start, end))


def _with_device(table: Table, columns: Sequence[str]) -> Query:
    query = select(devices.c.identifier, *(table.c[name] for name in columns[1:]))
    query = query.outerjoin_from(table, devices)
    return query.order_by(devices.c.identifier, table.c.time, table.c.id)


def _narrowed(
    query: Query,
    table: Table,
    chosen: Sequence[Device],
    start: datetime | None,
    end: datetime | None,
) -> Query:
    if chosen:
        query = query.where(table.c.device_id.in_([device.id for device in chosen]))
    if start is not None:
        query = query.where(table.c.time >= start)
    if end is not None:
        query = query.where(table.c.time < end)
    return query


def _stream(connection: Connection, query: Query) -> Rows:
    with connection.execute(query.execution_options(yield_per=_ROWS_PER_FETCH)) as result:
        yield from result
