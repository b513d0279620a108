"""Deleting raw fixes: those past their time, or all that one device has."""

from datetime import datetime, timedelta

from sqlalchemy import Connection, Engine, delete, func, select, text

from tracker_gateway.store.server import timescale
from tracker_gateway.store.server.locks import try_lock
from tracker_gateway.store.tracking.devices import Device, all_devices
from tracker_gateway.store.tracking.tables import changes, devices, positions, quarantine
from tracker_gateway.store.tracking.vehicles import delete_vehicle, read_entry, read_fittings

_CONTEXT = timedelta(days=1)  # kept before a change, for the segmenter to start from


def delete_old_fixes(engine: Engine, before: datetime) -> None:
    """Stops, trips, events and plans stay, and so does what the segmenter has yet to see."""
    with engine.begin() as connection:
        if not try_lock(connection, "retention"):
            return
        connection.execute(delete(quarantine).where(quarantine.c.received_at < before))
        if unseen := connection.scalar(select(func.min(changes.c.earliest))):
            before = min(before, unseen - _CONTEXT)
        if timescale.has_hypertable(connection):
            # Ingest queues behind a drop that waits for a long reader, so don't wait long.
            connection.execute(text("SET LOCAL lock_timeout = '1s'"))
            timescale.drop_chunks(connection, before)
            if timescale.is_compressing(connection):
                return  # rows are slow to delete there: the chunk that straddles the limit waits
        fleet = all_devices(connection)
    for device in fleet:  # one at a time, to follow the key and keep transactions short
        with engine.begin() as connection:
            old = (positions.c.device_id == device.id) & (positions.c.time < before)
            connection.execute(delete(positions).where(old))


def compress_old_fixes(engine: Engine, before: datetime) -> None:
    """Does nothing where the database cannot compress, or cannot safely."""
    while True:
        with engine.begin() as connection:
            edition = timescale.edition(connection)
            if edition is None or edition.why_not_compress or not try_lock(connection, "retention"):
                return
            if not (chunks := timescale.chunks_to_compress(connection, before)):
                return
            timescale.compress(connection, chunks[0])


def erase_device(connection: Connection, device: Device) -> int:
    """Delete the device and all that it sent. Returns the number of fixes."""
    for fitting in read_fittings(connection, device_ids=[device.id]):
        if read_entry(connection, fitting.vehicle_id).implicit:
            delete_vehicle(connection, fitting.vehicle_id)
    connection.execute(delete(devices).where(devices.c.id == device.id))  # the rest cascades
    connection.execute(delete(changes).where(changes.c.device_id == device.id))
    return connection.execute(delete(positions).where(positions.c.device_id == device.id)).rowcount
