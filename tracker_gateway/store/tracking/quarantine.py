"""Fixes that cannot be trusted, kept whole with the reason."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from sqlalchemy import Connection, delete, func, select
from sqlalchemy.dialects.postgresql import insert

from relocator.base.units import to_datetime
from tracker_gateway.records import Fix
from tracker_gateway.store.tracking.tables import quarantine

_LAST_WRITABLE_TIME = 253_402_214_400  # the end of the year 9999


class Held(NamedTuple):
    device_id: int
    fix: Fix  # as it was sent
    reason: str
    received_at: float


def hold(connection: Connection, fixes: Iterable[Held]) -> None:
    """An exact repeat is dropped."""
    rows = [
        {
            "device_id": device_id,
            "time": to_datetime(min(fix.time, _LAST_WRITABLE_TIME) if fix.time > 0 else 0),
            "reason": reason,
            "lat": _finite(fix.lat),
            "lon": _finite(fix.lon),
            "fix": {name: _finite(value) for name, value in fix._asdict().items()},
            "received_at": to_datetime(received_at),
        }
        for device_id, fix, reason, received_at in fixes
    ]
    if rows:
        connection.execute(insert(quarantine).on_conflict_do_nothing(), rows)


def last_id(connection: Connection) -> int:
    return connection.scalar(select(func.max(quarantine.c.id))) or 0


def take(connection: Connection, device_id: int | None, up_to_id: int, limit: int) -> list[Held]:
    """Remove and return the oldest held fixes; a rollback puts them back."""
    column = quarantine.c
    chosen = select(column.id).where(column.id <= up_to_id).order_by(column.id).limit(limit)
    if device_id is not None:
        chosen = chosen.where(column.device_id == device_id)
    rows = connection.execute(delete(quarantine).where(column.id.in_(chosen)).returning(quarantine))
    return [
        Held(row.device_id, Fix(**row.fix), row.reason, row.received_at.timestamp())
        for row in sorted(rows, key=lambda row: row.id)
    ]


def _finite(value: object) -> object:
    return None if isinstance(value, float) and not math.isfinite(value) else value
