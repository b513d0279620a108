"""Makes one plan for each slot of the schedule, however many gateways run or restart.

A lock keeps the others from doing the same work, and the slot is a unique key of the plans.
Only the newest slot is ever made up for: a plan for a shift that is over helps nobody.
"""

import asyncio
from datetime import UTC, datetime, time, timedelta
from typing import NamedTuple

import structlog
from sqlalchemy import Engine

from relocator.base.errors import UserError
from relocator.base.units import format_time, parse_time_zone
from relocator.history.periods import CallFilter
from tracker_gateway.context import Context
from tracker_gateway.progress import Progress
from tracker_gateway.services.runner import run_job
from tracker_gateway.settings import Settings
from tracker_gateway.store.access import audit
from tracker_gateway.store.dispatch import plans
from tracker_gateway.store.dispatch.vehicles import had_devices
from tracker_gateway.store.server.database import OUTAGE
from tracker_gateway.store.server.locks import try_lock
from tracker_gateway.store.tracking.events import add_events
from tracker_gateway.workers import Worker

RETRIES_S = (60, 300, 1800)
_LOOK_EVERY_S = 10
_PREPARING_LIMIT_S = 1800  # for the stops and the distances, before the search

log = structlog.get_logger()


class Slot(NamedTuple):
    start: datetime
    end: datetime


def slot_at(settings: Settings, moment: datetime) -> Slot | None:
    """The slot that holds the moment; None if there is no schedule.

    A time that the clocks skip comes an hour later, and one that they repeat counts once.
    """
    zone = parse_time_zone(settings.fleet_time_zone)
    today = moment.astimezone(zone).date()
    starts = [
        datetime.combine(today + timedelta(days), time.fromisoformat(text), zone).astimezone(UTC)
        for days in range(-2, 3)
        for text in settings.plan_at
    ]
    if not starts:
        return None
    return Slot(max(s for s in starts if s <= moment), min(s for s in starts if s > moment))


def local_hours(settings: Settings, slot: Slot) -> frozenset[int]:
    """The hours of the day that the slot touches: a shift is planned from its own hours' calls."""
    if len(settings.plan_at) == 1:
        return frozenset(range(24))
    zone, step = parse_time_zone(settings.fleet_time_zone), timedelta(minutes=1)
    minutes = range(-((slot.start - slot.end) // step))
    return frozenset((slot.start + each * step).astimezone(zone).hour for each in minutes)


async def keep_planning(context: Context, progress: Progress) -> None:
    while True:
        slot = slot_at(context.settings, datetime.now(UTC))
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
    from tracker_gateway.fleet.dispatch.publishing import publish
    from tracker_gateway.fleet.planning.drafting import draft_plan, store_draft, usual_request

    with engine.begin() as holder:
        if not (try_lock(holder, "plan") and plans.slot_is_open(holder, slot.start)):
            return None
        request = usual_request(
            settings,
            until=slot.start,
            calls=CallFilter(local_hours(settings, slot)),
            min_gain=settings.plan_min_gain,
        )
        draft = draft_plan(engine, settings, request, _middle_hour(settings, slot))
        with engine.begin() as connection:
            plan_id = store_draft(connection, audit.SCHEDULE, draft, slot.start)
            present = plans.plan_in_force(connection)
            overtaken = present and present["published_at"] > slot.start  # by a dispatcher
            if plan_id is not None and settings.auto_publish and not overtaken:
                publish(connection, settings, audit.SCHEDULE, plan_id)
        return plan_id


def _middle_hour(settings: Settings, slot: Slot) -> int | None:
    """Whose learned speeds a shift is planned with; a whole day has no one hour."""
    middle = slot.start + (slot.end - slot.start) / 2
    zone = parse_time_zone(settings.fleet_time_zone)
    return middle.astimezone(zone).hour if len(settings.plan_at) > 1 else None


def is_due(engine: Engine, slot: Slot) -> bool:
    """A new installation owes no plan for a slot that began before it had a device."""
    with engine.connect() as connection:
        return (
            plans.slot_is_open(connection, slot.start)
            and had_devices(connection, slot.start)
            and try_lock(connection, "plan")
        )


def _note_failure(engine: Engine, slot: Slot, reason: str) -> None:
    with engine.begin() as connection:
        if plans.note_failure(connection, slot.start, RETRIES_S) == 1:
            add_events(connection, [(None, datetime.now(UTC).timestamp(), "plan-failed", reason)])
