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
    update,
)

from relocator.base.units import to_datetime
from relocator.history.records import METHOD, StopRules
from tracker_gateway.store.history.stops import unix_time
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
    return connection.scalar(select(func.max(changes.c.id))) or 0


def changed_devices(
    connection: Connection, *, after: int = 0, newest: int | None = None
) -> list[int]:
    """The next batch of device ids above `after` that have changes, up to the change `newest`."""
    query = select(changes.c.device_id).distinct().where(changes.c.device_id > after)
    if newest is not None:
        query = query.where(changes.c.id <= newest)
    return list(connection.scalars(query.order_by(changes.c.device_id).limit(_DEVICES_PER_BATCH)))


def read_changes(
    connection: Connection, device_ids: Sequence[int], newest: int | None
) -> dict[int, list[Change]]:
    """Each device's changes, earliest first."""
    column = changes.c
    query = select(
        column.device_id, unix_time(column.earliest), unix_time(column.latest), column.id
    )
    query = query.where(column.device_id == any_(literal(device_ids, ARRAY(column.device_id.type))))
    if newest is not None:
        query = query.where(column.id <= newest)
    found = defaultdict(list)
    for device_id, earliest, latest, change_id in connection.execute(query):
        found[device_id].append(Change(earliest, latest, change_id))
    return {device_id: sorted(own) for device_id, own in sorted(found.items())}


def settle_changes(
    connection: Connection, done: Sequence[int], put_off: Mapping[int, tuple[float, float]]
) -> None:
    """Delete changes by id, so that none committed meanwhile is lost, and shorten others."""
    finished = literal([each for each in done if each not in put_off], ARRAY(BigInteger))
    connection.execute(delete(changes).where(changes.c.id == any_(finished)))
    for change_id, (earliest, latest) in put_off.items():
        rest = {"earliest": to_datetime(earliest), "latest": to_datetime(latest)}
        connection.execute(update(changes).where(changes.c.id == change_id).values(rest))
