"""The daemon's service that segments new fixes, in another process and at a measured pace."""

import asyncio
import time

import structlog
from sqlalchemy import Engine

from tracker_gateway.context import Context
from tracker_gateway.progress import Progress
from tracker_gateway.services.runner import run_job
from tracker_gateway.settings.history import HistorySettings
from tracker_gateway.store.history import changes
from tracker_gateway.workers import Worker

log = structlog.get_logger()

_REST_PER_SECOND_OF_WORK = 6  # the database does much of the work, and not at low priority
_LONGEST_REST_S = 5.0
_BETWEEN_ROUNDS_S = 2.0
_BATCH_LIMIT_S = 600


async def keep_segmenting(context: Context, progress: Progress) -> None:
    """Go round the devices that have changes."""
    await asyncio.to_thread(_adopt, context.engine, context.settings)
    after = 0
    with Worker() as worker:
        while True:
            due = await asyncio.to_thread(_due, context.engine, after)
            after = due[-1] if due else 0
            rest_s = _BETWEEN_ROUNDS_S
            if due:
                progress.expect(_BATCH_LIMIT_S)
                took_s = await run_job(worker, context, _segment, due, timeout=_BATCH_LIMIT_S)
                rest_s = min(took_s * _REST_PER_SECOND_OF_WORK, _LONGEST_REST_S)
            await progress.rest(rest_s)


def _adopt(engine: Engine, settings: HistorySettings) -> None:
    with engine.begin() as connection:
        if changes.adopt_rules(connection, settings.stop_radius, settings.min_stop):
            log.info("the rules for stops changed; finding all stops again")


def _due(engine: Engine, after: int) -> list[int]:
    with engine.connect() as connection:
        return changes.changed_devices(connection, after=after)


def _segment(engine: Engine, _: HistorySettings, device_ids: list[int]) -> float:
    """Runs in the worker, so that the daemon never loads the kernels. Returns the seconds taken."""
    from tracker_gateway.fleet.history.segmentation import segment_batch

    began = time.monotonic()
    with engine.begin() as connection:
        segment_batch(connection, device_ids, wait=False)
    return time.monotonic() - began
