"""Reading a device's stored fixes."""

from datetime import datetime

import numpy as np
from sqlalchemy import Connection, Double, cast, func, select

from relocator.base.tracks import Track
from tracker_gateway.store.tracking.devices import Device
from tracker_gateway.store.tracking.tables import positions


def read_track(
    connection: Connection,
    device: Device,
    start: datetime | None = None,
    end: datetime | None = None,
    limit: int | None = None,
) -> Track:
    """The fixes from `start` up to but not including `end`, in time order, without attributes."""
    column = positions.c
    unix_time = cast(func.date_part("epoch", column.time), Double)
    query = select(unix_time, *(column[name] for name in Track.COLUMNS[1:]))
    query = query.where(column.device_id == device.id).order_by(column.time).limit(limit)
    if start is not None:
        query = query.where(column.time >= start)
    if end is not None:
        query = query.where(column.time < end)
    values = (value for row in connection.execute(query) for value in row)
    table = np.fromiter(values, np.float64).reshape(-1, len(Track.COLUMNS))
    return Track(device.identifier, **dict(zip(Track.COLUMNS, table.T, strict=True)))


def count_fixes(connection: Connection) -> int:
    return connection.execute(select(func.count()).select_from(positions)).scalar_one()
