"""Makes reports durable: in the database, or in the spool until the database is back."""

import asyncio
from collections.abc import Callable, Collection, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import psycopg
import structlog
from sqlalchemy import Engine, exc

from relocator.base.errors import UserError
from tracker_gateway import metrics
from tracker_gateway.ingest.device_cache import DeviceCache
from tracker_gateway.ingest.spool import Spool
from tracker_gateway.ingest.storing import Report
from tracker_gateway.ingest.writer import Writer
from tracker_gateway.logs import Throttle
from tracker_gateway.store.server.database import cause
from tracker_gateway.store.tracking.devices import PendingDevice

# Whatever the database's reason for refusing, the spool loses nothing.
_REFUSALS = (psycopg.Error, exc.DBAPIError, exc.TimeoutError, TimeoutError)
_RETRY_S = 0.5
_LIVE_LIMIT_S = 10  # past this, a database that neither answers nor hangs up counts as away
_DRAIN_LIMIT_S = 300  # no tracker waits for these

log = structlog.get_logger()


class SpoolingWriter:
    """`recover` is called in a thread before each try to get the database back."""

    def __init__(
        self, engine: Engine, known: DeviceCache, spool: Spool, recover: Callable[[], None]
    ) -> None:
        self._engine, self._known, self._spool, self._recover = engine, known, spool, recover
        self._writer = Writer(engine, known, _LIVE_LIMIT_S)
        # Its own thread: in an outage the shared ones may all be waiting for the database.
        self._spooling = ThreadPoolExecutor(1, "spool")
        self._work_to_do = asyncio.Event()
        self._throttle = Throttle(60)
        self.outage: str | None = None  # why the database cannot take fixes
        self.blockage: str | None = None  # why nothing can
        metrics.database_up.set_function(lambda: self.outage is None)
        metrics.spool_bytes.set_function(lambda: spool.size)

    async def write(self, reports: Sequence[Report], pending: Collection[PendingDevice]) -> None:
        """Returns only once the reports are durable, however long that takes."""
        while not (await self._commit(reports, pending) or await self._spool_them(reports)):
            await asyncio.sleep(_RETRY_S)
        if self.blockage:
            self.blockage = None
            log.info("acknowledging again")

    def note_outage(self, error: BaseException) -> None:
        if self.outage is None:
            log.warning("database away; fixes go to the spool", cause=cause(error))
        self.outage = cause(error)
        self._work_to_do.set()

    async def drain(self) -> None:
        """Wait for the database to return, and move the spool into it."""
        with closing(self._writer), closing(self._spool):
            while True:
                self._work_to_do.clear()
                if self.outage is None and self._spool.is_empty:
                    await self._work_to_do.wait()
                    continue
                try:
                    await self._drain_all()
                except (*_REFUSALS, UserError) as error:
                    if self._throttle.allows(cause(error)):
                        log.warning("cannot drain the spool yet", cause=cause(error))
                    await asyncio.sleep(_RETRY_S)

    async def _drain_all(self) -> None:
        await asyncio.to_thread(self._recover)
        await asyncio.to_thread(self._known.load)
        with closing(Writer(self._engine, self._known, _DRAIN_LIMIT_S)) as writer:
            await writer.commit(())
            if self.outage is not None:
                self.outage = None
                log.info("database back", spool_bytes=self._spool.size)
            while oldest := await asyncio.to_thread(self._spool.read_oldest):
                await writer.commit(oldest.reports)
                await asyncio.to_thread(self._spool.remove, oldest)
                if self._spool.is_empty:
                    log.info("spool drained")

    async def _commit(self, reports: Sequence[Report], pending: Collection[PendingDevice]) -> bool:
        if self.outage is not None:
            return False
        try:
            await self._writer.commit(reports, pending)
        except _REFUSALS as error:
            self.note_outage(error)
            return False
        return True

    async def _spool_them(self, reports: Sequence[Report]) -> bool:
        try:
            if reports:
                await asyncio.wrap_future(self._spooling.submit(self._spool.append, reports))
        except OSError as error:
            if self.blockage is None:
                log.error("cannot store; acknowledgements have stopped", cause=error.strerror)
            self.blockage = f"the database is away, and the spool takes no more: {error.strerror}"
            return False
        self._work_to_do.set()
        return True
