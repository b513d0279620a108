"""The segmenter's queue, and the rules by which it works."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from typing import NamedTuple

from sqlalchemy import (
    ARRAY,
    BigInteger,
    Connection,
    any_,
    delete,
    func,
    insert,
    literal,
    select,
    text,
    update,
)

from relocator.base.units import to_datetime
from relocator.history import METHOD, StopRules
from tracker_gateway.store.history.tables import stop_rules
from tracker_gateway.store.tracking.tables import changes, devices

_DEVICES_PER_BATCH = 200
_ALL_TIME = datetime(1900, 1, 1, tzinfo=UTC), datetime(9000, 1, 1, tzinfo=UTC)


class Change(NamedTuple):
    earliest: float
    latest: float
    id: int


def read_rules(connection: Connection) -> StopRules:
    row = connection.execute(select(stop_rules)).one()
    return StopRules(row.radius_m, row.min_stop_s, row.max_accuracy_m)


def adopt_rules(
    connection: Connection,
    radius_m: float | None,
    min_stop_s: float | None,
    max_accuracy_m: float | None = None,
) -> bool:
    """Store the values that are given. If that changes the rules, queue every track and say so."""
    stored = connection.execute(select(stop_rules).with_for_update()).one()._asdict()
    wanted = {
        "method": max(METHOD, stored["method"]),
        "radius_m": radius_m or stored["radius_m"],
        "min_stop_s": min_stop_s or stored["min_stop_s"],
        "max_accuracy_m": max_accuracy_m or stored["max_accuracy_m"],
    }
    if wanted == stored:
        return False
    connection.execute(update(stop_rules).values(wanted))
    everything = select(devices.c.id, *map(literal, _ALL_TIME))
    connection.execute(insert(changes).from_select(["device_id", "earliest", "latest"], everything))
    return True


def newest_change(connection: Connection) -> int:
    return max(connection.scalar(select(func.max(changes.c.id))) or 0, 0)


def changed_devices(
    connection: Connection, *, after: int = 0, newest: int | None = None
) -> list[int]:
    """The next batch of device ids above `after` that have changes, up to the change `newest`."""
    query = select(changes.c.device_id).distinct().where(changes.c.device_id > after)
    if newest is not None:
        query = query.where(changes.c.id <= newest)
    return list(connection.scalars(query.order_by(changes.c.device_id).limit(_DEVICES_PER_BATCH)))


def queue_change(
    connection: Connection, vehicle_id: int, device_id: int, earliest: datetime | None
) -> None:
    """Have the vehicle's stops found again from then on, since this tracker came or went."""
    row = {"earliest": earliest or _ALL_TIME[0], "latest": _ALL_TIME[1]}
    connection.execute(insert(changes).values(vehicle_id=vehicle_id, device_id=device_id, **row))


# The vehicle of a change: the one that it names, or else that which held the device throughout.
_OWNER = """coalesce(changes.vehicle_id, (
    SELECT vehicle_id FROM fittings
    WHERE device_id = changes.device_id
      AND coalesce(since <= earliest, true) AND coalesce(until > latest, true)))"""
_OF_DEVICES = "device_id = ANY(CAST(:devices AS int[]))"
# A piece gets a negative id, so that whoever waits for the changes up to an id waits for it too.
_SHARE_OUT = text(f"""
    WITH spanning AS (
        DELETE FROM changes WHERE id IN (
            SELECT id FROM changes WHERE {_OF_DEVICES} AND {_OWNER} IS NULL FOR UPDATE SKIP LOCKED)
        RETURNING *)
    INSERT INTO changes (id, device_id, vehicle_id, earliest, latest, created_at)
    SELECT -nextval(pg_get_serial_sequence('changes', 'id')), device_id, fittings.vehicle_id,
           greatest(earliest, since), least(latest, until), created_at
    FROM spanning JOIN fittings USING (device_id)
    WHERE coalesce(since <= latest, true) AND coalesce(until > earliest, true)""")
_OWNED = f"""
    SELECT * FROM (
        SELECT {_OWNER} AS owner, date_part('epoch', earliest), date_part('epoch', latest), id
        FROM changes WHERE {_OF_DEVICES} AND id <= coalesce(CAST(:newest AS bigint), id)
    ) AS owned WHERE owner IS NOT NULL"""


def changed_vehicles(connection: Connection, device_ids: Sequence[int]) -> list[int]:
    """The vehicles that these devices' changes belong to.

    A change that spans a swap of trackers is first cut in two. A part in no vehicle is dropped.
    """
    given = {"devices": list(device_ids), "newest": None}
    connection.execute(_SHARE_OUT, given)
    return list(connection.scalars(text(f"SELECT DISTINCT owner FROM ({_OWNED}) AS each"), given))


def read_changes(
    connection: Connection,
    device_ids: Sequence[int],
    vehicle_ids: Sequence[int],
    newest: int | None,
) -> dict[int, list[Change]]:
    """The changes of these devices for each of these vehicles, earliest first."""
    query = text(f"{_OWNED} AND owner = ANY(CAST(:vehicles AS int[]))")
    given = {"devices": list(device_ids), "vehicles": list(vehicle_ids), "newest": newest}
    found = defaultdict(list)
    for vehicle_id, earliest, latest, change_id in connection.execute(query, given):
        found[vehicle_id].append(Change(earliest, latest, change_id))
    return {vehicle_id: sorted(own) for vehicle_id, own in sorted(found.items())}


def settle_changes(
    connection: Connection, done: Sequence[int], put_off: Mapping[int, Change]
) -> None:
    """Delete changes by id, so that none committed meanwhile is lost.

    `put_off` has, by vehicle, a change that stays with new times.
    """
    staying = {change.id for change in put_off.values()}
    finished = literal([each for each in done if each not in staying], ARRAY(BigInteger))
    connection.execute(delete(changes).where(changes.c.id == any_(finished)))
    for vehicle_id, (earliest, latest, change_id) in put_off.items():
        rest = {"earliest": to_datetime(earliest), "latest": to_datetime(latest)}
        shortened = update(changes).where(changes.c.id == change_id)
        connection.execute(shortened.values(vehicle_id=vehicle_id, **rest))
