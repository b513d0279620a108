"""What the alerts remember of each device."""

import json
from collections.abc import Mapping, Sequence
from datetime import timedelta
from typing import Any

from sqlalchemy import (
    JSON,
    Connection,
    Row,
    cast,
    func,
    literal,
    select,
    text,
    true,
    update,
)
from sqlalchemy.dialects.postgresql import insert

from tracker_gateway.settings import Settings
from tracker_gateway.store.dispatch.tables import watches
from tracker_gateway.store.dispatch.vehicles import is_silent
from tracker_gateway.store.geometry import within
from tracker_gateway.store.history.tables import places
from tracker_gateway.store.tracking.tables import devices, events, latest, positions

AnyRow = Row[*tuple[Any, ...]]

_NEWS_LASTS = timedelta(hours=1)  # older fixes are history, and raise no alert
_MOST_FIXES = 120  # of one device in one round
_MOST_DEVICES = 2000
_WATCHED = places.c.kind != "ignore"


def claim_new_answers(connection: Connection, limit: int) -> Sequence[AnyRow]:
    """Each answer is returned to one transaction that commits, whichever gateway runs it."""
    new = select(events.c.id).where(~events.c.handled, events.c.kind == "answer")
    new = new.order_by(events.c.id).limit(limit)
    claim = update(events).where(events.c.id.in_(new.with_for_update(skip_locked=True)))
    return connection.execute(claim.values(handled=True).returning(events)).all()


def take_newly_silent(connection: Connection, settings: Settings) -> Sequence[AnyRow]:
    """The id and last contact of each device on duty whose present silence is not yet known."""
    heard_again = update(watches).where(
        watches.c.silent, latest.c.device_id == watches.c.device_id, ~is_silent(settings)
    )
    connection.execute(heard_again.values(silent=False))
    silent = connection.execute(
        select(latest.c.device_id, latest.c.last_contact)
        .join_from(latest, devices)
        .outerjoin(watches, watches.c.device_id == latest.c.device_id)
        .where(is_silent(settings), devices.c.on_duty, ~devices.c.retired)
        .where(watches.c.silent.is_not(True))
    ).all()
    update_watches(connection, "silent", {row.device_id: True for row in silent})
    return silent


def unwatched_fixes(connection: Connection, margin_m: float) -> Sequence[AnyRow]:
    """The next valid fixes that have not been checked against the places, by device and time.

    Each comes with its device's watch, and the names of the places that it is `within`, and of
    those that it is `near`: within their radius plus the margin.
    """
    since = func.greatest(watches.c.seen_until, func.now() - _NEWS_LASTS)
    behind = (
        select(latest.c.device_id, since.label("since"), *watches.c["seen_until", "inside"])
        .outerjoin(watches, watches.c.device_id == latest.c.device_id)
        .where(latest.c.time > since, latest.c.last_contact.is_not(None))
        .order_by(since)
        .limit(_MOST_DEVICES)
        .subquery()
    )
    fixes = (
        select(*positions.c["time", "lat", "lon"])
        .where(positions.c.device_id == behind.c.device_id, positions.c.valid)
        .where(positions.c.time > behind.c.since)
        .where(positions.c.time > func.now() - _NEWS_LASTS)  # lets TimescaleDB skip old chunks
        .order_by(positions.c.time)
        .limit(_MOST_FIXES)
        .lateral()
    )
    names = func.array_agg(places.c.name)
    is_within = within(fixes.c, places.c, places.c.radius_m)
    around = (
        select(names.filter(is_within).label("within"), names.label("near"))
        .where(_WATCHED, within(fixes.c, places.c, places.c.radius_m + margin_m))
        .lateral()
    )
    query = select(*behind.c["device_id", "seen_until", "inside"], fixes.c.time, around)
    query = query.select_from(behind.join(fixes, true()).join(around, true()))
    return connection.execute(query.order_by(behind.c.device_id, fixes.c.time)).all()


def watched_places(connection: Connection) -> set[str]:
    return set(connection.scalars(select(places.c.name).where(_WATCHED)))


def update_watches(connection: Connection, column: str, values: Mapping[int, object]) -> None:
    """Set one column, by device id. As one JSON document, thousands of rows cost little."""
    if not values:
        return
    document = json.dumps([{"device_id": key, column: value} for key, value in values.items()])
    rows = func.json_populate_recordset(text("NULL::watches"), cast(literal(document), JSON))
    source = select(rows.table_valued("device_id", column))
    adding = insert(watches).from_select(["device_id", column], source, include_defaults=False)
    change = {column: adding.excluded[column]}
    connection.execute(adding.on_conflict_do_update(index_elements=["device_id"], set_=change))
