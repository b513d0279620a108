"""When each vehicle was on duty, and when it was said to be out of service."""

from collections import defaultdict
from datetime import datetime

from sqlalchemy import ColumnElement, Connection, Table, func, select

from tracker_gateway.store.calls.tables import statuses
from tracker_gateway.store.history.stops import unix_time
from tracker_gateway.store.tracking.tables import duty_changes

Changes = defaultdict[int, list[tuple[float, bool]]]  # by vehicle: Unix times, in order


def read_duty(connection: Connection, start: datetime, end: datetime) -> Changes:
    return _changes(connection, duty_changes, duty_changes.c.on_duty, start, end)


def read_out_of_service(connection: Connection, start: datetime, end: datetime) -> Changes:
    return _changes(connection, statuses, statuses.c.status == "out-of-service", start, end)


def _changes(
    connection: Connection, table: Table, value: ColumnElement[bool], start: datetime, end: datetime
) -> Changes:
    """Those of the period, and the last one before it."""
    vehicle, time = table.c.vehicle_id, table.c.time
    rows = select(vehicle, unix_time(time), value)
    last = select(vehicle, func.max(time).label("time")).where(time < start).group_by(vehicle)
    before = last.subquery()
    found: Changes = defaultdict(list)
    for query in (
        rows.join(before, (before.c.vehicle_id == vehicle) & (before.c.time == time)),
        rows.where(time >= start, time < end),
    ):
        for vehicle_id, moment, is_so in connection.execute(query.order_by(time, value)):
            found[vehicle_id].append((moment, is_so))
    return found
