"""Screens quarantined fixes again, under today's settings."""

from sqlalchemy import Engine

from tracker_gateway.ingest.storing import Outcome, Report, store_reports
from tracker_gateway.store.tracking import quarantine
from tracker_gateway.store.tracking.devices import all_devices, find_device

_BATCH = 5000


def release_quarantine(engine: Engine, identifier: str | None = None) -> Outcome:
    """Store what now passes; the rest stays held.

    A fix is judged against the time at which it arrived, so a wrong clock never becomes right
    merely because its date has come.
    """
    with engine.connect() as connection:
        only = None if identifier is None else find_device(connection, identifier).id
        last_id = quarantine.last_id(connection)
        devices = {device.identifier: device for device in all_devices(connection)}
    names = {device.id: device.identifier for device in devices.values()}
    total = Outcome()
    while True:
        with engine.begin() as connection:
            reports: list[Report] = [
                (names[held.device_id], None, held.received_at, [held.fix], ())
                for held in quarantine.take(connection, only, last_id, _BATCH)
            ]
            if not reports:
                return total
            total.add(store_reports(connection, reports, devices))
