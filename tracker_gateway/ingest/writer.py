"""One database connection that commits reports, in a thread, with a time limit."""

import asyncio
import contextlib
import os
import socket
from collections.abc import Collection, Sequence
from concurrent.futures import ThreadPoolExecutor

from sqlalchemy import Connection, Engine

from tracker_gateway import metrics
from tracker_gateway.ingest.device_cache import DeviceCache
from tracker_gateway.ingest.storing import Outcome, Report, store_reports
from tracker_gateway.store.tracking import fixes as fix_store
from tracker_gateway.store.tracking.devices import Device, PendingDevice, note_pending, register

_CONTACT_PRECISION_S = 5


class Writer:
    def __init__(self, engine: Engine, known: DeviceCache, time_limit_s: float) -> None:
        self._engine, self._known, self._time_limit_s = engine, known, time_limit_s
        self._thread = ThreadPoolExecutor(1, "writer")
        self._connection: Connection | None = None
        self._socket: socket.socket | None = None
        self._contacts: dict[str, tuple[float, str]] = {}  # as last written

    async def commit(
        self, reports: Sequence[Report], pending: Collection[PendingDevice] = ()
    ) -> None:
        """Returns once the reports are durable. If it raises, they may or may not be."""
        job = asyncio.wrap_future(self._thread.submit(self._commit, reports, pending))
        try:
            async with asyncio.timeout(self._time_limit_s):
                outcome = await job
        except (TimeoutError, asyncio.CancelledError):
            self._interrupt()
            raise
        metrics.fixes.labels("stored").inc(outcome.stored)
        if outcome.repeated:
            metrics.fixes.labels("repeated").inc(outcome.repeated)
        if outcome.stored:
            metrics.backlog_age.set(max(outcome.oldest_age_s, 0))
        for reason, count in outcome.quarantined.items():
            metrics.quarantined.labels(reason).inc(count)

    def close(self) -> None:
        self._thread.submit(self._disconnect)
        self._thread.shutdown(wait=False)

    def _commit(self, reports: Sequence[Report], pending: Collection[PendingDevice]) -> Outcome:
        try:
            connection = self._connection or self._connect()
            # Two transactions, since each locks devices in order: as one, two gateways deadlock.
            with connection.begin():
                if pending:
                    note_pending(connection, pending)
                devices = self._devices(connection, {report[0] for report in reports})
                self._note_contact(connection, reports, devices)
            with connection.begin():
                return store_reports(connection, reports, devices) if reports else Outcome()
        except Exception:
            self._disconnect()
            raise

    def _devices(self, connection: Connection, identifiers: set[str]) -> dict[str, Device]:
        """Whatever was admitted gets a device, even if the cache has none for it yet."""
        known = self._known.devices
        new = identifiers.difference(known)
        devices = {identifier: known[identifier] for identifier in identifiers - new}
        return devices | register(connection, new) if new else devices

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
        self._connection = connection = self._engine.connect()
        self._socket = socket.socket(fileno=os.dup(fix_store.driver(connection).fileno()))
        with connection.begin():
            fix_store.prepare_session(connection)
        return connection

    def _interrupt(self) -> None:
        """Wake the thread from whatever it waits for."""
        if waiting := self._socket:
            with contextlib.suppress(OSError):
                waiting.shutdown(socket.SHUT_RDWR)

    def _disconnect(self) -> None:
        self._contacts.clear()
        if self._socket:
            self._socket.close()
        if self._connection:
            self._connection.invalidate()
            self._connection.close()
        self._connection = self._socket = None
