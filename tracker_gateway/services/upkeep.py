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
from tracker_gateway.progress import Progress
from tracker_gateway.settings import Settings
from tracker_gateway.store.server import timescale
from tracker_gateway.store.server.statistics import read_statistics
from tracker_gateway.store.tracking import retention

_TIDY_EVERY_S = 3600
_TRY_AGAIN_S = 300
_MEASURE_EVERY_S = 15

log = structlog.get_logger()


async def keep_tidy(context: Context, progress: Progress) -> None:
    await asyncio.to_thread(_announce_edition, context.engine)
    while True:
        progress.expect(_TIDY_EVERY_S)
        is_done = await asyncio.to_thread(_tidy, context.engine, context.settings)
        await progress.rest(_TIDY_EVERY_S if is_done else _TRY_AGAIN_S)


async def keep_measuring(context: Context, progress: Progress) -> None:
    while True:
        await asyncio.to_thread(_measure, context.engine)
        await progress.rest(_MEASURE_EVERY_S)


def _tidy(engine: Engine, settings: Settings) -> bool:
    """False if some of it was put off."""
    is_done = True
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
