"""Taking a device's stored times out of the wrong zone."""

from collections.abc import Callable, Iterator
from datetime import datetime, timedelta
from typing import NamedTuple

from sqlalchemy import (
    ColumnElement,
    Connection,
    delete,
    exists,
    func,
    insert,
    select,
    text,
    update,
)

from relocator.base.fixes import Fix
from tracker_gateway.store.tracking.tables import (
    changes,
    devices,
    events,
    latest,
    positions,
    quarantine,
)

_PAGE = 20_000
_DATED_BY_DEVICES = ("alarm", "ignition", "region", "siren")
_ON_ARRIVAL = timedelta(minutes=5)  # an event this near to its storing was dated by the gateway


class Span(NamedTuple):
    """A device's fixes from `since`, and up to and including `until` if there is one."""

    device_id: int
    since: datetime
    until: datetime | None

    def holds(
        self, device_id: ColumnElement[int], time: ColumnElement[datetime]
    ) -> ColumnElement[bool]:
        inside = (device_id == self.device_id) & (time >= self.since)
        return inside if self.until is None else inside & (time <= self.until)


class Extent(NamedTuple):
    fixes: int
    first: datetime | None
    last: datetime | None


def former_zone(connection: Connection, device_id: int) -> tuple[str | None, datetime | None]:
    """The zone before the last change, and the time of the last fix that is still in it."""
    query = select(devices.c.former_zone, devices.c.former_zone_until).where(
        devices.c.id == device_id
    )
    zone, until = connection.execute(query.with_for_update(key_share=True)).one()
    return zone, until


def forget_former_zone(connection: Connection, device_id: int) -> None:
    own = update(devices).where(devices.c.id == device_id)
    connection.execute(own.values(former_zone=None, former_zone_until=None))


def extent_of(connection: Connection, span: Span) -> Extent:
    time = positions.c.time
    query = select(func.count(), func.min(time), func.max(time))
    return Extent(*connection.execute(query.where(span.holds(positions.c.device_id, time))).one())


def count_held(connection: Connection, device_id: int) -> int:
    by_the_clock = quarantine.c.reason.in_(("future", "conflict"))
    query = select(func.count()).where(quarantine.c.device_id == device_id, by_the_clock)
    return connection.execute(query).scalar_one()


def take_fixes(connection: Connection, span: Span, extent: Extent) -> Iterator[list[Fix]]:
    """Delete the fixes, and give them a page at a time. All are gone before the first page."""
    own = span.holds(positions.c.device_id, positions.c.time)
    connection.execute(text("CREATE TEMPORARY TABLE taken (LIKE positions) ON COMMIT DROP"))
    names = ", ".join(Fix._fields)
    taking = text("""
        INSERT INTO taken SELECT * FROM positions
        WHERE device_id = :device AND time BETWEEN :first AND :last""")
    connection.execute(
        taking, {"device": span.device_id, "first": extent.first, "last": extent.last}
    )
    connection.execute(delete(positions).where(own, positions.c.time <= extent.last))
    was_newest = span.holds(latest.c.device_id, latest.c.time)
    connection.execute(update(latest).where(was_newest).values(time=None))
    gone = {"device_id": span.device_id, "earliest": extent.first, "latest": extent.last}
    connection.execute(insert(changes).values(gone))
    connection.execute(text(f"DECLARE taking CURSOR FOR SELECT {names} FROM taken ORDER BY time"))
    while page := connection.execute(text(f"FETCH {_PAGE} FROM taking")).all():
        yield [Fix(time.timestamp(), *rest) for time, *rest in page]
    connection.execute(text("CLOSE taking"))


def move_events(connection: Connection, span: Span, moved: Callable[[datetime], datetime]) -> None:
    column = events.c
    query = select(column.id, column.time, column.kind, column.detail).where(
        span.holds(column.device_id, column.time),
        column.kind.in_(_DATED_BY_DEVICES),
        ~(column.time - column.created_at).between(-_ON_ARRIVAL, _ON_ARRIVAL),
    )
    found = connection.execute(query.order_by(column.time)).all()
    if found and moved(found[0].time) > found[0].time:
        found = found[::-1]  # so that each makes way for the next
    other = events.alias().c
    for number, time, kind, detail in found:
        is_taken = exists().where(
            other.device_id == span.device_id,
            other.time == moved(time),
            other.kind == kind,
            other.detail == detail,
        )
        connection.execute(
            update(events).where(column.id == number, ~is_taken).values(time=moved(time))
        )
