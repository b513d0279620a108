"""Which slots of the schedule have a plan, and which have failed."""

from datetime import datetime, timedelta

from sqlalchemy import Connection, exists, func, or_, select, update
from sqlalchemy.dialects.postgresql import insert

from tracker_gateway.store.dispatch.tables import failed_slots, plans
from tracker_gateway.store.tracking.tables import changes


def slot_is_open(connection: Connection, slot: datetime) -> bool:
    """Whether the slot has no plan, and no failure that rules out another try just now."""
    held = or_(failed_slots.c.retry_at.is_(None), failed_slots.c.retry_at > func.now())
    planned = exists().where(plans.c.slot == slot)
    failed = exists().where(failed_slots.c.slot == slot, held)
    return not connection.scalar(select(planned | failed))


def note_failure(connection: Connection, slot: datetime, retries_s: tuple[float, ...]) -> int:
    """Count a failed attempt, and set the next one if `retries_s` has a delay left for it."""
    table = failed_slots
    statement = (
        insert(table)
        .values(slot=slot, attempts=1)
        .on_conflict_do_update(index_elements=["slot"], set_={"attempts": table.c.attempts + 1})
    )
    attempts: int = connection.execute(statement.returning(table.c.attempts)).scalar_one()
    retry_at = None
    if attempts <= len(retries_s):
        retry_at = func.now() + timedelta(seconds=retries_s[attempts - 1])
    connection.execute(update(table).where(table.c.slot == slot).values(retry_at=retry_at))
    return attempts


def stops_lag_by(connection: Connection, seconds: float) -> bool:
    """Whether a fix at least this old has yet to be searched for stops."""
    old = changes.c.earliest <= func.now() - timedelta(seconds=seconds)
    return bool(connection.scalar(select(exists().where(old))))
