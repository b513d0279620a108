"""Orders: one in force for each vehicle, and how far it has got."""

from collections.abc import Collection, Sequence
from datetime import datetime
from typing import Any

from sqlalchemy import (
    ARRAY,
    ColumnElement,
    Connection,
    Integer,
    RowMapping,
    any_,
    case,
    delete,
    func,
    insert,
    literal,
    or_,
    select,
    update,
)

from tracker_gateway.store.dispatch.tables import orders, state_marks
from tracker_gateway.store.geometry import within
from tracker_gateway.store.paging import Paging, Rows, read_page
from tracker_gateway.store.tracking.devices import find_device
from tracker_gateway.store.tracking.tables import devices, latest

CHANNEL = "orders"
_STANDING_KMH = 10  # a vehicle that passes its place at speed has not arrived

IN_FORCE = orders.c.superseded_at.is_(None)
STATUS = case(
    (~IN_FORCE, "superseded"),
    (orders.c.arrived_at.is_not(None), "arrived"),
    (orders.c.confirmed_at.is_not(None), "confirmed"),
    (orders.c.sent_at.is_not(None), "sent"),
    else_="queued",
)
_ORDERS = select(orders, STATUS.label("status"), devices.c.identifier.label("device")).join_from(
    orders, devices
)


def _among(column: ColumnElement[int], ids: Collection[int]) -> ColumnElement[bool]:
    return column == any_(literal(list(ids), ARRAY(Integer)))


def insert_orders(connection: Connection, rows: list[dict[str, Any]]) -> Sequence[RowMapping]:
    ids = connection.scalars(insert(orders).returning(orders.c.id), rows).all() if rows else []
    query = _ORDERS.where(_among(orders.c.id, ids)).order_by(orders.c.id)
    return connection.execute(query).mappings().all()


def clock(connection: Connection) -> datetime:
    """The database's time: one clock for all gateways, and it runs on within a transaction."""
    now: datetime = connection.execute(select(func.clock_timestamp())).scalar_one()
    return now


def supersede(connection: Connection, at: datetime, device_ids: Collection[int] | None) -> None:
    """End the orders of these devices, or of all."""
    statement = update(orders).where(IN_FORCE).values(superseded_at=at)
    if device_ids is not None:
        statement = statement.where(_among(orders.c.device_id, device_ids))
    connection.execute(statement)


def order_in_force(connection: Connection, device_id: int) -> RowMapping | None:
    query = _ORDERS.where(IN_FORCE, orders.c.device_id == device_id)
    return connection.execute(query).mappings().first()


def list_orders(
    connection: Connection,
    device: str | None,
    plan_id: int | None,
    current: bool,
    paging: Paging,
) -> Rows:
    query = _ORDERS.where(IN_FORCE) if current else _ORDERS
    if device is not None:
        query = query.where(orders.c.device_id == find_device(connection, device).id)
    if plan_id is not None:
        query = query.where(orders.c.plan_id == plan_id)
    return read_page(connection, query, [orders.c.id], paging, descending=True)


def unconfirmed(connection: Connection, ids: Collection[int] | None = None) -> Sequence[RowMapping]:
    """Those of the orders that may need sending, each with its device's last protocol."""
    query = _ORDERS.add_columns(latest.c.protocol).outerjoin(
        latest, latest.c.device_id == orders.c.device_id
    )
    query = query.where(IN_FORCE, orders.c.confirmed_at.is_(None), ~devices.c.retired)
    if ids is not None:
        query = query.where(_among(orders.c.id, ids))
    return connection.execute(query.order_by(orders.c.id)).mappings().all()


def mark_sent(connection: Connection, order_ids: Collection[int]) -> None:
    first = update(orders).where(_among(orders.c.id, order_ids), orders.c.sent_at.is_(None))
    connection.execute(first.values(sent_at=func.now()))


def confirm(connection: Connection, device_id: int, order_id: int) -> None:
    """A device can confirm only its own orders."""
    own = update(orders).where(orders.c.id == order_id, orders.c.device_id == device_id)
    connection.execute(
        own.where(orders.c.confirmed_at.is_(None)).values(
            confirmed_at=func.now(), sent_at=func.coalesce(orders.c.sent_at, func.now())
        )
    )


def mark_arrivals(connection: Connection, radius_m: float) -> None:
    """Judge by each vehicle's newest fix, once the vehicle has been heard since its order."""
    arrivals = (
        update(orders)
        .where(IN_FORCE, orders.c.arrived_at.is_(None), latest.c.device_id == orders.c.device_id)
        .where(latest.c.last_contact >= orders.c.issued_at, within(latest.c, orders.c, radius_m))
        .where(or_(latest.c.speed_kmh.is_(None), latest.c.speed_kmh <= _STANDING_KMH))
        .values(arrived_at=func.greatest(latest.c.time, orders.c.issued_at))
    )
    if arrived := connection.scalars(arrivals.returning(orders.c.device_id)).all():
        connection.execute(delete(state_marks).where(_among(state_marks.c.device_id, arrived)))
