"""What the API lists, a page at a time."""

from datetime import datetime, timedelta
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Connection, RowMapping, Select, Table, func, select, true

from tracker_gateway.store.access.tables import audit_log
from tracker_gateway.store.dispatch.tables import plans
from tracker_gateway.store.history.stops import made_with
from tracker_gateway.store.history.tables import places, stops, trips
from tracker_gateway.store.paging import Paging, Rows, read_page
from tracker_gateway.store.tracking.devices import IS_RETIRED, find_device
from tracker_gateway.store.tracking.tables import (
    devices,
    events,
    latest,
    pending_devices,
    positions,
    quarantine,
    vehicles,
)
from tracker_gateway.store.tracking.vehicles import (
    HOLDER,
    WITH_HOLDER,
    find_vehicle,
    held_by,
    tracker_at,
    vehicle_at,
)

Query = Select[*tuple[Any, ...]]

_DEVICE = devices.c.identifier.label("device")
_DEVICES = select(
    devices.c.identifier.label("id"),
    *devices.c["name", "time_zone", "ignore_checksum", "retired", "created_at"],
    *devices.c["speed_unit", "text_orders", "inputs"],
    devices.c.secret_hash.is_not(None).label("has_secret"),
    *latest.c["protocol", "last_contact"],
    latest.c.time.label("last_fix"),
    *HOLDER,
).select_from(WITH_HOLDER.outerjoin(latest))


class Scope(NamedTuple):
    """One device, one vehicle or all, from `start` up to but not including `end`."""

    device: str | None
    start: datetime | None
    end: datetime | None
    vehicle: str | None = None


def read_device(connection: Connection, device_id: int) -> RowMapping:
    return connection.execute(_DEVICES.where(devices.c.id == device_id)).mappings().one()


def list_devices(connection: Connection, paging: Paging) -> Rows:
    return read_page(connection, _DEVICES, [devices.c.identifier], paging)


def list_pending(connection: Connection, paging: Paging, *, retired: bool, dismissed: bool) -> Rows:
    columns = pending_devices.c
    query = select(pending_devices, columns.identifier.label("id"), IS_RETIRED.label("retired"))
    query = query.where(
        columns.dismissed_at.is_not(None) == dismissed, true() if retired else ~IS_RETIRED
    )
    return read_page(connection, query, [columns.identifier], paging)


def list_places(connection: Connection, paging: Paging) -> Rows:
    return read_page(connection, select(places), [places.c.name], paging)


def list_positions(connection: Connection, scope: Scope, paging: Paging) -> Rows:
    query = _in_scope(connection, positions, scope)
    return read_page(connection, query, [positions.c.device_id, positions.c.time], paging)


def list_stops(connection: Connection, scope: Scope, paging: Paging) -> Rows:
    query = _spans_in_scope(connection, stops, scope)
    return read_page(connection, query, [stops.c.vehicle_id, stops.c.start], paging)


def list_trips(connection: Connection, scope: Scope, paging: Paging) -> Rows:
    query = _spans_in_scope(connection, trips, scope)
    query = query.with_only_columns(
        *(column for column in query.selected_columns if column is not trips.c.route)
    )
    return read_page(connection, query, [trips.c.vehicle_id, trips.c.start], paging)


def read_route(connection: Connection, trip_id: int) -> RowMapping | None:
    return connection.execute(select(trips.c.route).where(trips.c.id == trip_id)).mappings().first()


def list_events(connection: Connection, scope: Scope, kinds: list[str], paging: Paging) -> Rows:
    query = _in_scope(connection, events, scope).add_columns(devices.c.name)
    if kinds:
        query = query.where(events.c.kind.in_(kinds))
    return read_page(connection, query, [events.c.time, events.c.id], paging, descending=True)


def list_quarantine(connection: Connection, scope: Scope, paging: Paging) -> Rows:
    query = _in_scope(connection, quarantine, scope)
    return read_page(connection, query, [quarantine.c.id], paging, descending=True)


def list_held_devices(connection: Connection, device: str | None, paging: Paging) -> Rows:
    """The devices that have stored no fix since one of theirs was held, each with that reason."""
    newest = select(func.max(quarantine.c.id)).group_by(quarantine.c.device_id)
    if device is not None:
        newest = newest.where(quarantine.c.device_id == find_device(connection, device).id)
    stuck = quarantine.c.received_at - timedelta(minutes=1) > latest.c.time
    query = (
        select(_DEVICE, *quarantine.c["reason", "received_at"])
        .join_from(quarantine, devices)
        .outerjoin(latest, latest.c.device_id == devices.c.id)
        .where(quarantine.c.id.in_(newest), latest.c.time.is_(None) | stuck)
    )
    return read_page(connection, query, [devices.c.identifier], paging)


def read_news(connection: Connection) -> dict[str, Any]:
    """A few values that change whenever a console has something new to show."""
    questions = {
        "newest_event": select(func.max(events.c.id)),
        "newest_plan": select(func.max(plans.c.id)),
        # Not the id of the plan in force, which can change and change back between two looks.
        "newest_publication": select(func.max(plans.c.published_at)),
        "newest_change": select(func.max(audit_log.c.id)),
        "pending_devices": select(func.count()).where(pending_devices.c.dismissed_at.is_(None)),
    }
    query = select(*(each.scalar_subquery().label(name) for name, each in questions.items()))
    return dict(connection.execute(query).mappings().one())


def _in_scope(connection: Connection, table: Table, scope: Scope) -> Query:
    """What devices sent within the scope, each row with the vehicle that held its device then."""
    device_id, time = table.c.device_id, table.c.time
    query = select(table, _DEVICE, vehicle_at(device_id, time).label("vehicle")).join_from(
        table, devices, devices.c.id == device_id, isouter=bool(device_id.nullable)
    )
    if scope.device is not None:
        query = query.where(device_id == find_device(connection, scope.device).id)
    if scope.vehicle is not None:
        query = query.where(
            held_by(connection, [find_vehicle(connection, scope.vehicle).id], table)
        )
    return _in_period(query, scope, time, time)


def _spans_in_scope(connection: Connection, table: Table, scope: Scope) -> Query:
    """The stops or trips that overlap the scope, each with the tracker that it began with."""
    tracker = func.coalesce(tracker_at(table.c.vehicle_id, table.c.start), vehicles.c.call_sign)
    query = select(table, tracker.label("device"), vehicles.c.call_sign.label("vehicle"))
    query = query.join_from(table, vehicles)
    if scope.device is not None:
        query = query.where(made_with(table, [find_device(connection, scope.device).id]))
    if scope.vehicle is not None:
        query = query.where(table.c.vehicle_id == find_vehicle(connection, scope.vehicle).id)
    return _in_period(query, scope, table.c.start, table.c.end)


def _in_period(
    query: Query, scope: Scope, start: ColumnElement[datetime], end: ColumnElement[datetime]
) -> Query:
    if scope.start is not None:
        query = query.where(end >= scope.start)
    if scope.end is not None:
        query = query.where(start < scope.end)
    return query
