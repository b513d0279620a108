"""Gives vehicles their places. Delivery follows from the database: see `delivery`."""

from collections.abc import Sequence
from typing import NamedTuple

from sqlalchemy import Connection, RowMapping

from tracker_gateway.errors import ConflictError
from tracker_gateway.store.access import audit
from tracker_gateway.store.dispatch import orders
from tracker_gateway.store.history.places import assign_wait
from tracker_gateway.store.server.locks import lock
from tracker_gateway.store.server.notifications import notify
from tracker_gateway.store.tracking.devices import find_device


class Posting(NamedTuple):
    device_id: int
    lat: float
    lon: float
    place: str


def issue_orders(
    connection: Connection, actor: str, postings: list[Posting], plan_id: int | None = None
) -> Sequence[RowMapping]:
    """Replace these vehicles' orders, and note that their stops at those places are no calls."""
    lock(connection, "orders")
    now = orders.clock(connection)
    orders.supersede(connection, now, [posting.device_id for posting in postings])
    for posting in postings:
        assign_wait(connection, posting.device_id, posting.lat, posting.lon, now)
    notify(connection, orders.CHANNEL)
    common = {"plan_id": plan_id, "issued_at": now, "issued_by": actor}
    return orders.insert_orders(connection, [posting._asdict() | common for posting in postings])


def move_vehicle(
    connection: Connection, actor: str, identifier: str, lat: float, lon: float, place: str
) -> RowMapping:
    """One order outside a plan, such as an accepted move-up."""
    device = find_device(connection, identifier)
    if device.retired or not device.on_duty:
        raise ConflictError(f"{identifier!r} is not on duty, so it takes no orders")
    (order,) = issue_orders(connection, actor, [Posting(device.id, lat, lon, place)])
    audit.record(connection, actor, "order.create", order["id"], device=identifier)
    return order
