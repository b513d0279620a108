"""Things that happened: alarms, answers and alerts."""

from collections.abc import Iterable

from sqlalchemy import Connection, text

from relocator.base.units import to_datetime
from tracker_gateway.store.tracking.tables import URGENT_ALARMS, events

LONGEST_DETAIL = 500  # characters; the unique index must hold a whole one
IS_URGENT = (events.c.kind == "alarm") & events.c.detail.in_(URGENT_ALARMS)

_ADD = text("""
    INSERT INTO events (device_id, time, kind, detail)
    SELECT * FROM unnest(CAST(:devices AS integer[]), CAST(:times AS timestamptz[]),
                         CAST(:kinds AS text[]), CAST(:details AS text[]))
    ON CONFLICT DO NOTHING""")


def add_events(connection: Connection, new: Iterable[tuple[int | None, float, str, str]]) -> None:
    """Store rows of (device id, Unix time, kind, detail). A device's exact repeat is dropped."""
    rows = [
        (device, to_datetime(time), kind, _storable(detail)) for device, time, kind, detail in new
    ]
    if rows:
        columns = zip(
            ("devices", "times", "kinds", "details"), zip(*rows, strict=True), strict=True
        )
        connection.execute(_ADD, {name: list(values) for name, values in columns})


def _storable(detail: str) -> str:
    """PostgreSQL takes neither NUL nor half a surrogate pair."""
    return detail[:LONGEST_DETAIL].replace("\0", "").encode(errors="replace").decode()
