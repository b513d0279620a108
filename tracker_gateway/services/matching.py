"""Keeps new trips matched to the roads."""

import asyncio
import functools

import structlog

from relocator.base.errors import InputError
from tracker_gateway.context import Context
from tracker_gateway.fleet.history.routes import begin_matching, match_batch
from tracker_gateway.services.runner import persistent, run_job
from tracker_gateway.workers import Worker

_PAUSE_S = 5
_AFTER_BAD_MAP_S = 300
_BATCH_TIMEOUT_S = 3600  # the first batch may have to read a large map

log = structlog.get_logger()


@persistent
async def keep_matching(context: Context) -> None:
    if context.settings.roads is None:
        await asyncio.Event().wait()
    try:
        with Worker() as worker:
            run = functools.partial(run_job, worker, context, timeout=_BATCH_TIMEOUT_S)
            await run(begin_matching)
            after_id = None
            while True:
                after_id = await run(match_batch, after_id or 0)
                if after_id is None:
                    await asyncio.sleep(_PAUSE_S)
    except InputError as error:
        log.error("trips are not being matched to roads", cause=str(error))
        await asyncio.sleep(_AFTER_BAD_MAP_S)
