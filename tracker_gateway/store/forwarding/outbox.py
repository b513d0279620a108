"""What waits to be forwarded, and each target's cursor in it.

The statement that stores fixes adds one row for each target, with the keys of all those fixes in
time order. So a late backlog is queued like any other commit, and a fix costs a few bytes more.
"""

from collections.abc import Collection
from datetime import datetime, timedelta
from typing import NamedTuple

from sqlalchemy import (
    ARRAY,
    BigInteger,
    Connection,
    any_,
    delete,
    func,
    literal,
    select,
    text,
    update,
)
from sqlalchemy.dialects.postgresql import insert

from relocator.base.fixes import Fix
from tracker_gateway.store.forwarding.tables import forward_queue as queued
from tracker_gateway.store.forwarding.tables import forward_targets as targets
from tracker_gateway.store.server.locks import try_lock

UNUSED_TARGET_LASTS = timedelta(days=7)

_NEXT_KEYS = text("""
    SELECT id, size, sent, device_ids[sent + 1 : sent + wanted],
        times[sent + 1 : sent + wanted]
    FROM (
        SELECT *, :limit - CAST(coalesce(sum(size - sent) OVER (
            ORDER BY id ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING), 0) AS integer) AS wanted
        FROM (SELECT * FROM forward_queue WHERE target_id = :target ORDER BY id LIMIT 200) AS oldest
    ) AS commits WHERE wanted > 0 ORDER BY id""")
# LIMIT keeps this one index look-up a row, and the bounds let TimescaleDB skip chunks.
_POSITIONS = text(f"""
    SELECT identifier, (
        SELECT call_sign FROM fittings JOIN vehicles ON vehicles.id = vehicle_id
        WHERE device_id = sent.device_id
          AND coalesce(since <= sent.time, true) AND coalesce(until > sent.time, true) LIMIT 1
    ), date_part('epoch', sent.time), {", ".join(f"kept.{name}" for name in Fix._fields[1:])}
    FROM unnest(CAST(:devices AS integer[]), CAST(:times AS timestamptz[]))
         WITH ORDINALITY AS sent (device_id, time, number)
    JOIN devices ON devices.id = sent.device_id, LATERAL (
        SELECT * FROM positions
        WHERE device_id = sent.device_id AND time = sent.time AND time BETWEEN :first AND :last
        LIMIT 1) AS kept
    ORDER BY number""")


class Position(NamedTuple):
    device: str
    vehicle: str | None
    fix: Fix


class Batch(NamedTuple):
    positions: list[Position]  # without those that have been deleted since
    finished: list[int]  # rows of the queue
    unfinished: tuple[int, int] | None  # a row, and how much of it will have been sent

    @property
    def moves_cursor(self) -> bool:
        return bool(self.finished or self.unfinished)


class Backlog(NamedTuple):
    fixes: int
    lag_s: float


def enrol_target(connection: Connection, key: str) -> int:
    """The target's id. From its first enrolment on, all that is stored is queued for it."""
    in_use = update(targets).where(targets.c.key == key).values(used_at=func.now())
    if (known := connection.scalar(in_use.returning(targets.c.id))) is not None:
        return int(known)
    connection.execute(insert(targets).values(key=key).on_conflict_do_nothing())
    return int(connection.execute(in_use.returning(targets.c.id)).scalar_one())


def next_batch(connection: Connection, target_id: int, limit: int) -> Batch | None:
    """None if another gateway is sending to this target. Otherwise none can until the commit."""
    if not try_lock(connection, "forward", target_id):
        return None
    device_ids: list[int] = []
    times: list[datetime] = []
    finished, unfinished = [], None
    given = {"target": target_id, "limit": limit}
    for row_id, size, sent, own_devices, own_times in connection.execute(_NEXT_KEYS, given):
        device_ids += own_devices
        times += own_times
        if sent + len(own_times) < size:
            unfinished = row_id, sent + len(own_times)
        else:
            finished.append(row_id)
    if not times:
        return Batch([], finished, unfinished)
    keys = {"devices": device_ids, "times": times, "first": min(times), "last": max(times)}
    found = connection.execute(_POSITIONS, keys)
    positions = [Position(device, vehicle, Fix(*fix)) for device, vehicle, *fix in found]
    return Batch(positions, finished, unfinished)


def move_cursor(connection: Connection, batch: Batch) -> None:
    if batch.finished:
        done = queued.c.id == any_(literal(batch.finished, ARRAY(BigInteger)))
        connection.execute(delete(queued).where(done))
    if batch.unfinished:
        row_id, sent = batch.unfinished
        connection.execute(update(queued).where(queued.c.id == row_id).values(sent=sent))


def read_backlog(connection: Connection, key: str) -> Backlog:
    lag_s = func.date_part("epoch", func.now() - func.min(queued.c.created_at))
    query = select(func.sum(queued.c.size - queued.c.sent), lag_s)
    query = query.where(queued.c.target_id == targets.c.id, targets.c.key == key)
    fixes, lag = connection.execute(query).one()
    return Backlog(int(fixes or 0), lag or 0)


def forget_unused(connection: Connection, in_use: Collection[str], before: datetime | None) -> None:
    """Drop the targets that no gateway has had for days, and what was queued before then."""
    is_unused = targets.c.used_at < func.now() - UNUSED_TARGET_LASTS
    connection.execute(delete(targets).where(is_unused, targets.c.key.not_in(in_use)))
    connection.execute(delete(queued).where(queued.c.target_id.not_in(select(targets.c.id))))
    if before is not None:
        connection.execute(delete(queued).where(queued.c.created_at < before))
