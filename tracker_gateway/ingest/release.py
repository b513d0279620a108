"""Screens quarantined fixes again, under today's settings."""

import time

from sqlalchemy import Engine

from relocator.base.errors import UserError
from tracker_gateway.ingest.narrowing import store_or_set_aside
from tracker_gateway.ingest.storing import Outcome, Report
from tracker_gateway.store.tracking import quarantine
from tracker_gateway.store.tracking.devices import all_devices, find_device

_BATCH = 5000


def release_quarantine(
    engine: Engine, identifier: str | None = None, *, trust_device_clock: bool = False
) -> Outcome:
    """Store what now passes; the rest stays held.

    A fix is judged against the time at which it arrived, so a wrong clock never becomes right
    merely because its date has come. `trust_device_clock` says that it was the gateway's clock that
    was wrong: a fix held as `future` then passes if it is in the past by now.
    """
    with engine.connect() as connection:
        only = None if identifier is None else find_device(connection, identifier).id
        last_id = quarantine.last_id(connection)
        devices = {device.identifier: device for device in all_devices(connection)}
    names = {device.id: device.identifier for device in devices.values()}
    total, now = Outcome(), time.time()

    def arrival(held: quarantine.QuarantinedFix) -> float:
        is_due = trust_device_clock and held.reason == "future" and (held.fix.time or now) < now
        return now if is_due else held.received_at

    while True:
        with engine.begin() as connection:
            reports: list[Report] = [
                (names[held.device_id], None, arrival(held), [held.fix], ())
                for held in quarantine.take(connection, only, last_id, _BATCH)
            ]
            if not reports:
                return total
            outcome, lost = store_or_set_aside(
                connection, reports, devices, connection.begin_nested
            )
            if lost:  # leaving the transaction puts them back
                raise UserError(
                    f"the database refuses to keep the fixes of {lost[0][0]} in quarantine"
                )
            total.add(outcome)
