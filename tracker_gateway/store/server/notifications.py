"""LISTEN and NOTIFY: how a change made anywhere wakes every gateway."""

import asyncio
from collections.abc import AsyncIterator

import psycopg
from psycopg import sql
from sqlalchemy import Connection, Engine, func, select

from tracker_gateway.store.server.database import OUTAGE


def notify(connection: Connection, channel: str) -> None:
    """Wake the channel's listeners when this transaction commits."""
    connection.execute(select(func.pg_notify(channel, "")))


async def wakeups(engine: Engine, channel: str, at_least_every_s: float) -> AsyncIterator[None]:
    """Yield when there may be news: on connecting, after notifications, and on a timer.

    Outlasts outages. Notifications that came while the caller was busy wake it only once.
    """
    _, address = engine.dialect.create_connect_args(engine.url)
    while True:
        try:
            async with await psycopg.AsyncConnection.connect(autocommit=True, **address) as link:
                await link.execute(sql.SQL("LISTEN {}").format(sql.Identifier(channel)))
                while True:
                    yield
                    async for _ in link.notifies(timeout=at_least_every_s, stop_after=1):
                        pass
        except OUTAGE:
            await asyncio.sleep(1)
