"""Things that happened: alarms, answers and alerts."""

from collections.abc import Iterable

from sqlalchemy import Connection
from sqlalchemy.dialects.postgresql import insert

from relocator.base.units import to_datetime
from tracker_gateway.store.tracking.tables import events

LONGEST_DETAIL = 500  # characters; the unique index must hold a whole one
URGENT_ALARMS = ("sos", "accident")  # someone may be in danger
IS_URGENT = (events.c.kind == "alarm") & events.c.detail.in_(URGENT_ALARMS)


def add_events(connection: Connection, new: Iterable[tuple[int | None, float, str, str]]) -> None:
    """Store rows of (device id, Unix time, kind, detail). A device's exact repeat is dropped."""
    rows = [
        {"device_id": device, "time": to_datetime(time), "kind": kind, "detail": _storable(detail)}
        for device, time, kind, detail in new
    ]
    if rows:
        connection.execute(insert(events).on_conflict_do_nothing(), rows)


def _storable(text: str) -> str:
    """PostgreSQL takes neither NUL nor half a surrogate pair."""
    return text[:LONGEST_DETAIL].replace("\0", "").encode(errors="replace").decode()
