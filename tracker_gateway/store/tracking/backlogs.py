"""The short cut for backlogs: a COPY straight into `positions`, at half the cost of the staged way.

It fails if any row is there already, and then leaves no trace. So it is tried only while recent
batches have held no repeats.
"""

import time

import numpy as np
from numpy.typing import NDArray
from psycopg.errors import UniqueViolation
from sqlalchemy import Connection

from relocator.base.units import to_datetime
from tracker_gateway.store.server import timescale
from tracker_gateway.store.server.time_limits import driver
from tracker_gateway.store.tracking.rows import COPY_COLUMNS, Rows, final_copy_data

_FEWEST_ROWS = 500
_MOST_MARKERS = 0.3  # of the rows; past this the short cut saves nothing
_COPY = f"COPY positions ({', '.join(COPY_COLUMNS)}) FROM STDIN (FORMAT binary)"
_HAD_REPEATS = "had_repeats"


def copy_straight(connection: Connection, rows: Rows) -> Rows | None:
    """Store all the rows, and return the few that the bookkeeping needs. None if it stored none."""
    if len(rows) < _FEWEST_ROWS or connection.info.get(_HAD_REPEATS):
        return None
    order = np.lexsort((rows["time"], rows["device_id"]))
    is_marker = _markers(rows, order)
    if is_marker is None or not _may_copy(connection, float(rows["time"].min())):
        return None
    link = driver(connection)
    try:
        with link.transaction(), link.cursor().copy(_COPY) as copy:
            copy.write(final_copy_data(rows))
    except UniqueViolation:
        return None
    return rows[order[is_marker]]


def note_repeats(connection: Connection, count: int, repeats: int) -> None:
    """Tell how a batch of `count` rows went the staged way."""
    if count >= _FEWEST_ROWS:
        connection.info[_HAD_REPEATS] = repeats > 0


def _markers(rows: Rows, order: NDArray[np.intp]) -> NDArray[np.bool_] | None:
    """In that order: each device's first and last row of each hour, and any that may be its newest.

    None if there are too many of them, or if two rows have one key.
    """
    device, times, valid = (rows[name][order] for name in ("device_id", "time", "valid"))
    same_device = device[1:] == device[:-1]
    if (same_device & (times[1:] == times[:-1])).any():
        return None
    hour = times // 3600
    run_ends = ~same_device | (hour[1:] != hour[:-1]) | (valid[1:] != valid[:-1])
    # `latest` may pass over a fix that is vague or ahead of the clock, and take the one before.
    is_doubtful = ~np.isnan(rows["accuracy_m"][order]) | (times > time.time())
    is_marker: NDArray[np.bool_] = np.r_[True, run_ends] | np.r_[run_ends | is_doubtful[1:], True]
    is_marker |= is_doubtful
    return is_marker if is_marker.mean() <= _MOST_MARKERS else None


def _may_copy(connection: Connection, oldest: float) -> bool:
    """Forwarding needs every key, and only INSERT is trusted to see into compressed chunks."""
    if connection.exec_driver_sql("SELECT EXISTS (SELECT FROM forward_targets)").scalar():
        return False
    this_week = time.time() // timescale.CHUNK_S * timescale.CHUNK_S
    return oldest >= this_week or not timescale.is_compressed_since(connection, to_datetime(oldest))
