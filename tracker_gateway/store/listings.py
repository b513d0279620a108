"""What the API lists, a page at a time."""

from datetime import datetime
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Connection, RowMapping, Select, Table, func, select

from tracker_gateway.store.access.tables import audit_log
from tracker_gateway.store.dispatch.tables import plans
from tracker_gateway.store.history.tables import places, stops, trips
from tracker_gateway.store.paging import Paging, Rows, read_page
from tracker_gateway.store.tracking.devices import find_device
from tracker_gateway.store.tracking.tables import (
    devices,
    events,
    latest,
    pending_devices,
    positions,
    quarantine,
)

Query = Select[*tuple[Any, ...]]

_DEVICE = devices.c.identifier.label("device")
_DEVICES = select(
    devices.c.identifier.label("id"),
    *devices.c["name", "time_zone", "ignore_checksum", "on_duty", "retired", "created_at"],
    *latest.c["protocol", "last_contact"],
).outerjoin_from(devices, latest)


class Scope(NamedTuple):
    """One device or all, from `start` up to but not including `end`."""

    device: str | None
    start: datetime | None
    end: datetime | None


def read_device(connection: Connection, device_id: int) -> RowMapping:
    return connection.execute(_DEVICES.where(devices.c.id == device_id)).mappings().one()


def list_devices(connection: Connection, paging: Paging) -> Rows:
    return read_page(connection, _DEVICES, [devices.c.identifier], paging)


def list_pending(connection: Connection, paging: Paging) -> Rows:
    query = select(pending_devices, pending_devices.c.identifier.label("id"))
    return read_page(connection, query, [pending_devices.c.identifier], paging)


def list_places(connection: Connection, paging: Paging) -> Rows:
    return read_page(connection, select(places), [places.c.name], paging)


def list_positions(connection: Connection, scope: Scope, paging: Paging) -> Rows:
    query = _in_scope(connection, positions, scope, positions.c.time)
    return read_page(connection, query, [positions.c.device_id, positions.c.time], paging)


def list_stops(connection: Connection, scope: Scope, paging: Paging) -> Rows:
    query = _in_scope(connection, stops, scope, stops.c.start, stops.c.end)
    return read_page(connection, query, [stops.c.device_id, stops.c.start], paging)


def list_trips(connection: Connection, scope: Scope, paging: Paging) -> Rows:
    query = _in_scope(connection, trips, scope, trips.c.start, trips.c.end)
    query = query.with_only_columns(
        *(column for column in query.selected_columns if column is not trips.c.route)
    )
    return read_page(connection, query, [trips.c.device_id, trips.c.start], paging)


def read_route(connection: Connection, trip_id: int) -> RowMapping | None:
    return connection.execute(select(trips.c.route).where(trips.c.id == trip_id)).mappings().first()


def list_events(connection: Connection, scope: Scope, kinds: list[str], paging: Paging) -> Rows:
    query = _in_scope(connection, events, scope, events.c.time).add_columns(devices.c.name)
    if kinds:
        query = query.where(events.c.kind.in_(kinds))
    return read_page(connection, query, [events.c.time, events.c.id], paging, descending=True)


def list_quarantine(connection: Connection, scope: Scope, paging: Paging) -> Rows:
    query = _in_scope(connection, quarantine, scope, quarantine.c.time)
    return read_page(connection, query, [quarantine.c.id], paging, descending=True)


def read_news(connection: Connection) -> dict[str, Any]:
    """A few values that change whenever a console has something new to show."""
    questions = {
        "newest_event": select(func.max(events.c.id)),
        "newest_plan": select(func.max(plans.c.id)),
        # Not the id of the plan in force, which can change and change back between two looks.
        "newest_publication": select(func.max(plans.c.published_at)),
        "newest_change": select(func.max(audit_log.c.id)),
        "pending_devices": select(func.count()).select_from(pending_devices),
    }
    query = select(*(each.scalar_subquery().label(name) for name, each in questions.items()))
    return dict(connection.execute(query).mappings().one())


def _in_scope(
    connection: Connection,
    table: Table,
    scope: Scope,
    start: ColumnElement[Any],
    end: ColumnElement[Any] | None = None,
) -> Query:
    """The rows whose time, or whose span from `start` to `end`, meets the scope."""
    same_device = devices.c.id == table.c.device_id
    query = select(table, _DEVICE).join_from(
        table, devices, same_device, isouter=bool(table.c.device_id.nullable)
    )
    if scope.device is not None:
        query = query.where(table.c.device_id == find_device(connection, scope.device).id)
    if scope.start is not None:
        query = query.where((start if end is None else end) >= scope.start)
    if scope.end is not None:
        query = query.where(start < scope.end)
    return query
