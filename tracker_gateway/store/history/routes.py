"""The matched routes of stored trips."""

from collections.abc import Iterable
from datetime import datetime, timedelta
from typing import Any, NamedTuple

from sqlalchemy import Connection, func, or_, select, update

from tracker_gateway.store.history.tables import trips

_OVER_AFTER = timedelta(minutes=5)


class StoredTrip(NamedTuple):
    id: int
    vehicle_id: int
    start: datetime
    end: datetime
    distance_m: float


_TRIPS = select(*(trips.c[name] for name in StoredTrip._fields)).order_by(trips.c.id)


def unmatched_trips(connection: Connection, after_id: int, limit: int) -> list[StoredTrip]:
    """A long trip waits until it is over, or each new fix would have it matched from its start."""
    is_due = or_(trips.c.checkpoint.is_(None), trips.c.end < func.now() - _OVER_AFTER)
    query = _TRIPS.where(trips.c.matched.is_(None), trips.c.id > after_id, is_due).limit(limit)
    return [StoredTrip(*row) for row in connection.execute(query)]


def trips_starting(connection: Connection, start: datetime, end: datetime) -> list[StoredTrip]:
    query = _TRIPS.where(trips.c.start >= start, trips.c.start < end)
    return [StoredTrip(*row) for row in connection.execute(query)]


class RoutedTrip(NamedTuple):
    start: datetime
    end: datetime
    lines: list[list[list[float]]] | None  # GeoJSON coordinates; None if it is not matched


def trips_during(
    connection: Connection, vehicle_id: int, start: datetime, end: datetime
) -> list[RoutedTrip]:
    query = select(trips.c.start, trips.c.end, trips.c.route["coordinates"]).order_by(trips.c.start)
    query = query.where(trips.c.vehicle_id == vehicle_id, trips.c.end > start, trips.c.start < end)
    return [RoutedTrip(*row) for row in connection.execute(query)]


def store_routes(
    connection: Connection, routes: Iterable[tuple[StoredTrip, dict[str, Any] | None]]
) -> None:
    """None marks a trip that follows no road.

    A trip that has changed since it was read, or that the segmenter holds now, stays unmatched.
    """
    for trip, route in routes:
        unchanged = (trips.c[name] == value for name, value in trip._asdict().items())
        free = select(trips.c.id).where(*unchanged).with_for_update(skip_locked=True)
        connection.execute(
            update(trips).where(trips.c.id.in_(free)).values(route=route, matched=route is not None)
        )


def forget_failures(connection: Connection) -> None:
    """Queue the trips that followed no road again, since the map may be another by now.

    So too those of release 0.1.0, which kept only the parts on the map, if they lack much.
    """
    route = trips.c.route
    is_partial = ~route.has_key("off_road") & (
        route["length_m"].as_float() < 0.8 * trips.c.distance_m
    )
    due = or_(trips.c.matched.is_(False), is_partial)
    failed = select(trips.c.id).where(due).with_for_update(skip_locked=True)
    connection.execute(update(trips).where(trips.c.id.in_(failed)).values(matched=None))
