"""Makes one plan for each slot of the schedule, however many gateways run or restart.

A lock keeps the others from doing the same work, and the slot is a unique key of the plans.
Only the newest slot is ever made up for: a plan for a shift that is over helps nobody.
"""

import asyncio
from datetime import UTC, datetime

import structlog
from sqlalchemy import Connection, Engine

from relocator.base.errors import UserError
from relocator.base.units import format_time
from tracker_gateway.context import Context
from tracker_gateway.fleet.planning.timetable import Slot, request_for, slot_at
from tracker_gateway.progress import Progress
from tracker_gateway.services.runner import run_job
from tracker_gateway.settings import Settings
from tracker_gateway.store.access import audit
from tracker_gateway.store.dispatch.vehicles import had_devices
from tracker_gateway.store.planning import plans, slots
from tracker_gateway.store.planning.shifts import list_shifts
from tracker_gateway.store.server.database import OUTAGE
from tracker_gateway.store.server.locks import lock, try_lock
from tracker_gateway.store.tracking.events import add_events
from tracker_gateway.workers import Worker

RETRIES_S = (60, 300, 1800)
_LOOK_EVERY_S = 10
_PREPARING_LIMIT_S = 1800  # for the stops and the distances, before the search

log = structlog.get_logger()


async def keep_planning(context: Context, progress: Progress) -> None:
    while True:
        slot = await asyncio.to_thread(present_slot, context.engine, context.settings)
        if slot is not None and await asyncio.to_thread(is_due, context.engine, slot):
            progress.expect(context.settings.plan_time_limit + _PREPARING_LIMIT_S)
            await plan_slot(context, slot)
        until_next_s = (slot.end - datetime.now(UTC)).total_seconds() if slot else _LOOK_EVERY_S
        await progress.rest(min(until_next_s, _LOOK_EVERY_S))


async def plan_slot(context: Context, slot: Slot) -> None:
    limit_s = context.settings.plan_time_limit + _PREPARING_LIMIT_S
    try:
        with Worker(niceness=10) as worker:
            plan_id = await run_job(worker, context, fill_slot, slot, timeout=limit_s)
    except OUTAGE:
        raise
    except Exception as error:
        expected = isinstance(error, UserError)
        reason = str(error) if expected else f"unexpected {type(error).__name__}"
        log.error(
            "planning failed", slot=format_time(slot.start), cause=reason, exc_info=not expected
        )
        await asyncio.to_thread(_note_failure, context.engine, slot, reason)
    else:
        if plan_id is not None:
            log.info("planned", slot=format_time(slot.start), plan=plan_id)


def fill_slot(engine: Engine, settings: Settings, slot: Slot) -> int | None:
    """The id of the new plan; None if another gateway has made it, or is at it."""
    # The daemon's own process never loads the solvers.
    from relocator.search import Search
    from tracker_gateway.fleet.dispatch.publishing import publish
    from tracker_gateway.fleet.planning.drafting import draft_plan, store_draft

    with engine.begin() as holder:
        if not (try_lock(holder, "plan") and slots.slot_is_open(holder, slot.start)):
            return None
        search = Search(time_limit=settings.plan_time_limit, workers=1)  # the rest take fixes
        draft = draft_plan(engine, settings, request_for(settings, slot), search)
        with engine.begin() as connection:
            plan_id = store_draft(connection, audit.SCHEDULE, draft, slot.start)
            is_wanted = slot.shift.publish if slot.shift else settings.auto_publish
            if plan_id is not None and is_wanted and not _is_overtaken(connection, slot):
                publish(connection, settings, audit.SCHEDULE, plan_id)
        return plan_id


def _is_overtaken(connection: Connection, slot: Slot) -> bool:
    """Whether a dispatcher has published since the slot began, or a later slot has."""
    lock(connection, "orders")  # which every publication takes
    present = plans.plan_in_force(connection)
    if present is None or present.published_at is None or present.published_by == audit.SCHEDULE:
        return bool(present and present.slot and present.slot > slot.start)
    return present.published_at > slot.start


def present_slot(engine: Engine, settings: Settings) -> Slot | None:
    with engine.connect() as connection:
        return slot_at(settings, datetime.now(UTC), list_shifts(connection))


def is_due(engine: Engine, slot: Slot) -> bool:
    """No plan is owed for a slot that began before its shift, or the first device, was added."""
    with engine.connect() as connection:
        shift = slot.shift
        return (
            slots.slot_is_open(connection, slot.start)
            and (shift.changed_at <= slot.start if shift else had_devices(connection, slot.start))
            and try_lock(connection, "plan")
        )


def _note_failure(engine: Engine, slot: Slot, reason: str) -> None:
    with engine.begin() as connection:
        if slots.note_failure(connection, slot.start, RETRIES_S) == 1:
            add_events(connection, [(None, datetime.now(UTC).timestamp(), "plan-failed", reason)])
