"""Stored rows for exports, by device and time, through server-side cursors so memory stays flat.

Each row ends with the call sign of the vehicle that held the device.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import Any, NamedTuple

from sqlalchemy import Connection, Select, Table, select

from relocator.base.fixes import FIELDS
from tracker_gateway.store.tracking.devices import Device, all_devices
from tracker_gateway.store.tracking.tables import devices, events, positions, quarantine
from tracker_gateway.store.tracking.vehicles import FleetEntry, held_by, read_fittings, vehicle_at

EVENT_COLUMNS = ("device", "time", "kind", "detail")
QUARANTINE_COLUMNS = ("device", "time", "reason", "lat", "lon")

Rows = Iterator[Sequence[Any]]
Query = Select[*tuple[Any, ...]]

_ROWS_PER_FETCH = 5000


class Chosen(NamedTuple):
    """Either may be empty, for all."""

    devices: Sequence[Device] = ()
    vehicles: Sequence[FleetEntry] = ()


def position_rows(
    connection: Connection, chosen: Chosen, start: datetime | None, end: datetime | None
) -> Rows:
    """One query for each device follows the key, and needs no sort."""
    query = select(*(positions.c[name] for name in FIELDS)).order_by(positions.c.time)
    held = defaultdict(list)
    for fitting in read_fittings(connection):
        held[fitting.device_id].append(fitting)
    wanted = {vehicle.id for vehicle in chosen.vehicles}
    for device in chosen.devices or all_devices(connection):
        spells = held[device.id]
        if wanted and wanted.isdisjoint(each.vehicle_id for each in spells):
            continue
        own = _narrowed(connection, query, positions, Chosen([device], chosen.vehicles), start, end)
        spell = None
        for row in _stream(connection, own):
            if spell is None or not spell.holds(row[0]):
                spell = next((each for each in spells if each.holds(row[0])), None)
            yield device.identifier, *row, spell and spell.vehicle


def event_rows(
    connection: Connection, chosen: Chosen, start: datetime | None, end: datetime | None
) -> Rows:
    """The gateway's own events have no device, and come last."""
    query = _with_device(events, EVENT_COLUMNS)
    return _stream(connection, _narrowed(connection, query, events, chosen, start, end))


def quarantine_rows(
    connection: Connection, chosen: Chosen, start: datetime | None, end: datetime | None
) -> Rows:
    query = _with_device(quarantine, QUARANTINE_COLUMNS)
    return _stream(connection, _narrowed(connection, query, quarantine, chosen, start, end))


def _with_device(table: Table, columns: Sequence[str]) -> Query:
    query = select(devices.c.identifier, *(table.c[name] for name in columns[1:]))
    query = query.add_columns(vehicle_at(table.c.device_id, table.c.time))
    query = query.outerjoin_from(table, devices)
    return query.order_by(devices.c.identifier, table.c.time, table.c.id)


def _narrowed(
    connection: Connection,
    query: Query,
    table: Table,
    chosen: Chosen,
    start: datetime | None,
    end: datetime | None,
) -> Query:
    if chosen.devices:
        query = query.where(table.c.device_id.in_([device.id for device in chosen.devices]))
    if chosen.vehicles:
        query = query.where(held_by(connection, [each.id for each in chosen.vehicles], table))
    if start is not None:
        query = query.where(table.c.time >= start)
    if end is not None:
        query = query.where(table.c.time < end)
    return query


def _stream(connection: Connection, query: Query) -> Rows:
    with connection.execute(query.execution_options(yield_per=_ROWS_PER_FETCH)) as result:
        yield from result
