"""The time that the reported calls cover."""

from datetime import datetime

from sqlalchemy import Connection, func, select

from tracker_gateway.store.calls.tables import calls


def span_of_calls(connection: Connection) -> tuple[datetime, datetime] | None:
    query = select(func.min(calls.c.received), func.max(calls.c.received))
    first, last = connection.execute(query).one()
    return (first, last) if first else None
