"""The live stream: one poller for all clients, and no queue for any.

Each round is encoded once. A client that has seen the round before gets that update; one that is
new, or was too slow, gets a snapshot instead. So a slow client costs nothing and delays nobody.
"""

import asyncio
import json
import time
from collections import Counter
from collections.abc import AsyncIterator
from dataclasses import dataclass, field
from functools import cached_property

import structlog
from pydantic import BaseModel, Field
from sqlalchemy import Engine

from relocator.base.units import format_time
from tracker_gateway.settings import Settings
from tracker_gateway.store.access import accounts
from tracker_gateway.store.dispatch import vehicles
from tracker_gateway.store.listings import read_news
from tracker_gateway.store.server.database import OUTAGE
from tracker_gateway.web.fields import Time
from tracker_gateway.web.vehicles import Vehicle, vehicle_from

MOST_CLIENTS = 200
_ROUND_S = 1.0
_AWAY = b"event: away\ndata: {}\n\n"
_REVOKED = b"event: revoked\ndata: {}\n\n"

log = structlog.get_logger()


class StreamMessage(BaseModel):
    """When a field after `removed` changes, there is something new to fetch."""

    time: Time = Field(description="The gateway's clock, to work out ages by.")
    vehicles: list[Vehicle] = Field(description="All in a snapshot, those changed in an update.")
    removed: list[str] = Field(description="Devices that are retired or erased.")
    newest_event: int | None
    newest_plan: int | None
    newest_publication: Time | None
    pending_devices: int
    newest_change: int | None = Field(description="Of anything that the audit log records.")


@dataclass
class _Round:
    number: int = 0
    rows: dict[str, vehicles.Vehicle] = field(default_factory=dict)
    encoded: dict[str, bytes] = field(default_factory=dict)
    news: dict[str, object] = field(default_factory=dict)
    update: bytes = b""
    revoked: set[int] = field(default_factory=set)

    @cached_property
    def snapshot(self) -> bytes:
        return _message(b"snapshot", list(self.encoded.values()), [], self.news)


def _message(event: bytes, encoded: list[bytes], removed: list[str], news: object) -> bytes:
    rest = json.dumps(removed).encode(), json.dumps(news, default=format_time).encode()[1:]
    data = b'{"vehicles": [%b], "removed": %b, %b' % (b",".join(encoded), *rest)
    return b"event: %b\ndata: %b\n\n" % (event, data)


class Feed:
    def __init__(self, engine: Engine, settings: Settings) -> None:
        self._engine, self._settings = engine, settings
        self._clients: Counter[int] = Counter()  # by credential
        self._wanted = asyncio.Event()
        self._round: _Round | None = None  # None while nobody listens, or the database is away
        self._polled = asyncio.Event()
        self._rounds = 0

    @property
    def is_full(self) -> bool:
        return self._clients.total() >= MOST_CLIENTS

    async def follow(self, credential_id: int) -> AsyncIterator[bytes]:
        """Server-sent events, until the credential is revoked or expires."""
        self._clients[credential_id] += 1
        self._wanted.set()
        try:
            seen = None
            if self._round is None:
                await self._polled.wait()
            while True:
                polled, current = self._polled, self._round
                if current is None:
                    yield _AWAY
                elif credential_id in current.revoked:
                    yield _REVOKED
                    return
                else:
                    yield current.update if seen == current.number - 1 else current.snapshot
                seen = current and current.number
                await polled.wait()
        finally:
            self._clients -= Counter([credential_id])

    async def run(self) -> None:
        while True:
            if not self._clients:
                self._round = None
                self._wanted.clear()
                await self._wanted.wait()
            started = time.monotonic()
            try:
                self._round = await asyncio.to_thread(self._poll, list(self._clients))
            except Exception as error:
                self._round = None
                if not isinstance(error, OUTAGE):
                    log.exception("the live stream cannot read the fleet")
            polled, self._polled = self._polled, asyncio.Event()
            polled.set()
            # A large fleet is shown less often, rather than at the expense of ingest.
            await asyncio.sleep(min(max(_ROUND_S, 5 * (time.monotonic() - started)), 5))

    def _poll(self, credential_ids: list[int]) -> _Round:
        with self._engine.connect() as connection:
            in_force = accounts.credentials_in_force(connection, credential_ids)
            revoked = set(credential_ids) - in_force
            rows = {row.device: row for row in vehicles.all_vehicles(connection, self._settings)}
            news = {"time": format_time(round(time.time(), 3)), **read_news(connection)}
        last = self._round or _Round()
        changed = {
            device: vehicle_from(row._mapping).model_dump_json().encode()
            for device, row in rows.items()
            if last.rows.get(device) != row
        }
        encoded = {device: changed.get(device) or last.encoded[device] for device in rows}
        removed = sorted(last.rows.keys() - rows.keys())
        self._rounds += 1 if self._round else 2  # no update can bridge a break
        update = _message(b"update", list(changed.values()), removed, news)
        return _Round(self._rounds, rows, encoded, news, update, revoked)
