"""A tracker that sends local time: telling that it does, and correcting what it has sent."""

import time
from dataclasses import dataclass
from datetime import UTC, datetime, tzinfo

from sqlalchemy import Connection, Engine

from relocator.base.errors import InputError
from relocator.base.units import parse_time_zone, to_datetime
from tracker_gateway.ingest.storing import Outcome, Report, store_reports
from tracker_gateway.settings import Settings
from tracker_gateway.store.access import audit
from tracker_gateway.store.server.time_limits import allow_long_waits
from tracker_gateway.store.trackers import zones
from tracker_gateway.store.tracking import quarantine
from tracker_gateway.store.tracking.devices import Device, change_device, find_device

MOST_CORRECTED = 500_000  # fixes at once; the tracker's own new ones wait meanwhile

_STEP_S = 1800  # of zones, but for Nepal's and the Chatham Islands'
_LATENESS_S = 180  # of a live fix
_WIDEST_S = 14 * 3600


@dataclass(frozen=True)
class Correction:
    """What a correction would do. `still_held` is None until it has been made."""

    fixes: int
    first: datetime | None  # of those fixes, as they were stored before
    last: datetime | None
    shift_s: float  # of the last one
    held: int  # in quarantine because of their times, and so screened again
    still_held: int | None = None


def suggested_zone(clock_ahead_s: float | None, fleet_zone: str) -> str | None:
    """The zone that a live fix this far ahead points to: the fleet's own, if that fits."""
    if clock_ahead_s is None:
        return None
    offset_s = round(clock_ahead_s / _STEP_S) * _STEP_S
    if not 0 < abs(offset_s) <= _WIDEST_S or abs(clock_ahead_s - offset_s) > _LATENESS_S:
        return None
    fleet_offset = datetime.now(parse_time_zone(fleet_zone)).utcoffset()
    if fleet_offset is not None and fleet_offset.total_seconds() == offset_s:
        return fleet_zone
    hours, minutes = divmod(abs(offset_s) // 60, 60)
    return f"{'-' if offset_s < 0 else '+'}{hours:02}:{minutes:02}"


def correct_zone(
    connection: Connection,
    actor: str,
    identifier: str,
    zone: str,
    since: datetime,
    *,
    preview: bool,
) -> Correction:
    """Set the zone, and move what is stored from `since` on, by the times that it has now.

    If the zone has been set already, this moves what had been stored until then.
    """
    allow_long_waits(connection)
    former, until = zones.former_zone(connection, find_device(connection, identifier).id)
    device = find_device(connection, identifier)  # as it is under the lock
    right, wrong = _zone(zone), _zone(device.time_zone)
    if right != wrong:
        until = None
    elif until is not None:
        wrong = _zone(former)

    def as_sent(stored: datetime) -> datetime:
        return stored.astimezone(wrong).replace(tzinfo=UTC)

    def moved(stored: datetime) -> datetime:
        return as_sent(stored).replace(tzinfo=right).astimezone(UTC)

    span = zones.Span(device.id, since, until)
    extent = zones.extent_of(connection, span) if right != wrong else zones.Extent(0, None, None)
    if extent.fixes > MOST_CORRECTED:
        raise InputError(
            f"that is {extent.fixes:,} fixes, and {MOST_CORRECTED:,} can be corrected at once; "
            "choose a later time"
        )
    shift_s = (moved(extent.last) - extent.last).total_seconds() if extent.last else 0
    plan = *extent, shift_s, zones.count_held(connection, device.id)
    if preview:
        return Correction(*plan)

    before, device = device, change_device(connection, identifier, time_zone=zone)
    zones.forget_former_zone(connection, device.id)
    outcome, now, held_until = Outcome(), time.time(), quarantine.last_id(connection)
    if extent.fixes:
        for page in zones.take_fixes(connection, span, extent):
            sent = [fix._replace(time=as_sent(to_datetime(fix.time)).timestamp()) for fix in page]
            outcome.add(_store(connection, device, [(identifier, None, now, sent, ())]))
        zones.move_events(connection, span, moved)
    while held := quarantine.take(connection, device.id, held_until, 5000):
        reports: list[Report] = [(identifier, None, x.received_at, [x.fix], ()) for x in held]
        outcome.add(_store(connection, device, reports))
    detail = {"time_zone": device.time_zone, "since": since, "fixes": extent.fixes}
    audit.record(
        connection,
        actor,
        "device.correct",
        identifier,
        **detail,
        was={"time_zone": before.time_zone},
    )
    return Correction(*plan, outcome.quarantined["future"] + outcome.quarantined["conflict"])


def correct_in_a_worker(
    engine: Engine,
    settings: Settings,
    actor: str,
    device: str,
    zone: str,
    since: datetime,
    preview: bool,
) -> Correction:
    with engine.begin() as connection:
        return correct_zone(connection, actor, device, zone, since, preview=preview)


def _store(connection: Connection, device: Device, reports: list[Report]) -> Outcome:
    return store_reports(connection, reports, {device.identifier: device})


def _zone(name: str | None) -> tzinfo:
    return parse_time_zone(name) if name and name.upper() != "UTC" else UTC
