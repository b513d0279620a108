"""How the fleet's services run: for ever, and with their heavy parts in a worker process."""

import asyncio
import functools
from collections.abc import Callable, Coroutine
from typing import Any, TypeVar

import structlog
from sqlalchemy import URL

from tracker_gateway.context import Context
from tracker_gateway.logs import Throttle
from tracker_gateway.store.server.database import OUTAGE, cause, connect
from tracker_gateway.workers import Worker

Result = TypeVar("Result")
Service = Callable[[Context], Coroutine[None, None, None]]

_AFTER_OUTAGE_S = 1
_AFTER_FAULT_S = 10

log = structlog.get_logger()


def persistent(service: Service) -> Service:
    """Start a service again when it fails. Nothing that it does is worth stopping ingest for."""

    @functools.wraps(service)
    async def run(context: Context) -> None:
        complaints = Throttle(period_s=60)
        while True:
            try:
                await service(context)
            except OUTAGE as error:
                if complaints.allows():
                    log.warning("waiting for the database", task=run.__name__, cause=cause(error))
                await asyncio.sleep(_AFTER_OUTAGE_S)
            except Exception:
                log.exception("a service failed, and starts again", task=run.__name__)
                await asyncio.sleep(_AFTER_FAULT_S)

    return run


async def run_job(
    worker: Worker,
    context: Context,
    job: Callable[..., Result],
    *arguments: Any,
    timeout: float,
) -> Result:
    """`job(engine, settings, *arguments)`, with the worker's own engine on the same database."""
    url = context.engine.url
    return await worker.run(_call, job, url, context.settings, *arguments, timeout=timeout)


def _call(job: Callable[..., Result], url: URL, *arguments: Any) -> Result:
    return job(_engine(url), *arguments)


_engine = functools.cache(connect)
