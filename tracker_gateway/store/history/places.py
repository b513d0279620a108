"""Named places, and where each vehicle was told to wait."""

import dataclasses
from datetime import datetime
from typing import get_args

from sqlalchemy import Connection, delete, or_, select, text, update
from sqlalchemy.dialects.postgresql import insert

from relocator.base.errors import InputError
from relocator.history import Place, PlaceKind, Wait
from tracker_gateway.errors import ConflictError
from tracker_gateway.store.history.stops import record_columns
from tracker_gateway.store.history.tables import places, waits
from tracker_gateway.store.server.locks import lock
from tracker_gateway.store.tracking.tables import vehicles

LONGEST_NAME = 128
WIDEST_RADIUS_M = 50_000


def list_places(connection: Connection) -> list[Place]:
    query = select(places).order_by(places.c.name)
    return [Place(**row) for row in connection.execute(query).mappings()]


def lock_place(connection: Connection, name: str) -> Place | None:
    """The place of exactly this name, or else of this name without the spaces around it."""
    if not _is_name(name):
        return None
    query = select(places).where(places.c.name.in_([name, name.strip()]))
    query = query.order_by(places.c.name != name).with_for_update()
    row = connection.execute(query).mappings().first()
    return Place(**row) if row else None


def rename_in_watches(connection: Connection, old: str, new: str) -> None:
    """So that a vehicle that stands in a place does not seem to enter it under its new name."""
    renaming = (
        "UPDATE watches SET inside = array_replace(inside, :old, :new) WHERE :old = ANY(inside)"
    )
    connection.execute(text(renaming), {"old": old, "new": new})


def add_place(connection: Connection, place: Place, replace: bool = False) -> None:
    if not _is_name(place.name):
        raise InputError(f"a place's name must be 1 to {LONGEST_NAME} printable characters")
    if place.kind not in get_args(PlaceKind):
        raise InputError(f"a place's kind is one of {', '.join(get_args(PlaceKind))}")
    if not (abs(place.lat) <= 90 and abs(place.lon) <= 180):
        raise InputError("the place is off the globe; latitude comes first, from -90 to 90")
    if not 1 <= place.radius_m <= WIDEST_RADIUS_M:
        raise InputError(f"a place's radius must be 1 m to {WIDEST_RADIUS_M // 1000} km")
    values = dataclasses.asdict(place)
    adding = insert(places).values(values)
    if replace:
        connection.execute(adding.on_conflict_do_update(index_elements=["name"], set_=values))
    elif connection.scalar(adding.on_conflict_do_nothing().returning(places.c.name)) is None:
        raise ConflictError(
            f"there is a place named {place.name!r}; replace it, or remove it first"
        )


def remove_place(connection: Connection, name: str) -> bool:
    """Whether there was such a place."""
    removing = delete(places).where(places.c.name == name)
    return _is_name(name) and connection.execute(removing).rowcount > 0


def _is_name(name: str) -> bool:
    return bool(name.strip()) and len(name) <= LONGEST_NAME and name.isprintable()


def assign_wait(
    connection: Connection, vehicle_id: int, lat: float, lon: float, since: datetime
) -> None:
    """From `since` on, a stop of this vehicle here is a wait. That ends its wait elsewhere."""
    end_wait(connection, vehicle_id, since)
    connection.execute(insert(waits).values(vehicle_id=vehicle_id, lat=lat, lon=lon, since=since))


def end_wait(connection: Connection, vehicle_id: int, until: datetime) -> None:
    lock(connection, "waits", vehicle_id)  # one vehicle's waits must never overlap
    own = waits.c.vehicle_id == vehicle_id
    connection.execute(delete(waits).where(own, waits.c.since >= until))
    running = or_(waits.c.until.is_(None), waits.c.until > until)
    connection.execute(update(waits).where(own, running).values(until=until))


def read_waits(connection: Connection, start: datetime, end: datetime) -> list[Wait]:
    """The waits that overlap the period."""
    query = select(vehicles.c.call_sign, *record_columns(waits, Wait)).join_from(waits, vehicles)
    query = query.where(waits.c.since <= end, or_(waits.c.until.is_(None), waits.c.until >= start))
    return [Wait(*row) for row in connection.execute(query)]
