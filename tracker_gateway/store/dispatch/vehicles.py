"""Each vehicle as it is now: its newest fix, its order, and the state that follows from them."""

from collections.abc import Collection, Sequence
from datetime import datetime, timedelta
from enum import StrEnum
from typing import Any

from sqlalchemy import (
    ColumnElement,
    Connection,
    Row,
    Select,
    and_,
    case,
    delete,
    exists,
    func,
    or_,
    select,
    true,
)
from sqlalchemy.dialects.postgresql import insert

from relocator.base.units import LatLon
from tracker_gateway.settings import Settings
from tracker_gateway.store.dispatch.orders import IN_FORCE, STATUS
from tracker_gateway.store.dispatch.tables import orders, state_marks
from tracker_gateway.store.geometry import metres_between, within
from tracker_gateway.store.history.tables import places, stops
from tracker_gateway.store.paging import Paging, Rows, read_page
from tracker_gateway.store.tracking.devices import find_device
from tracker_gateway.store.tracking.tables import devices, latest

MARK_LASTS = timedelta(hours=1)
_STILL_AT_STOP_M = 150  # the stops are found a little later than the fixes arrive
_GARAGE_RADIUS_M = 150  # of a garage that is only a point in the settings

Vehicle = Row[*tuple[Any, ...]]


class State(StrEnum):
    FREE = "free"
    ON_CALL = "on-call"
    MOVING_UP = "moving-up"
    OFF_DUTY = "off-duty"
    SILENT = "silent"


AVAILABLE = (State.FREE, State.MOVING_UP)


def is_silent(settings: Settings) -> ColumnElement[bool]:
    """Null for a device that has never been heard."""
    return latest.c.last_contact < func.now() - timedelta(seconds=settings.silent_after)


def _state(settings: Settings) -> ColumnElement[str]:
    """The gateway is not told of calls, so it reads them from where a vehicle stands."""
    is_base = places.c.kind.in_(("garage", "standby"))
    bases_known: ColumnElement[bool] = exists().where(is_base)
    at_base: ColumnElement[bool] = (
        exists().where(is_base, within(latest.c, places.c, places.c.radius_m)).correlate(latest)
    )
    if settings.garage:
        bases_known = true()
        at_base = or_(within(latest.c, settings.garage, _GARAGE_RADIUS_M), at_base)
    recently = func.now() - timedelta(seconds=settings.longest_call)
    stopped = (
        exists()
        .where(stops.c.device_id == devices.c.id, stops.c.open)
        .where(stops.c.start > func.greatest(recently, orders.c.issued_at))
        .where(within(latest.c, stops.c, _STILL_AT_STOP_M))
        .correlate(devices, orders, latest)
    )
    has_order = orders.c.id.is_not(None)
    has_arrived = orders.c.arrived_at.is_not(None)
    return case(
        (~devices.c.on_duty, State.OFF_DUTY.value),
        (func.coalesce(is_silent(settings), True), State.SILENT.value),
        (state_marks.c.until > func.now(), state_marks.c.state),
        (within(latest.c, orders.c, settings.arrival_radius), State.FREE.value),
        (has_arrived, case((at_base, State.FREE.value), else_=State.ON_CALL.value)),
        (and_(or_(has_order, bases_known), stopped, ~at_base), State.ON_CALL.value),
        (has_order, State.MOVING_UP.value),
        else_=State.FREE.value,
    )


def _vehicles(settings: Settings) -> Select[*tuple[Any, ...]]:
    return (
        select(
            devices.c.identifier.label("device"),
            devices.c.name,
            devices.c.on_duty,
            _state(settings).label("state"),
            latest.c.last_contact,
            *latest.c["time", "lat", "lon", "speed_kmh", "course", "ignition", "battery_percent"],
            devices.c.id.label("device_id"),
            orders.c.id.label("order_id"),
            case((orders.c.id.is_not(None), STATUS)).label("order_status"),
            *(orders.c[name].label(f"order_{name}") for name in ("lat", "lon", "place")),
        )
        .outerjoin_from(devices, latest)
        .outerjoin(orders, and_(orders.c.device_id == devices.c.id, IN_FORCE))
        .outerjoin(state_marks, state_marks.c.device_id == devices.c.id)
        .where(~devices.c.retired)
    )


def all_vehicles(connection: Connection, settings: Settings) -> Sequence[Vehicle]:
    return connection.execute(_vehicles(settings).order_by(devices.c.identifier)).all()


def vehicles_on_duty(connection: Connection, settings: Settings) -> Sequence[Vehicle]:
    query = _vehicles(settings).where(devices.c.on_duty)
    return connection.execute(query.order_by(devices.c.identifier)).all()


def list_vehicles(
    connection: Connection, settings: Settings, device: str | None, paging: Paging
) -> Rows:
    query = _vehicles(settings)
    if device is not None:
        query = query.where(devices.c.id == find_device(connection, device).id)
    return read_page(connection, query, [devices.c.identifier], paging)


def closest_vehicles(
    connection: Connection, settings: Settings, to: LatLon, states: Collection[State], limit: int
) -> Sequence[Vehicle]:
    """By straight line, among those in one of the states."""
    query = _vehicles(settings).where(latest.c.lat.is_not(None))
    query = query.where(_state(settings).in_([state.value for state in states]))
    return connection.execute(query.order_by(metres_between(latest.c, to)).limit(limit)).all()


def count_on_duty(connection: Connection) -> int:
    query = select(func.count()).where(devices.c.on_duty, ~devices.c.retired)
    return connection.execute(query).scalar_one()


def had_devices(connection: Connection, moment: datetime) -> bool:
    return bool(connection.scalar(select(exists().where(devices.c.created_at <= moment))))


def mark_state(connection: Connection, device_id: int, state: State | None) -> None:
    """Overrule the track for an hour, or until the vehicle reaches a new order's place."""
    if state is None:
        connection.execute(delete(state_marks).where(state_marks.c.device_id == device_id))
        return
    mark = {"state": state.value, "until": func.now() + MARK_LASTS}
    adding = insert(state_marks).values(device_id=device_id, **mark)
    connection.execute(adding.on_conflict_do_update(index_elements=["device_id"], set_=mark))
