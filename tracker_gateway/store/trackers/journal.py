"""Each device's last frames, and the count of those that were refused."""

from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

from sqlalchemy import Connection, delete, select, text
from sqlalchemy.dialects.postgresql import insert

from tracker_gateway.store.server.locks import lock
from tracker_gateway.store.trackers.tables import frames, refusals
from tracker_gateway.store.tracking.tables import devices

FRAMES_KEPT = 20  # for each device


class Frame(NamedTuple):
    """What one read from a device held."""

    device_id: int
    time: datetime
    protocol: str
    address: str
    data: bytes
    lines: list[str]
    clock_ahead_s: float | None


class Refusal(NamedTuple):
    device_id: int | None
    protocol: str
    reason: str
    frames: int
    time: datetime
    address: str
    detail: str


def write_journal(
    connection: Connection, read: Sequence[Frame], refused: Sequence[Refusal]
) -> None:
    """What belongs to a device that has been erased meanwhile is dropped."""
    lock(connection, "journal")
    named = {each.device_id for each in read} | {each.device_id or 0 for each in refused}
    present = (
        select(devices.c.id)
        .where(devices.c.id.in_(named))
        .with_for_update(read=True, key_share=True)
    )
    owners = set(connection.scalars(present))
    if rows := [each._asdict() for each in read if each.device_id in owners]:
        connection.execute(insert(frames), rows)
        surplus = text("""
            DELETE FROM frames WHERE id IN (
                SELECT id FROM unnest(CAST(:owners AS integer[])) AS owner, LATERAL (
                    SELECT id FROM frames WHERE device_id = owner ORDER BY id DESC OFFSET :kept
                ) AS old)""")
        connection.execute(surplus, {"owners": sorted(owners), "kept": FRAMES_KEPT})
    if rows := [each._asdict() for each in refused if each.device_id in {None, *owners}]:
        adding = insert(refusals)
        newer = {name: adding.excluded[name] for name in ("time", "address", "detail")}
        total = {"frames": refusals.c.frames + adding.excluded.frames}
        key = ["device_id", "protocol", "reason"]
        connection.execute(
            adding.on_conflict_do_update(index_elements=key, set_=newer | total), rows
        )


def read_frames(connection: Connection, device_id: int) -> list[Frame]:
    """Newest first."""
    query = select(*frames.c[Frame._fields]).where(frames.c.device_id == device_id)
    query = query.order_by(frames.c.time.desc(), frames.c.id.desc())
    return [Frame(*row) for row in connection.execute(query)]


def read_refusals(connection: Connection, device_id: int | None) -> list[Refusal]:
    """Newest first. None stands for the senders that named no known device."""
    query = select(*refusals.c[Refusal._fields]).where(refusals.c.device_id == device_id)
    return [Refusal(*row) for row in connection.execute(query.order_by(refusals.c.time.desc()))]


def delete_old_entries(connection: Connection, before: datetime) -> None:
    """Frames and the details of refusals hold positions, so they go when the fixes do."""
    for table in (frames, refusals):
        connection.execute(delete(table).where(table.c.time < before))
