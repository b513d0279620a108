"""The daemon's housekeeping: retention, compression, and the metrics that come from tables."""

import asyncio
import time
from datetime import datetime

import structlog
from sqlalchemy import Engine

from relocator.base.units import to_datetime
from tracker_gateway import metrics
from tracker_gateway.context import Context
from tracker_gateway.fleet.calls.erasing import expire_calls
from tracker_gateway.forwarding.targets import read_targets
from tracker_gateway.progress import Progress
from tracker_gateway.settings import Settings
from tracker_gateway.store.access import audit
from tracker_gateway.store.forwarding import outbox
from tracker_gateway.store.server import timescale
from tracker_gateway.store.server.statistics import read_statistics
from tracker_gateway.store.server.time_limits import allow_long_waits
from tracker_gateway.store.trackers import journal
from tracker_gateway.store.upkeep import event_retention, retention

_TIDY_EVERY_S = 3600
_TRY_AGAIN_S = 300
_MEASURE_EVERY_S = 15

log = structlog.get_logger()


async def keep_tidy(context: Context, progress: Progress) -> None:
    await asyncio.to_thread(_announce_edition, context.engine)
    while True:
        progress.expect(_TIDY_EVERY_S)
        is_done = await asyncio.to_thread(tidy, context.engine, context.settings)
        await progress.rest(_TIDY_EVERY_S if is_done else _TRY_AGAIN_S)


async def keep_measuring(context: Context, progress: Progress) -> None:
    while True:
        await asyncio.to_thread(_measure, context.engine)
        await progress.rest(_MEASURE_EVERY_S)


def tidy(engine: Engine, settings: Settings) -> bool:
    """False if some of it was put off."""
    is_done, in_use = True, [target.key for target in read_targets(settings)]
    event_retention.delete_old_events(engine, _ago(settings.event_retention))
    with engine.begin() as connection:
        allow_long_waits(connection)
        audit.delete_before(connection, _ago(settings.audit_retention))
        expired = None if settings.retention is None else _ago(settings.retention)
        outbox.forget_unused(connection, in_use, expired)
        if expired:
            journal.delete_old_entries(connection, expired)
    if (keep_calls_s := settings.call_retention or settings.retention) is not None:
        expire_calls(engine, _ago(keep_calls_s))
    if settings.retention is not None:
        is_done = retention.delete_old_fixes(engine, _ago(settings.retention))
    return retention.compress_old_fixes(engine, _ago(settings.backlog_horizon)) and is_done


def _measure(engine: Engine) -> None:
    with engine.connect() as connection:
        statistics = read_statistics(connection)
    metrics.quarantine_size.set(statistics.quarantined)
    metrics.pending_devices.set(statistics.pending_devices)
    metrics.segmenter_lag.set(statistics.segmenter_lag_s)
    metrics.set_aside_fixes.set(statistics.set_aside)
    metrics.webhook_lag.set(statistics.webhook_lag_s)
    metrics.plan_age.set(statistics.plan_age_s)


def _announce_edition(engine: Engine) -> None:
    with engine.connect() as connection:
        edition = timescale.edition(connection)
    if edition and edition.why_not_compress:
        log.info("not compressing", timescaledb=edition.version, why=edition.why_not_compress)


def _ago(seconds: float) -> datetime:
    return to_datetime(max(time.time() - seconds, 0))
