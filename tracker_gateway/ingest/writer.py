"""One database connection that commits reports, in a thread, with a time limit."""

import asyncio
import contextlib
import time
from collections.abc import Callable, Collection, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from operator import itemgetter
from typing import TypeVar

from sqlalchemy import Connection, Engine

from tracker_gateway import metrics
from tracker_gateway.ingest.device_cache import DeviceCache
from tracker_gateway.ingest.narrowing import store_or_set_aside
from tracker_gateway.ingest.storing import Outcome, Report, store_reports
from tracker_gateway.store.server import timescale
from tracker_gateway.store.server.database import is_refusal
from tracker_gateway.store.server.time_limits import LimitedConnection, driver
from tracker_gateway.store.tracking import fixes as fix_store
from tracker_gateway.store.tracking.devices import (
    Device,
    PendingDevice,
    look_up_devices,
    note_pending,
    register,
)
from tracker_gateway.store.tracking.erasures import erased_at

_CONTACT_PRECISION_S = 5

Result = TypeVar("Result")


class Writer:
    """If a method raises, its reports may or may not be stored."""

    def __init__(
        self, engine: Engine, known: DeviceCache, time_limit_s: float, auto_register: bool
    ) -> None:
        self._engine, self._known, self._time_limit_s = engine, known, time_limit_s
        self._auto_register = auto_register
        self._thread = ThreadPoolExecutor(1, "writer")
        self._connection: Connection | None = None
        self._driver: LimitedConnection | None = None
        self._contacts: dict[str, tuple[float, str]] = {}  # as last written
        self.last_used = 0.0  # by the monotonic clock
        self.database_compresses = False

    async def commit(
        self, reports: Sequence[Report], pending: Collection[PendingDevice] = ()
    ) -> None:
        """Returns once all the reports are durable."""
        _count(await self._run(partial(self._commit, reports, pending)))

    async def commit_spooled(self, reports: Sequence[Report]) -> list[Report]:
        """Store all that the database takes. Returns what it will not even keep in quarantine."""
        outcome, refused = await self._run(partial(self._commit_spooled, reports))
        _count(outcome)
        return refused

    async def probe(self) -> None:
        """Returns if the database would take fixes now."""
        await self._run(_probe)

    def close(self) -> None:
        with contextlib.suppress(RuntimeError):  # it is closed already
            self._thread.submit(self._disconnect)
        self._thread.shutdown(wait=False)

    async def _run(self, work: Callable[[Connection], Result]) -> Result:
        self.last_used = time.monotonic()
        job = asyncio.wrap_future(self._thread.submit(self._work, work))
        try:
            async with asyncio.timeout(self._time_limit_s):
                return await job
        except (TimeoutError, asyncio.CancelledError):
            if waiting := self._driver:
                self._driver = None
                waiting.give_up()
            raise

    def _work(self, work: Callable[[Connection], Result]) -> Result:
        try:
            return work(self._connection if self._connection and self._driver else self._connect())
        except Exception as error:
            self._contacts.clear()
            if not is_refusal(error):
                self._disconnect()
            raise

    def _commit(
        self, reports: Sequence[Report], pending: Collection[PendingDevice], connection: Connection
    ) -> Outcome:
        # Two transactions, since each locks devices in order: as one, two gateways deadlock.
        with connection.begin():
            if pending:
                note_pending(connection, pending)
            devices = self._known.devices
            if not all(map(devices.__contains__, map(itemgetter(0), reports))):
                reports, devices = self._with_devices(connection, reports, devices)
            self._note_contact(connection, reports, devices)
        with connection.begin():
            return store_reports(connection, reports, devices) if reports else Outcome()

    def _commit_spooled(
        self, reports: Sequence[Report], connection: Connection
    ) -> tuple[Outcome, list[Report]]:
        devices: dict[str, Device] = {}

        def prepare(piece: Sequence[Report]) -> Sequence[Report]:
            with connection.begin():
                piece, found = self._with_devices(connection, piece, {})
                devices.update(found)
            try:
                with connection.begin():
                    self._note_contact(connection, piece, devices)
            except Exception as error:
                if not is_refusal(error):  # the time of contact is not worth a fix
                    raise
            return piece

        return store_or_set_aside(connection, reports, devices, connection.begin, prepare)

    def _with_devices(
        self, connection: Connection, reports: Sequence[Report], cached: Mapping[str, Device]
    ) -> tuple[Sequence[Report], dict[str, Device]]:
        """Whatever was admitted gets a device, unless that was erased since."""
        identifiers = {report[0] for report in reports}
        devices = {name: cached[name] for name in identifiers if name in cached}
        unknown = identifiers - devices.keys()
        devices |= look_up_devices(connection, unknown)
        if erased := erased_at(connection, unknown):
            if not self._auto_register:  # a gateway that was cut off went on admitting it
                erased |= dict.fromkeys(erased.keys() - devices, float("inf"))
            reports = [report for report in reports if report[2] > erased.get(report[0], 0)]
        if new := {report[0] for report in reports} - devices.keys():
            devices |= register(connection, new)
        return reports, devices

    def _note_contact(
        self, connection: Connection, reports: Sequence[Report], devices: dict[str, Device]
    ) -> None:
        due = []
        for identifier, protocol, arrival, _, _ in reports:
            noted_at, noted_protocol = self._contacts.get(identifier, (0, ""))
            if protocol and (
                arrival > noted_at + _CONTACT_PRECISION_S or protocol != noted_protocol
            ):
                self._contacts[identifier] = arrival, protocol
                due.append(identifier)
        if due:
            contacts = [(devices[name].id, *self._contacts[name]) for name in set(due)]
            fix_store.note_contact(connection, contacts)

    def _connect(self) -> Connection:
        self._disconnect()
        self._connection = connection = self._engine.connect()
        self._driver = driver(connection)
        fix_store.make_staging(connection)
        with connection.begin():
            edition = timescale.edition(connection)
        self.database_compresses = bool(edition and not edition.why_not_compress)
        return connection

    def _disconnect(self) -> None:
        self._contacts.clear()
        if self._connection:
            self._connection.invalidate()
            self._connection.close()
        self._connection = self._driver = None


def _probe(connection: Connection) -> None:
    with connection.begin():
        fix_store.insert_nothing(connection)


def _count(outcome: Outcome) -> None:
    metrics.fixes.labels("stored").inc(outcome.stored)
    if outcome.repeated:
        metrics.fixes.labels("repeated").inc(outcome.repeated)
    if outcome.stored:
        metrics.backlog_age.set(max(outcome.oldest_age_s, 0))
    for reason, count in outcome.quarantined.items():
        metrics.quarantined.labels(reason).inc(count)
