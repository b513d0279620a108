"""Watches the fleet: answers, arrivals, silence, and vehicles that enter or leave a place.

A round runs under a lock, so each alert is made once however many gateways run.
"""

import asyncio
import re
import time
from itertools import groupby

from sqlalchemy import Connection, Engine

from relocator.base.units import format_time
from tracker_gateway.context import Context
from tracker_gateway.progress import Progress
from tracker_gateway.settings import Settings
from tracker_gateway.store.dispatch import alerts, orders
from tracker_gateway.store.server.locks import try_lock
from tracker_gateway.store.tracking.events import add_events

ALERT_KINDS = ("silent", "alarm", "enter", "leave", "plan-failed")
_ROUND_S = 1.0
_RECONNECT_S = 120  # after a start or an outage, trackers get this long to be heard again
_LEAVING_MARGIN_M = 30  # more than a parked receiver wanders
_ANSWERS_A_ROUND = 2000
_CONFIRMATION = re.compile(r"\s*OK\s*(\d{1,9})[\s.!]*", re.IGNORECASE | re.ASCII)


async def keep_watching(context: Context, progress: Progress) -> None:
    settings = context.settings
    patient_until = time.monotonic() + min(settings.silent_after, _RECONNECT_S)
    while True:
        started = time.monotonic()
        await asyncio.to_thread(watch, context.engine, settings, silence=started > patient_until)
        # A large fleet is watched less often, rather than at the expense of ingest.
        await progress.rest(min(max(_ROUND_S, 10 * (time.monotonic() - started)), 10))


def watch(engine: Engine, settings: Settings, *, silence: bool = True) -> None:
    with engine.begin() as connection:
        if not try_lock(connection, "watch"):
            return
        if silence:
            _report_silence(connection, settings)
        _report_crossings(connection)
        if try_lock(connection, "orders"):  # else a plan is being published; next round
            _handle_answers(connection)
            orders.mark_arrivals(connection, settings.arrival_radius)


def _report_silence(connection: Connection, settings: Settings) -> None:
    add_events(
        connection,
        (
            (
                device_id,
                last_contact.timestamp() + settings.silent_after,
                "silent",
                f"no contact since {format_time(last_contact.replace(microsecond=0))}",
            )
            for device_id, last_contact in alerts.take_newly_silent(connection, settings)
        ),
    )


def _report_crossings(connection: Connection) -> None:
    if not (places := alerts.watched_places(connection)):
        return
    crossings: list[tuple[int, float, str, str]] = []
    seen_until, now_inside = {}, {}
    fixes = alerts.unwatched_fixes(connection, _LEAVING_MARGIN_M)
    for device_id, group in groupby(fixes, lambda fix: fix.device_id):
        track = list(group)
        first = track[0]
        # Where a vehicle is first seen, it has not entered.
        inside = places.intersection(first.inside if first.seen_until else first.within or ())
        for fix in track:
            before, inside = inside, inside.intersection(fix.near or ()).union(fix.within or ())
            for kind, names in (("leave", before - inside), ("enter", inside - before)):
                crossings += [(device_id, fix.time.timestamp(), kind, name) for name in names]
        seen_until[device_id] = track[-1].time.isoformat()
        if inside != set(first.inside or ()):
            now_inside[device_id] = sorted(inside)
    add_events(connection, crossings)
    alerts.update_watches(connection, "seen_until", seen_until)
    alerts.update_watches(connection, "inside", now_inside)


def _handle_answers(connection: Connection) -> None:
    for answer in alerts.claim_new_answers(connection, _ANSWERS_A_ROUND):
        if match := _CONFIRMATION.fullmatch(answer.detail):
            orders.confirm(connection, answer.device_id, int(match[1]))
