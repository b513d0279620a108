"""Keeps the events, which include the alerts, from growing without bound."""

from datetime import datetime

from sqlalchemy import ColumnElement, Engine, delete, func, select, text

from tracker_gateway.store.server.time_limits import allow_long_waits
from tracker_gateway.store.tracking.tables import OPEN_EMERGENCY, events

MOST_A_DEVICE = 100_000
_AT_ONCE = 20_000


def delete_old_events(engine: Engine, before: datetime) -> None:
    """Those stored before that time, and the oldest of any device that has too many.

    An emergency that nobody has acknowledged outlasts the time. Of too many, it goes last.
    """
    is_open = text(f"({OPEN_EMERGENCY})")
    _delete(engine, (events.c.created_at < before) & text(f"NOT {is_open}"))
    with engine.begin() as connection:
        allow_long_waits(connection)
        crowded = select(events.c.device_id, func.count()).group_by(events.c.device_id)
        for device_id, count in connection.execute(crowded.having(func.count() > MOST_A_DEVICE)):
            own = select(events.c.id).where(events.c.device_id == device_id)
            surplus = own.order_by(is_open, events.c.id).limit(count - MOST_A_DEVICE)
            connection.execute(delete(events).where(events.c.id.in_(surplus)))


def _delete(engine: Engine, condition: ColumnElement[bool]) -> None:
    some = select(events.c.id).where(condition).limit(_AT_ONCE)
    while True:
        with engine.begin() as connection:
            if connection.execute(delete(events).where(events.c.id.in_(some))).rowcount < _AT_ONCE:
                return
