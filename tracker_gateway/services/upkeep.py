"""The daemon's housekeeping: retention, compression, and the metrics that come from tables."""

import asyncio
import time
from collections.abc import Callable
from datetime import UTC, datetime, timedelta

import structlog
from sqlalchemy import Engine

from relocator.base.units import to_datetime
from tracker_gateway import metrics
from tracker_gateway.context import Context
from tracker_gateway.store.server import timescale
from tracker_gateway.store.server.database import OUTAGE, cause
from tracker_gateway.store.server.statistics import read_vitals
from tracker_gateway.store.tracking import devices, retention

_RETRY_S = 15
_IN_FLIGHT = timedelta(minutes=1)

log = structlog.get_logger()


async def keep_tidy(context: Context) -> None:
    engine, settings = context.engine, context.settings

    def tidy() -> None:
        if settings.retention is not None:
            retention.delete_old_fixes(engine, _ago(settings.retention))
        retention.compress_old_fixes(engine, _ago(settings.backlog_horizon))

    await _until_done(lambda: _announce_edition(engine))
    while True:
        await _until_done(tidy)
        await asyncio.sleep(3600)


async def keep_measuring(context: Context) -> None:
    def measure() -> None:
        with context.engine.connect() as connection:
            vitals = read_vitals(connection)
        metrics.quarantine_size.set(vitals.quarantined)
        metrics.pending_devices.set(vitals.pending_devices)
        metrics.segmenter_lag.set(vitals.segmenter_lag_s)
        metrics.plan_age.set(vitals.plan_age_s)

    while True:
        await _until_done(measure)
        await asyncio.sleep(15)


def erase_device(engine: Engine, identifier: str) -> int:
    """Retire the device, so that gateways stop taking its fixes, and then delete all it sent."""
    with engine.begin() as connection:
        device = devices.change_device(connection, identifier, retired=True)
        heard = {row.id: row.last_contact for row in devices.with_last_contact(connection)}
    if (contact := heard[device.id]) and contact > datetime.now(UTC) - _IN_FLIGHT:
        time.sleep(3)  # longer than a gateway takes to reload its roster and commit its batch
    with engine.begin() as connection:
        return retention.erase_device(connection, device)


def _announce_edition(engine: Engine) -> None:
    with engine.connect() as connection:
        edition = timescale.edition(connection)
    if edition and edition.why_not_compress:
        log.info("not compressing", timescaledb=edition.version, why=edition.why_not_compress)


async def _until_done(job: Callable[[], None]) -> None:
    while True:
        try:
            return await asyncio.to_thread(job)
        except OUTAGE as error:
            log.debug("upkeep postponed", cause=cause(error))
            await asyncio.sleep(_RETRY_S)


def _ago(seconds: float) -> datetime:
    return to_datetime(max(time.time() - seconds, 0))
