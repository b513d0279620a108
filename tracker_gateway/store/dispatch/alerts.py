"""What the watch remembers of each vehicle, and the answers that it has yet to read."""

import json
from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

from sqlalchemy import JSON, Connection, cast, delete, func, literal, select, text, update
from sqlalchemy.dialects.postgresql import insert

from tracker_gateway.store.dispatch.tables import watches
from tracker_gateway.store.tracking.tables import events, vehicles


class Watch(NamedTuple):
    vehicle_id: int
    memory: object  # anything that JSON can hold
    alerts: Sequence[str]
    inside: Sequence[str]
    seen_until: datetime | None
    due_at: datetime | None


def claim_new_answers(connection: Connection, limit: int) -> list[tuple[int, str]]:
    """Device ids and texts. Each goes to one transaction that commits, on whichever gateway."""
    new = select(events.c.id).where(~events.c.handled, events.c.kind == "answer")
    new = new.order_by(events.c.id).limit(limit)
    claim = update(events).where(events.c.id.in_(new.with_for_update(skip_locked=True)))
    claimed = connection.execute(
        claim.values(handled=True).returning(*events.c["device_id", "detail"])
    )
    return [(device_id, detail) for device_id, detail in claimed]


def due_vehicles(connection: Connection) -> set[int]:
    """Those whose state may have changed with the passing of time."""
    query = select(watches.c.vehicle_id).join_from(watches, vehicles)
    return set(connection.scalars(query.where(watches.c.due_at <= func.now(), ~vehicles.c.retired)))


def store_watches(connection: Connection, changed: Sequence[Watch]) -> None:
    """As one JSON document, thousands of rows cost little."""
    if not changed:
        return
    document = json.dumps([watch._asdict() for watch in changed], default=datetime.isoformat)
    rows = func.json_populate_recordset(text("NULL::watches"), cast(literal(document), JSON))
    source = select(rows.table_valued(*Watch._fields))
    adding = insert(watches).from_select(Watch._fields, source, include_defaults=False)
    change = {name: adding.excluded[name] for name in Watch._fields[1:]}
    connection.execute(adding.on_conflict_do_update(index_elements=["vehicle_id"], set_=change))


def forget_watch(connection: Connection, vehicle_id: int) -> None:
    connection.execute(delete(watches).where(watches.c.vehicle_id == vehicle_id))
