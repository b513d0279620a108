"""The daemon's service that segments new fixes, in another process and at a measured pace."""

import asyncio
import functools
import time

import structlog
from sqlalchemy import URL, Engine

from tracker_gateway.context import Context
from tracker_gateway.logs import Throttle
from tracker_gateway.settings.history import HistorySettings
from tracker_gateway.store.history import changes
from tracker_gateway.store.server.database import OUTAGE, cause, connect
from tracker_gateway.workers import Worker

log = structlog.get_logger()

_REST_PER_SECOND_OF_WORK = 6  # the database does much of the work, and not at low priority
_LONGEST_REST_S = 5.0
_BETWEEN_ROUNDS_S = 2.0

_worker_engine = functools.cache(connect)


async def keep_segmenting(context: Context) -> None:
    """Go round the devices that have changes. A failure costs a batch its turn, and no more."""
    engine = context.engine
    complaints = Throttle(period_s=60)
    adopted, after = False, 0
    with Worker() as worker:
        while True:
            rest_s = _BETWEEN_ROUNDS_S
            try:
                if not adopted:
                    await asyncio.to_thread(_adopt, engine, context.settings)
                    adopted = True
                due = await asyncio.to_thread(_due, engine, after)
                after = due[-1] if due else 0
                if due:
                    took_s = await worker.run(_segment, engine.url, due)
                    rest_s = min(took_s * _REST_PER_SECOND_OF_WORK, _LONGEST_REST_S)
            except OUTAGE as error:
                if complaints.allows("outage"):
                    log.warning("segmenting waits for the database", cause=cause(error))
            except Exception:
                if complaints.allows("failure"):
                    log.exception("segmenting failed and will be tried again")
            await asyncio.sleep(rest_s)


def _adopt(engine: Engine, settings: HistorySettings) -> None:
    with engine.begin() as connection:
        if changes.adopt_rules(connection, settings.stop_radius, settings.min_stop):
            log.info("the rules for stops changed; finding all stops again")


def _due(engine: Engine, after: int) -> list[int]:
    with engine.connect() as connection:
        return changes.changed_devices(connection, after=after)


def _segment(url: URL, device_ids: list[int]) -> float:
    """Runs in the worker, so that the daemon never loads the kernels. Returns the seconds taken."""
    from tracker_gateway.fleet.history.segmentation import segment_batch

    began = time.monotonic()
    with _worker_engine(url).begin() as connection:
        segment_batch(connection, device_ids, wait=False)
    return time.monotonic() - began
