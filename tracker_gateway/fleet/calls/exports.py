"""Calls and responses as rows of a file."""

from collections.abc import Iterator, Sequence
from datetime import datetime

import numpy as np
from sqlalchemy import Connection

from relocator.base.dispatch_log import RESPONSE_TIMES
from relocator.base.units import to_datetime
from tracker_gateway.fleet.calls.log import read_record
from tracker_gateway.fleet.calls.responses import each_response
from tracker_gateway.settings.history import HistorySettings
from tracker_gateway.store.tracking.vehicles import FleetEntry

CALL_COLUMNS = ("call", "received", "lat", "lon", "priority", "district", "source")
RESPONSE_COLUMNS = ("call", "vehicle", *RESPONSE_TIMES, "distance_m", "source")

Rows = Iterator[Sequence[object]]


def call_rows(
    connection: Connection,
    settings: HistorySettings,
    chosen: Sequence[FleetEntry],
    start: datetime | None,
    end: datetime | None,
) -> Rows:
    """`chosen` is empty for all calls, or has the vehicles whose calls are wanted."""
    record = read_record(connection, settings, start, end, vehicle_ids=[])
    log = record.log
    if chosen:
        is_theirs = np.isin(log.responses.vehicle, [each.call_sign for each in chosen])
        log = log.only(np.isin(np.arange(len(log.calls)), log.responses.call[is_theirs]))
    calls, source = log.calls, "inferred" if record.is_inferred else "reported"
    for row in np.lexsort((calls.id.astype(str), calls.received)):
        place = round(float(calls.lat[row]), 7), round(float(calls.lon[row]), 7)
        labels = calls.priority[row], calls.district[row]
        yield calls.id[row], to_datetime(calls.received[row]), *place, *labels, source


def response_rows(
    connection: Connection,
    settings: HistorySettings,
    chosen: Sequence[FleetEntry],
    start: datetime | None,
    end: datetime | None,
) -> Rows:
    record = read_record(connection, settings, start, end, [each.id for each in chosen] or None)
    for each in each_response(record, {each.call_sign for each in chosen}):
        yield each.call, each.vehicle, *each.times, each.distance_m, each.source
