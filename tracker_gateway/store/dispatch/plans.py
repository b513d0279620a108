"""Stored plans, and the slots of the schedule that they fill."""

from datetime import datetime, timedelta
from typing import Any

from sqlalchemy import Connection, RowMapping, case, exists, func, or_, select, update
from sqlalchemy.dialects.postgresql import insert

from tracker_gateway.errors import NotFoundError
from tracker_gateway.store.dispatch.tables import failed_slots, plans
from tracker_gateway.store.paging import Paging, Rows, read_page
from tracker_gateway.store.tracking.tables import changes

DOCUMENT_VERSION = 1
_OWN_FIELDS = (
    *("id", "status", "slot", "regions"),
    *("created_at", "created_by", "published_at", "published_by"),
)

_others = plans.alias()
_IN_FORCE = plans.c.published_at == select(func.max(_others.c.published_at)).scalar_subquery()
_STATUS = case(
    (plans.c.published_at.is_(None), "draft"), (_IN_FORCE, "published"), else_="replaced"
)
_PLANS = select(
    *(column for column in plans.c if column.name != "regions"), _STATUS.label("status")
)


def insert_plan(
    connection: Connection,
    actor: str,
    summary: dict[str, Any],
    regions: list[Any],
    slot: datetime | None = None,
) -> int | None:
    """The id of the new draft, or None if its slot has a plan already."""
    statement = insert(plans).values(
        created_by=actor, slot=slot, version=DOCUMENT_VERSION, summary=summary, regions=regions
    )
    plan_id: int | None = connection.scalar(
        statement.on_conflict_do_nothing().returning(plans.c.id)
    )
    return plan_id


def read_plan(connection: Connection, plan_id: int, *, regions: bool = False) -> RowMapping:
    query = _PLANS.add_columns(plans.c.regions) if regions else _PLANS
    plan = connection.execute(query.where(plans.c.id == plan_id)).mappings().first()
    if plan is None:
        raise NotFoundError(f"there is no plan {plan_id}")
    return plan


def plan_in_force(connection: Connection) -> RowMapping | None:
    return connection.execute(_PLANS.where(_IN_FORCE)).mappings().first()


def list_plans(connection: Connection, status: str | None, paging: Paging) -> Rows:
    query = _PLANS if status is None else _PLANS.where(_STATUS.in_([status]))
    return read_page(connection, query, [plans.c.id], paging, descending=True)


def flatten(plan: RowMapping) -> dict[str, Any]:
    """The summary and the row's other columns, as one document."""
    return {**plan["summary"], **{name: plan[name] for name in _OWN_FIELDS if name in plan}}


def mark_published(connection: Connection, plan_id: int, actor: str) -> None:
    # Not now(): a transaction that waited for the lock began before the one that it follows.
    values = {"published_at": func.clock_timestamp(), "published_by": actor}
    connection.execute(update(plans).where(plans.c.id == plan_id).values(values))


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
