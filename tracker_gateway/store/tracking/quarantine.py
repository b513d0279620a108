"""Fixes that cannot be trusted, kept whole with the reason."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from sqlalchemy import Connection, delete, func, select

from relocator.base.fixes import FIELDS, NUMERIC_FIELDS
from relocator.base.geo import Floats
from tracker_gateway.records import Fix
from tracker_gateway.store.server.time_limits import driver
from tracker_gateway.store.tracking.fixes import UNSTAGED, stage
from tracker_gateway.store.tracking.rows import Rows
from tracker_gateway.store.tracking.tables import quarantine

REFUSED = "refused"  # the reason of fixes that are sound, but that the database would not store
_LAST_WRITABLE_TIME = 253_402_214_400  # the end of the year 9999


class QuarantinedFix(NamedTuple):
    device_id: int
    fix: Fix  # as it was sent
    reason: str
    received_at: float


def hold(connection: Connection, rows: Rows, reasons: Sequence[str], received_at: Floats) -> None:
    """Keep rows that have the times as sent. An exact repeat is dropped. Changes the rows."""
    sent_times = rows["time"].tolist()
    rows["time"] = np.clip(np.nan_to_num(rows["time"]), 0, _LAST_WRITABLE_TIME)
    names = sorted(set(reasons))
    numbers = {name: number for number, name in enumerate(names, 1)}
    values = {
        "time": _finite("(%(times)b::float8[])[number]"),
        "lat": _finite("lat"),
        "lon": _finite("lon"),
    }
    for name in FIELDS.keys() - values:
        if name not in NUMERIC_FIELDS or not np.isnan(rows[name]).all():
            values[name] = UNSTAGED[name]
    statement = f"""
        INSERT INTO quarantine (device_id, time, lat, lon, reason, received_at, fix)
        SELECT device_id, time, {values["lat"]}, {values["lon"]},
            (%(names)s::text[])[(%(reasons)b::smallint[])[number]],
            to_timestamp((%(arrivals)b::float8[])[number]),
            jsonb_build_object({", ".join(f"'{name}', {sql}" for name, sql in values.items())})
        FROM (SELECT row_number() OVER (ORDER BY ctid) AS number, * FROM staging) sent
        ON CONFLICT DO NOTHING"""
    arrays = {
        "times": sent_times,
        "names": names,
        "reasons": [numbers[reason] for reason in reasons],
        "arrivals": received_at.tolist(),
    }
    with driver(connection).cursor() as cursor:
        stage(cursor, rows)
        cursor.execute(statement, arrays, prepare=False)


def last_id(connection: Connection) -> int:
    return connection.scalar(select(func.max(quarantine.c.id))) or 0


def take(
    connection: Connection, device_id: int | None, up_to_id: int, limit: int
) -> list[QuarantinedFix]:
    """Remove and return the oldest held fixes; a rollback puts them back."""
    column = quarantine.c
    chosen = select(column.id).where(column.id <= up_to_id).order_by(column.id).limit(limit)
    if device_id is not None:
        chosen = chosen.where(column.device_id == device_id)
    rows = connection.execute(delete(quarantine).where(column.id.in_(chosen)).returning(quarantine))
    return [
        QuarantinedFix(row.device_id, Fix(**row.fix), row.reason, row.received_at.timestamp())
        for row in sorted(rows, key=lambda row: row.id)
    ]


def _finite(number: str) -> str:
    return f"CASE WHEN abs({number}) < 'Infinity' THEN {number} END"
