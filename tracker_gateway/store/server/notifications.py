"""LISTEN and NOTIFY: how a change made anywhere wakes every gateway."""

import asyncio
import time
from collections.abc import AsyncIterator

from psycopg import sql
from sqlalchemy import Connection, Engine, func, select

from tracker_gateway.store.server.database import OUTAGE
from tracker_gateway.store.server.time_limits import LimitedAsyncConnection


def notify(connection: Connection, channel: str) -> None:
    """Wake the channel's listeners when this transaction commits."""
    connection.execute(select(func.pg_notify(channel, "")))


async def wakeups(engine: Engine, channel: str, at_least_every_s: float) -> AsyncIterator[None]:
    """Yield when there may be news: on connecting, after notifications, and on a timer.

    Outlasts outages. Notifications that came while the caller was busy wake it only once.
    """
    _, address = engine.dialect.create_connect_args(engine.url)
    listen = sql.SQL("LISTEN {}").format(sql.Identifier(channel))
    while True:
        try:
            async with await LimitedAsyncConnection.connect(autocommit=True, **address) as link:
                due = 0.0
                while True:
                    await link.execute(listen)  # again and again, to find out if the link hangs
                    if time.monotonic() >= due:
                        yield
                        due = time.monotonic() + at_least_every_s
                    wait_s = max(min(due - time.monotonic(), link.limit_s), 0)
                    async for _ in link.notifies(timeout=wait_s, stop_after=1):
                        due = 0
        except OUTAGE:
            await asyncio.sleep(1)
